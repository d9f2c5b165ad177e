"""The one way in for stations, and the one way to find a station by its code, sensor and time."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.formats.inventory import inventory_from_table, inventory_rows
from seisdepth.io.formats.known import format_of
from seisdepth.io.table.read import table_rows
from seisdepth.io.table.rows import Rows, joined, origin_of
from seisdepth.io.table.stations import to_stations
from seisdepth.io.table.text import file_head
from seisdepth.io.table.times import seconds
from seisdepth.io.table.vocabulary import STATIONS

if TYPE_CHECKING:
    from obspy import Inventory

StationSource: TypeAlias = Union[pd.DataFrame, "Inventory", str, Path]

_PLACE = ["latitude", "longitude", "elevation_m"]
_SAME_SITE_KM, _SAME_HEIGHT_M = 0.1, 20.0
_FAR_APART_KM = 1.0  # what matters to waveforms


def read_stations(source: StationSource, *, lines: bool = False) -> pd.DataFrame:
    """Read stations from a table, from metadata, or from the list of a program that locates.

    Returns
    -------
    pandas.DataFrame
        `network`, `station`, `latitude`, `longitude` and the sensor's `elevation_m` (0 where not
        given); then `sensor_depth_m`, `location`, `channel`, `units`, `start_time`, `end_time` and
        others, if the source has them; and with `lines`, the `line` of a text file.
    """
    return _read(source, (), lines)[0]


def load_stations(
    source: StationSource, channels: Collection[str] | None
) -> tuple[pd.DataFrame, "Inventory | None"]:
    """Return the table of a source, and what it says of the responses and axes of some channels."""
    table, inventory = _read(source, channels, False)
    return table, inventory_from_table(table) if inventory is None else inventory


def read_inventory(path: Path, channels: Collection[str] | None = None) -> "Inventory | None":
    """Return the metadata in a file, or None if it is of another kind.

    `channels` are those wanted, as NET.STA.LOC.CHA; with none, only the sensors' places are.
    """
    if (found := format_of(file_head(path), "inventory")) is None:
        return None
    try:
        return found.read(path, channels)
    except (MemoryError, InputError):
        raise
    except Exception as error:  # ObsPy and lxml raise many kinds
        raise InputError(f"{path}: it cannot be read ({error}). Fetch it anew.") from None


def _read(
    source: Any, channels: Collection[str] | None, lines: bool
) -> tuple[pd.DataFrame, "Inventory | None"]:
    is_file = isinstance(source, str | Path)
    inventory = read_inventory(Path(source), channels) if is_file else source
    if hasattr(inventory, "networks") and not isinstance(inventory, pd.DataFrame):
        return inventory_table(inventory, str(source) if is_file else "The inventory"), inventory
    if is_file and (found := format_of(file_head(source), "stations")):
        parts = [found.read(Path(source))]
    elif is_file or isinstance(source, pd.DataFrame):
        parts = table_rows(source, STATIONS, name="The table of stations")
    else:
        raise InputError(
            f"A {type(source).__name__} holds no stations. Give a file or a DataFrame."
        )
    table = joined(list(map(checked_stations, parts)))
    table = table.assign(line=table.index) if lines and is_file else table
    table = table.reset_index(drop=True)
    table.attrs = {"source": str(source)} if lines and is_file else getattr(source, "attrs", {})
    return table, None


def checked_stations(rows: Rows) -> pd.DataFrame:
    """Return the stations in some rows, with a warning for what was assumed or lost."""
    table = to_stations(rows)
    rows.tell(len(table))
    return table.infer_objects()


def inventory_table(inventory: "Inventory", where: str) -> pd.DataFrame:
    """Return where each of an inventory's sensors stood, and when."""
    return checked_stations(inventory_rows(inventory, where)).reset_index(drop=True)


def code(network: str, station: str) -> str:
    """Return `NET.STA`, or the station alone if it has no network."""
    return f"{network}.{station}" if network else station


class StationIndex:
    """Finds a station however its code is spelled: `NC` and `CCO`, `NCCCO`, `NC.CCO` or `CCO`.

    It indexes any table with the columns `network` and `station`, picks too.
    """

    def __init__(self, stations: pd.DataFrame) -> None:
        self.stations = stations
        self._networks = stations["network"].tolist()
        self._names = names = stations["station"].tolist()
        self._full: dict[str, list[int]] = {}
        self._bare: dict[str, list[int]] = {}
        for row, (network, name) in enumerate(zip(self._networks, names, strict=True)):
            self._full.setdefault(f"{network}{name}".replace(".", "").upper(), []).append(row)
            self._bare.setdefault(name.upper(), []).append(row)
        self._locations = (
            stations["location"].tolist() if "location" in stations else [""] * len(names)
        )
        self._place = stations.reindex(columns=_PLACE).to_numpy(dtype=float)
        self._span = np.tile([-np.inf, np.inf], (len(names), 1))
        for side, name in enumerate(("start_time", "end_time")):
            if name in stations:
                np.copyto(
                    self._span[:, side], seconds(stations[name]), where=stations[name].notna()
                )

    def candidates(self, network: str, station: str) -> list[int]:
        """Return the rows that a code may mean; a network that either side omits matches any."""
        rows = self._full.get(f"{network}{station}".replace(".", "").upper()) or [
            row
            for row in self._bare.get(station.upper(), [])
            if not (network and self._networks[row])
        ]
        return [row for row in rows if self._names[row] == station] or rows

    def select(self, network: str, station: str) -> pd.DataFrame:
        """Return those rows."""
        return self.stations.iloc[self.candidates(network, station)]

    def in_force(self, rows: list[int], time_s: float, locations: Collection[str]) -> list[int]:
        """Return those of a station's rows that hold for some sensors at a time.

        Of epochs that overlap the latest to start holds, and outside all of them the nearest.
        """
        if len(rows) > 1:
            rows = [row for row in rows if self._locations[row] in locations] or rows
            start, end = self._span[rows].T
            away = np.maximum(np.maximum(start - time_s, time_s - end), 0)
            nearest = [row for row, best in zip(rows, away == away.min(), strict=True) if best]
            own = lambda row: (self._networks[row], self._locations[row])  # noqa: E731
            latest = {
                own(row): self._span[row, 0]
                for row in sorted(nearest, key=lambda r: self._span[r, 0])
            }
            rows = [row for row in nearest if self._span[row, 0] == latest[own(row)]]
        return rows

    def _apart(self, row: int, others: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Return the km across and the metres in height from one row to others."""
        own, place = self._place[row], self._place[others]
        if (place == own).all():
            return np.zeros(len(others)), np.zeros(len(others))
        across_km = distance_azimuth(own[0], own[1], place[:, 0], place[:, 1])[0]
        return across_km, np.nan_to_num(np.abs(place[:, 2] - own[2]))

    def _same_site(self, row: int, others: list[int]) -> np.ndarray:
        across_km, height_m = self._apart(row, others)
        return (across_km <= _SAME_SITE_KM) & (height_m <= _SAME_HEIGHT_M)

    def find(
        self, network: str, station: str, time_s: float, locations: Collection[str] = ()
    ) -> int | None:
        """Return the row for a station's records at a time, or None if it is not listed."""
        rows = self.in_force(self.candidates(network, station), time_s, locations)
        if len(rows) > 1 and (apart_km := self._apart(rows[0], rows)[0].max()) > _FAR_APART_KM:
            warn(
                f"{code(network, station)} is listed at places {apart_km:.0f} km apart; "
                "the first was used. Remove the wrong one."
            )
        return rows[0] if rows else None

    def rows(self, table: pd.DataFrame, what: str, time_s: np.ndarray) -> np.ndarray:
        """Return the site of each row of a table, or -1 with a warning that names the line.

        A site is the first row of `stations` that has its place.
        """
        network, networks = pd.factorize(table["network"])
        station, names = pd.factorize(table["station"])
        which, keys = pd.factorize(network * len(names) + station)
        networks, names = list(networks), list(names)
        codes = [(str(networks[key // len(names)]), str(names[key % len(names)])) for key in keys]
        options = [self.candidates(*pair) for pair in codes]
        found = np.array([rows[0] if rows else -1 for rows in options], dtype=np.int32)[which]
        for key, rows in enumerate(options):
            if len(rows) > 1 and not self._same_site(rows[0], rows).all():
                own = np.flatnonzero(which == key)
                sensors = table["location"].iloc[own] if "location" in table else [None] * own.size
                found[own] = self._sites(rows, time_s[own], list(sensors))
        if (lost := np.flatnonzero(found < 0)).size:
            keys, firsts = np.unique(which[lost], return_index=True)
            lines = table["line"].iloc[lost[firsts]].tolist() if "line" in table else []
            unknown = [code(*codes[key]) for key in keys]
            others = [
                f"{name} (line {n})" for name, n in zip(unknown, lines, strict=False)
            ] or unknown
            message = (
                f"{origin_of(table, int(lost[firsts[0]]), what)}: station {unknown[0]} is unknown"
                f"{f', as are {listing(others[1:], 10)}' if others[1:] else ''}."
            )
            if lost.size == len(table):
                raise InputError(f"{message} Give stations whose codes are those of the {what}.")
            warn(f"{message} {lost.size} {what} were left out; add the stations to use them.")
        return found

    def _sites(self, rows: list[int], time_s: np.ndarray, locations: list[Any]) -> list[int]:
        """Choose among the places of a station that was moved, or that has several sensors."""
        periods = np.searchsorted(np.sort(self._span[rows].ravel()), time_s, "right").tolist()
        chosen: dict[tuple, int] = {}
        for key, time in zip(zip(periods, locations, strict=True), time_s, strict=True):
            if key in chosen:
                continue
            first, *others = self.in_force(rows, time, [key[1]])
            across_km, height_m = self._apart(first, others)
            for other, km in zip(others, across_km, strict=True):
                sensors_differ = self._locations[other] != self._locations[first]
                if km > (_FAR_APART_KM if sensors_differ else _SAME_SITE_KM):
                    raise InputError(
                        f"{origin_of(self.stations, other, 'stations')}: station "
                        f"{self._names[other]} "
                        "is a duplicate, at another place. Remove one, or tell them apart by "
                        "network, location or start_time."
                    )
            if height_m.max(initial=0) > 5 * _SAME_HEIGHT_M:
                warn(
                    f"Station {self._names[first]} has sensors {height_m.max():.0f} m apart in "
                    f"height, and that at {self._place[first, 2]:g} m was used. Give the picks a "
                    "location code, or list one sensor."
                )
            chosen[key] = rows[int(np.argmax(self._same_site(first, rows)))]
        return [chosen[key] for key in zip(periods, locations, strict=True)]


def place_stations(
    wanted: Mapping[tuple[str, str], tuple[float, Collection[str]]], tables: Iterable[pd.DataFrame]
) -> tuple[pd.DataFrame, list[tuple[str, str]]]:
    """Return a row for each station from the first table that lists it, and those that none does.

    `wanted` gives each network and station a POSIX time and its records' location codes. No more
    of the `tables` are drawn than are needed.
    """
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for table in tables:
        index = StationIndex(table)
        rows = {key: index.find(*key, *when) for key, when in wanted.items() if key not in found}
        rows = {key: row for key, row in rows.items() if row is not None}
        names = [name for name in (*_PLACE, "sensor_depth_m", "units") if name in table]
        values = table[names].iloc[list(rows.values())].to_dict("records")
        found |= dict(zip(rows, values, strict=True))
        if len(found) == len(wanted):
            break
    placed = [{"network": key[0], "station": key[1], **found[key]} for key in sorted(found)]
    table = (
        pd.DataFrame(placed) if placed else pd.DataFrame(columns=["network", "station", *_PLACE])
    )
    return table.fillna({"units": "", "sensor_depth_m": 0.0}), sorted(wanted.keys() - found.keys())
