"""SAC's pole-zero files."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seisdepth._units import ground_unit
from seisdepth.errors import warn
from seisdepth.io.table.text import parse_number, parse_numbers, read_text

if TYPE_CHECKING:
    from obspy import Inventory


def is_pole_zero(text: str) -> bool:
    """Return whether a text lists poles or zeros."""
    return re.search(r"(?mi)^[ \t]*(ZEROS|POLES)\s+\d+\s*$", text) is not None


def read_pole_zero(path: Path, _: object = None) -> "Inventory":
    """Read every response in a SAC pole-zero file; each ends with its poles, zeros and constant."""
    from obspy import Inventory

    networks = []
    notes: dict[str, str] = {}
    parts: dict[str, list[complex]] = {}
    section, filled = "", 0
    for line in [*read_text(path).split("\n"), "*"]:
        words = line.upper().split()
        starts_next = line.lstrip().startswith("*") or (words and words[0] in parts)
        if starts_next and "CONSTANT" in parts and "POLES" in parts:
            networks.append(_pole_zero_channel(path, notes, parts))
            notes, parts = {}, {}
        if match := re.match(r"\s*\*\s*([A-Za-z]+( UNIT| \(SEED\))?)[^:]*:(.*)", line):
            notes[match[1].upper()] = match[3].strip()
        elif not words or words[0].startswith("*"):
            continue
        elif words[0] == "CONSTANT":
            parts["CONSTANT"] = [float(words[1])]
        elif words[0] in ("ZEROS", "POLES"):
            section, filled = words[0], 0
            parts[section] = [0j] * min(int(words[1]), 100)  # those not listed lie at the origin
        elif len(pair := parse_numbers(line) or []) == 2 and filled < len(parts.get(section, ())):
            parts[section][filled] = complex(*pair)
            filled += 1
        else:
            raise ValueError(f"{line.strip()[:40]!r} is not a pole or a zero")
    if parts or not networks:
        raise ValueError("it lacks POLES or CONSTANT")
    return Inventory(networks)


def _pole_zero_codes(path: Path, notes: dict[str, str]) -> list[str]:
    if "STATION" in notes and "CHANNEL" in notes:
        return [notes.get(name, "") for name in ("NETWORK", "STATION", "LOCATION", "CHANNEL")]
    if match := re.match(r"SAC_PZs_([^_]*)_([^_]+)_([^_]+)_?([^_.]*)", path.name):
        return [match[1], match[2], match[4], match[3]]
    if match := re.search(r"(\w{1,2})\.(\w+)\.([\w-]{0,2})\.(\w{3})(\.|$)", path.name):
        return list(match.groups()[:4])
    raise ValueError("it does not say which channel it is for; name it SACPZ.NET.STA.LOC.CHA")


def _constant_error(
    path: Path, sensitivity: str, unit: str, zeros: list, poles: list, constant: float
) -> float:
    """Return the factor for a CONSTANT that leaves the stated sensitivity reached nowhere."""
    match = re.match(r"([-+.\deE]+)\s*\((.*)\)", sensitivity)
    stated, taken = match and ground_unit(match[2]), ground_unit(unit)
    if not (match and stated and taken and (value := parse_number(match[1]))):
        return 1.0
    s = 2j * np.pi * np.geomspace(0.02, 20, 31)[:, None]
    modulus = np.abs(constant * np.prod(s - zeros, axis=1) / np.prod(s - poles, axis=1))
    modulus *= stated[0] / taken[0] * np.abs(s[:, 0]) ** (taken[1] - stated[1])
    if modulus.min() / 10 < abs(value) < 10 * modulus.max():
        return 1.0
    factor = abs(value) / modulus[np.argmin(np.abs(np.diff(np.log(modulus))))]
    warn(
        f"{path}: its CONSTANT gives {1 / factor:.3g} times its SENSITIVITY, which was used "
        "instead. Check the file."
    )
    return float(factor)


def _pole_zero_channel(path: Path, notes: dict[str, str], parts: dict[str, list[complex]]) -> Any:
    from obspy import UTCDateTime
    from obspy.core.inventory import (
        Channel,
        InstrumentSensitivity,
        Network,
        PolesZerosResponseStage,
        Response,
        Station,
    )

    def number(name: str) -> float | None:
        values = parse_numbers(notes.get(name, "").split(" ")[0])
        return values[0] if values else None

    def date(name: str) -> UTCDateTime | None:
        text = notes.get(name, "")
        return None if text in ("", "None") else UTCDateTime(text)  # ObsPy 1.4 writes "None"

    network, station, location, code = _pole_zero_codes(path, notes)
    zeros, poles, s = parts.get("ZEROS", []), parts["POLES"], 2j * np.pi
    at_1_hz = float(abs(np.prod(s - np.array(zeros)) / np.prod(s - np.array(poles))))
    gain, unit = parts["CONSTANT"][0].real * at_1_hz, notes.get("INPUT UNIT") or "M"
    gain *= _constant_error(path, notes.get("SENSITIVITY", ""), unit, zeros, poles, gain / at_1_hz)
    stage = PolesZerosResponseStage(
        1, gain, 1.0, unit, "COUNTS", "LAPLACE (RADIANS/SECOND)", 1.0, zeros, poles, 1 / at_1_hz
    )
    place = [number(name) or 0.0 for name in ("LATITUDE", "LONGITUDE", "ELEVATION")]
    start, end = date("START"), date("END")
    # A plain DIP is from the vertical in some writers' files and from the horizontal in others'.
    dip = number("DIP (SEED)")
    if dip is None and number("DIP") is not None:
        dip = {180.0: 90.0}.get(number("DIP") or 0, -90.0) if code.endswith("Z") else 0.0
    azimuth = number("AZIMUTH")
    channel = Channel(
        code,
        location.strip("-"),
        *place,
        depth=number("DEPTH") or 0,
        azimuth=None if azimuth is None else azimuth % 360,
        dip=dip,
        start_date=start,
        end_date=end,
        response=Response(
            instrument_sensitivity=InstrumentSensitivity(gain, 1.0, unit, "COUNTS"),
            response_stages=[stage],
        ),
    )
    return Network(
        network,
        [
            Station(
                station,
                *place[:2],
                place[2] + channel.depth,
                [channel],
                start_date=start,
                end_date=end,
            )
        ],
    )
