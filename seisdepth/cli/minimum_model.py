"""`seisdepth minimum-model`: layers, station delays and hypocentres from picks."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli._location import datum_option, depths_option, picks_input, stations_option
from seisdepth.cli._shared import json_option, list_of_km, out_option, report
from seisdepth.io.stored import check_outputs

_RESULTS = ("model.csv", "stations.csv", "events.csv", "layers.csv", "residuals.csv")


@click.command("minimum-model")
@click.argument("picks", type=click.Path(path_type=Path))
@stations_option
@click.option(
    "--model",
    metavar="FILE",
    help="The model to start from.  [default: beside PICKS, or else a usual crust]",
)
@click.option(
    "--layers",
    "layers_km",
    callback=list_of_km,
    metavar="KM",
    help="Layers' tops, as 0,2,5,10 or 0:20:2, in place of the model's.",
)
@click.option("--starts", type=int, help="How many starting models.  [default: 5]")
@click.option("--speed-error", type=float, help="Of the start, as a fraction.  [default: 0.1]")
@click.option("--low-velocity-layers", is_flag=True, help="Let speeds fall with depth.")
@click.option("--max-gap", "max_gap_deg", type=float, help="Of an event, in °.  [default: 180]")
@click.option("--min-picks", type=int, help="Of an event.  [default: 8]")
@click.option("--max-events", type=int, help="That shape the model.  [default: 500]")
@click.option("--max-distance", "max_distance_km", default=1000.0, help="In km.  [default: 1000]")
@depths_option
@datum_option
@out_option
@json_option
def command(
    picks: Path,
    stations: Path | None,
    model: str | None,
    depths: tuple[Path, ...],
    max_distance_km: float,
    datum_m: float,
    out: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Find the 1-D model and station delays that suit a network's picks.

    PICKS is anything that `locate` takes. --out gets model.csv with its spread and stations.csv
    with the delays, to give to `locate`, `depth` and `study`; the events located in them; and a
    figure.
    """
    from seisdepth.cli._location import beside
    from seisdepth.location import LocationSettings, ModelSettings, minimum_model

    folder, picks, stations = picks_input(picks, stations)
    settings = ModelSettings(
        location=LocationSettings(max_distance_km=max_distance_km, datum_m=datum_m),
        **{name: value for name, value in choices.items() if value is not None},
    )
    start = model or beside(folder, "model")
    check_outputs(out, _RESULTS, [folder, picks, stations, start, *depths])
    result = minimum_model(picks, stations, start, depths=[*depths], settings=settings)
    if out:
        from seisdepth.figures.style import save_figure

        result.write(out)
        save_figure(result.plot(), out / "model.png")
    layers = result.layers.filter(regex="^(top|v._km|v._spread)|resolved")
    report(result.to_dict(), f"{result.summary}\n{layers.round(2).to_string(index=False)}", as_json)
