"""`seisdepth detect`: the events in continuous records that resemble those of a catalog."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli._parallel import parallel_options
from seisdepth.cli._shared import (
    band_option,
    folder_argument,
    json_option,
    model_option,
    out_option,
    report,
)
from seisdepth.errors import warn

_FILE = click.Path(path_type=Path)


@click.command("detect")
@folder_argument
@click.option(
    "--events", type=_FILE, metavar="FILE", help="Catalog of templates: table or QuakeML."
)
@click.option(
    "--picks",
    type=_FILE,
    metavar="FILE",
    help="Their picks; without a catalog, SeisBench's or PhaseNet's.",
)
@click.option("--stations", type=_FILE, metavar="FILE", help="Station table or StationXML.")
@model_option
@band_option
@click.option("--window", "window_s", type=float, metavar="S", help="Of a template.  [default: 6]")
@click.option(
    "--threshold",
    "threshold_mad",
    type=float,
    metavar="MADS",
    help="Above each hour's median.  [default: 12]",
)
@click.option("--min-snr", type=float, help="Of a template's channel, in energy.  [default: 5]")
@click.option("--min-stations", type=int, help="Of a template or a detection.  [default: 3]")
@click.option(
    "--search",
    "search_km",
    type=float,
    metavar="KM",
    help="Retry near misses with sources this far from the template.  [default: 0.5]",
)
@click.option("--passes", type=int, help="Reuse detections as templates if above 1.  [default: 1]")
@click.option("--magnitude-slope", type=float, metavar="C", help="Of log amplitude.  [default: 1]")
@click.option("--fit-magnitude-slope", is_flag=True, help="Take it from the catalog's events.")
@click.option("--envelopes", nargs=2, metavar="START END", help="The times of envelopes.png.")
@click.option(
    "--trigger",
    "trigger_snr",
    type=float,
    metavar="RATIO",
    help="Rise in amplitude that triggers, for a first catalog.  [default: 2.3]",
)
@click.option("--min-picks", type=int, help="Of an event in a first catalog.  [default: 6]")
@click.option(
    "--largest-magnitude", type=float, metavar="M", help="Of a first catalog without responses."
)
@click.option("--first-only", is_flag=True, help="Make a first catalog, and stop there.")
@click.option("--truth", type=_FILE, metavar="FILE", help="Known events: report their recall.")
@parallel_options
@out_option
@json_option
def command(
    folder: Path,
    events: Path | None,
    picks: Path | None,
    stations: Path | None,
    model: str | None,
    band: tuple[float, float] | None,
    envelopes: tuple[str, str] | None,
    first_only: bool,
    truth: Path | None,
    scheduler: str | None,
    workers: int | None,
    out: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Find hidden events by matched filter.

    FOLDER holds continuous records, as loose files or an SDS archive. The events of its
    events.csv become the templates; without one, events are first picked, associated and located.
    The band is 2-16 Hz by default. After an interruption, run the same command again: with --out,
    it goes on where it stopped.
    """
    from seisdepth.io.events import read_events
    from seisdepth.io.stored import check_apart, check_outputs
    from seisdepth.sequence import detection
    from seisdepth.sequence.detection.result import FIRST_FOLDER
    from seisdepth.sequence.first import FirstCatalogSettings, first_catalog

    picking = {
        name: choices.pop(name) for name in ("trigger_snr", "min_picks", "largest_magnitude")
    }
    picking["min_stations"] = max(choices["min_stations"] or 0, FirstCatalogSettings.min_stations)
    first_settings = FirstCatalogSettings(**{k: v for k, v in picking.items() if v is not None})
    choices["band_hz"] = band
    settings = detection.DetectionSettings(**{k: v for k, v in choices.items() if v is not None})
    known = None if truth is None else read_events(truth)
    records = detection.read_continuous(
        folder, events=events, stations=stations, picks=picks, model=model
    )
    if out is not None:
        check_apart(out, folder)
        written = ("events.csv", "picks.csv", "stations.csv", "events.xml")
        check_outputs(out, written, (events, picks, stations, truth))
        for stale in (out / ".chunks").glob("*.npy"):  # the templates of a run that was killed
            stale.unlink()
    chunks = None if out is None else out / ".chunks"
    how: dict[str, Any] = {"checkpoint": chunks, "scheduler": scheduler, "workers": workers}
    kept = "Give --out DIR to keep them." if out is None else f"Written to {out}."
    first = None
    if first_only or records.events.empty:
        first = first_catalog(records, first_settings, picks=picks, progress=True, **how)
        if first_only:
            if out is not None:
                first.write(out / FIRST_FOLDER)
            report(first.to_dict(), f"{first}\n{kept}", as_json)
            return
    found = detection.detect(records if first is None else first, settings, progress=True, **how)
    values, lines = found.to_dict(), [repr(found)]
    for doubt in found.magnitude_fit.doubts(found.settings.magnitude_slope):
        warn(doubt)
    values["magnitude_fit"] = found.magnitude_fit.to_dict()
    lines += [found.magnitude_fit.headline] * bool(found.records.events["magnitude"].count())
    recall = None if known is None else detection.recall_by_magnitude(found, known)
    if recall is not None:
        values["recall"] = recall.to_dict("records")
        lines += ["Recall of the known events:"] + [
            f"  M {row.magnitude_from:4.1f} to {row.magnitude_to:4.1f}  "
            f"{row.recall:4.0%}  ({row.found} of {row.events})"
            for row in recall.itertuples()
        ]
    if out is not None:
        found.write(out, recall=recall, envelopes=envelopes)
    lines.append(kept)
    report(values, "\n".join(lines), as_json)
