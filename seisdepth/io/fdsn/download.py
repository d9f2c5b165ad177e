"""Filling one event's folder with waveforms and responses, asking for nothing twice."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from obspy import Stream, UTCDateTime
from tqdm.auto import tqdm

from seisdepth._files import atomic_path, fingerprint
from seisdepth.errors import warn
from seisdepth.io.fdsn.centres import Centres
from seisdepth.io.fdsn.plan import FetchSettings, Plan, candidates, refill, selection
from seisdepth.io.fdsn.service import Selection, Service, ServiceError
from seisdepth.io.folders.assemble import folder_name
from seisdepth.io.formats.waveforms import read_file, write_waveforms
from seisdepth.io.stored import stored_json
from seisdepth.records import Event

_FORMAT_VERSION = 1
_BATCH_CHANNELS = 60
_WHOLE_SHARE = 0.95  # of the time asked for; a shorter record is asked for again on each run
_LATEST_DATA_S = 7 * 86_400  # records may reach a data centre so long after they were made


class Journal:
    """What has been asked and answered, kept in the folder so that nothing is asked twice."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "fetch.json"
        self.entries: dict[str, Any] = {"format_version": _FORMAT_VERSION}
        if self.path.exists():
            with stored_json(self.path, _FORMAT_VERSION, "Fetch into a new folder.") as content:
                self.entries = content

    def save(self, **entries: Any) -> None:
        """Add or replace some entries."""
        self.entries |= entries
        with atomic_path(self.path) as temporary:
            temporary.write_text(json.dumps(self.entries, indent=1), encoding="utf-8")

    def absent(self, kind: str, service: str, names: list[str] | None = None) -> set[str]:
        """Return the channels for which a service has none of a kind, after adding `names`."""
        key = f"no {kind} at {service}"
        known = {*self.entries.get(key, ()), *(names or ())}
        if names:
            self.save(**{key: sorted(known)})
        return known


def _batches(lines: list[Selection]) -> Iterator[list[Selection]]:
    return (lines[n : n + _BATCH_CHANNELS] for n in range(0, len(lines), _BATCH_CHANNELS))


def _length_s(stream: Stream) -> float:
    return sum(trace.stats.npts * trace.stats.delta for trace in stream)


class Downloader:
    """Completes the folders of events. Each channel is a file.

    Attributes
    ----------
    downloaded
        The count of channels that this run has fetched.
    failed
        For each event that a later run may add to, why.
    """

    def __init__(self, root: Path, settings: FetchSettings) -> None:
        self.root, self.settings, self.centres = root, settings, Centres(settings.service)
        self.downloaded = 0
        self.failed: dict[str, str] = {}
        self._in_use: set[str] = set()

    def complete(self, event: Event, folder: Path, progress: bool) -> int:
        """Download what an event's folder lacks, and return its number of stations."""
        journal, s = Journal(folder), self.settings
        distances = s.distance_km and [float(distance) for distance in s.distance_km]
        choice = fingerprint(s.service, distances, s.networks, s.channels, s.max_stations)
        if journal.entries.get("choice") != choice or "spare" not in journal.entries:
            there = {
                ".".join(path.name.split(".")[:2]) for path in folder.glob("waveforms/*.mseed")
            }
            spare = candidates(self.centres, event, s, self._in_use | there)
            journal.save(choice=None if self.centres.down else choice, plan={}, spare=spare)
        plan, spare = journal.entries["plan"], journal.entries["spare"]
        held: dict[str, str] = {}
        tried: set[str] = set()
        while True:
            fresh = {code: station for code, station in plan.items() if code not in tried}
            held |= self._waveforms(event, fresh, folder, journal, progress)
            tried.update(fresh)
            stations = {name.rsplit(".", 2)[0] for name in held}
            if not refill(plan, spare, stations, s.max_stations):
                break
            journal.save(plan=plan, spare=spare)
        for name in dict.fromkeys(
            name for code in sorted(stations) for name in plan[code]["services"]
        ):
            own = {
                n: epoch
                for n, epoch in held.items()
                if name in plan[n.rsplit(".", 2)[0]]["services"]
            }
            if name not in self.centres.down:
                with self.centres.trying(self.centres[name]):
                    self._responses(self.centres[name], event, own, folder, journal)
        self._in_use |= stations
        skipped = self.centres.take_skipped()
        errors = [*self.centres.down.values(), *(error for error in skipped if error.status == 500)]
        if not stations and (causes := errors or skipped):
            raise ServiceError(f"No waveform could be fetched. {causes[0]}", causes[0].status)
        if errors:
            self.failed[event.event_id] = str(errors[0])
        elif not stations:
            warn(
                f"{s.service} has no open waveforms of event {event.event_id}. "
                "Widen the distances or the channels, or try another service."
            )
        return len(stations)

    def _waveforms(
        self, event: Event, plan: Plan, folder: Path, journal: Journal, progress: bool
    ) -> dict[str, str]:
        """Fetch each station's first sensor that has data; return its channels and epochs."""

        def path(name: str) -> Path:
            return folder / "waveforms" / f"{folder_name(name)}.mseed"

        def length_s(name: str) -> float:
            return _length_s(read_file(path(name))) if path(name).exists() else 0.0

        def ask(service: Service, lines: list[Selection], bar: Any) -> None:
            for part, stream in (
                each for batch in _batches(lines) for each in service.waveforms(batch)
            ):
                for line in part:
                    own = Stream([trace for trace in stream if trace.id == line.id and len(trace)])
                    if _length_s(own) > length_s(line.id) + 1e-6:
                        write_waveforms(own, path(line.id))
                        self.downloaded += 1
                if UTCDateTime() - event.time > _LATEST_DATA_S:
                    empty = [line.id for line in part if not path(line.id).exists()]
                    journal.absent("waveform", service.name, empty)
                bar.update(len(part))

        held: dict[str, str] = {}
        tries = {
            code: [(service, sensor) for sensor in each["sensors"] for service in each["services"]]
            for code, each in plan.items()
        }
        while turn := {code: left.pop(0) for code, left in tries.items() if left}:
            for name in dict.fromkeys(service for service, _ in turn.values()):
                absent = journal.absent("waveform", name)
                wanted = (
                    selection(channel, event, plan[code]["distance_km"])
                    for code, (service, sensor) in turn.items()
                    for channel in sensor
                    if service == name and channel not in absent and name not in self.centres.down
                )
                lines = [e for e in wanted if length_s(e.id) < _WHOLE_SHARE * (e.end - e.start)]
                with (
                    tqdm(total=len(lines), unit="channel", disable=not (progress and lines)) as bar,
                    self.centres.trying(self.centres[name]),
                ):
                    ask(self.centres[name], lines, bar)
            for code, (_, sensor) in turn.items():
                if found := {name: epoch for name, epoch in sensor.items() if path(name).exists()}:
                    held |= found
                    del tries[code]
        return held

    def _responses(
        self, service: Service, event: Event, epochs: dict[str, str], folder: Path, journal: Journal
    ) -> None:
        """Fetch each epoch's response once for all events, and link it into this event's folder."""

        def own(name: str) -> Path:
            return folder / "responses" / f"{folder_name(name)}.xml"

        def shared(name: str) -> Path:
            if folder == self.root:
                return own(name)
            return self.root / ".responses" / f"{fingerprint(name, epochs[name])}.xml"

        absent = journal.absent("response", service.name)
        names = [name for name in epochs if name not in absent and not own(name).exists()]
        lines = [
            selection(name, event, 0)._replace(start=event.time, end=event.time + 1)
            for name in names
            if not shared(name).exists()
        ]
        for batch in _batches(lines):
            for part, inventory in service.responses(batch):
                for line in part:
                    if (found := inventory.select(*line[:4])).get_contents()["channels"]:
                        with atomic_path(shared(line.id)) as temporary:
                            found.write(str(temporary), format="STATIONXML")
                empty = [line.id for line in part if not shared(line.id).exists()]
                journal.absent("response", service.name, empty)
        for name in names:
            if shared(name).exists() and not own(name).exists():
                with atomic_path(own(name)) as temporary:
                    try:
                        temporary.hardlink_to(shared(name))
                    except OSError:  # some file systems have no links
                        shutil.copyfile(shared(name), temporary)
