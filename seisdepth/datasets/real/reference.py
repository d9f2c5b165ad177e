"""The folder of reference data that the tests and benchmarks read, as far as its sources allow."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from seisdepth.datasets.real.download import Unavailable
from seisdepth.datasets.real.folders import files, fill, key
from seisdepth.datasets.real.listing import Example, listed, table
from seisdepth.errors import InputError
from seisdepth.io.table.write import write_table

_RECEIPTS = ".receipts"
_ANSWERS = ["name", "source_type", "low_km", "high_km", "strike", "dip", "rake", "mw"]


def parts() -> list[Example]:
    """Return the examples that make up the folder; an event belongs if it has a reference depth."""
    whole = {example.folder for example in listed() if not example.only}
    return [
        example
        for example in listed()
        if not (example.only and example.folder in whole)
        and (example.kind != "event" or example.origin["low_km"])
    ]


def build_reference(out: Path) -> Iterator[tuple[Example, str | None]]:
    """Fill or mend the folder, and yield each part with the reason why it is missing, if it is."""
    if not (out / _RECEIPTS).is_dir() and out.is_dir() and any(out.iterdir()):
        raise InputError(f"{out} holds other files, and was left as it is. Use a new folder.")
    (out / _RECEIPTS).mkdir(parents=True, exist_ok=True)
    built = set()
    for example in parts():
        receipt = out / _RECEIPTS / f"{example.name}-{key(example)}.json"
        try:
            fill(example, out / example.folder, receipt, blind=True)
        except Unavailable as error:
            yield example, str(error)
        else:
            built.add(example.name)
            yield example, None
    if rows := [row for row in table("origins.csv") if row["name"] in built]:
        write_table(pd.DataFrame(rows)[_ANSWERS], out / "depth" / "reference.csv")


def lacking(folder: Path) -> list[str]:
    """Return the parts of the reference data that a folder lacks, or holds only some of."""
    broken = [
        example.folder
        for example in parts()
        if not all((folder / example.folder / name).is_file() for name in files(example))
    ]
    others = ["depth/reference.csv", *(row["path"] for row in table("not_built.csv"))]
    return broken + [path for path in others if not (folder / path).exists()]
