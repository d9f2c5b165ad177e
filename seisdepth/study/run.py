"""A study from end to end."""

import sys
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from seisdepth.depth.decisions import default_worksheet, read_decisions
from seisdepth.earth.datum import labelled, with_datum
from seisdepth.earth.named_models import DEFAULT_MODEL
from seisdepth.errors import InputError, reworded, warn
from seisdepth.io.folders.sequence import read_sequence
from seisdepth.io.formats.geojson import read_lines
from seisdepth.io.table.times import timestamp
from seisdepth.sequence.detection import ContinuousRecords, read_continuous
from seisdepth.study import steps
from seisdepth.study.base import thickness_step
from seisdepth.study.catalog import anchor_candidates, final_catalog
from seisdepth.study.ledger import Plan, Step, digest, noting, only_run_in, run_step
from seisdepth.study.relocation import relocation_step
from seisdepth.study.report import input_rows
from seisdepth.study.result import STEPS, StudyResult
from seisdepth.study.review import review_file, review_step
from seisdepth.study.settings import Study, StudyInput
from seisdepth.study.sources import source_plans, with_sources
from seisdepth.study.study_file import read_study
from seisdepth.thickness.slip import read_slip_models

_RESULTS = ("events.csv", "events.xml", "settings.toml", "study.json", "report.html")
_LEAD_S = 60  # an event this long before the records may still reach them


def run_study(
    study: Study | str | Path,
    out: str | Path,
    *,
    scheduler: str | Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> StudyResult:
    """Detect, find depth phases, relocate, measure the thickness and the sources, and report.

    Records without a catalog are first given one, by `first_catalog`.

    Parameters
    ----------
    study
        A `study.toml`, or what `read_study` made of it.
    out
        Gets a folder for each step, the final catalog and `report.html`. With the same `out`, a
        later call skips the steps whose inputs and settings have not changed.
    scheduler, workers
        An Executor or the address of a Dask scheduler; else so many local processes, by default
        one a core.

    Returns
    -------
    StudyResult
        The final catalog, the base of seismicity, and what each step found.

    Raises
    ------
    InputError
        If a file cannot be read, or no event of the catalog can serve as a template. A study
        without depth phases or without linked events goes on, and says so.
    """
    out = Path(out).expanduser().absolute()
    parallel = {"scheduler": scheduler, "workers": workers, "progress": progress}
    with noting() as notes:
        study = study if isinstance(study, Study) else read_study(study)
        _check_output(out, study.input)
        records = _read(study.input)
        shapes = _shape_digests(study.input)
    done: dict[str, Step] = {}

    def run(name: str, inputs: list[object], work: Callable[[Path], Step]) -> Step:
        def announced(folder: Path) -> Step:
            if progress:
                print(f"Step {len(done) + 1}: {name}", file=sys.stderr, flush=True)
            return work(folder)

        try:
            done[name] = run_step(out, name, inputs, announced)
        except InputError as error:
            where = f" In a study, such settings are keys under [{name}]." * ("=`" in str(error))
            raise InputError(f"The step {name!r} stopped. {error}{where}") from None
        return done[name]

    if records.events.empty:
        inputs = [records.waveforms.key, records.stations, records.model.key, records.picks]
        inputs += [records._responses_key, study.first_catalog]
        step = partial(steps.first_catalog_step, records=records, study=study, parallel=parallel)
        with only_run_in(out):
            first = run("first_catalog", inputs, step).tables
        records = replace(records, events=first["events"], picks=first["picks"])
    with noting() as more:
        near = steps.near_stations(records, study)
        depths_plan = _depths_plan(study, records, parallel)
    network = [records.waveforms.key, near.stations, records.model.key, records.model.name]
    with only_run_in(out):
        detected = run(
            "detection",
            [*network, records.events, records.picks, study.detection],
            lambda folder: steps.detection_step(folder, near, study, parallel),
        ).tables
        if sheet := review_file(study.input):
            inputs = [*detected.values(), sheet.name, digest(sheet), study.detection]
            work = partial(review_step, sheet, detected, study)
            detected = run("review", inputs, lambda _: work()).tables
        anchors = run("depths", *depths_plan).tables["anchors"].reset_index(drop=True)
        limits = study.chain.min_arrivals, study.chain.template_reach_km
        moved = run(
            "relocation",
            [*network, *detected.values(), anchors, study.relocation, limits],
            lambda folder: relocation_step(folder, near, detected, anchors, study),
        ).tables
        events = final_catalog(detected["events"], anchors, moved, study.thickness.min_events)
        given_m = records.events.set_index("event_id")["ground_elevation_m"]
        events = events.assign(depth_datum="", ground_elevation_m=events["event_id"].map(given_m))
        events = labelled(events, 0.0, records.stations)
        least = study.chain.min_extent_km, study.chain.min_span_days
        used = run(
            "thickness",
            [events, records.events, study.thickness, shapes, least],
            lambda folder: thickness_step(folder, events, records.events, study),
        ).tables["used"]
        events = events.assign(used=events["event_id"].isin(used["event_id"]))
        for name, plan in source_plans(network, near, detected, events, study).items():
            run(name, *plan)
        result = StudyResult(
            study=study,
            events=with_sources(events, done),
            steps=done,
            out=out,
            records=near,
            inputs=dict(input_rows(records)),
            notes=(*notes, *more),
        )
        result.write(out)
    return result


def _check_output(out: Path, files: StudyInput) -> None:
    """Refuse a folder in which a result would take the place of an input."""
    place = out.resolve()
    ours = {place, *(place / name for name in (*_RESULTS, *STEPS))}
    for name, given in vars(files).items():
        if given is None or not (path := Path(given).expanduser().resolve()).exists():
            continue
        if path in ours or path.parent in ours - {place}:
            raise InputError(
                f"{out}: the results would overwrite the study's {name}, {given}. "
                "Write them into a folder of their own."
            )


def _read(files: StudyInput) -> ContinuousRecords:
    """Open the records, with those events of the catalog that lie within their time.

    From here on every depth is below sea level.
    """
    tables = {name: getattr(files, name) for name in ("events", "stations", "picks", "model")}
    try:
        records = read_continuous(files.records, **tables)
    except InputError as error:
        raise InputError(reworded(str(error), {"events": "`events` under [input]"})) from None
    if files.model is None and records.model.name == DEFAULT_MODEL:
        warn(f"There is no velocity model, so {DEFAULT_MODEL} is used. Name one under [input].")
    if records.events.empty:
        return records
    start, end = records.span
    inside = records.events["time"].between(timestamp(start - _LEAD_S), timestamp(end))
    if not inside.any():
        raise InputError(
            f"{files.events or files.records}: no event of the catalog lies within the records, "
            f"which run from {start} to {end}. Check the origin times, which must be in UTC."
        )
    if not inside.all():
        warn(f"Left out {(~inside).sum():,} of the catalog's events: outside the records' time.")
    events = with_datum(records.events[inside].reset_index(drop=True), 0.0, records.stations)
    return replace(records, events=events)


def _depths_plan(study: Study, records: ContinuousRecords, parallel: dict[str, Any]) -> Plan:
    """Choose the events whose depth phases are sought, and open their records."""
    files, chain = study.input, study.chain
    folder = Path(files.regional or files.records).expanduser().absolute()
    sheets = [Path(files.worksheet or default_worksheet(folder))]
    events = anchor_candidates(records.events, chain, set(read_decisions(sheets[0])))
    if not chain.anchors or events.empty:
        why = f"no event reaches magnitude {chain.anchor_magnitude:g} (anchor_magnitude)"
        summary = f"No depth phases were sought: {why if chain.anchors else 'anchors = false'}."
        return [summary], lambda _: steps.no_depths(summary)
    source = read_sequence(
        folder,
        events=events,
        stations=None if files.regional else files.stations,
        model=None if records.model.name == DEFAULT_MODEL else records.model,
    )
    sheets += [default_worksheet(own) for name in source if (own := source.subfolder(name))]
    keys = [source.on_disk(name).key for name in source]
    return (
        [keys, list(map(digest, sheets)), study.depths],
        lambda out: steps.depths_step(out, source, study.depths, files.worksheet, parallel),
    )


def _shape_digests(files: StudyInput) -> list[str | None]:
    """Read the faults and slip models, so that a broken one fails now, and return their keys."""
    paths = []
    if files.faults is not None:
        read_lines(files.faults)
        paths.append(Path(files.faults))
    if files.slip_models is not None:
        read_slip_models(models := Path(files.slip_models))
        paths += sorted(models.iterdir()) if models.is_dir() else [models]
    return list(map(digest, paths))
