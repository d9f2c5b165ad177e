"""`seisdepth sequence-depths`: a depth catalog for a whole sequence."""

from pathlib import Path

import click

from seisdepth.cli._parallel import parallel_options
from seisdepth.cli._shared import folder_argument, json_option, model_option, out_option, report
from seisdepth.depth.methods import METHODS

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_SHOWN = 5


@click.command("sequence-depths")
@folder_argument
@out_option
@click.option("--events", type=_FILE, metavar="FILE", help="Event table or QuakeML.")
@click.option("--stations", type=_FILE, metavar="FILE", help="Station table or StationXML.")
@model_option
@click.option(
    "--method",
    "methods",
    multiple=True,
    type=click.Choice(list(METHODS)),
    help="Source of absolute depths; may be repeated.  [default: the depth phases]",
)
@click.option(
    "--thorough", is_flag=True, help="Run slow methods on every event, not only doubtful ones."
)
@click.option("--max-masters", type=int, metavar="N", help="For each event.  [default: 8]")
@click.option("--worksheet", type=_FILE, metavar="FILE", help="The analyst's decisions.")
@click.option("--slip", type=_FILE, metavar="FILE", help="Slip model (.fsp) for the figure.")
@parallel_options
@json_option
def command(
    folder: Path,
    out: Path | None,
    events: Path | None,
    stations: Path | None,
    model: str | None,
    methods: tuple[str, ...],
    thorough: bool,
    max_masters: int | None,
    worksheet: Path | None,
    slip: Path | None,
    scheduler: str | None,
    workers: int | None,
    as_json: bool,
) -> None:
    """Find a depth for every event of a sequence.

    FOLDER holds events.csv, and either a subfolder for each event, named by its id, or continuous
    data (files, or an SDS archive). Events with clear depth phases become masters, and the rest
    are tied to them. With --out, the same command goes on after an interruption, and takes up
    new decisions without computing everything again.
    """
    from dataclasses import replace

    from seisdepth.depth.catalog import CatalogSettings, sequence_depths
    from seisdepth.io.folders.sequence import read_sequence
    from seisdepth.io.formats.fsp import read_fsp

    settings = CatalogSettings(methods=methods or CatalogSettings.methods, thorough=thorough)
    if max_masters is not None:
        settings = replace(settings, max_masters=max_masters)
    source = read_sequence(folder, events=events, stations=stations, model=model)
    slip_model = None if slip is None else read_fsp(slip)
    catalog = sequence_depths(
        source, out, settings, worksheet=worksheet, scheduler=scheduler, workers=workers
    )
    lines = [catalog.headline]
    if models := [name for name in catalog.events["model"].unique() if name]:
        lines.append(f"Velocity model: {', '.join(models[:_SHOWN])}.")
    lines.append("First to review:")
    for row in catalog.events.sort_values("review").head(_SHOWN).itertuples():
        depth = f"{row.depth_km:.1f} km, group {row.group}" if row.group else "unresolved"
        lines.append(f"  {row.event_id}: {depth}. {row.reason}")
    if out is None:
        lines.append("Nothing was written. Add --out DIR to keep the catalog.")
    else:
        from seisdepth.figures.depth_catalog import plot_depth_catalog
        from seisdepth.figures.style import save_figure

        save_figure(plot_depth_catalog(catalog, slip_model), out / "depths.png")
        lines.append(f"Written to {out}, the catalog as events.csv and its figure as depths.png.")
        if "tensor_source" in catalog.events:
            from seisdepth.figures.mechanism_map import plot_mechanism_map
            from seisdepth.io.formats.meca import write_meca

            save_figure(plot_mechanism_map(catalog.events), out / "mechanisms.png")
            write_meca(catalog.events, out / "mechanisms.meca")
            lines.append("The mechanisms are in mechanisms.png and mechanisms.meca.")
    report(catalog.to_dict(), "\n".join(lines), as_json)
