"""What the commands for refraction profiles share."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seisdepth.errors import InputError
from seisdepth.io.stored import check_outputs

if TYPE_CHECKING:
    from seisdepth.refraction import Profile, TracedPicks

FILE = click.Path(path_type=Path)


def profile_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the files of a profile, named as `load` names them."""
    for option in (
        click.option(
            "--average",
            nargs=2,
            type=float,
            metavar="FROM TO",
            help="With --out DIR, also write model.csv: the mean between these x, in km.",
        ),
        click.option(
            "--phase",
            "phases",
            multiple=True,
            metavar="N=CODES",
            help="Rays of a phase, in place of those in r.in: 1=first, 2=3.2, 3=S1.1,S2.1.",
        ),
        click.option("--reflectors", type=FILE, metavar="FILE", help="f.in, if not beside MODEL."),
        click.option("--rays", type=FILE, metavar="FILE", help="r.in, if not beside MODEL."),
        click.argument("picks", type=FILE, required=False),
        click.argument("model", type=FILE),
    ):
        function = option(function)
    return function


def load(model: Path, picks: Path | None, phases: Iterable[str], **files: Any) -> "Profile":
    """Read the profile that the arguments name."""
    from seisdepth.refraction import read_profile

    codes = {}
    for given in phases:
        if not (match := re.fullmatch(r"\s*([1-9]\d{0,8})\s*=(.+)", given)):
            raise InputError(f"--phase {given}: give the phase's number and its rays, as in 2=3.2.")
        codes[int(match[1])] = match[2]
    profile = read_profile(model, picks, phases=codes, **files)
    if profile.picks.empty:
        raise InputError(f"{picks or model}: there are no picks. Give a tx.in after the model.")
    return profile


def names_a_file(out: Path | None) -> bool:
    """Whether --out is one file, as `v2.in` is, and not a folder."""
    return out is not None and out.suffix[1:].isalpha() and not out.is_dir()


def check_out(
    out: Path | None, names: Iterable[str], average: object, inputs: Iterable[Path | None]
) -> None:
    """Refuse, before any work, an --out that would replace an input or cannot hold the results."""
    if average and (out is None or names_a_file(out)):
        raise InputError("--average writes model.csv. Give a folder with --out.")
    if out is None:
        return
    given = [path.resolve() for path in inputs if path]
    folders = {path if path.is_dir() else path.parent for path in given}
    kept = {*given, *(f / f"{stem}.in" for f in folders for stem in ("v", "tx", "r", "f", "d"))}
    check_outputs(out, [""] if names_a_file(out) else names, kept)


def reasons(traced: "TracedPicks", most: int = 5) -> str:
    """Return lines on the commonest reasons why picks have no ray."""
    counts = traced.times.query("reason != ''").value_counts(["shot_x_km", "phase", "reason"])
    lines = [
        f"\nNo ray to {count} of phase {phase} from the shot at {shot:g} km: {reason}."
        for (shot, phase, reason), count in counts.head(most).items()
    ]
    rest = counts.iloc[most:].sum()
    return "".join(lines) + (f"\n--out gives the reasons for {rest} more." if rest else "")


def write_average(profile: "Profile", out: Path, average: tuple[float, float] | None) -> None:
    """Make the folder, with the 1-D model if it is asked for."""
    from seisdepth.io.models import write_model
    from seisdepth.refraction import average_model

    if average:
        write_model(average_model(profile.model, *average), out / "model.csv")
    out.mkdir(parents=True, exist_ok=True)
