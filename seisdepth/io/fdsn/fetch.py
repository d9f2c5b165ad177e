"""Fetch an event, or a sequence, from FDSN web services into a folder that the methods read."""

import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from obspy import Stream, UTCDateTime
from tqdm.auto import tqdm

from seisdepth._files import atomic_path, fingerprint
from seisdepth.errors import DAMAGE, InputError, warn
from seisdepth.io.events import event_from_row, events_frame, read_events
from seisdepth.io.fdsn.plan import FetchSettings, Plan, make_plan, selection
from seisdepth.io.fdsn.service import Selection, Service, ServiceError
from seisdepth.io.folders.assemble import folder_name
from seisdepth.io.formats.quakeml import tables_from_catalog
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.table.times import TimeError, parse_times
from seisdepth.io.table.write import write_table
from seisdepth.records import Event

_FORMAT_VERSION = 1
_BATCH_CHANNELS = 60
_WITHOUT_EVENTS = ("EARTHSCOPE", "IRIS", "IRISDMC")


@dataclass(frozen=True, kw_only=True)
class Fetched:
    """What a folder holds after fetching.

    Attributes
    ----------
    events
        The events asked for, with `stations`, the number that have waveforms.
    downloaded
        Channels whose waveforms this run downloaded.
    failed
        Why each event that could not be completed failed; the same call tries them again.
    """

    folder: Path
    events: pd.DataFrame
    downloaded: int
    failed: dict[str, str]
    settings: FetchSettings


class _Journal:
    """What has been asked and answered, kept in the folder so that nothing is asked twice."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "fetch.json"
        self.entries: dict[str, Any] = {"format_version": _FORMAT_VERSION}
        if not self.path.exists():
            return
        try:
            self.entries = json.loads(self.path.read_bytes())
            newer = self.entries["format_version"] > _FORMAT_VERSION
        except DAMAGE:
            raise InputError(f"{self.path} is damaged. Fetch into a new folder.") from None
        if newer:
            raise InputError(f"{self.path} was written by a newer seisdepth. Upgrade to go on.")

    def save(self, **entries: Any) -> None:
        self.entries |= entries
        with atomic_path(self.path) as temporary:
            temporary.write_text(json.dumps(self.entries, indent=1), encoding="utf-8")


def _open(folder: Path, subject: str) -> _Journal:
    """Return the journal of a folder that is new, or was fetched for the same subject."""
    journal = _Journal(folder)
    held = journal.entries.get("subject")
    if held not in (None, subject):
        raise InputError(f"{folder} holds {held}, not {subject}. Fetch into another folder.")
    if held is None and any(folder.glob("event*.csv")):
        raise InputError(f"{folder} has an event table of its own. Fetch into another folder.")
    return journal


def _event_service(settings: FetchSettings) -> Service:
    own = "USGS" if settings.service.upper() in _WITHOUT_EVENTS else settings.service
    return Service(settings.event_service or own)


def fetch_event(
    event_id: str,
    folder: str | Path,
    settings: FetchSettings | None = None,
    *,
    progress: bool = False,
) -> Fetched:
    """Fetch one event's raw waveforms and responses into a folder for `read_folder`.

    What the folder already holds is not downloaded again, so an interrupted call can be repeated.

    Parameters
    ----------
    event_id
        The event's id in the catalog of the event service, such as `ci38457511`.
    """
    folder, settings = Path(folder), settings or FetchSettings()
    downloader = _Downloader(folder, settings)
    subject = f"event {event_id}"
    journal = _open(folder, subject)
    if not (folder / "event.csv").exists():
        service = _event_service(settings)
        try:
            found = tables_from_catalog(service.event(event_id))[0]
        except ServiceError as error:
            if error.status != 404:
                raise
            found = pd.DataFrame()
        if found.empty:
            raise InputError(
                f"{service.name} has no event {event_id!r}. Check the id, and that the event "
                "service is that of its catalog."
            )
        journal.save(subject=subject)
        write_table(found[:1].assign(event_id=event_id), folder / "event.csv")
    events = read_events(folder / "event.csv")[:1]
    count = downloader.complete(event_from_row(events.iloc[0]), folder, progress)
    return downloader.result(events.assign(stations=count), {})


def fetch_sequence(
    folder: str | Path,
    settings: FetchSettings | None = None,
    *,
    region: tuple[float, float, float, float],
    start: str | UTCDateTime,
    end: str | UTCDateTime,
    min_magnitude: float = 3.5,
    progress: bool = False,
) -> Fetched:
    """Fetch the events of a region and time span: `events.csv`, and a subfolder for each.

    What the folder already holds is not downloaded again. Events share their stations where
    they can. Rows removed from `events.csv` are not fetched.

    Parameters
    ----------
    region
        West, east, south and north, in degrees; west lies beyond east for a region across 180°.
    start, end
        Dates or times, in UTC.
    """
    folder, settings = Path(folder), settings or FetchSettings()
    downloader = _Downloader(folder, settings)
    span, boxes = _span(start, end), _boxes(*region)
    journal, table = _open(folder, "a sequence"), folder / "events.csv"
    service = _event_service(settings)
    query = fingerprint(service.name, boxes, list(map(str, span)), float(min_magnitude))
    if journal.entries.get("query") != query or not table.exists():
        parts = [service.events(*span, minmagnitude=min_magnitude, **box) for box in boxes]
        real = [event for part in parts for event in part if event.event_type != "not existing"]
        found = tables_from_catalog(real)[0]
        if found.empty:
            return downloader.result(found.assign(stations=0), {})
        both = pd.concat([read_events(table), found]) if table.exists() else found
        journal.save(subject="a sequence")
        write_table(both.drop_duplicates("event_id").sort_values("time"), table)
        journal.save(query=query, event_ids=list(found["event_id"]))
    events = read_events(table)
    events = events[events["event_id"].isin(journal.entries["event_ids"])].reset_index(drop=True)
    counts: list[int] = []
    failed: dict[str, str] = {}
    for _, row in tqdm(events.iterrows(), total=len(events), unit="event", disable=not progress):
        event = event_from_row(row)
        subfolder = folder / folder_name(event.event_id)
        if not (subfolder / "event.csv").exists():
            write_table(events_frame([event]), subfolder / "event.csv")
        try:
            counts.append(downloader.complete(event, subfolder, False))
        except ServiceError as error:
            # A service that is down, or has refused all so far, would refuse the rest too.
            if error.status is None or (len(failed) == len(counts) >= min(2, len(events) - 1)):
                raise
            warn(f"Event {event.event_id} is not complete: {error}")
            failed[event.event_id] = str(error)
            counts.append(0)
    return downloader.result(events.assign(stations=counts), failed)


def _span(start: str | UTCDateTime, end: str | UTCDateTime) -> tuple[UTCDateTime, UTCDateTime]:
    try:
        times = parse_times([str(start) or "?", str(end) or "?"], need_clock=False)
    except TimeError as error:
        raise InputError(str(error)) from None
    first, last = (UTCDateTime(time.to_pydatetime()) for time in times)
    if first >= last:
        raise InputError(f"The time span {start} to {end} is empty. Give the start first.")
    return first, last


def _boxes(west: float, east: float, south: float, north: float) -> list[dict[str, float]]:
    """Return the region as one query, or as two where it crosses 180°."""
    if not (-90 <= south < north <= 90 and west != east and abs(west) <= 360 >= abs(east)):
        raise InputError(
            f"The region {west:g} {east:g} {south:g} {north:g} cannot be used. "
            "Give west, east, south and north, in degrees."
        )
    west = west if -180 <= west < 180 else (west + 180) % 360 - 180
    east = east if -180 < east <= 180 else 180 - (180 - east) % 360
    sides = [(west, east)] if west < east else [(west, 180), (-180, east)]
    latitudes = {"minlatitude": float(south), "maxlatitude": float(north)}
    return [{"minlongitude": float(w), "maxlongitude": float(e), **latitudes} for w, e in sides]


def _batches(lines: list[Selection]) -> Iterator[list[Selection]]:
    return (lines[n : n + _BATCH_CHANNELS] for n in range(0, len(lines), _BATCH_CHANNELS))


class _Downloader:
    """Completes the folders of events; each channel is a file, so a file that exists is done."""

    def __init__(self, root: Path, settings: FetchSettings) -> None:
        self.root, self.settings = root, settings
        self.service = Service(settings.service)
        self.stations_in_use: set[str] = set()
        self.downloaded = 0

    def result(self, events: pd.DataFrame, failed: dict[str, str]) -> Fetched:
        return Fetched(
            folder=self.root,
            events=events,
            downloaded=self.downloaded,
            failed=failed,
            settings=self.settings,
        )

    def complete(self, event: Event, folder: Path, progress: bool) -> int:
        """Download what an event's folder lacks, and return its number of stations."""
        journal, s = _Journal(folder), self.settings
        distances = [float(distance) for distance in s.distance_km]
        choice = fingerprint(s.service, distances, s.networks, s.channels, s.max_stations)
        if journal.entries.get("choice") != choice:
            earlier = self.stations_in_use | set(journal.entries.get("plan", ()))
            journal.save(choice=choice, plan=make_plan(self.service, event, s, earlier))
        plan: Plan = journal.entries["plan"]
        held = self._waveforms(event, plan, folder, journal, progress)
        self._responses(event, held, folder, journal)
        stations = {name.rsplit(".", 2)[0] for name in held}
        self.stations_in_use |= stations
        if not stations:
            warn(
                f"{self.service.name} has no open waveforms of event {event.event_id}. "
                "Widen the distances or the channels, or try another service."
            )
        return len(stations)

    def _absent(self, journal: _Journal, kind: str, names: list[str]) -> set[str]:
        """Return the channels for which this service has none of a kind, after adding `names`."""
        key = f"no {kind} at {self.service.name}"
        known = {*journal.entries.get(key, ()), *names}
        if names:
            journal.save(**{key: sorted(known)})
        return known

    def _waveforms(
        self, event: Event, plan: Plan, folder: Path, journal: _Journal, progress: bool
    ) -> dict[str, str]:
        """Fetch each station's first sensor that has data; return its channels and epochs."""

        def path(name: str) -> Path:
            return folder / "waveforms" / f"{folder_name(name)}.mseed"

        held: dict[str, str] = {}
        waiting, rank = list(plan.values()), 0
        while waiting := [station for station in waiting if rank < len(station["sensors"])]:
            absent = self._absent(journal, "waveform", [])
            lines = [
                selection(name, event, station["distance_km"])
                for station in waiting
                for name in station["sensors"][rank]
                if name not in absent and not path(name).exists()
            ]
            with tqdm(total=len(lines), unit="channel", disable=not (progress and lines)) as bar:
                for batch in _batches(lines):
                    for part, stream in self.service.waveforms(batch):
                        for line in part:
                            if traces := [t for t in stream if t.id == line.id and len(t)]:
                                write_waveforms(Stream(traces), path(line.id))
                                self.downloaded += 1
                        empty = [line.id for line in part if not path(line.id).exists()]
                        self._absent(journal, "waveform", empty)
                        bar.update(len(part))
            for station in waiting:
                held |= {
                    n: epoch for n, epoch in station["sensors"][rank].items() if path(n).exists()
                }
            waiting = [each for each in waiting if held.keys().isdisjoint(each["sensors"][rank])]
            rank += 1
        return held

    def _responses(
        self, event: Event, epochs: dict[str, str], folder: Path, journal: _Journal
    ) -> None:
        """Fetch each epoch's response once for all events, and link it into this event's folder."""

        def own(name: str) -> Path:
            return folder / "responses" / f"{folder_name(name)}.xml"

        def shared(name: str) -> Path:
            if folder == self.root:
                return own(name)
            return self.root / ".responses" / f"{fingerprint(name, epochs[name])}.xml"

        absent = self._absent(journal, "response", [])
        names = [name for name in epochs if name not in absent and not own(name).exists()]
        lines = [
            selection(name, event, 0)._replace(start=event.time, end=event.time + 1)
            for name in names
            if not shared(name).exists()
        ]
        for batch in _batches(lines):
            for part, inventory in self.service.responses(batch):
                for line in part:
                    if (found := inventory.select(*line[:4])).get_contents()["channels"]:
                        with atomic_path(shared(line.id)) as temporary:
                            found.write(str(temporary), format="STATIONXML")
                empty = [line.id for line in part if not shared(line.id).exists()]
                self._absent(journal, "response", empty)
        for name in names:
            if shared(name).exists() and not own(name).exists():
                with atomic_path(own(name)) as temporary:
                    try:
                        temporary.hardlink_to(shared(name))
                    except OSError:  # some file systems have no links
                        shutil.copyfile(shared(name), temporary)
