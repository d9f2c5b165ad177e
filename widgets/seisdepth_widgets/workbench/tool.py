"""The workbench itself: the list of events, the panes, and the decision."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import panel as pn

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.review import ReviewedDepth
from seisdepth.records import EventRecords
from seisdepth_widgets import controls as c
from seisdepth_widgets.controls import Strip
from seisdepth_widgets.links import Shared
from seisdepth_widgets.sources import Source, open_source
from seisdepth_widgets.tool import Key, Tool
from seisdepth_widgets.workbench import entries as book
from seisdepth_widgets.workbench import outputs
from seisdepth_widgets.workbench.actions import WorkbenchState
from seisdepth_widgets.workbench.keys import QUALITIES, workbench_keys
from seisdepth_widgets.workbench.pages import GESTURES, PAGES, first_page
from seisdepth_widgets.workbench.pane import HEIGHT_PX, named
from seisdepth_widgets.workbench.records import pick_exports

_SIGNS = {"accepted": "✓", "overridden": "✎", "unresolved": "✗", None: "○"}


class DepthWorkbench(Tool[WorkbenchState]):
    """Review depths: align Pn stacks, pick depth phases against synthetics, and decide.

    Parameters
    ----------
    source
        An event's folder, a folder of many events, an `EventRecords`, an ObsPy Stream, a list of
        these, or a mapping from event id to records, which is read as events are opened.
    event, stations, model, picks
        The tables of a Stream, as for `records_from`; or in place of a folder's own.
    worksheet
        The file in which every change is saved, or False to keep nothing. By default it is
        `depth-worksheet.json` in the folder or, for records in memory, in the working directory.
    profile
        The crust at the epicentre, for Pn depths: a model, its file, or a built-in one's name.
    reviewer
        The name under which decisions are saved; by default the login.
    """

    title = "Depth"
    gestures = GESTURES

    def __init__(
        self,
        source: Any,
        event: Any = None,
        stations: Any = None,
        model: Any = None,
        picks: Any = None,
        *,
        worksheet: str | Path | Literal[False] | None = None,
        profile: Any = None,
        reviewer: str = "",
    ) -> None:
        tables = {"event": event, "stations": stations, "model": model, "picks": picks}
        self._source = source if isinstance(source, Source) else open_source(source, **tables)
        if profile is not None:
            self._source = self._source.with_profile(profile)
        path = self._source.worksheet if worksheet is None else worksheet and Path(worksheet)
        super().__init__(
            WorkbenchState(self._source.events, path or None, self._source.find, reviewer)
        )
        self._busy_with = ""  # the event on whose first view the analyst has set to work
        self._make_panes()

    def _make_panes(self) -> None:
        self.panes = {name: kind(self) for name, kind in PAGES.items()}
        self._keys = workbench_keys(self.state, self.panes, lambda: self.showing)

    def open(self, event_id: str) -> None:
        """Show one of the events."""
        self.state.open(str(event_id))

    @property
    def result(self) -> ReviewedDepth:
        """The open event's depth, with its `automatic` and `manual` values and the `status`."""
        return self.state.result

    @property
    def records(self) -> EventRecords:
        """The records of the open event."""
        self.state.wait()
        return self.state.opened().records

    @property
    def table(self) -> pd.DataFrame:
        """One row for each decided event, and for the open one."""
        return outputs.depth_table(self.state)

    @property
    def page(self) -> str:
        """The page that is chosen or, before any choice, the one that holds the evidence."""
        stay = self._busy_with == self.state.event_id
        return self.state.pane or first_page(None if stay else self.state.review)

    @property
    def showing(self) -> str | None:
        """The pane on show; None if a note stands in its place."""
        return None if self._note() else self.page

    def view(self) -> pn.viewable.Viewable:
        state = self.state
        many = len(state.event_ids) > 1
        top = self.controls(
            c.choice(
                "",
                list(PAGES),
                lambda: self.page,
                partial(setattr, state, "pane"),
                tip=f"1 to {len(PAGES)}",
            ),
            c.readout(self._about, muted=True, grow=True, tip=partial(self._about, True)),
            c.button(
                "Reset",
                state.reset,
                enabled=lambda: bool(
                    state.edits.given() or book.own_verdict(state.entry, state.who)
                ),
                tip="Remove this event's edits, and your decision",
            ),
            c.button("‹", partial(state.step, -1), shown=many, tip="The event before (b)"),
            c.choice(
                "",
                self._events,
                lambda: state.event_id,
                state.open,
                menu=True,
                name="Event",
                width=150,
            ),
            c.button("›", partial(state.step, 1), shown=many, tip="The next event (n)"),
            height=30,
        )
        self._make_panes()
        self._layouts: dict[str, pn.Column] = {}
        self._notice = self.controls(
            c.readout(self._note, wrap=True),
            c.line_break(),
            c.button(
                "Analyse", state.catch_up, shown=lambda: not (state.review or state.status.job)
            ),
            height=180,
            margin=(60, 60),
        )
        self._body = self.tall(self._notice, height=HEIGHT_PX)
        look = {"sizing_mode": "stretch_width", "margin": 0, "styles": {"--sd-gap": "9px"}}
        return pn.Column(top, self._body, self._decide(), **look)

    def _decide(self) -> Any:
        state = self.state
        opened = lambda: state.review is not None  # noqa: E731
        return self.controls(
            c.readout("Automatic", muted=True),
            c.readout(lambda: _headline(self._automatic()), strong=True, tip=self._why),
            c.readout("    Yours", muted=True),
            c.readout(
                self._yours,
                strong=lambda: bool(self._manual()),
                colour=lambda: self._manual() and "var(--alarm)",
            ),
            c.readout(self._verdict, muted=True, grow=True),
            c.line_break(),
            c.choice(
                "Quality",
                {quality or "as found": quality for quality in QUALITIES},
                lambda: state.notes["quality"],
                lambda quality: state.annotate(quality=quality),
                menu=True,
            ),
            c.text(
                "Comment",
                lambda: state.notes["comment"],
                lambda comment: state.annotate(comment=comment),
                grow=True,
            ),
            c.button(
                "Accept automatic",
                partial(state.decide, "accepted"),
                enabled=lambda: _resolved(self._automatic()),
                strong=lambda: _resolved(self._automatic()) and self._manual() is None,
                tip="A",
                decides=True,
            ),
            c.button(
                "Override with yours",
                partial(state.decide, "overridden"),
                enabled=lambda: _resolved(self._manual()),
                strong=lambda: _resolved(self._manual()),
                tip="Enter",
                decides=True,
            ),
            c.button(
                "Unresolved",
                partial(state.decide, "unresolved"),
                enabled=lambda: opened() or bool(state.failure),
                tip="N",
                decides=True,
            ),
            height=58,
            styles={"border-top": "1px solid var(--sd-rule, #c9ccd1)"},
        )

    def refresh(self) -> None:
        name = self.showing
        if name and name not in self._layouts:
            rows = self.panes[name].build()
            self._layouts[name] = pn.Column(*rows, sizing_mode="stretch_both", margin=0)
        if name and self.state.review:
            self.panes[name].draw(self.state.review)
        elif name and self.state.records:
            self.panes[name].preview(self.state.records)
        if self.state.records and name is None:
            self.state.let_methods_run()
        self._notice.visible = name is None
        for each, layout in self._layouts.items():
            layout.visible = each == name
        if len(self._body) <= len(self._layouts):
            self._body.objects = [self._notice, *self._layouts.values()]

    def _live_strips(self) -> list[Strip]:
        """Leave out the controls of hidden panes, which may have nothing to read."""
        hidden = [layout for layout in self._layouts.values() if not layout.visible]
        asleep = [strip for layout in hidden for strip in layout.select(Strip)]
        return [strip for strip in super()._live_strips() if strip not in asleep]

    def guard(self, action: Callable[..., object]) -> Callable[..., None]:
        def act(*arguments: Any) -> None:
            if self.state.review is None and self.showing:
                self._busy_with = self.state.event_id  # so the page is not turned under their hand
            action(*arguments)

        return super().guard(act)

    def subject(self) -> str:
        state = self.state
        # While edits are being taken up, only a depth of the analyst's own is on screen.
        settled = state.review and (state.review.picked or not state.status.job)
        return state.event_id if settled or state.failure else ""

    def shared(self) -> Mapping[str, Shared]:
        state = self.state

        def depth_km() -> float | None:
            return state.depth_km if state.review and state.analysis else None

        def move(km: float) -> None:
            state.set_depth(km) if self.showing == "Pick" else state.edit(depth_km=km)

        return {"depth": Shared(depth_km, move), "event": Shared(lambda: state.event_id, self.open)}

    def keys(self) -> Sequence[Key]:
        return self._keys

    def exports(self) -> Mapping[str, Callable[[Path], object]]:
        return outputs.exports(self.state) | pick_exports(self.state)

    def script(self) -> str:
        return outputs.script(self.state, self._source)

    def __repr__(self) -> str:
        state = self.state
        decided = sum("decision" in state.entries.get(name, {}) for name in state.event_ids)
        return (
            f"<DepthWorkbench on {state.event_id!r}: {decided} of {len(state.event_ids)} decided>"
        )

    def _note(self) -> str:
        state = self.state
        if state.review is not None:
            return PAGES[self.page].lacks(state.review)
        if state.records and PAGES[self.page].early and not state.failure:
            return ""
        ended = [f"{name.capitalize()}: {each.headline}" for name, each in state.found.items()]
        waiting = f"{state.event_id}: waiting for the automatic analysis."
        return state.failure or "\n".join([waiting, *ended])

    def _events(self) -> dict[str, str]:
        entries = self.state.entries
        statuses = {
            name: (entry.get("decision") or {}).get("status") for name, entry in entries.items()
        }
        return {f"{_SIGNS[statuses.get(name)]} {name}": name for name in self.state.event_ids}

    def _about(self, whole: bool = False) -> str:
        if (records := self.state.records) is None:
            return ""
        event, catalog_km = records.event, records.catalog_below_ground_km
        parts = [event.time.strftime("%Y-%m-%d %H:%M:%S" if whole else "%Y-%m-%d")]
        parts += [] if event.magnitude is None else [f"M {event.magnitude:.1f}"]
        parts += [] if catalog_km is None else [f"catalog {catalog_km:.1f} km"]
        return " · ".join([*parts, *[f"model {records.model_or_default.name}"] * whole])

    def _automatic(self) -> DepthEstimate | None:
        return self.state.review.automatic if self.state.review else None

    def _why(self) -> str:
        return self.state.review.automatic.reason if self.state.review else ""

    def _manual(self) -> DepthEstimate | None:
        review, analysis = self.state.review, self.state.analysis
        if review is None or analysis is None:
            return None
        return review.picked or (
            None if analysis.combined is review.automatic else analysis.combined
        )

    def _yours(self) -> str:
        review, manual = self.state.review, self._manual()
        if review is None or not (review.picked or self.state.current):
            return "…"
        if manual is None:
            return "none"
        if not review.picked:
            return _headline(manual)
        if review.edits.depth_km is not None:
            return f"{_headline(manual, quality=False)} by hand"
        where = f" at {named(manual.stations_used, 2)}" if manual.stations_used else ""
        return f"{_headline(manual, quality=False)} from {review.edits.picks[-1].phase}{where}"

    def _verdict(self) -> str:
        state = self.state
        if not (given := book.verdicts(state.entry)):
            found = self._manual() or self._automatic()
            if found and not found.resolved and found.probability is not None:
                return f"{state.depth_km:.1f} km is only the likeliest. {found.reason}"
            return found.reason if found else ""
        latest, *earlier = (
            book.in_words(each, named=each.get("reviewer") != state.who or len(given) > 1)
            for each in reversed(given)
        )
        before = f" Earlier: {'; '.join(earlier)}." if earlier else ""
        return f"Decided{' before these edits' * state.is_edited_since}: {latest}.{before}"


def _resolved(estimate: DepthEstimate | None) -> bool:
    return estimate is not None and estimate.resolved


def _headline(estimate: DepthEstimate | None, quality: bool = True) -> str:
    if estimate is None or not estimate.resolved:
        return "unresolved" if estimate else "…"
    span = f"{estimate.depth_km:.1f} km ({estimate.low_km:.1f}–{estimate.high_km:.1f})"
    return f"{span}, {estimate.quality}" if quality else span
