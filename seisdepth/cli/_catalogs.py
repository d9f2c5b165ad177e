"""The files and flags of the commands that read catalogs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

READING = ("columns", "date_order", "depth_unit", "depth_positive", "utc_offset_h")


def _mapping(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    columns = {}
    for pair in pairs:
        field, _equals, heading = pair.partition("=")
        if not heading:
            raise click.BadParameter(f"write {pair!r} as FIELD=HEADING, such as depth_km=Tiefe.")
        columns[field.strip()] = heading
    return columns


def catalog_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add FILE... and the flags that say how to read them, named as `read_catalog` names them."""
    for option in (
        click.option(
            "--utc-offset",
            "utc_offset_h",
            type=float,
            metavar="HOURS",
            help="For a catalog in local time: how far that is ahead of UTC.",
        ),
        click.option(
            "--depth-positive",
            type=click.Choice(["down", "up"]),
            help="Which way depths count, where the values do not tell.",
        ),
        click.option(
            "--depth-unit",
            type=click.Choice(["km", "m"]),
            help="Where neither the heading nor the values tell.",
        ),
        click.option(
            "--date-order",
            type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
            help="Where the dates do not tell whether the day or the month is first.",
        ),
        click.option(
            "--column",
            "columns",
            multiple=True,
            callback=_mapping,
            metavar="FIELD=HEADING",
            help="Name a column that is not recognised, by its heading or number. Repeatable.",
        ),
        click.argument(
            "files", nargs=-1, required=True, metavar="FILE...", type=click.Path(path_type=Path)
        ),
    ):
        function = option(function)
    return function
