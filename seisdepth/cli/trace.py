"""`seisdepth trace`: the times of a refraction profile's picks in its model."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli import _profile
from seisdepth.cli._shared import json_option, report


@click.command()
@_profile.profile_options
@click.option(
    "--out",
    type=_profile.FILE,
    metavar="DIR",
    help="Write times.csv, tx.out and a figure into this folder; NAME.csv writes the times alone.",
)
@json_option
def command(
    out: Path | None,
    average: tuple[float, float] | None,
    as_json: bool,
    phases: tuple[str, ...],
    **files: Any,
) -> None:
    """Trace rays to the picks of a refraction profile.

    MODEL is RAYINVR's v.in, or a folder with its files, and PICKS is its tx.in. Shots and ray
    codes come from r.in, and floating reflectors from f.in, beside them.
    """
    from seisdepth.refraction import trace_picks

    _profile.check_out(out, ["times.csv", "tx.out"], average, files.values())
    traced = trace_picks(_profile.load(phases=phases, **files))
    if out:
        if not _profile.names_a_file(out):
            _profile.write_average(traced.profile, out, average)
        traced.write(out)
    report(traced.to_dict(), f"{traced!r}{_profile.reasons(traced)}", as_json)
