"""The upper half of the profile editor: speeds, boundaries, rays and nodes."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bokeh import events as bokeh_events
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    LinearColorMapper,
    WheelZoomTool,
)
from bokeh.models.annotations.legends import ColorBar
from matplotlib.colors import to_hex

from seisdepth.figures.refraction import SPEED_COLOURS, WATER, phase_colours, speed_limits_km_s
from seisdepth.refraction.model import ProfileModel
from seisdepth.refraction.tracing import TracedPicks
from seisdepth_widgets import plots
from seisdepth_widgets.refraction.state import ProfileState

# The speeds keep their colours in the dark theme, so what is drawn on them must too.
_INK, _CHOSEN = "#1B1B1B", "#E0007A"
_FILLS = {1: plots.WHITE, 0: _INK, -1: "#9A9A9A"}
_MOST_RAYS = 250
_LABEL = (0.06, 0.05)  # the room that a speed takes, as parts of the view
BORDERS: dict[str, Any] = {"min_border_left": 46, "min_border_right": 62}


class ModelView:
    """The model's figure. Clicks and drags on its nodes go to the state."""

    def __init__(
        self, state: ProfileState, events: pd.DataFrame | None, guard: Callable[..., Any]
    ) -> None:
        self.state, model = state, state.profile.model
        top, bottom = model.depth_range_km
        x_margin, z_margin = 0.012 * model.width_km, 0.04 * (bottom - top)
        self.plot = plot = plots.figure(
            "model",
            y_label="Depth (km)",
            x_range=(model.left_km - x_margin, model.right_km + x_margin),
            y_range=(bottom + z_margin, top - 1.5 * z_margin),
            tools="box_zoom,reset",
            active_drag=None,
            toolbar_location="below",
            **BORDERS,
        )
        plot.add_tools(zoom := WheelZoomTool(modifiers={"ctrl": True}))
        plot.toolbar.active_scroll = zoom
        self._colours = LinearColorMapper(
            palette=[to_hex(colour) for colour in SPEED_COLOURS(np.linspace(0, 1, 128))],
            nan_color="rgba(0,0,0,0)",
        )
        self._image: Any = plot.image([], x=[], y=[], dw=[], dh=[])
        self._image.glyph.color_mapper = self._colours
        bar = ColorBar(color_mapper=self._colours, width=9, padding=4, title="P speed (km/s)")
        bar.update(title_text_font_style="normal", title_text_font_size="11px")
        bar.update(major_label_text_font_size="10px", background_fill_alpha=0)
        plot.add_layout(bar, "right")
        self._water: Any = plot.patch([], [], fill_color=WATER, line_color=None)
        self._rays = ColumnDataSource({"x": [], "z": [], "colour": []})
        plot.multi_line("x", "z", color="colour", line_width=0.7, alpha=0.75, source=self._rays)
        self._boundaries: Any = plot.line([], [], color=_INK, line_width=1.2)
        self._floating: Any = plot.line([], [], color=_INK, line_width=2, line_dash="4 3")
        if events is not None:
            x, z = events["x_km"].to_numpy(), events["depth_km"].to_numpy()
            plot.scatter(x, z, size=4, fill_color=None, line_color=_INK, line_width=0.6)
        self._shots: Any = plot.scatter(
            [], [], marker="star", size=14, fill_color="#FFD84D", line_color=_INK, line_width=0.7
        )
        names = ("x", "z", "key", "marker", "fill", "label", "side", "offset")
        self._nodes = ColumnDataSource({name: [] for name in names})
        plot.scatter(
            "x",
            "z",
            marker="marker",
            size=7,
            fill_color="fill",
            line_color="#555555",
            source=self._nodes,
        )
        font: dict[str, Any] = {"text_font_size": "10px", "text_baseline": "middle"}
        font |= {"x_offset": "offset", "text_align": {"field": "side"}}
        plot.text("x", "z", "label", text_color=_INK, source=self._nodes, **font)
        ring: dict[str, Any] = {"size": 15, "fill_color": None, "line_color": _CHOSEN}
        self._chosen: Any = plot.scatter([], [], line_width=2, **ring)
        pointer = ColumnDataSource({"x": [], "z": []}, syncable=False)
        plot.scatter("x", "z", source=pointer, **ring)

        self._hand = ColumnDataSource({"sent": []})
        heard = guard(self._hear)
        self._hand.on_change("data", lambda attr, old, new: heard(json.loads(new["sent"][0])))
        script = CustomJS(
            args={"plot": plot, "nodes": self._nodes, "hand": self._hand, "ring": pointer},
            code=(Path(__file__).parent / "assets" / "drag.js").read_text("utf-8"),
        )
        for event in ("Tap", "PanStart", "Pan", "PanEnd"):
            plot.js_on_event(getattr(bokeh_events, event), script)
        self._model: ProfileModel | None = None
        self._traced: TracedPicks | None = None
        self._places, self._marked = pd.DataFrame(), ()

    def _hear(self, sent: dict[str, Any]) -> None:
        self._hand.tags = [sent["count"]]  # the browser then sends the next move
        if sent["action"] == "look":
            return
        part, *numbers = sent.get("node", "").split() or [None]
        self.state.select(part and (part, *map(int, numbers)))
        if sent["action"] != "choose":
            depth = None if part in ("upper", "lower") else sent["z"]
            self.state.move(depth, sent["x"], done=sent["action"] == "drop")

    def refresh(self) -> None:
        """Draw what has changed."""
        state, traced = self.state, self.state.traced
        model = traced.profile.model
        if model != self._model:
            self._draw_model(model)
        if traced is not self._traced:
            self._draw_rays(traced)
        if (marked := (model, state.mode, state.node, self._span())) != self._marked:
            self._draw_nodes()
        self._model, self._traced, self._marked = model, traced, marked  # type: ignore[assignment]

    def _draw_model(self, model: ProfileModel) -> None:
        (top, bottom), grid = model.depth_range_km, model.grid((200, 360)).astype(np.float32)
        low, high = speed_limits_km_s(grid)
        self._colours.update(low=low, high=high)
        place = {"x": [model.left_km], "y": [top], "dw": [model.width_km], "dh": [bottom - top]}
        self._image.data_source.data = {"image": [grid], **place}
        for renderer, lines in (
            (self._water, [model.water_outline()]),
            (self._boundaries, model.outlines()),
            (self._floating, [np.column_stack([r.x_km, r.values]) for r in model.reflectors]),
        ):
            x, y = plots.joined(lines).reshape(-1, 2).T.copy()
            renderer.data_source.data = {"x": x, "y": y}
        self._places = model.node_places()

    def _draw_rays(self, traced: TracedPicks) -> None:
        profile, phases = traced.profile, traced.times["phase"].to_numpy()
        rays = traced.rays(np.arange(0, len(phases), len(phases) // _MOST_RAYS + 1))
        colours = phase_colours(self.state.profile)
        fans = [
            plots.joined([line for pick, line in rays.items() if phases[pick] == phase])
            for phase in colours
        ]
        x, z = ([fan.reshape(-1, 2)[:, i].copy() for fan in fans] for i in (0, 1))
        self._rays.data = {"x": x, "z": z, "colour": list(colours.values())}
        shots = [profile.shots[i] for i in self.state.shots] or profile.shots
        depths = [shot.depth_in(profile.model) for shot in shots]
        self._shots.data_source.data = {"x": [shot.x_km for shot in shots], "y": depths}

    def _span(self) -> tuple[float, ...]:
        ranges: tuple[Any, ...] = (self.plot.x_range, self.plot.y_range)
        return tuple(abs(shown.end - shown.start) or 1.0 for shown in ranges)

    def _draw_nodes(self) -> None:
        speeds = self.state.mode == "Speeds"
        places = self._places[self._places["part"].isin(("upper", "lower")) == speeds]
        keys = list(zip(places["part"], places["number"], places["node"], strict=True))
        x, z = places["at_x_km"].to_numpy(), places["at_depth_km"].to_numpy()
        markers = {"upper": "triangle", "lower": "inverted_triangle"}
        chosen = np.array([key == self.state.node for key in keys], bool)
        labels, room = [""] * len(keys), np.column_stack([x, z]) / self._span() / _LABEL
        taken = np.zeros(len(keys), bool)
        for i in np.argsort(~chosen, kind="stable") if speeds else ():
            if not (np.abs(room[taken] - room[i]) < 1).all(axis=1).any():
                labels[i], taken[i] = f"{places['value'].iloc[i]:.2f}", True
        at_end = x > self.state.profile.model.right_km - _LABEL[0] * self._span()[0] / 2
        self._nodes.data = {
            "x": x,
            "z": z,
            "key": [" ".join(map(str, key)) for key in keys],
            "marker": [markers.get(key[0], "square") for key in keys],
            "fill": [_FILLS[flag] for flag in places["flag"]],
            "label": labels,
            "side": np.where(at_end, "right", "left").tolist(),
            "offset": np.where(at_end, -6.0, 6.0),
        }
        self._chosen.data_source.data = {"x": x[chosen], "y": z[chosen]}
