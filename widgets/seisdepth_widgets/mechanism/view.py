"""The mechanism explorer."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

import pandas as pd
import panel as pn
from bokeh.events import Tap

from seisdepth.depth.mechanism import MechanismSettings, MechanismSolution, find_mechanism
from seisdepth.depth.mechanism.tensors import AT_SURFACE
from seisdepth.depth.review.source import fit_inputs
from seisdepth.earth.named_models import NAMED_MODELS
from seisdepth.errors import InputError, counted
from seisdepth.figures.mechanism import plot_misfit_with_depth, plot_waveform_fits
from seisdepth.figures.moment_tensor import drawn_tensor, plot_moment_tensor
from seisdepth.figures.style import SYNTHETIC, save_figure
from seisdepth.io.folders.event import as_records
from seisdepth.io.formats.gcap import WINDOW_NAMES, write_weights
from seisdepth.io.table.write import write_table
from seisdepth.records import EventRecords
from seisdepth_widgets import controls as c
from seisdepth_widgets.links import Shared
from seisdepth_widgets.mechanism.panes import Ball, Fits, Misfit
from seisdepth_widgets.mechanism.source import Lune, Motions
from seisdepth_widgets.mechanism.state import MechanismState
from seisdepth_widgets.tool import Key, Tool

_SIDE_PX = 290
_WAVES = {"pnl": "Pnl", "surface": "Surface waves"}
_SOURCES = {"double couple": "dc", "deviatoric": "deviatoric", "full": "full"}
_KEYS = {
    "waveforms": "Grey: off. Numbers: time shift, correlation. A click switches a window.",
    "source": "Lower hemisphere. First motions: black is up, white is down, ringed is against.",
}


class MechanismExplorer(Tool[MechanismState]):
    """The waveform fits of a cut-and-paste solution. A click switches a window and solves again.

    `state.switched_off`, `state.switched_on` and `state.solution` are parameters to watch or set.

    Parameters
    ----------
    source
        A solution, or the records or the folder of which to find one. Other bands and models
        can be tried only with the records.
    settings, weights
        For `find_mechanism`, if there is no solution yet.
    worksheet
        A file that keeps the choices.
    height
        In pixels, without the bar.
    """

    title = "Mechanism"
    gestures = MappingProxyType(
        {
            "Click a window": "Switch it on or off",
            "Click a station's name": "Switch all its windows",
            "Click a column's title": "Switch that window at all stations",
        }
    )

    def __init__(
        self,
        source: MechanismSolution | EventRecords | str | Path,
        settings: MechanismSettings | None = None,
        *,
        weights: pd.DataFrame | str | Path | None = None,
        worksheet: str | Path | None = None,
        height: int = 528,
    ) -> None:
        refit = None
        if not isinstance(source, MechanismSolution):
            refit = partial(_refit, as_records(source), settings or MechanismSettings(), weights)
            source = refit()
        elif settings is not None or weights is not None:
            raise InputError("A solution has its settings and weights. Give the records instead.")
        super().__init__(MechanismState(source, worksheet, refit))
        self._height, self._has_weights = height, weights is not None

    @property
    def result(self) -> MechanismSolution:
        """The solution from the bands, the model and the windows that are chosen."""
        return self.state.catch_up()

    def view(self) -> pn.viewable.Viewable:
        state = self.state
        self._fits, self._ball, self._misfit = Fits(), Ball(), Misfit()
        self._source: tuple[Motions, Lune] | None = None
        self._fits.plot.on_event(Tap, self.guard(lambda event: self._toggle_at(event.x, event.y)))
        numbers = self.controls(
            c.readout(self._name, strong=True),
            c.line_break(),
            c.readout(self._numbers, wrap=True),
            width=_SIDE_PX - 140,
            height=140,
        )
        words = self.controls(
            c.readout(lambda: state.solution.headline, wrap=True, strong=True),
            c.line_break(),
            c.readout(lambda: self.worded(state.solution.reason), wrap=True, muted=True),
            width=_SIDE_PX,
            height=100,
        )
        self._waves, misfit = (
            pn.pane.Bokeh(pane.plot, sizing_mode="stretch_both", margin=0)
            for pane in (self._fits, self._misfit)
        )
        self._other = pn.Column(sizing_mode="stretch_both", margin=0, visible=False)
        top = pn.Row(pn.pane.Bokeh(self._ball.plot, margin=0), numbers, margin=0)
        side = pn.Column(top, words, misfit, width=_SIDE_PX, sizing_mode="stretch_height", margin=0)
        body = pn.Row(self._waves, self._other, side, sizing_mode="stretch_both", margin=0)
        return self.tall(self._strip(), body, height=self._height)

    def _strip(self) -> c.Strip:
        state = self.state
        waves: dict[str, Any] = {"shown": lambda: state.shows == "waveforms"}
        refits: dict[str, Any] = {"enabled": lambda: state.can_refit}
        corners = [
            c.number(
                "to" if end else title,
                partial(self._corner, wave, end),
                partial(self._filter, wave, end),
                step=0.01,
                width=60,
                name=f"{title} {'high' if end else 'low'} corner",
                unit="Hz" * end,
                argument=None if end else f"{wave}_band_hz",
                **refits,
            )
            for wave, title in _WAVES.items()
            for end in (0, 1)
        ]

        def menu(label: str, name: str, options: Mapping[str, str | None]) -> c.Control:
            def choose(value: str | None) -> None:
                state.choose(**{name: value})

            return c.choice(
                label, options, lambda: state.choices.get(name), choose, menu=True, **refits
            )

        return self.controls(
            c.choice("", {"Waveforms": "waveforms", "Source": "source"}, state.param.shows),
            c.choice("Order", state.param.order.objects, state.param.order, menu=True, **waves),
            c.choice(
                "Stations",
                self._pages,
                state.param.page,
                menu=True,
                shown=lambda: len(state.pages) > 1 and state.shows == "waveforms",
            ),
            c.readout("— record", **waves),
            c.readout("— synthetic", colour=SYNTHETIC, **waves),
            c.readout(lambda: _KEYS[state.shows], muted=True, grow=True),
            c.line_break(),
            *corners,
            menu("Model", "fit_model", {"as given": None} | {name: name for name in NAMED_MODELS}),
            menu("Tensor", "source", {"as given": None} | _SOURCES),
            c.button(
                "Automatic",
                state.reset,
                enabled=lambda: bool(state.window_names or state.choices),
                tip="Back to the automatic bands, model and windows",
            ),
            height=56,
        )

    def refresh(self) -> None:
        state, waves = self.state, self.state.shows == "waveforms"
        if waves:
            self._fits.show(state.solution.windows, state.shown, state.in_use)
        elif self._source is None:
            self._source = Motions(), Lune()
            plots = (pn.pane.Bokeh(part.plot, margin=0) for part in self._source)
            note = self.controls(c.readout(self._about_source, wrap=True), height=60)
            self._other.objects = [pn.Row(*plots, margin=0), note]
        for part in () if waves else self._source or ():
            part.show(state.solution)
        self._waves.visible, self._other.visible = waves, not waves
        self._ball.show(state.solution)
        self._misfit.show(state.solution, state.automatic)

    def shared(self) -> Mapping[str, Shared]:
        def refuse(_: float) -> None:
            raise InputError("The depth comes from the fit, and cannot be set.")

        return {"depth": Shared(lambda: self.state.solution.depth_km, refuse)}

    def keys(self) -> Sequence[Key]:
        state = self.state
        return [
            Key("x", "Switch the window under the pointer", lambda: self._toggle_pointed(False)),
            Key("X", "Switch the station under the pointer", lambda: self._toggle_pointed(True)),
            Key("n", "Next stations", lambda: state.turn(1)),
            Key("b", "Stations before", lambda: state.turn(-1)),
        ]

    def exports(self) -> Mapping[str, Callable[[Path], object]]:
        return {
            "waveform-fits.png": lambda path: save_figure(plot_waveform_fits(self.result), path),
            "misfit.png": lambda path: save_figure(plot_misfit_with_depth(self.result), path),
            "source.png": lambda path: save_figure(plot_moment_tensor(self.result), path),
            "windows.csv": lambda path: write_table(self.result.window_table(), path),
            "weights.dat": lambda path: write_weights(self.result.weight_table(), path),
        }

    def script(self) -> str:
        given = self.state.given if self.state.can_refit else {}
        lines = ["# `solution` is what find_mechanism gave for these records."]
        if given:
            model = given.pop("fit_model", None)
            records = f"replace(records, model=read_model({model!r}))" if model else "records"
            changes = "".join(f", {name}={value!r}" for name, value in given.items())
            weights = ", weights=weights" * self._has_weights
            lines = [
                "from dataclasses import replace",
                "from seisdepth import read_model",
                "from seisdepth.depth.mechanism import find_mechanism",
                "",
                "# `solution` is what find_mechanism gave for `records`.",
                f"settings = replace(solution.settings{changes})",
                f"solution = find_mechanism({records}, settings{weights})",
            ]
        switches = "".join(f"    {key!r}: {on},\n" for key, on in self.state.switches.items())
        return "\n".join([*lines, f"solution = solution.with_windows({{\n{switches}}})\n"])

    def _corner(self, wave: str, end: int) -> float | None:
        """Return a corner of the chosen band, or of the span of those that were kept."""
        band = self.state.choices.get(f"{wave}_band_hz") or self.state.solution.bands_hz.get(wave)
        return band[end] if band else None

    def _filter(self, wave: str, end: int, hz: float) -> None:
        other = self._corner(wave, 1 - end) or (hz / 3 if end else 3 * hz)
        self.state.choose(**{f"{wave}_band_hz": (other, hz) if end else (hz, other)})

    def _toggle_at(self, x: float, y: float, whole_station: bool = False) -> None:
        row, name = Fits.cell(x, y)
        shown = self.state.shown
        if (row is None and (name is None or whole_station)) or (row or 0) >= len(shown):
            return
        names = WINDOW_NAMES if name is None or whole_station else [name]
        self.state.toggle(None if row is None else [shown[row].code], names)

    def _toggle_pointed(self, whole_station: bool) -> None:
        if self.pointer is None or self.pointer.plot != "fits":
            raise InputError("Point at a window first.")
        self._toggle_at(self.pointer.x, self.pointer.y, whole_station)

    def _pages(self) -> dict[str, int]:
        pages = self.state.pages
        first = [number * len(pages[0]) for number in range(len(pages))]
        return {f"{n + 1}-{n + len(pages[page])}": page for page, n in enumerate(first)}

    def _name(self) -> str:
        solution = self.state.solution
        if solution.source_type in AT_SURFACE:
            return solution.source_type.capitalize()
        return str(solution.mechanism or "No mechanism")

    def _numbers(self) -> str:
        state = self.state
        solution, before = state.solution, state.automatic.mechanism
        best, fit = solution.mechanism, solution.best_tensor
        if best is None or fit is None:
            return ""
        size = "No Mw" if fit.mw is None else f"Mw {fit.mw:.2f}"
        if solution.source_type in AT_SURFACE:
            note = "" if fit is solution.moment_tensor else "\nFor its waves, set Tensor to full."
            return f"{size}\n{fit.headline}{note}"
        is_edited = before and solution is not state.automatic
        drawn = drawn_tensor(solution)
        lines = [
            f"or {best.auxiliary}",
            f"{size}, spread {solution.spread_deg:.0f}°",
            "Well constrained" if solution.well_constrained else "Poorly constrained",
            "Grey lines: rivals"
            if solution.alternatives and drawn and drawn.source == "dc"
            else "",
            "Ball: the full tensor" if drawn is not fit else "",
            f"Turned by {best.kagan_deg(before):.0f}°" if is_edited else "",
        ]
        return "\n".join(filter(None, lines))

    def _about_source(self) -> str:
        solution = self.state.solution
        motions, fit = solution.first_motions, drawn_tensor(solution)
        said = "No first motion could be read."
        if motions is not None and len(motions):
            said = f"{counted(len(motions), 'first motion')}."
            if fit is solution.moment_tensor and len(against := motions.index[~motions["agrees"]]):
                said = f"{said} Against the source: {', '.join(against)}."
        if not solution.windows:
            return said
        if fit and fit.source == "dc":
            return f"{said}\nThe source is held to a double couple. Change Tensor to free it."
        return f"{said}\nThe star: {fit.headline}." if fit else said


def _refit(
    records: EventRecords, settings: MechanismSettings, weights: Any, **choices: Any
) -> MechanismSolution:
    return find_mechanism(*fit_inputs(records, settings, **choices), weights=weights)
