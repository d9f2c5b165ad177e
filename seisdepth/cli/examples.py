"""`seisdepth examples`: real data by name."""

import json
from pathlib import Path

import click

from seisdepth.cli._shared import json_option, report


@click.command("examples")
@click.argument("name", required=False)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Copy the files into this folder, to work on.",
)
@click.option(
    "--reference-data",
    is_flag=True,
    help="Build in --out what the project's tests read, as far as its sources allow.",
)
@json_option
def command(name: str | None, out: Path | None, reference_data: bool, as_json: bool) -> None:
    """List the real examples, or get the one of that NAME.

    An example is downloaded once, from a pinned commit, and checked. Its folder suits the other
    commands as it is.
    """
    if reference_data:
        if name or not out:
            raise click.UsageError("--reference-data takes --out DIR, and no NAME.")
        _build(out, as_json)
    elif name:
        _get(name, out, as_json)
    elif out:
        raise click.UsageError("Name the example to copy; `seisdepth examples` lists them.")
    else:
        _list(as_json)


def _list(as_json: bool) -> None:
    from seisdepth.datasets import examples

    table = examples()
    lines = []
    for row in table.itertuples():
        needs = f"{max(row.size_mb, 0.1):.1f} MB" if row.size_mb else "no qopen"
        lines.append(f"{row.Index:<20}{'ready' if row.ready else needs:>8}  {row.title}")
    lines.append("Get one, with its credit and licence: seisdepth examples NAME --out DIR")
    report(json.loads(table.to_json(orient="index")), "\n".join(lines), as_json)


def _get(name: str, out: Path | None, as_json: bool) -> None:
    from seisdepth.datasets.real.listing import named
    from seisdepth.datasets.real.load import copy_example, example_folder

    example = named(name)
    if out:
        copy_example(name, out)
    folder = out or example_folder(name)
    where = f"It is in {folder}" + ("." if out else "; for a copy to work on, add --out DIR.")
    values = {"name": example.name, "folder": str(folder), "credit": example.acknowledgement}
    report(values, f"{example.title}.\n{example.acknowledgement}\n{where}", as_json)


def _build(out: Path, as_json: bool) -> None:
    from seisdepth.datasets.real.reference import build_reference, lacking
    from seisdepth.errors import InputError, counted

    failed = 0
    for example, reason in build_reference(out):
        click.echo(reason or f"{example.name}: in {out / example.folder}", err=True)
        failed += reason is not None
    if failed:
        raise InputError(f"{out} lacks {counted(failed, 'part')}, as said above. Run this again.")
    missing = lacking(out)
    summary = (
        f"Set SEISDEPTH_REFERENCE_DATA={out.absolute()}\n"
        f"No source provides these, so their tests will skip: {', '.join(missing)}."
    )
    report({"folder": str(out), "lacking": missing}, summary, as_json)
