"""The picker on its own."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import panel as pn

from seisdepth.depth.combined import CombinedDepth
from seisdepth.depth.mechanism import MechanismSolution
from seisdepth.depth.methods import METHODS, method_named
from seisdepth.errors import InputError, counted
from seisdepth.io.worksheet import worksheet_path
from seisdepth_widgets import controls as c
from seisdepth_widgets.links import Shared
from seisdepth_widgets.records.desk import Outcome, likeliest_km
from seisdepth_widgets.records.files import pick_files
from seisdepth_widgets.records.page import GESTURES, ZOOM_KEYS, RecordsPage, browser_keys
from seisdepth_widgets.records.state import PickerState
from seisdepth_widgets.sources import open_source
from seisdepth_widgets.tool import Key, Tool


class RecordPicker(Tool[PickerState]):
    """Pick P, S, first motions and depth phases on all records, and see the depth follow.

    Parameters
    ----------
    source
        One event: its folder, an `EventRecords`, or an ObsPy Stream.
    event, stations, model, picks
        The tables of a Stream, as for `records_from`; or in place of a folder's own.
    methods
        The automatic methods that share in the answer. `arrivals` always does.
    worksheet
        The file in which every change is saved, or False to keep nothing. By default it is
        `picks-worksheet.json` in the folder or, for records in memory, in the working directory.
    """

    title = "Records"
    gestures = GESTURES

    def __init__(
        self,
        source: Any,
        event: Any = None,
        stations: Any = None,
        model: Any = None,
        picks: Any = None,
        *,
        methods: str | Iterable[str] = tuple(METHODS),
        worksheet: str | Path | Literal[False] | None = None,
    ) -> None:
        self._source = open_source(source, event=event, stations=stations, model=model, picks=picks)
        if len(self._source.events) != 1:
            raise InputError(
                f"The picker takes one event, not {len(self._source.events)}. Give one event's "
                "folder, or open them all in `DepthWorkbench`."
            )
        (self.records,) = self._source.events.values()
        asked = [method_named(n).name for n in ([methods] if isinstance(methods, str) else methods)]
        if worksheet is None:
            usual = worksheet_path(self._source.folder or Path.cwd(), "picks-worksheet.json")
            worksheet = self._source.own_file(usual)
        chosen = [name for name in METHODS if name in ("arrivals", *asked)]
        super().__init__(PickerState(self.records, chosen, Path(worksheet) if worksheet else None))
        self.page = RecordsPage(self, self.state.desk, partial(setattr, self.state, "trial_km"))

    def pick(self, station: str, phase: str, time_s: float) -> None:
        """Pick a phase at `NET.STA`, so many seconds after the origin time."""
        self.state.desk.place(station, phase, time_s)

    @property
    def picks(self) -> pd.DataFrame:
        """Your picks and the automatic ones that you left, as `pick_arrivals` lays them out."""
        self.state.complete()
        return self.state.desk.table.copy()

    @property
    def result(self) -> CombinedDepth:
        """The one answer. Among its `methods` are `arrivals` and, for depth phases, `picked`."""
        answer = self._outcome().answer
        assert answer is not None
        return answer

    @property
    def mechanism(self) -> MechanismSolution:
        """The double couple that the first motions give."""
        return self._outcome().mechanism

    def write(self, folder: str | Path) -> None:
        """Write `picks.csv`, `picks.xml` and, outside the event's own folder, `stations.csv`.

        A file that the event's picks may have been read from is never replaced.
        """
        folder, source, files = Path(folder).expanduser(), self.records.folder, dict(self.exports())
        if source is not None and folder.resolve().is_relative_to(source.resolve()):
            del files["stations.csv"]
            for name in files:
                if self.records.picks is not None and (folder / name).exists():
                    raise InputError(
                        f"{folder / name}: this input would be overwritten. Move it away first, "
                        "or give another folder."
                    )
        for name, write in files.items():
            write(folder / name)

    def _outcome(self) -> Outcome:
        self.state.complete()
        if not self.state.finished or (outcome := self.state.desk.outcome) is None:
            raise InputError(f"There is no result. {self.state.status.message}")
        return outcome

    def view(self) -> pn.viewable.Viewable:
        state = self.state
        stopped = lambda: not (state.finished or state.status.job)  # noqa: E731
        about = self.controls(
            c.readout(self._about, muted=True, grow=True),
            c.button("Run the other methods", state.analyse, shown=stopped),
        )
        return self.tall(about, *self.page.build(), height=556)

    def refresh(self) -> None:
        state = self.state
        self.page.draw(self.records.model_or_default, state.depth_km, state.trial_km is not None)

    def shared(self) -> Mapping[str, Shared]:
        return {"depth": Shared(lambda: self.state.depth_km, self.page.show_depth)}

    def keys(self) -> Sequence[Key]:
        return [Key(*row) for row in (*self.page.keys(), *browser_keys(ZOOM_KEYS))]

    def exports(self) -> Mapping[str, Callable[[Path], object]]:
        return pick_files(self.records, lambda: self.picks, lambda: self.result)

    def script(self) -> str:
        names = "Edits, Review, StationPick, first_motion_mechanism"
        some = self.state.methods != tuple(METHODS)
        automatic = f"find_depth(records, {self.state.methods!r}), " * some
        depth_km = round(likeliest_km(self.result), 3)
        return "\n".join(
            [
                *["from seisdepth import find_depth"] * some,
                f"from seisdepth.depth.review import {names}",
                *self._source.reading_lines(self.records.event.event_id, "picker"),
                "picks = (",
                *(f"    {pick!r}," for pick in self.state.picks),
                ")",
                f"result = Review(records, {automatic}edits=Edits(station_picks=picks)).combined",
                'table = result.methods["arrivals"].picks',
                f"mechanism = first_motion_mechanism(records, table, {depth_km})",
                'print(result, mechanism.source_headline, sep="\\n")',
            ]
        )

    def __repr__(self) -> str:
        own = counted(len(self.state.picks), "pick")
        return f"<RecordPicker on {self.records.event.event_id!r}: {own} of yours>"

    def _about(self) -> str:
        event = self.records.event
        parts = [event.event_id, event.time.strftime("%Y-%m-%d %H:%M:%S")]
        parts += [] if event.magnitude is None else [f"M {event.magnitude:.1f}"]
        parts += [self.records.model_or_default.name]
        return " · ".join([*parts, f"{counted(len(self.state.picks), 'pick')} of yours"])
