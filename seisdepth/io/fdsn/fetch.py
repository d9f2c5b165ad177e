"""Fetch an event, or a sequence, from FDSN web services into a folder that the methods read."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from obspy import UTCDateTime
from tqdm.auto import tqdm

from seisdepth._files import fingerprint
from seisdepth.errors import InputError, warn
from seisdepth.io.events import event_from_row, events_frame, read_events
from seisdepth.io.fdsn.download import Downloader, Journal
from seisdepth.io.fdsn.plan import FetchSettings
from seisdepth.io.fdsn.service import Service, ServiceError
from seisdepth.io.folders.assemble import folder_name
from seisdepth.io.table.rows import joined
from seisdepth.io.table.times import TimeError, parse_times
from seisdepth.io.table.write import write_table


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


def _open(folder: Path, subject: str) -> Journal:
    """Return the journal of a folder that is new, or was fetched for the same subject."""
    journal = Journal(folder)
    held = journal.entries.get("subject")
    if held not in (None, subject):
        raise InputError(f"{folder} holds {held}, not {subject}. Fetch into another folder.")
    if held is None and any(folder.glob("event*.csv")):
        raise InputError(f"{folder} has an event table of its own. Fetch into another folder.")
    return journal


def _event_service(downloader: Downloader) -> Service:
    return Service(downloader.settings.event_service or downloader.centres.event_service)


def _result(downloader: Downloader, events: pd.DataFrame) -> Fetched:
    return Fetched(
        folder=downloader.root,
        events=events,
        downloaded=downloader.downloaded,
        failed=downloader.failed,
        settings=downloader.settings,
    )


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
    folder
        Gets the waveforms, the responses and the event.
    settings
        The data centres, distances and channels.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Fetched
        What was downloaded, and what the centres lacked.

    Examples
    --------
    >>> settings = FetchSettings(distance_km=(0, 600), max_stations=40)
    >>> fetch_event("ci38457511", "ridgecrest", settings)  # doctest: +SKIP
    """
    folder, settings = Path(folder), settings or FetchSettings()
    downloader = Downloader(folder, settings)
    subject = f"event {event_id}"
    journal = _open(folder, subject)
    if not (folder / "event.csv").exists():
        service = _event_service(downloader)
        try:
            found = service.event(event_id)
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
    return _result(downloader, events.assign(stations=count))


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
    downloader = Downloader(folder, settings)
    span, boxes = _span(start, end), _boxes(*region)
    journal, table = _open(folder, "a sequence"), folder / "events.csv"
    service = _event_service(downloader)
    query = fingerprint(service.name, boxes, list(map(str, span)), float(min_magnitude))
    if journal.entries.get("query") != query or not table.exists():
        parts = [service.events(*span, minmagnitude=min_magnitude, **box) for box in boxes]
        found = joined(parts)
        if found.empty:
            return _result(downloader, events_frame([]).assign(stations=0))
        both = joined([read_events(table), found]) if table.exists() else found
        journal.save(subject="a sequence")
        write_table(both.drop_duplicates("event_id").sort_values("time"), table)
        journal.save(query=query, event_ids=list(found["event_id"]))
    events = read_events(table)
    events = events[events["event_id"].isin(journal.entries["event_ids"])].reset_index(drop=True)
    counts: list[int] = []
    refused = 0
    for _, row in tqdm(events.iterrows(), total=len(events), unit="event", disable=not progress):
        event = event_from_row(row)
        subfolder = folder / folder_name(event.event_id)
        if not (subfolder / "event.csv").exists():
            write_table(events_frame([event]), subfolder / "event.csv")
        try:
            counts.append(downloader.complete(event, subfolder, False))
        except ServiceError as error:
            # A service that is down, or has refused all so far, would refuse the rest too.
            if error.status is None or (refused == len(counts) >= min(2, len(events) - 1)):
                raise
            warn(f"Event {event.event_id} is not complete: {error}")
            downloader.failed[event.event_id] = str(error)
            refused += 1
            counts.append(0)
    return _result(downloader, events.assign(stations=counts))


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
