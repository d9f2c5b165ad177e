"""Flags and output that are the same in every command."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from seisdepth.errors import reworded

_MOST_VALUES = 100_000
_UNITS = ("", "_km", "_hz", "_s", "_m", "_deg")

folder_argument = click.argument("folder", type=click.Path(path_type=Path))
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)
out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write the results into this folder.",
)
model_option = click.option(
    "--model", metavar="FILE", help="Velocity model: a file, or a name such as ak135."
)
band_option = click.option(
    "--band", nargs=2, type=float, metavar="LOW HIGH", help="Pass band in Hz."
)


def input_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add FOLDER and the flags that override its tables, named as `read_folder` names them."""
    file = click.Path(path_type=Path)
    for option in (
        model_option,
        click.option("--stations", type=file, metavar="FILE", help="Station table or StationXML."),
        click.option("--event", type=file, metavar="FILE", help="Event table or QuakeML."),
        folder_argument,
    ):
        function = option(function)
    return function


def list_of_km(_: click.Context, __: click.Parameter, text: str | None) -> list[float]:
    """Read `5`, `5,10,20` or `1:21:0.5`; a range includes its end."""
    values: list[float] = []
    for part in () if text is None else text.split(","):
        try:
            numbers = [float(number) for number in part.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
            raise click.BadParameter(
                f"{text!r} is not a number, a list or a range. Write 5, 5,10,20 or 1:21:0.5."
            )
        first, last, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], 1)
        if step <= 0 or not 0 <= (last - first) / step < _MOST_VALUES:
            raise click.BadParameter(
                f"{part!r} must run upward, in fewer than {_MOST_VALUES:,} steps. "
                "Write FIRST:LAST:STEP, as in 1:21:0.5."
            )
        count = math.floor((last - first) / step + 1e-9) + 1
        values += [round(first + index * step, 9) for index in range(count)]
    return list(dict.fromkeys(values))


def in_flags(message: str) -> str:
    """Return a message of the library with the running command's flags for its arguments."""
    context = click.get_current_context(silent=True)
    flags: dict[str, str] = {}
    for option in context.command.params if context else ():
        if isinstance(option, click.Option):
            for name in (str(option.name), option.opts[0].lstrip("-").replace("-", "_")):
                flags |= {name + unit: option.opts[0] for unit in _UNITS}
    return reworded(message, flags)


def report(values: dict[str, Any], summary: str, as_json: bool) -> None:
    """Print the answer, for a program or for a person."""
    click.echo(json.dumps(values, allow_nan=False) if as_json else in_flags(summary))
