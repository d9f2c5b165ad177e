"""A live ray diagram of Pn and its depth phases, for teaching."""

from typing import Any

import numpy as np
import panel as pn
import param
from bokeh.models import BoxAnnotation, ColumnDataSource, Label, Range1d, Span

from seisdepth.depth.pn import phase_delay_s
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import ray_path, trace_phase
from seisdepth.figures.style import GREY, PHASE_COLOURS, VERMILION
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.links import Shared
from seisdepth_widgets.state import State
from seisdepth_widgets.tool import Key, Tool

MOHO_KM, MANTLE_VP_KM_S = 32.0, 8.0

_TIME_S = np.arange(-2, 16, 0.04)
_SIZES = {"Pn": 0.7, "pPn": -0.6, "sPn": 1.0}  # a sketch: the true ones depend on the mechanism
_SLIDERS = {
    "depth_km": ("Depth (km)", 0.1),
    "distance_km": ("Distance (km)", 10),
    "vp_km_s": ("Vp (km/s)", 0.05),
    "vp_vs": ("Vp/Vs", 0.01),
}


class RayState(State):
    """A source in a uniform crust over a uniform mantle, and one station."""

    depth_km = param.Number(12.0, bounds=(0.5, MOHO_KM - 1))
    distance_km = param.Number(350.0, bounds=(250, 600))
    vp_km_s = param.Number(6.2, bounds=(5, 7))
    vp_vs = param.Number(1.73, bounds=(1.5, 2.1))

    @property
    def model(self) -> VelocityModel:
        """The two layers."""
        speeds = [self.vp_km_s, MANTLE_VP_KM_S], [self.vp_km_s / self.vp_vs, 4.6]
        return VelocityModel.from_layers([0, MOHO_KM], *speeds, name="uniform crust")

    def delay_s(self, phase: Any) -> float:
        """Return the time by which a phase trails Pn."""
        return 0.0 if phase == "Pn" else float(phase_delay_s(self.model, phase, self.depth_km))

    def move(self, depth_km: float) -> None:
        """Put the source at a depth, or as near to it as the crust allows."""
        self.depth_km = round(float(np.clip(depth_km, *self.param.depth_km.bounds)), 1)


class RayDiagram(Tool[RayState]):
    """The rays of Pn, pPn and sPn, and the record that they make, for any depth and distance."""

    title = "Why depth phases measure depth"

    def __init__(self, **start: Any) -> None:
        super().__init__(RayState(**start))

    def view(self) -> pn.viewable.Viewable:
        state = self.state
        bare: dict[str, Any] = {"tools": "", "toolbar_location": None}
        depth, self._reach = Range1d(MOHO_KM + 5, -4), Range1d(0, 1)
        near = plots.figure(
            "near",
            "Distance (km)",
            "Depth (km)",
            x_range=(-6, 90),
            y_range=depth,
            title="Near the source",
            **bare,
        )
        far = plots.figure(
            "far",
            "Distance (km)",
            x_range=self._reach,
            y_range=depth,
            title="The whole path, squeezed",
            **bare,
        )
        record = plots.figure(
            "record", "Time after Pn (s)", x_range=(-2, 16), y_range=(-1, 1.5), **bare
        )
        record.update(sizing_mode="stretch_width", height=140)
        record.yaxis.visible = False
        names = [(phase, wave) for phase in PHASE_COLOURS for wave in "PS"]
        self._lines = {
            name: ColumnDataSource({"x": [], "y": []})
            for name in (*names, "source", "station", "record")
        }
        for plot in (near, far):
            plot.add_layout(BoxAnnotation(bottom=MOHO_KM, top=99, fill_color=GREY, fill_alpha=0.2))
            plot.add_layout(Span(location=0, dimension="width", line_color=plots.INK))
            for phase, wave in names:
                dash = "dashed" if wave == "S" else "solid"
                plot.line(
                    source=self._lines[phase, wave],
                    color=PHASE_COLOURS[phase],
                    line_width=2,
                    line_dash=dash,
                )
            plot.scatter(source=self._lines["source"], marker="star", size=17, color=VERMILION)
        far.scatter(source=self._lines["station"], marker="triangle", size=13, color=plots.INK)
        small = {"text_font_size": "11px", "text_color": plots.MUTED, "text_align": "right"}
        near.add_layout(Label(x=89, y=MOHO_KM + 4, text=f"mantle, {MANTLE_VP_KM_S} km/s", **small))
        near.add_layout(Label(x=89, y=3, text="solid: P; dashed: S", **small))
        self._level = Span(
            dimension="width", line_color=VERMILION, line_dash="dotted", name="depth"
        )
        near.add_layout(self._level)
        self.on_drag(self._level, state.move)
        record.line(source=self._lines["record"], color=plots.INK, line_width=1.6)
        self._marks = {}
        for phase, colour in PHASE_COLOURS.items():
            look = {"text_color": colour, "text_font_size": "12px", "text_font_style": "bold"}
            self._marks[phase] = (
                Span(dimension="height", line_color=colour),
                Label(x=0, y=1.1, text=phase, x_offset=3, **look),
            )
            for mark in self._marks[phase]:
                record.add_layout(mark)

        sliders = (
            pn.widgets.FloatSlider.from_param(
                state.param[name],
                label=label,
                step=step,
                sizing_mode="stretch_width",
                margin=(4, 10),
            )
            for name, (label, step) in _SLIDERS.items()
        )
        ink = {"color": "var(--sd-ink, inherit)"}
        return self.tall(
            pn.Row(*sliders, sizing_mode="stretch_width", margin=0, styles=ink),
            self.controls(c.readout(self._numbers, strong=True)),
            pn.Row(near, far, sizing_mode="stretch_both", margin=0),
            record,
            height=470,
        )

    def refresh(self) -> None:
        state, pulses = self.state, np.zeros(_TIME_S.size)
        for phase, (line, label) in self._marks.items():
            path = ray_path(state.model, phase, state.depth_km, state.distance_km)
            for wave in "PS":
                legs = np.flatnonzero(path.wave[1:] == wave) if path else np.zeros(0, int)
                ends = np.column_stack([legs, legs + 1])
                x, y = (path.distance_km[ends], path.depth_km[ends]) if path else ([], [])
                self._lines[phase, wave].data = {"x": plots.joined(x), "y": plots.joined(y)}
            line.location = label.x = state.delay_s(phase)
            cycles = ((_TIME_S - state.delay_s(phase)) / 0.9).clip(0, 1)
            pulses += _SIZES[phase] * np.sin(2 * np.pi * cycles) * np.sin(np.pi * cycles)
        self._lines["record"].data = {"x": _TIME_S, "y": pulses}
        self._lines["source"].data = {"x": [0], "y": [state.depth_km]}
        self._lines["station"].data = {"x": [state.distance_km], "y": [-1.2]}
        self._level.location = state.depth_km
        plots.set_range(self._reach, -20, state.distance_km + 20)

    def shared(self) -> dict[str, Shared]:
        return {"depth": Shared(lambda: self.state.depth_km, self.state.move)}

    def keys(self) -> list[Key]:
        state = self.state
        return [
            Key("ArrowUp", "Move the source by 1 km", lambda: state.move(state.depth_km - 1)),
            Key("ArrowDown", "Move the source by 1 km", lambda: state.move(state.depth_km + 1)),
        ]

    def _numbers(self) -> str:
        state = self.state
        pn_s = float(trace_phase(state.model, "Pn", state.depth_km, state.distance_km).time_s)
        return (
            f"Pn takes {pn_s:.2f} s.    sPn − Pn = {state.delay_s('sPn'):.2f} s (equation 1).    "
            f"pPn − Pn = {state.delay_s('pPn'):.2f} s (equation 2)."
        )
