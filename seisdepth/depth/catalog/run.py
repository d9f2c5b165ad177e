"""From a folder to a depth catalog, one stored step an event at a time."""

import functools
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path

from seisdepth import __version__
from seisdepth._files import fingerprint
from seisdepth._jobs import Outcome, ResultStore, Task, open_executor, run_tasks
from seisdepth.depth.catalog import steps
from seisdepth.depth.catalog.groups import Findings, is_in_doubt
from seisdepth.depth.catalog.masters import choose_masters, is_trusted
from seisdepth.depth.catalog.result import DepthCatalog, catalog_tables, check_output
from seisdepth.depth.catalog.settings import CatalogSettings
from seisdepth.depth.decisions import Decision, default_worksheet, read_decisions
from seisdepth.errors import InputError, SeisdepthError, listing, warn
from seisdepth.io.folders.sequence import SequenceFolder, read_sequence

STORE_FOLDER = ".seisdepth"

_EVENTS_A_WORKER = 3  # fewer do not pay for starting it
_MOST_WARNINGS = 10


def sequence_depths(
    folder: SequenceFolder | str | Path,
    out: str | Path | None = None,
    settings: CatalogSettings | None = None,
    *,
    worksheet: str | Path | None = None,
    scheduler: str | Executor | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> DepthCatalog:
    """Find a depth for every event of a sequence, as Yu et al. (2019) did by hand.

    Events with a trusted absolute depth are group A and serve as masters. The others are tied to
    them: group B if the depth is good to about 1 km, and C if it is less sure. An event whose
    records cannot be used is reported and left unresolved.

    Parameters
    ----------
    folder
        `events.csv` with a subfolder an event or with continuous data, or what `read_sequence`
        made of it.
    out
        Gets the catalog's files, and each event's result as it finishes. With the same `out`,
        a later call computes only what is missing or has changed.
    worksheet
        The analyst's decisions, which override the automatic depths. By default they are read
        from where the workbench keeps them: in the folder, and in its events' subfolders.
    scheduler, workers
        The address of a Dask scheduler or any Executor; or else the number of local processes,
        by default one a core.
    settings
        The methods that find the masters' depths, and how events are tied to them.
    progress
        Whether to show a progress bar.

    Returns
    -------
    DepthCatalog
        A row for every event, with its group and its place in the queue for review.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> folder = datasets.aftershock_sequence(2, near_stations=4, far_stations=8).write("sequence")
    >>> catalog = sequence_depths(folder, settings=CatalogSettings(methods="pn"), workers=1)
    >>> len(catalog.events), list(catalog.groups)
    (2, ['A', 'B', 'C', 'unresolved'])
    """
    source = folder if isinstance(folder, SequenceFolder) else read_sequence(folder)
    if out is None:
        kept = Path(tempfile.mkdtemp(prefix="seisdepth-"))
        weakref.finalize(source, shutil.rmtree, kept, ignore_errors=True)
    else:
        check_output(out := Path(out).expanduser().absolute(), source)
        kept = out / STORE_FOLDER
    worksheet = Path(worksheet or default_worksheet(source.folder)).expanduser()
    if worksheet != default_worksheet(source.folder) and not worksheet.parent.is_dir():
        raise InputError(f"{worksheet}: there is no such worksheet. Check the path.")
    most = None if workers else len(source) // _EVENTS_A_WORKER
    with open_executor(scheduler, workers, tasks=most) as executor:
        job = _Job(source, settings or CatalogSettings(), kept, executor, progress)
        return job.catalog(worksheet, out)


def update_depths(catalog: DepthCatalog, *, progress: bool = False) -> DepthCatalog:
    """Take up the analyst's latest decisions, computing only the ties that rest on them."""
    job = _Job(catalog.source, catalog.settings, catalog._store, None, progress)
    return job.catalog(catalog.worksheet, catalog.out)


class _Job:
    """Runs the steps. Only each event's answer stays in memory; its windows are on disk."""

    def __init__(
        self,
        source: SequenceFolder,
        settings: CatalogSettings,
        kept: Path,
        executor: Executor | None,
        progress: bool,
    ) -> None:
        self.source, self.settings, self.kept = source, settings, kept
        self.findings = {name: Findings() for name in source}
        self.executor, self.progress = executor, progress
        self.stores = {step: ResultStore(kept / step) for step in ("absolute", "ties")}
        self.computed = dict.fromkeys(self.stores, 0)
        self.keys: dict[str, str] = {}
        self.tie_keys: set[str] = set()

    def catalog(self, worksheet: Path, out: Path | None) -> DepthCatalog:
        settings, findings = self.settings, self.findings
        decisions = _decisions(self.source, worksheet)
        self.kept.mkdir(parents=True, exist_ok=True)  # fail now, not after the first event
        self.study("Absolute depths", list(findings), settings.first_methods)
        if settings.first_methods != settings.methods:
            # Decisions wait until after this choice, so that none of them costs a slow method.
            self.tie("First ties")
            doubtful = [name for name, found in findings.items() if is_in_doubt(found)]
            self.study("Second look at the doubtful", doubtful, settings.methods)
        for name, decision in decisions.items():
            findings[name].decision = decision
        no_master = self.tie("Ties to masters")
        self.stores["ties"].keep_only(self.tie_keys)
        _report(findings)
        catalog = DepthCatalog(
            **catalog_tables(self.source.events, findings, no_master),
            failed={name: found.error for name, found in findings.items() if found.error},
            computed=self.computed,
            settings=settings,
            source=self.source,
            worksheet=worksheet,
            out=out,
            _store=self.kept,
            _findings=findings,
        )
        if out is not None:
            catalog.write(out)
        return catalog

    def _run(self, step: str, label: str, tasks: Iterator[Task], total: int) -> Iterator[Outcome]:
        function = steps.study_event if step == "absolute" else steps.tie_event
        shown = label if self.progress else None
        for outcome in run_tasks(
            function, tasks, self.executor, store=self.stores[step], progress=shown, total=total
        ):
            found = self.findings[outcome.name]
            notes = outcome.warnings
            if outcome.error is None:
                self.computed[step] += not outcome.resumed
                yield outcome
            elif found.own is None:
                found.error = outcome.error.replace(f"{self.source.folder}: ", "")
            else:
                found.tie_error = outcome.error if step == "ties" else None
                notes += (f"Event {outcome.name}: the step {label!r} failed: {outcome.error}",)
            found.notes = tuple(dict.fromkeys(found.notes + notes))

    def study(self, label: str, names: list[str], methods: tuple[str, ...]) -> None:
        """Find the absolute depths of some events."""
        choices, keys = (methods, self.settings.relative), {}

        def tasks() -> Iterator[Task]:
            for name in names:
                records = self.source.on_disk(name)
                keys[name] = fingerprint(__version__, records.key, *choices)
                yield Task(name, (records, *choices), keys[name])

        for outcome in self._run("absolute", label, tasks(), len(names)):
            found, self.keys[outcome.name] = self.findings[outcome.name], keys[outcome.name]
            found.own, found.tried = steps.from_plain(outcome.value["estimate"]), methods
            found.methods, found.source = outcome.value["methods"], outcome.value.get("source")

    def tie(self, label: str) -> str:
        """Tie every undecided event; for a master that is a check. Say why some have no tie."""
        readable = {name: found for name, found in self.findings.items() if found.own}
        masters = {
            name: depth
            for name, found in readable.items()
            if (depth := found.absolute) and is_trusted(depth) and (depth.depth_km or 0) >= 0
        }
        chosen = choose_masters(self.source.events, masters, self.settings)
        names = [name for name, found in readable.items() if chosen[name] and not found.decision]
        places = self.source.events.set_index("event_id").loc[names]
        names = places.sort_values(["latitude", "longitude"]).index.tolist()  # masters stay loaded
        depths = {name: steps.to_plain(depth) for name, depth in masters.items()}

        @functools.lru_cache(maxsize=8 * self.settings.max_masters)
        def stored(name: str) -> steps.Plain:
            if (kept := self.stores["absolute"].get(self.keys[name])) is None:
                folder = self.stores["absolute"].folder
                raise SeisdepthError(f"{folder} was changed during the run. Run it again.")
            return kept["value"]

        def tasks() -> Iterator[Task]:
            for name in names:
                numbers = ("depth_km", "low_km", "high_km")  # a new comment changes nothing
                rests_on = [(self.keys[m], *map(depths[m].get, numbers)) for m in chosen[name]]
                self.tie_keys.add(key := fingerprint(self.keys[name], rests_on))
                if self.stores["ties"].get(key) is not None:
                    yield Task(name, (), key)
                    continue
                own, relative = stored(name), self.settings.relative
                tied = [(stored(master)["windows"], depths[master]) for master in chosen[name]]
                yield Task(name, (own["windows"], own["density"], tied, relative), key)

        for found in readable.values():
            found.tied = None
        for outcome in self._run("ties", label, tasks(), len(names)):
            self.findings[outcome.name].tied = outcome.value
        if not masters:
            return "No event has a depth sure enough to serve as a master."
        return f"No master lies within {self.settings.relative.max_separation_km:g} km."


def _decisions(source: SequenceFolder, worksheet: Path) -> dict[str, Decision]:
    decisions = {}
    for name in source if worksheet == default_worksheet(source.folder) else ():
        if (folder := source.subfolder(name)) and (path := default_worksheet(folder)).exists():
            own = read_decisions(path)  # alone in its folder, an event may go by another id
            if name in own or len(own) == 1:
                decisions[name] = own.get(name) or next(iter(own.values()))
    decisions |= read_decisions(worksheet)
    if strangers := [name for name in decisions if name not in source]:
        warn(f"{worksheet}: no event is named {listing(strangers)}; those decisions are not used.")
    return {name: decision for name, decision in decisions.items() if name in source}


def _report(findings: dict[str, Findings]) -> None:
    failures = [f"Event {name}: {found.error}" for name, found in findings.items() if found.error]
    notes = list(dict.fromkeys(note for found in findings.values() for note in found.notes))
    for messages, column in ((failures, "reason"), (notes, "notes")):
        for message in messages[:_MOST_WARNINGS]:
            warn(message)
        if more := messages[_MOST_WARNINGS:]:
            warn(f"{len(more)} more of this kind are in the catalog's column `{column}`.")
