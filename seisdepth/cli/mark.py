"""`seisdepth mark`: the marks for the mystery events."""

import json
from pathlib import Path

import click

from seisdepth.cli._shared import folder_argument, json_option, out_option, report


@click.command()
@click.argument("key", type=click.Path(path_type=Path))
@folder_argument
@out_option
@json_option
def command(key: Path, folder: Path, out: Path | None, as_json: bool) -> None:
    """Mark the worksheets that students hand in.

    KEY is the answer-key.json that `seisdepth mystery` wrote. FOLDER holds the worksheets, under
    any names.
    """
    from seisdepth.course.mystery import FULL_MARKS, mark_mysteries
    from seisdepth.io.table.write import write_table

    marks = mark_mysteries(key, folder)
    rows = json.loads(marks.to_json(orient="records"))
    lines = [
        f"{row['student']}: "
        + (f"{row['marks']:.0f} of {FULL_MARKS}" if row["worksheet"] else "nothing handed in")
        for row in rows
    ]
    if out:
        write_table(marks, out / "marks.csv")
        lines.append(f"Written to {out / 'marks.csv'}.")
    report({"students": rows}, "\n".join(lines), as_json)
