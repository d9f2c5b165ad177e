"""Watch an archive grow, and tell of each event once."""

import json
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from filelock import FileLock, Timeout
from obspy import UTCDateTime

from seisdepth._files import atomic_path
from seisdepth.backprojection.calibration import Calibration, read_calibration
from seisdepth.backprojection.files import (
    events_from_rows,
    write_backprojection,
)
from seisdepth.backprojection.records import LongPeriodRecords, TooFewStations, read_long_period
from seisdepth.backprojection.result import Backprojection, as_rows, seconds
from seisdepth.backprojection.run import backproject, same_source
from seisdepth.backprojection.settings import BackprojectionSettings
from seisdepth.errors import InputError, warn
from seisdepth.io.folders.archive import Archive, open_archive
from seisdepth.io.stored import check_apart, stored_json

_LEDGER, FORMAT_VERSION = "monitor.json", 1
_NEWS_DEG, _NEWS_S = 0.05, 2.0  # a smaller revision is saved, but not told


@dataclass(frozen=True)
class Alert:
    """A change to the list of events. `event` has the columns of `Backprojection.events`."""

    kind: Literal["new", "revised", "withdrawn"]
    event: dict[str, Any]


def follow(
    folder: str | Path,
    out: str | Path,
    settings: BackprojectionSettings | None = None,
    *,
    calibration: Calibration | str | Path | None = None,
    start: UTCDateTime | None = None,
    poll_s: float | None = 60.0,
    scheduler: str | Executor | None = None,
    workers: int | None = None,
    **tables: Any,
) -> Iterator[Alert]:
    """Scan an archive as it grows, keep the results in `out`, and yield each change.

    An event is told once it is `settings.lag_s` old. Hours whose files change are scanned again,
    so late data may add, revise or withdraw events; each keeps its id. Started again with the
    same `out`, it goes on where it stopped.

    Parameters
    ----------
    poll_s
        Seconds between looks at the archive; with None it looks once.
    **tables
        `stations`, `model` and `dispersion`, as for `read_long_period`.
    """
    if poll_s is not None and not 0 < poll_s <= 86400:
        raise InputError(f"A wait of {poll_s:g} s between looks cannot be used. Give up to a day.")
    archive, out = open_archive(folder), Path(out).expanduser()
    check_apart(out, archive.folder)
    settings = settings or BackprojectionSettings()
    calibration = None if calibration is None else read_calibration(calibration)
    out.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(out / ".monitor.lock", thread_local=False).acquire(timeout=0)
    except Timeout:
        raise InputError(f"{out}: another monitor writes here. Stop it or change `out=`.") from None
    with lock:
        ledger = _Ledger(out / _LEDGER)
        found, key = None, None
        while True:
            if archive.key != key:
                key = archive.key
                try:
                    found = backproject(
                        _records(archive, found, tables),
                        replace(settings, region=settings.region or ledger.region),
                        calibration=calibration,
                        start=start,
                        checkpoint=out / ".chunks",
                        scheduler=scheduler,
                        workers=workers,
                    )
                    key = None if found.failed else key
                except TooFewStations as error:
                    warn(f"Waiting for data. {error}")
            if found is not None:
                yield from ledger.update(found, _horizon(archive, found.settings), out)
            if poll_s is None:
                return
            time.sleep(poll_s)
            archive = archive.refreshed()


def _records(
    archive: Archive, before: Backprojection | None, tables: dict[str, Any]
) -> LongPeriodRecords:
    """Return the archive's records; its tables are read anew only when a channel appears."""
    if before is not None and before.records.waveforms.spans.keys() >= archive.spans.keys():
        return replace(before.records, waveforms=archive)
    if not archive.spans:
        raise TooFewStations(f"{archive.folder} holds no waveform yet.")
    return read_long_period(archive, **tables)


def _horizon(archive: Archive, settings: BackprojectionSettings) -> float:
    """Return the POSIX time up to which events are told.

    The clock is the data's, so that a late feed or a replay is not judged on half its waves. One
    station's wrong clock does not move it. While nothing arrives, it runs on by itself.
    """
    ends: dict[str, float] = {}
    for channel, (_, end) in archive.spans.items():
        station = channel.rsplit(".", 2)[0]
        ends[station] = max(ends.get(station, 0), end.timestamp)
    newest = min(sorted(ends.values())[-settings.min_stations :], default=0)
    return min(newest + max(time.time() - archive.changed_at, 0), time.time()) - settings.lag_s


class _Ledger:
    """Every event that was told, in one file that is replaced whole before anything is told."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.region: Any = None
        self._written: Backprojection | None = None
        self._entries: list[dict[str, Any]] = []
        if not path.exists():
            return
        remedy = "Restore it, or delete it to be told all again."
        with stored_json(path, FORMAT_VERSION, remedy) as content:
            self.region, self._entries = tuple(content["region"]), content["entries"]
            BackprojectionSettings(region=self.region)
            told = events_from_rows([{**entry["event"]} for entry in self._entries])
            if told[["time", "latitude", "longitude"]].isna().any(axis=None) or any(
                (type(entry["recording"]), type(entry["withdrawn"])) != (int, bool)
                for entry in self._entries
            ):
                raise ValueError("an entry is not whole")

    def update(self, found: Backprojection, horizon: float, out: Path) -> list[Alert]:
        """Take in a scan, write all files, and return what changed."""
        told = events_from_rows([entry["event"] for entry in self._entries])
        told_s, recording = seconds(told["time"]), found.recording(told["time"])
        # Where the archive has since been thinned or purged, what was told stands.
        stands = [now < e["recording"] for now, e in zip(recording, self._entries, strict=True)]
        left, alerts = set(range(len(told))), []
        events = found.events
        for event, at, count in zip(
            as_rows(events), seconds(events["time"]), found.recording(events["time"]), strict=True
        ):
            near = sorted(
                left & set((abs(told_s - at) < 1800).nonzero()[0]),
                key=lambda n: abs(told_s[n] - at),
            )
            twins = (
                n
                for n in near
                if same_source(
                    self._entries[n]["event"] | {"time": told_s[n]}, event | {"time": at}
                )
            )
            fresh = {"event": event, "recording": int(count), "withdrawn": False}
            if (number := next(twins, None)) is not None:
                left.remove(number)
                if not stands[number]:
                    entry, self._entries[number] = self._entries[number], fresh
                    event["event_id"] = entry["event"]["event_id"]
                    moved = (abs(event[n] - entry["event"][n]) for n in ("latitude", "longitude"))
                    if (
                        entry["withdrawn"]
                        or max(moved) > _NEWS_DEG
                        or abs(at - told_s[number]) > _NEWS_S
                    ):
                        alerts.append(Alert("revised", event))
            elif at <= horizon:
                while any(event["event_id"] == e["event"]["event_id"] for e in self._entries):
                    event["event_id"] += "b"
                self._entries.append(fresh)
                alerts.append(Alert("new", event))
        for number in sorted(left):
            if not (stands[number] or self._entries[number]["withdrawn"]):
                self._entries[number]["withdrawn"] = True
                alerts.append(Alert("withdrawn", self._entries[number]["event"]))
        if alerts or self._written is not found:
            self._write(found, out)
        return sorted(alerts, key=lambda alert: alert.event["time"])

    def _write(self, found: Backprojection, out: Path) -> None:
        self.region, self._written = found.settings.region, found
        standing = events_from_rows([e["event"] for e in self._entries if not e["withdrawn"]])
        events: pd.DataFrame = standing.sort_values("score", ascending=False, ignore_index=True)
        content = {
            "format_version": FORMAT_VERSION,
            "region": self.region,
            "entries": self._entries,
        }
        write_backprojection(replace(found, events=events), out)
        with atomic_path(self._path) as temporary:  # last, so that the alerts follow at once
            temporary.write_text(json.dumps(content, indent=1) + "\n", "utf-8")
