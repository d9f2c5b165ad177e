"""`seisdepth mechanism`: strike, dip, rake, moment and centroid depth by cut and paste."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli._shared import (
    band_option,
    input_options,
    json_option,
    list_of_km,
    out_option,
    report,
)


@click.command("mechanism")
@input_options
@band_option
@click.option(
    "--pnl-band", nargs=2, type=float, metavar="LOW HIGH", help="Another band for Pnl, in Hz."
)
@click.option(
    "--weights",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A gCAP weight file, which then chooses the stations and windows.",
)
@click.option(
    "--depths",
    callback=list_of_km,
    metavar="KM",
    help="Trial depths, as 5,10 or 1:21:0.5.  [default: 20 from 0.6 to 105]",
)
@click.option(
    "--distance",
    "distance_km",
    nargs=2,
    type=float,
    metavar="MIN MAX",
    help="Of the stations, in km.  [default: 10 600]",
)
@click.option("--max-stations", type=int, help="Thin a larger network to this.  [default: 24]")
@click.option("--units", help="Of records without a response, such as cm/s, nm or counts.")
@click.option(
    "--source",
    type=click.Choice(["dc", "deviatoric", "full"]),
    help="A double couple, a tensor without a change of volume, or any tensor.  [default: dc]",
)
@out_option
@json_option
def command(
    folder: Path,
    event: Path | None,
    stations: Path | None,
    model: str | None,
    band: tuple[float, float] | None,
    pnl_band: tuple[float, float] | None,
    weights: Path | None,
    depths: list[float],
    out: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Find an event's focal mechanism, Mw and centroid depth from regional waveforms.

    FOLDER holds three-component records, raw or corrected, with their event and stations.
    """

    from seisdepth.depth.mechanism import MechanismSettings, find_mechanism
    from seisdepth.io.folders.event import read_folder

    if depths:
        choices["depths_km"] = tuple(sorted(depths))
    settings = MechanismSettings(
        surface_band_hz=band,
        pnl_band_hz=pnl_band or band,
        **{name: value for name, value in choices.items() if value is not None},
    )
    records = read_folder(folder, event=event, stations=stations, model=model)
    solution = find_mechanism(records, settings, weights=weights)
    values = {"event_id": records.event.event_id, **solution.to_dict()}
    lines = _summary(solution, values)
    if out:
        solution.write(out)
        lines.append(f"Written to {out}.")
    report(values, "\n".join(lines), as_json)


def _summary(solution: Any, values: dict[str, Any]) -> list[str]:
    lines = [
        f"Mechanism: {solution.source_headline}",
        f"Depth: {solution.headline}; model {solution.model_name}",
        solution.reason,
    ]
    if solution.moment_tensor and solution.moment_tensor.source != "dc":
        lines.insert(1, f"Moment tensor: {solution.moment_tensor.headline}")
    if solution.bands_hz:
        lines.append(f"Source type: {solution.source_type or 'the records cannot tell'}.")
        bands = (f"{wave} {low:g}-{high:g} Hz" for wave, (low, high) in solution.bands_hz.items())
        lines.append(f"Bands: {', '.join(bands)}.")
    if solution.mechanism:
        lines.append(f"90 % of the bootstrap lies within {solution.spread_deg:.0f}°.")
    if solution.alternatives:
        lines.append(f"Nearly as good: {', '.join(map(str, solution.alternatives))}.")
    dropped: dict[str, list[str]] = {}
    for name, reason in values["dropped"].items():
        dropped.setdefault(reason, []).append(name)
    for reason, names in dropped.items():
        more = f" and {len(names) - 4} more" if len(names) > 4 else ""
        lines.append(f"Left out ({reason}): {', '.join(names[:4])}{more}")
    return lines
