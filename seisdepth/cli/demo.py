"""`seisdepth demo`: the depth of a built-in synthetic event."""

from pathlib import Path

import click

from seisdepth.cli._shared import json_option, out_option, report


@click.command("demo")
@click.option("--seed", type=click.IntRange(0), default=6, help="Another number, another event.")
@out_option
@json_option
def command(seed: int, out: Path | None, as_json: bool) -> None:
    """Find the depth of a synthetic earthquake, and compare it with the truth.

    With --out, the figure is written, and the records too, as an example of a FOLDER.
    """
    from seisdepth.cli._depth_output import describe
    from seisdepth.datasets import pn_event
    from seisdepth.depth.recipe import Recipe
    from seisdepth.earth.named_models import named_model

    click.echo("Making synthetic records. The first run also compiles the solver.", err=True)
    scene = pn_event(seed, model=named_model("yu2019"), snr=12, mechanism_known=True)
    values, lines = describe(Recipe(records=scene.records), out)
    lines.append(
        f"The true depth is {scene.depth_km:.1f} km. "
        f"The synthetic catalog said {scene.records.event.depth_km:.1f} km."
    )
    if out:
        lines.append(f"Its records are in {out / 'records'}; lay out your own in the same way.")
    report(values | {"true_depth_km": scene.depth_km}, "\n".join(lines), as_json)
