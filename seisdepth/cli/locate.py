"""`seisdepth locate`: hypocentres from picks, in one model or several."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli._location import (
    datum_option,
    depths_option,
    file_option,
    picks_input,
    stations_option,
)
from seisdepth.cli._shared import json_option, out_option, report
from seisdepth.io.stored import check_outputs


@click.command("locate")
@click.argument("picks", type=click.Path(path_type=Path))
@stations_option
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="FILE",
    help="Velocity model: a file, hypoDD.inp, or a name such as ak135. Repeat it to compare.",
)
@file_option("--events", "A catalog from which to take the magnitudes.")
@depths_option
@click.option("--solve-delays", is_flag=True, help="Find a P and an S delay for each station.")
@click.option("--max-depth", "max_depth_km", type=float, help="In km.  [default: 300]")
@click.option("--max-distance", "max_distance_km", type=float, help="In km.  [default: 1000]")
@datum_option
@click.option("--figure", is_flag=True, help="Also draw the residuals against distance.")
@out_option
@json_option
def command(
    picks: Path,
    stations: Path | None,
    models: tuple[str, ...],
    events: Path | None,
    depths: tuple[Path, ...],
    figure: bool,
    out: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Locate events from their arrival times, in a 1-D model.

    PICKS is picks.csv, QuakeML, a hypoDD .pha file, a HYPOINVERSE archive, a Nordic file, or a
    folder with one of them. With several models, the results of the best are written.
    """
    from seisdepth.cli._location import beside
    from seisdepth.errors import InputError
    from seisdepth.io.table.write import write_table
    from seisdepth.location import LocationSettings, compare_models, locate
    from seisdepth.location._inputs import rounded

    folder, picks, stations = picks_input(picks, stations)
    if figure and not out:
        raise InputError("The figure needs a place. Give --out DIR.")
    settings = LocationSettings(**{name: v for name, v in choices.items() if v is not None})
    names = ["events.csv", "residuals.csv", "not_located.csv"]
    names += ["station_delays.csv"] * settings.solve_delays + ["models.csv"] * (len(models) > 1)
    check_outputs(out, names, [folder, picks, stations, events, *depths, *models])
    results = [
        locate(picks, stations, model, events=events, depths=[*depths], settings=settings)
        for model in models or [beside(folder, "model")]
    ]
    best = min(results, key=lambda result: result.picks["model_residual_s"].abs().median())
    ranking = rounded(compare_models(results))
    if out:
        best.write(out)
    if out and len(models) > 1:
        write_table(ranking, out / "models.csv")
    if out and figure:
        from seisdepth.figures.location import plot_location_residuals
        from seisdepth.figures.style import save_figure

        save_figure(plot_location_residuals(results), out / "residuals.png")
    values, lines = best.to_dict(), [best.headline, *best._remarks()]
    if len(models) > 1:
        values["models"] = ranking.astype(object).where(ranking.notna(), None).to_dict("records")
        lines.append(ranking.round(3).to_string(index=False))
    report(values, "\n".join(lines), as_json)
