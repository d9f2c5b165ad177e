"""The page of records, which the picker and the workbench both show."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import param

from seisdepth.depth.combined import combine_depths
from seisdepth.depth.picked.times import FAR_KM, PHASES
from seisdepth.depth.review.arrivals import origin_shifts_s
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth_widgets import controls as c
from seisdepth_widgets.records.desk import Desk, likeliest_km
from seisdepth_widgets.records.section import Section, Supply, marks
from seisdepth_widgets.records.side import Side
from seisdepth_widgets.tool import Tool

GESTURES = {
    "wheel": "Zoom in time; over the names, scroll the stations",
    "drag": "Move a pick, or pan",
    "double click": "Pick the chosen phase",
    "click a name": "That station alone, or all again",
}

_ALIGNMENTS = {
    "predicted P": "P",
    "P picks": "P pick",
    "predicted S": "S",
    "S picks": "S pick",
    "the chosen phase": "phase",
    "reduced time": "reduced",
    "origin time": "origin",
}
_ROWS = {"3": 3, "6": 6, "12": 12, "25": 25, "50": 50, "100": 100, "all": 0}
_BANDS_HZ = ((1, 10), (0.7, 4), (0.5, 2), (0.1, 1), (0.02, 0.1), (0, 0))
# Out to a median distance in km: the band, the phase, and the seconds about P to start with.
_STARTS = (
    (150, (1, 10), "sPg", (-4, 22)),
    (FAR_KM, (0.7, 4), "sPn", (-4, 14)),
    (np.inf, (0.5, 2), "pP", (-20, 70)),
)
# The browser acts on these itself, since they need the pointer or must not wait.
_BROWSER_KEYS = {
    "Pick P, S or the chosen phase under the pointer": ("p", "s", "d"),
    "First motion up or down; again, unknown": ("ArrowUp", "ArrowDown"),
    "Nudge the pick by a sample; without one, pan": ("ArrowLeft", "ArrowRight"),
    "Nudge it by five samples": ("Shift+ArrowLeft", "Shift+ArrowRight"),
    "Less or more weight": ("w", "W"),
    "Delete the pick": ("Backspace", "Delete"),
    "Restore the station's automatic picks": ("r",),
    "Next stations": ("Space", "PageDown"),
    "The stations before": ("Shift+Space", "PageUp"),
    "The station alone, or all again": ("i",),
}
ZOOM_KEYS = {
    "Zoom in time about the pointer, or back out": ("z", "Z"),
    "Larger or smaller wiggles": ("+", "-"),
}

KeyTable = list[tuple[str, str, Callable[[], object]]]


def browser_keys(table: dict[str, Any]) -> KeyTable:
    """Return keys that the section takes before Python hears of them, for `?` to list."""
    return [(key, words, lambda: None) for words, keys in table.items() for key in keys]


class Look(param.Parameterized):
    """How the records are shown. None of it is in a result. A corner of 0 Hz is no filter."""

    order: Any = param.Selector(objects=["distance", "azimuth"])
    to_scale = param.Boolean(False)
    align: Any = param.Selector(objects=list(_ALIGNMENTS.values()))
    speed_km_s = param.Number(8.0, bounds=(0.1, 100))
    components: Any = param.Selector(objects=["Z", "R", "T", "ZRT"])
    rows: Any = param.Selector(default=12, objects=list(_ROWS.values()))
    phase: Any = param.Selector(objects=list(PHASES))
    predicted = param.Boolean(True)
    band_hz = param.NumericTuple((1, 10))
    span_s = param.NumericTuple((-5, 25))


class RecordsPage:
    """The controls, the section and what follows from the picks, for a `Desk` in any tool.

    `set_depth` is given the depth on show, or None to follow the answer again. `touched` is called
    when the analyst first acts on an event's records, since Python hears of no pan or zoom.
    """

    def __init__(
        self,
        tool: Tool[Any],
        desk: Desk,
        set_depth: Callable[[float | None], object],
        touched: Callable[[], object] = lambda: None,
    ) -> None:
        self._tool, self.desk, self._set_depth, self._touched = tool, desk, set_depth, touched
        self.look = Look()
        self._supply: Supply | None = None
        self._depth_km = 0.0
        self.look.param.watch(lambda *_: tool.redraw(), list(self.look.param))
        desk.param.watch(lambda *_: tool.redraw(), "outcome")

    def build(self) -> list[Any]:
        """Return the page's rows, empty."""
        look, own = self.look, self.look.param
        self._drawn: dict[str, Sequence[object]] = {}
        self._wanted: dict[str, Any] | None = None
        self._heard = 0
        strip = self._tool.controls(
            c.choice("Phase", PHASES, own.phase, menu=True, tip="The one that d picks (k)"),
            c.choice("", own.components.objects, own.components, tip="Components (e)"),
            c.choice("Stations", _ROWS, own.rows, menu=True, tip="On one page"),
            c.choice("By", own.order.objects, own.order, menu=True, name="Order", tip="o"),
            c.toggle("to scale", own.to_scale),
            c.choice("Align on", _ALIGNMENTS, own.align, menu=True, tip="g"),
            c.number(
                "at", own.speed_km_s, step=0.1, unit="km/s", shown=lambda: look.align == "reduced"
            ),
            c.toggle("Predicted", own.predicted, tip="Times for the depth on show (t)"),
            styles={"--sd-gap": "9px"},
        )
        self.section = Section(self._receive, sizing_mode="stretch_both", margin=0, name="records")
        self._side = Side(self._tool, self.desk, self.show_depth)
        return [
            strip,
            pn.Row(self.section, self._side.layout, sizing_mode="stretch_both", margin=0),
        ]

    def draw(self, model: VelocityModel, depth_km: float, by_hand: bool) -> None:
        """Show the desk's event, with times predicted in a model from a depth."""
        desk, section, supply = self.desk, self.section, self._supply
        assert desk.records is not None
        other_event = supply is None or supply.records is not desk.records
        if supply is None or other_event or supply.model.key != model.key:
            supply = self._supply = Supply(desk.records, model, supply.number + 1 if supply else 1)
        if other_event and len(supply.stations):
            self._suit(supply.stations)
        if self._changed("survey", supply):
            section.survey = supply.survey()
        section.look = {name: getattr(self.look, name) for name in Look.param if name != "name"}
        if self._changed("automatic", supply, desk.methods):
            automatic_km = likeliest_km(combine_depths(desk.methods) if desk.methods else None)
            shift_s = origin_shifts_s(desk.records, model, desk.automatic, automatic_km)
            self._automatic = [automatic_km, float(shift_s[0])]
        if self._changed("shifts", supply, desk.table):
            self._shifts_s = origin_shifts_s(desk.records, model, desk.table, supply.depths_km)
        self._depth_km = depth_km
        section.source = {
            "depth_km": depth_km,
            "shifts_s": self._shifts_s.round(3).tolist(),
            "automatic": self._automatic,
            "line": self._side.line.id,
        }
        if self._changed("marks", desk.table, desk.outcome, desk.busy, self._heard):
            section.marks = {"picks": marks(desk), "busy": desk.busy, "heard": self._heard}
        self._side.draw(depth_km, by_hand)
        wanted, self._wanted = self._wanted, None
        if wanted and wanted["number"] == supply.number:
            section.chunk = wanted | {"stations": supply.chunk(wanted["need"])}

    def keys(self) -> KeyTable:
        """Return the keys of the page, but for `ZOOM_KEYS`."""
        look = self.look

        def cycle(name: str, values: Sequence[Any] = (), by: int = 1) -> Callable[[], None]:
            def turn() -> None:
                options, now = list(values or look.param[name].objects), getattr(look, name)
                place = options.index(now) + by if now in options else 0
                setattr(look, name, options[place % len(options)])

            return turn

        def deepen(by_km: float) -> None:
            self.show_depth(self._depth_km + by_km * max(self._depth_km // 40, 1))

        return [
            *browser_keys(_BROWSER_KEYS),
            ("k", "Choose the next phase, or the one before", cycle("phase")),
            ("K", "Choose the next phase, or the one before", cycle("phase", by=-1)),
            ("[", "Predict from a shallower or a deeper source", partial(deepen, -0.5)),
            ("]", "Predict from a shallower or a deeper source", partial(deepen, 0.5)),
            ("f", "Next filter", cycle("band_hz", _BANDS_HZ)),
            ("e", "Next component", cycle("components")),
            ("o", "By distance or by azimuth", cycle("order")),
            ("g", "Next alignment", cycle("align")),
            ("t", "Predicted times on or off", cycle("predicted", (True, False))),
        ]

    def _suit(self, stations: pd.DataFrame) -> None:
        """Start an event in the band, on the phase and over the time that its distances suit."""
        median_km = stations["distance_km"][:12].median()
        _, band_hz, phase, span_s = next(start for start in _STARTS if median_km <= start[0])
        self.look.param.update(band_hz=band_hz, phase=phase, span_s=span_s)

    def show_depth(self, depth_km: float | None) -> None:
        """Predict from a depth, or with None from the answer's."""
        self._set_depth(None if depth_km is None else round(min(max(depth_km, 0.0), 700.0), 1))

    def _changed(self, part: str, *inputs: object) -> bool:
        old, self._drawn[part] = self._drawn.get(part), inputs
        return old is None or any(a is not b for a, b in zip(old, inputs, strict=True))

    def _receive(self, message: dict[str, Any]) -> None:
        if "need" in message:
            self._wanted = message
            self._tool.redraw()
        elif "touched" in message:
            self._touched()
        else:
            self._heard += 1
            self._tool.guard(self._act)(message)

    def _act(self, message: dict[str, Any]) -> None:
        desk, (action, *values) = self.desk, message["do"]
        if self._supply is None or message["number"] != self._supply.number:
            raise InputError("Other records were on screen, so nothing was changed.")
        actions: dict[str, Callable[..., object]] = {
            "band": lambda *band_hz: setattr(self.look, "band_hz", band_hz),
            "tell": partial(self._tool.state.tell, level="warning"),
            **{act.__name__: act for act in (desk.place, desk.nudge, desk.weigh)},
            **{act.__name__: act for act in (desk.first_motion, desk.delete, desk.restore)},
        }
        actions[action](*values)
