"""`seisdepth statistics`: the completeness and the b-values of a catalog."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli._catalogs import READING, catalog_options
from seisdepth.cli._sequence import finish, given, review_option
from seisdepth.cli._shared import json_option, out_option
from seisdepth.errors import InputError

_LIMITS = ("start", "end", "region", "event_type", "quality")


@click.command("statistics")
@click.option("--mc", type=float, metavar="M", help="Fit b from here.  [default: completeness]")
@click.option("--bin", "bin_width", type=float, metavar="M", help="[default: 0.1, or coarser]")
@click.option("--correction", type=float, metavar="M", help="Of maximum curvature.  [default: 0.2]")
@click.option("--window", "window_events", type=int, metavar="N", help="Events in a window.")
@click.option("--step", "step_events", type=int, metavar="N", help="Events between windows.")
@click.option("--start", metavar="DATE", help="Keep events from this time on, in UTC.")
@click.option("--end", metavar="DATE", help="Keep events before this time.")
@click.option("--region", nargs=4, type=float, metavar="W E S N", help="In degrees.")
@click.option("--event-type", metavar="CODES", help="Keep these types, such as earthquake.")
@click.option("--quality", metavar="CODES", help="Keep these qualities, such as A or A,B.")
@review_option
@catalog_options
@out_option
@json_option
def command(
    files: tuple[Path, ...],
    mc: float | None,
    review: Path | None,
    out: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Find a catalog's completeness and b-value.

    Each FILE is a catalog in any format that `seisdepth catalog` reads, such as the events.csv
    of `seisdepth detect`. b and b-positive are also followed through time, in sliding windows.
    """
    from seisdepth.io.catalog import read_catalog
    from seisdepth.sequence.detection.review import apply_review
    from seisdepth.sequence.statistics import StatisticsSettings, magnitude_statistics
    from seisdepth.thickness.selection import asked_for
    from seisdepth.thickness.settings import ThicknessSettings

    reading = {name: choices.pop(name) for name in READING}
    limits = ThicknessSettings(**{name: choices.pop(name) for name in _LIMITS})
    settings = StatisticsSettings(**given(choices))
    catalog = read_catalog(files, **reading)
    if (events := asked_for(apply_review(catalog, review) if review else catalog, limits)).empty:
        raise InputError(f"None of the {len(catalog):,} events is kept. Widen the time or region.")
    finish(magnitude_statistics(events, mc, settings=settings), out, as_json)
