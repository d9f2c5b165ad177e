"""`seisdepth catalog`: catalogs in any format, checked and merged into one table."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli._catalogs import catalog_options
from seisdepth.cli._shared import json_option, report


@click.command("catalog")
@catalog_options
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write the events here: QuakeML if the name ends in .xml, or else CSV.",
)
@json_option
def command(files: tuple[Path, ...], out: Path | None, as_json: bool, **reading: Any) -> None:
    """Read, check and merge earthquake catalogs.

    Each FILE may be ComCat CSV, FDSN text, QuakeML, SCEDC, hypoDD, GrowClust, ZMAP, Nordic,
    HYPOINVERSE, a bulletin that ObsPy reads, a text table or an xlsx workbook, with or without
    gzip. Every row left out is counted, with its reason.
    """
    from seisdepth.io.catalog import catalog_files, read_catalog_with_report
    from seisdepth.io.stored import check_outputs
    from seisdepth.io.table.write import write_table

    check_outputs(out, [""], catalog_files(files))
    events, account = read_catalog_with_report(files, **reading)
    summary = repr(account)
    if out and out.suffix.lower() in (".xml", ".qml", ".quakeml"):
        from seisdepth.io.formats.quakeml_writer import write_quakeml

        write_quakeml(events, out)
    elif out:
        write_table(events, out)
    values = {
        "events": account.events,
        "rows": account.rows,
        "left_out": account.left_out,
        "first_left_out": account.first_left_out,
        "without_depth": account.without_depth,
        "without_magnitude": account.without_magnitude,
        "fixed_depths": [
            {"depth_km": depth, "events": count} for depth, count in account.fixed_depths_km.items()
        ],
        "formats": account.formats,
        "notes": account.notes,
    }
    report(values, summary + (f"\nWritten to {out}." if out else ""), as_json)
