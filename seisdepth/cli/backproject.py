"""`seisdepth backproject`: the events whose surface waves are in continuous records."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seisdepth.cli._parallel import parallel_options
from seisdepth.cli._shared import folder_argument, json_option, model_option, out_option, report

if TYPE_CHECKING:
    from seisdepth.backprojection import Backprojection, Comparison, RayleighSource

_FILE: dict[str, Any] = {"type": click.Path(path_type=Path), "metavar": "FILE"}
_LISTED = 20
_WRITTEN = ("events.csv", "events.xml", "stations.csv", "distant.csv", "comparison.csv")


@click.command("backproject")
@folder_argument
@click.option("--stations", **_FILE, help="Station table or StationXML.")
@model_option
@click.option("--dispersion", **_FILE, help="Table of period_s and group_km_s.")
@click.option(
    "--region", nargs=4, type=float, metavar="W E S N", help="[default: round the stations]"
)
@click.option("--global", "whole", is_flag=True, help="Scan the globe, by default at 50-150 s.")
@click.option("--spacing", "spacing_deg", type=float, metavar="DEG", help="[default: 0.05]")
@click.option(
    "--periods",
    "bands_s",
    nargs=2,
    type=float,
    multiple=True,
    metavar="SHORT LONG",
    help="A band in s; repeat it for several.  [default: 12 30]",
)
@click.option("--step", "step_s", type=int, metavar="S", help="Of origin time.  [default: 20]")
@click.option("--threshold", type=float, metavar="SCORE", help="The least.  [default: 7]")
@click.option("--min-stations", type=int, help="That must see an event.  [default: 3]")
@click.option("--start", metavar="TIME", help="The first origin time, in UTC.")
@click.option("--end", metavar="TIME", help="The last.")
@click.option("--catalog", **_FILE, help="List the matched, missed and new events.")
@click.option("--learn", **_FILE, help="Learn paths and magnitudes from this catalog.")
@click.option("--calibration", **_FILE, help="Use the calibration.json of an earlier --learn.")
@click.option("--source", is_flag=True, help="Add each event's moment tensor and depth.")
@click.option("--follow", is_flag=True, help="Watch FOLDER grow; needs --out.")
@click.option("--lag", "lag_s", type=float, metavar="S", help="Of --follow.  [default: 600]")
@click.option(
    "--poll",
    "poll_s",
    type=float,
    default=30,
    metavar="S",
    help="Between looks of --follow; 0 looks once.  [default: 30]",
)
@parallel_options
@out_option
@json_option
def command(folder: Path, out: Path | None, as_json: bool, **flags: Any) -> None:
    """Detect and locate events by their surface waves.

    FOLDER holds continuous vertical records, as loose files or an SDS archive, with
    stations.csv or StationXML, and perhaps dispersion.csv or model.csv. Its events.csv is not
    read. After an interruption, run the same command again: with --out, it goes on where it
    stopped.
    """
    from seisdepth import backprojection as bp
    from seisdepth.backprojection.result import as_rows
    from seisdepth.errors import InputError, warn
    from seisdepth.io.catalog import read_catalog

    _check(folder, out, flags)
    if flags["whole"]:
        flags |= {"region": bp.GLOBE, "bands_s": flags["bands_s"] or ((50, 150),)}
    names = bp.BackprojectionSettings.__dataclass_fields__
    settings = bp.BackprojectionSettings(
        **{n: flags[n] for n in names if flags[n] not in (None, ())}
    )
    tables = {name: flags[name] for name in ("stations", "model", "dispersion")}
    how = {name: flags[name] for name in ("calibration", "scheduler", "workers")}
    how["start"], end = (_time(flags[name], name) for name in ("start", "end"))
    if flags["follow"]:
        assert out is not None
        alerts = bp.follow(folder, out, settings, poll_s=flags["poll_s"] or None, **how, **tables)
        for alert in alerts:
            line = f"{alert.kind:9} {_line(alert.event)}"
            report({"alert": alert.kind, **alert.event}, line, as_json)
        return

    catalog, teachers = (flags[name] and read_catalog(flags[name]) for name in ("catalog", "learn"))
    records = bp.read_long_period(folder, **tables)
    if teachers is not None:
        how["calibration"] = bp.learn_paths(records, teachers, settings)
    checkpoint = None if out is None else out / ".chunks"
    found = bp.backproject(records, settings, end=end, checkpoint=checkpoint, progress=True, **how)
    if teachers is not None:
        try:
            found = found.with_calibration(bp.fit_magnitudes(found, teachers))
        except InputError as error:
            warn(str(error))
    catalog = teachers if catalog is None else catalog
    comparison = None if catalog is None else bp.compare_catalog(found, catalog)
    sources = {}
    for name in found.events["event_id"] if flags["source"] else ():
        try:
            sources[name] = bp.rayleigh_source(found, name)
        except InputError as error:
            warn(str(error))
    values = found.to_dict()
    for event in values["events"] if flags["source"] else ():
        source = sources.get(event["event_id"])
        event["source"] = source and source.to_dict()
    if comparison is not None:
        parts = ("matched", "missed", "new")
        values["comparison"] = {name: as_rows(getattr(comparison, name)) for name in parts}
    if out is not None:
        found.write(out, comparison=comparison, sources=sources)
    report(values, _summary(values, found, comparison, sources, out), as_json)


def _check(folder: Path, out: Path | None, flags: dict[str, Any]) -> None:
    from seisdepth.errors import InputError
    from seisdepth.io.stored import check_apart, check_outputs

    clashes = [("follow", name) for name in ("end", "catalog", "learn", "source")]
    for one, other in (*clashes, ("whole", "region"), ("learn", "calibration")):
        if flags[one] and flags[other]:
            one = one.replace("whole", "global")
            raise InputError(f"--{one} and --{other} do not go together. Leave one out.")
    if out is None:
        if flags["follow"]:
            raise InputError("--follow needs a folder to keep its events in. Add --out DIR.")
        return
    check_apart(out, folder)
    check_outputs(out, _WRITTEN, (flags[name] for name in ("stations", "catalog", "learn")))


def _time(text: str | None, flag: str) -> Any:
    from obspy import UTCDateTime

    from seisdepth.errors import InputError
    from seisdepth.io.table.times import parse_times

    try:
        return UTCDateTime(parse_times([text], need_clock=False)[0].timestamp()) if text else None
    except ValueError as error:
        raise InputError(f"--{flag}: {error}") from None


def _line(event: dict[str, Any]) -> str:
    magnitude = "" if event["magnitude"] is None else f"  M {event['magnitude']:.1f}"
    return (
        f"{event['time'][:21].replace('T', ' ')} {event['latitude']:7.2f} {event['longitude']:8.2f}"
        f"  ±{event['horizontal_error_km']:3.0f} km  score {event['score']:5.1f}"
        f"  {event['station_count']:2} stations{magnitude}"
    )


def _summary(
    values: dict[str, Any],
    found: "Backprojection",
    comparison: "Comparison | None",
    sources: "dict[str, RayleighSource]",
    out: Path | None,
) -> str:
    lines = [found.headline]
    for event in values["events"][:_LISTED]:
        lines.append(f"  {_line(event)}")
        lines += [f"    {line}" for line in str(sources.get(event["event_id"], "")).splitlines()]
    lines += [f"  and {len(found) - _LISTED} more"] * (len(found) > _LISTED)
    lines += found._remarks()
    if comparison is not None:
        counts = map(len, (comparison.matched, comparison.missed, comparison.new))
        lines.append("Against the catalog: {} matched, {} missed, {} new.".format(*counts))
    lines.append("Give --out DIR to keep them." if out is None else f"Written to {out}.")
    return "\n".join(lines)
