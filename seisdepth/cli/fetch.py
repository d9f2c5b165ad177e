"""`seisdepth fetch`: an event or a sequence from a data centre, as a FOLDER."""

import shlex
import sys
from pathlib import Path
from typing import Any

import click

from seisdepth.cli._shared import json_option, report


@click.command("fetch")
@click.argument("event_id", required=False)
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder to fill. What it already holds is not downloaded again.",
)
@click.option("--region", nargs=4, type=float, metavar="W E S N", help="In degrees.")
@click.option("--start", metavar="TIME", help="Start of the time span, in UTC.")
@click.option("--end", metavar="TIME", help="End of the time span, in UTC.")
@click.option("--min-magnitude", type=float, help="For a region.  [default: 3.5]")
@click.option(
    "--service",
    metavar="NAME|URL,...",
    help="Data centres for stations and waveforms.  [default: EARTHSCOPE,federator]",
)
@click.option(
    "--event-service",
    metavar="NAME|URL",
    help="Data centre for events.  [default: the first; USGS for EARTHSCOPE]",
)
@click.option(
    "--distance",
    "distance_km",
    nargs=2,
    type=float,
    metavar="MIN MAX",
    help="Of the stations, in km.  [default: what `depth` uses]",
)
@click.option("--networks", metavar="CODES", help="Such as CI,AZ.  [default: all]")
@click.option(
    "--channels", metavar="CODES", help="In order of preference.  [default: BH?,HH?,EH?,SH?]"
)
@click.option("--max-stations", type=int, help="For each event.  [default: 100]")
@json_option
def command(
    event_id: str | None,
    out: Path,
    region: tuple[float, float, float, float] | None,
    start: str | None,
    end: str | None,
    min_magnitude: float | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Download an event, or a region's events, from FDSN services.

    Give an EVENT_ID for one event, or --region, --start and --end for a sequence. After an
    interruption, run the same command again.
    """
    from seisdepth.io.fdsn.fetch import fetch_event, fetch_sequence
    from seisdepth.io.fdsn.plan import FetchSettings

    settings = FetchSettings(**{name: v for name, v in choices.items() if v is not None})
    progress = sys.stderr.isatty()
    if event_id and (region, start, end, min_magnitude) == (None,) * 4:
        fetched = fetch_event(event_id, out, settings, progress=progress)
    elif region and start and end and not event_id:
        least: dict[str, Any] = {} if min_magnitude is None else {"min_magnitude": min_magnitude}
        fetched = fetch_sequence(
            out, settings, region=region, start=start, end=end, progress=progress, **least
        )
    else:
        raise click.UsageError("Give either an event id, or --region with --start and --end.")
    stations = dict(zip(fetched.events["event_id"], fetched.events["stations"], strict=True))
    recorded = sum(count > 0 for count in stations.values())
    if event_id:
        summary = f"Event {event_id}: {sum(stations.values())} stations in {out}."
    elif stations:
        summary = f"{len(stations)} events in {out}, {recorded} of them with waveforms."
    else:
        summary = "No event matches. Widen the region or the time span, or lower --min-magnitude."
    if recorded:
        following = "depth" if event_id else "sequence-depths"
        summary += (
            f" {fetched.downloaded} channels were downloaded now.\n"
            f"Next: seisdepth {following} {shlex.quote(str(out))}"
        )
    if fetched.failed:
        summary += (
            f"\n{len(fetched.failed)} not complete, for a service failed: run this again later."
        )
    values = {
        "folder": str(out),
        "events": len(stations),
        "stations": {name: int(count) for name, count in stations.items()},
        "downloaded": fetched.downloaded,
        "failed": fetched.failed,
    }
    report(values, summary, as_json)
