"""Station metadata through ObsPy: StationXML, SEED volumes, RESP files and their kin.

Each reader takes the `channels` wanted, as NET.STA.LOC.CHA, since building the others would take
most of the time. None stands for all, and an empty list for the sensors' places alone.
"""

import io
import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from lxml import etree

from seisdepth.io.formats.obspy_plugins import read_with_obspy
from seisdepth.io.formats.quakeml import open_xml
from seisdepth.io.formats.waveforms import is_seed_volume
from seisdepth.io.table.headings import heading_key
from seisdepth.io.table.rows import Rows
from seisdepth.io.table.text import Head, parse_number, read_bytes
from seisdepth.io.table.times import timestamp
from seisdepth.io.table.vocabulary import STATIONS

if TYPE_CHECKING:  # a format is recognised without the time that importing ObsPy takes
    from obspy import Inventory

Channels = Collection[str] | None


def is_seed(head: Head) -> bool:
    """Return whether a file starts as a full or a dataless SEED volume."""
    return is_seed_volume(head.raw)


def is_stationxml(text: str) -> bool:
    """Return whether a text starts as StationXML."""
    return re.search(r"<(\w+:)?FDSNStationXML", text) is not None


def is_other_xml(text: str) -> bool:
    """Return whether a text starts as XML-SEED, or as an inventory of SeisComP or ArcLink."""
    return (
        re.search(r"(?s)<xseed\s|<(\w+:)?inventory\s|<seiscomp\s.*<Inventory[\s>]", text)
        is not None
    )


def is_resp(text: str) -> bool:
    """Return whether a text has a station's line of a RESP file."""
    return re.search(r"(?m)^B050F03\s", text) is not None


def _sensors(channels: Collection[str]) -> set[tuple[str, str]]:
    codes = (name.upper().partition(".")[2].rsplit(".", 2) for name in channels)
    return {(station, channel[:2]) for station, _, channel in codes}


def read_seed(path: Path, _: Channels = None) -> "Inventory":
    """Read a full or a dataless SEED volume."""
    from obspy.io.xseed.core import _read_seed

    with warnings.catch_warnings(action="ignore"):
        return _read_seed(io.BytesIO(read_bytes(path)))


def read_stationxml(path: Path, channels: Channels = None) -> "Inventory":
    """Read StationXML. A station keeps its coordinates even if none of its channels is wanted."""
    from obspy.io.stationxml.core import _read_stationxml

    parser = etree.XMLParser(resolve_entities=False, remove_blank_text=True)
    root, sensors = etree.fromstring(read_bytes(path).lstrip(), parser), _sensors(channels or ())
    for station in root.iterfind("{*}Network/{*}Station"):
        seen = set()
        for channel in station.findall("{*}Channel"):
            channel.set("locationCode", channel.get("locationCode", "").strip(" -"))
            kind = channel.get("code", "")[:2].upper()
            if channels is None or (station.get("code", "").upper(), kind) in sensors:
                continue
            sensor = (kind, *map(channel.get, ("locationCode", "startDate")))
            if channels or sensor in seen:
                station.remove(channel)
            elif (response := channel.find("{*}Response")) is not None:
                channel.remove(response)
            seen.add(sensor)
    with warnings.catch_warnings(action="ignore"):
        return _read_stationxml(io.BytesIO(etree.tostring(root)))


def read_other_xml(path: Path, _: Channels = None) -> "Inventory":
    """Read one of ObsPy's other formats of metadata."""
    with open_xml(path, str(path)):  # which refuses entities
        name, inventory = read_with_obspy(path, "inventory", ("STATIONXML", "SEED", "RESP"))
    if not name:
        raise ValueError("ObsPy does not know this form of inventory")
    return inventory


def read_resp(path: Path, channels: Channels = None) -> "Inventory":
    """Read a RESP file."""
    from obspy import Inventory
    from obspy.io.xseed.core import _read_resp

    kept, sensors = [], _sensors(channels or ())
    for block in re.split(rb"(?m)^(?=B050F03)", read_bytes(path))[1:]:
        codes = re.findall(rb"(?m)^B05(?:0F03|2F04)[^:]*:[ \t]*(\S+)", block)
        names = [code.decode("latin-1").upper() for code in codes]
        if channels is None or len(names) != 2 or (names[0], names[1][:2]) in sensors:
            kept.append(block)
    with warnings.catch_warnings(action="ignore"):
        return _read_resp(io.BytesIO(b"".join(kept))) if kept else Inventory()


def inventory_rows(inventory: "Inventory", where: str) -> Rows:
    """Return a row for each place at which a station had a sensor, with the time that it stayed."""
    records = []
    for network in inventory:
        for station in network:
            stays: list[list[Any]] = []
            for sensor in sorted(station, key=_order) or [station]:
                place = _place(station, sensor)
                start, end = (
                    sensor.start_date or station.start_date,
                    sensor.end_date or station.end_date,
                )
                location = getattr(sensor, "location_code", "").strip(" -")
                if stays and stays[-1][:5] == [location, *place]:
                    stays[-1][6] = end and stays[-1][6] and max(end, stays[-1][6])
                elif place[:2] != [0, 0]:  # as ObsPy has it for metadata without a place
                    stays.append([location, *place, start, end])
            for *stay, start, end in stays:
                span = (time and timestamp(time) for time in (start, end))
                records.append((network.code, station.code, *stay, *span))
    names = (
        "network station location latitude longitude elevation sensor_depth_m start_time end_time"
    )
    frame = pd.DataFrame(records, columns=names.split())
    return Rows(where, "inventory", line_word="sensor").take(frame, STATIONS)


def _order(channel: Any) -> tuple:
    """Sort a station's channels by location, seismometers' first, and then by time."""
    start = channel.start_date.timestamp if channel.start_date else -1e18
    return channel.code[1:2] not in ("H", "P"), channel.location_code, start


def _place(station: Any, sensor: Any) -> list[float]:
    """Return a sensor's latitude, longitude, elevation and depth below the ground."""
    own = sensor if (sensor.latitude, sensor.longitude) != (0, 0) else station
    ground, height = (
        float(e.elevation) if abs(e.elevation) < 12_000 else 0.0 for e in (station, own)
    )
    depth = float(getattr(sensor, "depth", 0) or 0)
    depth = depth if 0 < depth < 12_000 else 0.0
    # The standard gives a channel its sensor's elevation; some writers repeat the ground's.
    if height in (ground, 0):
        height = ground - depth if height == ground or abs(ground - depth) > 50 else height
    return [float(own.latitude), float(own.longitude), height, depth]


def inventory_from_table(table: pd.DataFrame) -> "Inventory | None":
    """Return the axes and gains in a list of channels, such as the FDSN's, if it has any."""
    names = {heading_key(name): name for name in table}
    if not {"channel", "azimuth", "dip"} <= names.keys():
        return None
    from obspy import Inventory, UTCDateTime
    from obspy.core.inventory import Channel, InstrumentSensitivity, Network, Response, Station

    networks = []
    for row in table.to_dict("records"):
        azimuth, dip, gain, hertz = (
            parse_number(str(row.get(names.get(key))))
            for key in ("azimuth", "dip", "scale", "scalefreq")
        )
        place = (row["latitude"], row["longitude"], row["elevation_m"])
        channel = Channel(row["channel"], row.get("location", ""), *place, 0)
        channel.azimuth = None if azimuth is None else azimuth % 360
        channel.dip = dip if dip is not None and abs(dip) <= 90 else None
        for side in ("start", "end"):
            if pd.notna(time := row.get(f"{side}_time")):
                setattr(channel, f"{side}_date", UTCDateTime(time.to_pydatetime()))
        if gain and (unit := row.get(names.get("scaleunits"))):
            channel.response = Response(
                instrument_sensitivity=InstrumentSensitivity(gain, hertz or 1.0, unit, "COUNTS")
            )
        networks.append(Network(row["network"], [Station(row["station"], *place, [channel])]))
    return Inventory(networks)
