"""`seisdepth depth`: one event's focal depth, from whatever its records allow."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli._shared import band_option, input_options, json_option, out_option, report
from seisdepth.depth.methods import METHODS


@click.command("depth")
@input_options
@click.option(
    "--method",
    "methods",
    multiple=True,
    type=click.Choice(list(METHODS), case_sensitive=False),
    help="Use only this method; may be repeated.  [default: all that the records allow]",
)
@click.option("--mechanism", metavar="S/D/R", help="Strike, dip and rake, if known.")
@click.option("--profile", metavar="FILE", help="The crust at the epicentre, for Pn depths.")
@click.option("--water-depth", type=float, metavar="KM", help="Sea above the source; 0 on land.")
@click.option(
    "--ground-elevation",
    type=click.FloatRange(-12_000, 9000),
    metavar="M",
    help="Of the ground at the epicentre, in metres.  [default: that of the nearest stations]",
)
@band_option
@click.option(
    "--repeat",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Take the event, model and all settings from the depth.json of an earlier run.",
)
@click.option(
    "--figures",
    "formats",
    multiple=True,
    default=["png"],
    type=click.Choice(["png", "pdf"], case_sensitive=False),
    help="Format of the figures; may be repeated.  [default: png]",
)
@out_option
@json_option
def command(
    folder: Path,
    event: Path | None,
    stations: Path | None,
    model: str | None,
    methods: tuple[str, ...],
    mechanism: str | None,
    profile: str | None,
    water_depth: float | None,
    ground_elevation: float | None,
    band: tuple[float, float] | None,
    repeat: Path | None,
    formats: tuple[str, ...],
    out: Path | None,
    as_json: bool,
) -> None:
    """Find an earthquake's depth, with a 90 % interval, from its waveforms.

    FOLDER holds the records, raw or corrected, with their event and stations. --band is for the
    one --method that is chosen, or else for Pn.
    """
    from dataclasses import replace

    from seisdepth.cli._depth_output import describe
    from seisdepth.depth.recipe import Recipe
    from seisdepth.earth.source import Mechanism
    from seisdepth.io.folders.event import read_folder
    from seisdepth.io.models import read_model

    if repeat:
        choices = (event, stations, model, methods or None, mechanism, profile, band)
        if any(choice is not None for choice in (*choices, water_depth, ground_elevation)):
            raise click.UsageError(
                "--repeat makes every choice. Add only --out, --figures or --json."
            )
        recipe = Recipe.read(repeat, folder)
    else:
        settings = _in_band(methods, band) if band else {}
        given: dict[str, Any] = {"mechanism": Mechanism.parse(mechanism)} if mechanism else {}
        if water_depth is not None:
            far = settings.get("teleseismic") or METHODS["teleseismic"].settings()
            settings["teleseismic"] = replace(far, water_depth_km=water_depth)
        local = read_model(profile) if profile else None
        records = read_folder(folder, event=event, stations=stations, model=model)
        if ground_elevation is not None:
            given["ground_elevation_m"] = ground_elevation
        elif water_depth and records.event.ground_elevation_m is None:
            given["ground_elevation_m"] = -1000 * water_depth
        recipe = Recipe(
            records=replace(records, event=replace(records.event, **given)),
            methods=methods or tuple(METHODS),
            settings=settings,
            profile=local,
            stations=stations,
        )
    values, lines = describe(recipe, out, tuple(dict.fromkeys(formats)))
    report(values, "\n".join(lines), as_json)


def _in_band(methods: tuple[str, ...], band: tuple[float, float]) -> dict[str, Any]:
    chosen = set(methods)
    name = chosen.pop() if len(chosen) == 1 else "pn"
    if methods and name not in methods:
        raise click.BadParameter("give it with one --method.", param_hint="--band")
    return {name: METHODS[name].in_band(band)}
