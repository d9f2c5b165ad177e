"""What the explorer shows: an order, a threshold, and a pair or a block of events."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import param

from seisdepth.errors import InputError
from seisdepth.sequence.similarity import AlignedEvents, Similarity, similarity_matrix
from seisdepth.sequence.similarity.result import ORDERS
from seisdepth.sequence.similarity.settings import THRESHOLD
from seisdepth_widgets.state import State


class SimilarityState(State):
    """Places count along the matrix as it is ordered; `chosen` holds the events' own numbers."""

    kind, saved = "similarity", ("threshold", "order")

    threshold = param.Number(THRESHOLD, bounds=(0, 1))
    order: Any = param.Selector(default="family", objects=list(ORDERS))
    station = param.String(doc="NET.STA, or nothing for the whole network.")
    channel = param.String(doc="Of the gather.")
    chosen = param.List()
    is_pair = param.Boolean(doc="Whether `chosen` is one cell, and not a block.")

    def __init__(self, similarity: Similarity, worksheet: str | Path | None = None, **params: Any):
        self._matrices = {"": similarity}
        self._known: dict[str, tuple[object, Any]] = {}
        windows = similarity.windows
        clearest = np.argmax(np.where(windows.used, np.minimum(windows.snr, 100), 0).sum(axis=0))
        super().__init__(worksheet, channel=windows.channels["channel"][clearest], **params)
        if (self.families == 1).any():
            self.choose_family(int(np.argmax(self.families == 1)))
        else:
            self.choose_cell(0, 1)

    def _remembered(self, name: str, key: object, work: Any) -> Any:
        if name not in self._known or self._known[name][0] != key:
            self._known[name] = key, work()
        return self._known[name][1]

    @property
    def similarity(self) -> Similarity:
        """The matrix that is shown."""
        return self._matrices[self.station]

    @property
    def stations(self) -> list[str]:
        """Those that have a matrix of their own."""
        windows = self._matrices[""].windows
        channels = windows.channels[windows.used.any(axis=0)]
        return (channels["network"] + "." + channels["station"]).unique().tolist()

    @property
    def channels(self) -> list[str]:
        """Those in the matrix that is shown."""
        windows = self.similarity.windows
        return windows.channels["channel"][windows.used.any(axis=0)].tolist()

    @property
    def rows(self) -> np.ndarray:
        """The event at each place."""
        key = self.station, self.order
        return self._remembered("rows", key, lambda: self.similarity.order(self.order))

    @property
    def places(self) -> np.ndarray:
        """The place of each chosen event."""
        return np.argsort(self.rows)[self.chosen]

    @property
    def families(self) -> np.ndarray:
        """Each event's family at the threshold."""
        key = self.station, self.threshold
        return self._remembered("families", key, lambda: self.similarity.families(key[1]).values)

    @property
    def table(self) -> pd.DataFrame:
        """The events, with their `family` and whether they are `selected`."""
        selected = np.isin(np.arange(len(self.similarity)), self.chosen)
        return self.similarity.events.assign(family=self.families, selected=selected)

    @property
    def chosen_ids(self) -> list[str]:
        return self.similarity.events["event_id"].iloc[self.chosen].tolist()

    @property
    def aligned(self) -> AlignedEvents:
        """A pair on all its channels, or a block on the gather's channel."""
        channel = None if self.is_pair else self.channel
        key = self.station, channel, tuple(self.chosen)
        ids = self.chosen_ids
        return self._remembered("aligned", key, lambda: self.similarity.aligned(ids, channel))

    def use_station(self, station: str) -> None:
        """Show one station's matrix, or with "" the network's."""
        whole = self._matrices[""]

        def show(similarity: Similarity) -> None:
            self._matrices = {"": whole, station: similarity}
            with param.parameterized.batch_call_watchers(self):
                self.station = station
                self.channel = self.channel if self.channel in self.channels else self.channels[0]

        def work(_: object) -> Similarity:
            return similarity_matrix(
                whole.windows, **vars(replace(whole.settings, station=station))
            )

        self.run("Correlating", work if station else lambda _: whole, show)

    def choose_cell(self, column: float, row: float) -> None:
        """Choose the two events of a cell; a click beside the matrix changes nothing."""
        places = np.rint([row, column]).astype(int)
        if ((places >= 0) & (places < self.rows.size)).all():
            self.param.update(chosen=self.rows[places].tolist(), is_pair=True)

    def move_cell(self, columns: int, rows: int) -> None:
        """Choose a neighbouring cell."""
        row, column = self.places[[0, -1]]
        self.choose_cell(column + columns, row + rows)

    def choose_block(self, columns: tuple[float, float], rows: tuple[float, float]) -> None:
        """Choose the events of the columns and the rows whose middles a box holds."""
        place = np.arange(self.rows.size)
        inside = [(place >= min(ends)) & (place <= max(ends)) for ends in (columns, rows)]
        if inside[0].any() and inside[1].any():
            self.param.update(chosen=self.rows[inside[0] | inside[1]].tolist(), is_pair=False)

    def choose_ids(self, event_ids: Sequence[str]) -> None:
        """Choose events by id. The waveforms need some, so none leaves the choice as it is."""
        if len(event_ids):
            rows = self.rows[np.isin(self.rows, self.similarity._rows_of(event_ids))]
            self.param.update(chosen=rows.tolist(), is_pair=False)

    def choose_family(self, event: int) -> None:
        """Choose the family of an event."""
        if not (family := self.families[event]):
            raise InputError(
                f"Event {self.similarity.events['event_id'][event]} has no family at a CC of "
                f"{self.threshold:g}. Lower the threshold."
            )
        members = self.rows[self.families[self.rows] == family]
        self.param.update(chosen=members.tolist(), is_pair=False)

    def step_channel(self, step: int) -> None:
        """Show the gather on the next channel, or the one before."""
        names = self.channels
        self.show_channel(names[(names.index(self.channel) + step) % len(names)])

    def show_channel(self, channel: str) -> None:
        """Show the chosen events as a gather on one channel, even if they are a pair."""
        self.param.update(channel=channel, chosen=list(dict.fromkeys(self.chosen)), is_pair=False)
