"""Slip models in the .fsp format of SRCMOD (Mai and Thingbaijam, 2014)."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import destination
from seisdepth.errors import InputError
from seisdepth.io.table.text import parse_number, parse_numbers, read_text

_NEEDED_COLUMNS = ("LAT", "LON", "Z", "SLIP")
_ASSIGNMENT = re.compile(r"\b(\w+)\s*=\s*([^\s=;]+)")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SlipModel:
    """Slip on rectangular subfaults of one or more planar segments.

    Attributes
    ----------
    subfaults
        `segment` (from 1); the centre's `latitude`, `longitude` and `depth_km`; `length_km` along
        strike and `width_km` down dip; `strike`, `dip` and `rake` in degrees; and `slip_m`.
    latitude, longitude, depth_km, moment_nm
        The hypocentre and the scalar moment that the file states; NaN if it does not.
    date
        The day of the earthquake, if the file states it.
    """

    name: str
    subfaults: pd.DataFrame
    latitude: float
    longitude: float
    depth_km: float
    moment_nm: float
    date: pd.Timestamp | None = None

    @property
    def segments(self) -> pd.DataFrame:
        """The `strike`, `dip` and number of `subfaults` of each segment."""
        groups = self.subfaults.groupby("segment")
        return groups[["strike", "dip"]].first().assign(subfaults=groups.size())

    @property
    def potency_m3(self) -> float:
        """Slip times area, summed; the moment is this times the rigidity."""
        return 1e6 * float(self.subfaults[["slip_m", "length_km", "width_km"]].prod(axis=1).sum())

    def corners(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the latitude, longitude and depth in km of each subfault's four corners.

        They go along the top edge in the direction of strike, then back along the bottom.
        """
        column = {name: values.to_numpy()[:, None] for name, values in self.subfaults.items()}
        along = column["length_km"] * np.array([-0.5, 0.5, 0.5, -0.5])
        down = column["width_km"] * np.array([-0.5, -0.5, 0.5, 0.5])
        dip = np.radians(column["dip"])
        across = down * np.cos(dip)
        azimuth = column["strike"] + np.degrees(np.arctan2(across, along))
        latitude, longitude = destination(
            column["latitude"], column["longitude"], np.hypot(along, across), azimuth
        )
        return latitude, longitude, column["depth_km"] + down * np.sin(dip)

    def __repr__(self) -> str:
        return (
            f"<SlipModel {self.name!r}: {len(self.subfaults)} subfaults on {len(self.segments)} "
            f"segments, slip up to {self.subfaults['slip_m'].max():.2f} m>"
        )


@dataclass
class _Block:
    """The file's header, or a segment: its `NAME = value` entries and its rows."""

    line: int = 1
    values: dict[str, float] = field(default_factory=dict)
    rows: list[dict[str, float]] = field(default_factory=list)


def read_fsp(path: str | Path) -> SlipModel:
    """Read a slip model. Subfaults are placed by their centres, where the file gives their tops.

    Raises
    ------
    InputError
        If the file is not in this format, or has lost rows.
    """
    text = read_text(path)
    header, *segments = _blocks(text, path)
    if header.rows and segments:
        raise InputError(f"{path}: subfaults come before the first SEGMENT line. Fetch it anew.")
    segments = segments or [header]
    if header.values.get("NSG", 1) > len(segments) or not all(part.rows for part in segments):
        raise InputError(f"{path}: subfaults or segments are missing. Give a whole .fsp file.")
    by_top = re.search(r"(?i)given\s+for\s+(the\s+)?cent", text) is None
    parts = []
    for number, segment in enumerate(segments, 1):
        where = f"{path}, segment {number} from line {segment.line}"
        parts.append(_subfaults(segment, header, by_top, where).assign(segment=number))
    subfaults = pd.concat(parts, ignore_index=True)
    tag = re.search(r"(?i)EventTAG\s*:[ \t]*(\S+)", text)
    return SlipModel(
        name=tag[1] if tag else Path(path).stem,
        subfaults=subfaults[["segment", *subfaults.columns[:-1]]],
        latitude=header.values.get("LAT", np.nan),
        longitude=header.values.get("LON", np.nan),
        depth_km=header.values.get("DEP", np.nan),
        moment_nm=header.values.get("MO", np.nan),
        date=_date(text),
    )


def _date(text: str) -> pd.Timestamp | None:
    """SRCMOD writes the month first, and in its newer files the year."""
    found = re.search(r"(?im)^%[ \t]*Event\s*:.*?(\d{4}[/-]\d\d?[/-]\d\d?|\d\d?/\d\d?/\d{4})", text)
    try:
        return pd.Timestamp(found[1], tz="UTC") if found else None
    except ValueError:
        return None


def _blocks(text: str, path: str | Path) -> list[_Block]:
    blocks, names = [_Block()], []
    for number, line in enumerate(text.upper().split("\n"), 1):
        line = line.strip()
        if line.startswith(("%", "#")):
            words = line.lstrip("%# \t").split()
            if re.match(r"[%\s]*SEGMENT\s*#", line):
                blocks.append(_Block(number))
            if set(_NEEDED_COLUMNS) <= set(words) and "=" not in words:
                names = words
            for name, word in _ASSIGNMENT.findall(line):
                if (value := parse_number(word.rstrip(","))) is not None:
                    blocks[-1].values.setdefault(name, value)
        elif line and names:  # some headers have stray lines without the mark
            row = parse_numbers(line) or []
            first = blocks[-1].rows[0] if blocks[-1].rows else None
            values = dict(zip(names, row, strict=False))
            if not set(_NEEDED_COLUMNS) <= set(values) or (first and len(first) != len(values)):
                raise InputError(
                    f"{path}, line {number}: this is not a whole subfault under a line that names "
                    "LAT, LON, Z and SLIP. Give an .fsp file as SRCMOD serves it."
                )
            if abs(values["LAT"]) > 90 or abs(values["LON"]) > 360 or abs(values["Z"]) > 800:
                raise InputError(
                    f"{path}, line {number}: LAT, LON or Z is out of range. Give degrees, and "
                    "depths in km."
                )
            blocks[-1].rows.append(values)
    return blocks


def _subfaults(segment: _Block, header: _Block, by_top: bool, where: str) -> pd.DataFrame:
    rows = pd.DataFrame(segment.rows)
    stated = segment.values.get("NSBFS", len(rows))
    if stated != len(rows):
        raise InputError(f"{where}: it has {len(rows)} of its {stated:g} subfaults. Fetch it anew.")
    values = header.values | segment.values
    try:
        strike = values["STRIKE"] if "STRIKE" in values else values["STRK"]
        dip, length, width = values["DIP"], values["DX"], values["DZ"]
    except KeyError as error:
        raise InputError(f"{where}: the header gives no {error.args[0]}. Add it.") from None
    if not (0 < length < 999 and 0 < width < 999 and 0 <= dip <= 180):
        raise InputError(f"{where}: Dx, Dz or DIP is not known. Set them in the header.")
    down = width / 2 if by_top else 0.0
    latitude, longitude = destination(
        rows["LAT"], rows["LON"], down * np.cos(np.radians(dip)), strike + 90
    )
    rake = values.get("RAKE", np.nan)
    return pd.DataFrame(
        {
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": rows["Z"] + down * np.sin(np.radians(dip)),
            "length_km": length,
            "width_km": width,
            "strike": strike,
            "dip": dip,
            "rake": rows.get("RAKE", rake if abs(rake) <= 360 else np.nan),  # 999 is "unknown"
            "slip_m": rows["SLIP"],
        }
    )
