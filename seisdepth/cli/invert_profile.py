"""`seisdepth invert-profile`: fit a refraction profile's model to its picks."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seisdepth.cli import _profile
from seisdepth.cli._shared import json_option, report
from seisdepth.errors import warn

if TYPE_CHECKING:
    from seisdepth.refraction import ProfileInversion

_SETTINGS = ("damping", "speed_sigma_km_s", "depth_sigma_km", "iterations")


@click.command()
@_profile.profile_options
@click.option("--iterations", type=int, metavar="N", help="The most steps.  [default: 20]")
@click.option("--damping", type=float, help="In place of dmpfct in d.in, or of 1.")
@click.option("--speed-sigma", "speed_sigma_km_s", type=float, metavar="KM/S", help="As velunc.")
@click.option("--depth-sigma", "depth_sigma_km", type=float, metavar="KM", help="As bndunc.")
@click.option(
    "--out",
    type=_profile.FILE,
    metavar="DIR",
    help="Write the new v.in, its fit and figures into this folder; NAME.in takes only the model.",
)
@json_option
def command(
    out: Path | None,
    average: tuple[float, float] | None,
    as_json: bool,
    phases: tuple[str, ...],
    **files: Any,
) -> None:
    """Fit the speeds and depths of a refraction profile to its picks.

    The files are those of `seisdepth trace`. Nodes flagged 1 in MODEL may change. The damping
    comes from d.in beside them, if there is one.
    """
    from tqdm import tqdm

    from seisdepth.refraction import InversionSettings, invert_profile
    from seisdepth.refraction.files import beside

    given = {name: value for name in _SETTINGS if (value := files.pop(name)) is not None}
    _profile.check_out(out, ["v.in", "tx.in", "r.in", "f.in"], average, files.values())
    profile = _profile.load(phases=phases, **files)
    damping = beside("d.in", files["model"], files["picks"])
    settings = replace(InversionSettings.read(damping) if damping else InversionSettings(), **given)
    with tqdm(total=1, bar_format="Inverting {bar} {elapsed}", leave=False, disable=None) as bar:
        fit = invert_profile(profile, settings, progress=lambda done: bar.update(done - bar.n))
    if out:
        _write(fit, out, average)
    ending = f"The new model is in {out}." if out else "Add --out to write the new model."
    report(fit.to_dict(), f"{fit!r}{_profile.reasons(fit.traced)}\n{ending}", as_json)


def _write(fit: "ProfileInversion", out: Path, average: tuple[float, float] | None) -> None:
    from seisdepth.refraction.files import write_profile_model

    if _profile.names_a_file(out):
        write_profile_model(fit.model, out)
        if fit.model.reflectors != fit.start.profile.model.reflectors:
            warn("The floating reflectors moved too. Give --out a folder to get the new f.in.")
    else:
        _profile.write_average(fit.profile, out, average)
        fit.write(out)
