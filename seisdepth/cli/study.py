"""`seisdepth study`: the whole chain, from one file of settings."""

from pathlib import Path

import click

from seisdepth.cli._parallel import parallel_options
from seisdepth.cli._shared import json_option, out_option, report
from seisdepth.errors import InputError


@click.command("study")
@click.argument("file", type=click.Path(path_type=Path), default="study.toml")
@out_option
@click.option("--example", is_flag=True, help="Write a synthetic study into --out, and stop.")
@parallel_options
@json_option
def command(
    file: Path,
    out: Path | None,
    example: bool,
    scheduler: str | None,
    workers: int | None,
    as_json: bool,
) -> None:
    """Go from continuous records to the thickness of a fault.

    FILE is a study.toml, which names the records and any catalog. Events are detected, relocated
    and anchored by depth phases, and DIR gets their catalog and report.html. The same command
    goes on after an interruption, and skips the steps that a change does not touch.
    """
    if out is None:
        raise InputError("A study needs a folder to write into. Give --out DIR.")
    if example:
        from seisdepth.datasets import remote_fault

        if out.exists() and any(out.iterdir()):
            raise InputError(f"{out}: it is not empty. Give the example a new folder.")
        scene = remote_fault()
        path = scene.write(out)
        summary = (
            f"Wrote {path}, a synthetic study whose true base lies at {scene.base_km:.1f} km. "
            "Run it with `seisdepth study`."
        )
        report({"study": str(path), "true_base_km": scene.base_km}, summary, as_json)
        return
    from seisdepth.study import run_study

    result = run_study(file, out, scheduler=scheduler, workers=workers, progress=True)
    report(result.to_dict(), f"{result!r}\nThe report is {out / result.report.name}.", as_json)
