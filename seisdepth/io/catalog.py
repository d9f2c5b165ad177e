"""Earthquake catalogs in the formats that people have, as one table."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from glob import glob
from itertools import chain
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from seisdepth.errors import InputError, warn
from seisdepth.io.catalog_checks import find_repeats, piled_depths, unique_ids
from seisdepth.io.events import event_rows, is_obspy_object
from seisdepth.io.table.events import to_events
from seisdepth.io.table.rows import REPEAT, Rows, joined
from seisdepth.io.table.values import Reading
from seisdepth.io.table.vocabulary import EVENTS

CatalogSource: TypeAlias = str | Path | pd.DataFrame | Iterable[str | Path | pd.DataFrame]

_CHECK_COLUMNS = " Check that the columns are what their headings say, or give `columns=`."
_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "depth_unit": ("km", "m"),
    "depth_positive": ("down", "up"),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class CatalogReport:
    """What became of the rows of a catalog.

    Attributes
    ----------
    formats
        The format of each file.
    left_out, first_left_out
        By reason: the number of rows left out, and where the first of them is.
    without_depth, without_magnitude
        Events that were kept, with NaN for the value.
    fixed_depths_km
        The number of events at each depth where they pile up.
    notes
        What was assumed.
    """

    events: int
    formats: dict[str, str]
    left_out: dict[str, int]
    first_left_out: dict[str, str]
    without_depth: int
    without_magnitude: int
    fixed_depths_km: dict[float, int]
    notes: tuple[str, ...]

    @property
    def rows(self) -> int:
        """The rows that were read: the events, and those left out."""
        return self.events + sum(self.left_out.values())

    @property
    def losses(self) -> list[str]:
        """A sentence for each reason for which rows were left out."""
        return [
            f"{count:,} left out: {reason} (the first: {self.first_left_out[reason]})."
            for reason, count in self.left_out.items()
        ]

    def __repr__(self) -> str:
        formats = ", ".join(dict.fromkeys(self.formats.values()))
        lines = [f"Events: {self.events:,} of {self.rows:,} rows ({formats}).", *self.losses]
        for count, what in ((self.without_depth, "depth"), (self.without_magnitude, "magnitude")):
            lines += [f"{count:,} kept without a {what}."] if count else []
        for depth, count in self.fixed_depths_km.items():
            lines.append(f"{count:,} lie at exactly {depth:g} km, and are marked depth_fixed.")
        return "\n".join(lines)


def read_catalog(source: CatalogSource, **options: Any) -> pd.DataFrame:
    """Read a catalog, and warn of every row that is left out.

    The format is told from the content: ComCat CSV, FDSN text, QuakeML, SCEDC, hypoDD,
    GrowClust, ZMAP, Nordic, HYPOINVERSE, any bulletin that ObsPy reads, or a text table or xlsx
    workbook; packed with gzip or not.

    Parameters
    ----------
    source
        A file, a folder, a pattern such as `*.csv`, a DataFrame, an ObsPy Catalog, or a list of
        these. Of an event that comes twice, the first is kept.
    **options
        `columns`, `date_order`, `depth_unit`, `depth_positive` and `utc_offset_h`, as for
        `read_catalog_with_report`.

    Returns
    -------
    pandas.DataFrame
        `event_id`, `time` (UTC), `latitude`, `longitude` (-180 to 180), `depth_km` and
        `magnitude` (NaN where not given) and `depth_fixed`. Where the catalog has them:
        `depth_error_km`, `horizontal_error_km`, `station_count`, `phase_count`,
        `nearest_station_km`, `azimuthal_gap_deg`, `rms_s`, `strike`, `dip`, `rake`,
        `magnitude_type`, `event_type`, `quality`, `depth_type`, and its other columns.

    Examples
    --------
    >>> import os
    >>> from pathlib import Path
    >>> rows = ["Date;Lat;Lon;Depth (m);ML", "24.04.2010 22:40;32,29;-115,3;10500;4,2"]
    >>> _ = Path("events.csv").write_text(os.linesep.join(rows))
    >>> read_catalog("events.csv")[["latitude", "depth_km", "magnitude"]]
       latitude  depth_km  magnitude
    0     32.29      10.5        4.2
    """
    events, report = read_catalog_with_report(source, **options)
    for sentence in report.losses:
        warn(f"Of the catalog's {report.rows:,} rows, {sentence}")
    return events


def read_catalog_with_report(
    source: CatalogSource,
    *,
    columns: Mapping[str, str | int] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    depth_unit: Literal["km", "m"] | None = None,
    depth_positive: Literal["down", "up"] | None = None,
    utc_offset_h: float | None = None,
) -> tuple[pd.DataFrame, CatalogReport]:
    """Return the table that `read_catalog` gives, and an account of its rows.

    Parameters
    ----------
    columns
        For columns that are not recognised: the heading, or the number from 1, of each field, as
        `{"depth_km": "Tiefe"}`.
    date_order
        Needed where the dates do not tell whether the day or the month is first.
    depth_unit, depth_positive
        Needed where neither the heading nor the values tell.
    utc_offset_h
        For a catalog in local time: how far that is ahead of UTC.

    Raises
    ------
    InputError
        If a file is no catalog, could be read in two ways, or has mostly unusable rows.
    """
    reading = Reading(date_order, depth_unit, depth_positive, utc_offset_h)
    for name, choices in _CHOICES.items():
        if getattr(reading, name) not in (None, *choices):
            raise InputError(f"{name} is {getattr(reading, name)!r}. Give {' or '.join(choices)}.")
    if not abs(utc_offset_h or 0) <= 14:
        raise InputError(f"The offset from UTC is {utc_offset_h}. Give hours, from -14 to 14.")
    for field in (field for field in columns or () if EVENTS.meaning(field) is None):
        raise InputError(
            f"`columns=` names {field}, but there is no such field. The usual ones are time, date, "
            "latitude, longitude, depth_km, depth_m, magnitude, event_id and depth_error_km."
        )

    def read(item: Any) -> list[tuple[Rows, pd.DataFrame]]:
        found = []
        for rows, _ in event_rows(item, columns):
            table = to_events(rows, reading)
            rows.check_share(len(table), _CHECK_COLUMNS)
            found.append((replace(rows, cells=pd.DataFrame()), table))
        return found

    # Unpacking and splitting release the interpreter, so files can overlap.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        parts, tables = map(list, zip(*chain(*pool.map(read, catalog_files(source))), strict=True))
    events = joined(tables)
    file_number = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    del tables
    repeat, ids_differ = find_repeats(events, file_number)
    if repeat.any():
        for number in np.unique(file_number[repeat]):
            lines = events.index[repeat & (file_number == number)]
            parts[number].leave_out(REPEAT, lines.tolist())
        events = events[~repeat]
    piles = piled_depths(events["depth_km"].to_numpy())
    events = events.reset_index(drop=True)
    if not ids_differ:
        events["event_id"] = unique_ids(events)
    events = events.infer_objects()
    events["depth_fixed"] |= events["depth_km"].isin(list(piles))
    report = _report(events, parts, piles)
    for note in report.notes:
        warn(note)
    return events, report


def catalog_files(source: CatalogSource) -> list[Any]:
    """Return the files that folders and patterns stand for, among the other sources."""
    items: list[Any] = []
    single = isinstance(source, str | Path | pd.DataFrame) or is_obspy_object(source)
    given: Any = [source] if single else source
    for item in given:
        if not isinstance(item, str | Path):
            items.append(item)
        elif (path := Path(item).expanduser()).is_dir():
            files = (each for each in sorted(path.iterdir()) if each.is_file())
            items += [
                each
                for each in files
                if not each.name.lower().startswith((".", "~$", "readme")) and each.suffix != ".md"
            ]
        else:
            matches = [] if path.exists() else sorted(glob(str(path)))  # noqa: PTH207
            items += list(map(Path, matches)) or [path]
    if not items:
        raise InputError("There is no catalog file there. Give at least one.")
    return items


def _report(events: pd.DataFrame, parts: list[Rows], piles: dict[float, int]) -> CatalogReport:
    left_out: Counter[str] = Counter()
    first: dict[str, str] = {}
    for rows in parts:
        for reason, lines in rows.left_out.items():
            left_out[reason] += len(lines)
            first.setdefault(reason, f"{rows.source}, {rows.line_word} {min(lines)}")
    return CatalogReport(
        events=len(events),
        formats={rows.source: rows.format for rows in parts},
        left_out=dict(left_out),
        first_left_out=first,
        without_depth=int(events["depth_km"].isna().sum()),
        without_magnitude=int(events["magnitude"].isna().sum()),
        fixed_depths_km=piles,
        notes=tuple(note for rows in parts for note in rows.assumed),
    )
