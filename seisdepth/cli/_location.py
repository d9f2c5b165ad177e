"""What the commands of location share: flags, and finding the files in a folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from seisdepth.errors import InputError

_USUAL_NAMES = {
    "control": "hypodd.inp",
    "events": "events.csv event.sel event.dat event.csv",
    "stations": "stations.csv stations.xml station.sel station.dat station0.hyp",
    "model": "model.csv model.nd model.tvel hypodd.inp",
    "picks": "picks.csv picks.xml phase.dat select.out collect.out",
    "correlation": "dt.cc",
    "catalog": "dt.ct",
}


def file_option(flag: str, text: str, **more: Any) -> Callable[..., Any]:
    """Return a flag that names a file."""
    return click.option(flag, type=click.Path(path_type=Path), metavar="FILE", help=text, **more)


stations_option = file_option(
    "--stations", "Table, StationXML, station.dat or STATION0.HYP.  [default: beside PICKS]"
)
depths_option = click.option(
    "--known-depths",
    "depths",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="depth.csv of `seisdepth depth`, or a table like it. It may be repeated.",
    multiple=True,
)
datum_option = click.option(
    "--datum",
    "datum_m",
    type=float,
    default=0.0,
    help="Elevation of the model's top, from which depths count, in m.  [default: sea level]",
)


def beside(folder: Path, kind: str) -> Path | None:
    """Return the file in a folder that has a usual name for its kind, in any case."""
    files = {path.name.lower(): path for path in folder.iterdir() if path.is_file()}
    return next((files[name] for name in _USUAL_NAMES[kind].split() if name in files), None)


def picks_input(picks: Path, stations: Path | None) -> tuple[Path, Path, Path]:
    """Return the folder, the picks and the stations, of a file of picks or a folder with one."""
    folder = picks if picks.is_dir() else picks.parent
    picks = (picks.is_dir() and picks_in(picks)) or picks
    if not picks.exists():
        raise InputError(f"{picks}: there is no such file. Check the path.")
    if (stations := stations or beside(folder, "stations")) is None:
        raise InputError(f"{folder}: there is no stations.csv in it. Give --stations FILE.")
    return folder, picks, stations


def picks_in(folder: Path) -> Path | None:
    """Return a folder's file of picks: one with a usual name, or its only `.pha` or `.arc`."""
    only = (list(folder.glob(pattern)) for pattern in ("*.pha", "*.arc"))
    return beside(folder, "picks") or next((paths[0] for paths in only if len(paths) == 1), None)
