"""The sensors of a station: their channels, which way each points, and which to prefer."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from obspy import Inventory, Trace, UTCDateTime
from obspy.core.inventory import Channel as Metadata

from seisdepth.earth.geodesy import azimuth_difference_deg
from seisdepth.errors import warn
from seisdepth.signal.response import (
    Instrument,
    holds_counts,
    instrument_of,
    is_accelerometer,
    measures_other,
)

_NOT_GROUND_MOTION = set("ABCDEFIJKMOQRSTUVW")  # SEED's instrument codes: pressure, mass, ...
_SPELLED_OUT = {"U": "Z", "V": "Z", "UD": "Z", "UP": "Z", "NS": "N", "EW": "E", "": "Z"}
_SPELLED_OUT |= {"VERTICAL": "Z", "NORTH": "N", "EAST": "E", "RADIAL": "R", "TRANSVERSE": "T"}
_KIK_NET = re.compile(r"(UD|NS|EW)([12])")  # 1 is down the borehole, and 2 at the surface
_BEFORE_ROTATION = {"Z": "3", "N": "1", "E": "2"}
_SHORT_PERIOD_HZ = 0.3  # below this a short-period sensor records little but its own noise


@dataclass(frozen=True)
class Channel:
    """The traces of one channel, and its direction as (up, north, east), if that is known."""

    traces: list[Trace]
    direction: np.ndarray | None
    instrument: Instrument
    letter: str


def direction(azimuth_deg: float, dip_deg: float = 0.0) -> np.ndarray:
    """Return the unit vector (up, north, east) of an azimuth and a dip below the horizontal."""
    azimuth, dip = np.radians([azimuth_deg, dip_deg])
    return np.array([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])


def split_code(code: str) -> tuple[str, str]:
    """Return the sensor's part of a channel code, and the component's letter."""
    code = code.upper()
    if match := _KIK_NET.fullmatch(code):
        return match[2], _SPELLED_OUT[match[1]]
    return ("", _SPELLED_OUT[code]) if code in _SPELLED_OUT else (code[:-1], code[-1])


def is_ground_motion(code: str) -> bool:
    """Return whether a channel code may be a seismometer's or an accelerometer's."""
    kind = split_code(code)[0]
    return not (len(kind) == 2 and kind[1] in _NOT_GROUND_MOTION)


def preference(
    code: str,
    rate_hz: float,
    band_hz: tuple[float, float] | None,
    instrument: Instrument | None = None,
) -> tuple:
    """Return a key that sorts a station's sensors, the likeliest to be right in a band first.

    One that is fast enough comes first; then, at long periods, a broadband one; then a
    seismometer before an accelerometer. The caller breaks ties by the sampling rate.
    """
    kind = split_code(code)[0]
    short_period = len(kind) == 2 and (kind[0] in "ESDG" or kind[1] == "P")
    sensed = None if instrument is None or instrument.response is None else instrument.derivative
    return (
        0 if band_hz is None else max(band_hz[1] - 0.4 * rate_hz, 0),
        short_period and (band_hz is None or band_hz[0] < _SHORT_PERIOD_HZ),
        is_accelerometer(code.upper()) if sensed is None else sensed == 2,
        instrument is not None and not instrument.calibrated,
        kind == "1",
    )


class MetadataIndex:
    """The epochs of an inventory's channels, found from the codes that a trace has."""

    def __init__(self, inventory: Inventory | None) -> None:
        self._epochs: dict[str, list[tuple[str, Metadata]]] = defaultdict(list)
        for network in inventory or ():
            for station in network:
                self._epochs[station.code.upper()] += [(network.code, each) for each in station]

    def find(self, trace: Trace, time: UTCDateTime, code: str | None = None) -> Metadata | None:
        """Return what was in force at a time, for the trace's channel or the one with `code`.

        A network or location that either side omits matches any, if that leaves no choice. Of
        epochs that overlap, the latest to start is taken: the older was never closed.
        """
        stats = trace.stats
        found = [
            (network, epoch.location_code.strip(" -?"), epoch)
            for network, epoch in self._epochs.get(stats.station.upper(), ())
            if epoch.code == (code or stats.channel).upper() and epoch.is_active(time)
        ]
        for place, own in enumerate((stats.network, stats.location)):
            exact = [each for each in found if each[place] == own]
            found = exact or [each for each in found if not (each[place] and own)]
        if len({each[:2] for each in found}) != 1:
            return None
        return max((each[2] for each in found), key=_standing)


def _standing(epoch: Metadata) -> tuple[bool, float]:
    described = bool(epoch.response and epoch.response.response_stages)
    return described, epoch.start_date.timestamp if epoch.start_date else -np.inf


def _sac_dips(traces: dict[str, Trace]) -> dict[str, float]:
    """Return each component's dip from `cmpinc`, where some programs put SEED's dip itself."""
    given = {
        letter: float(trace.stats.sac["cmpinc"])
        for letter, trace in traces.items()
        if "cmpinc" in trace.stats.get("sac", ())
    }
    level = [value for letter, value in given.items() if letter in "12NE"]
    as_seed = min(given.values(), default=0) < 0 or (
        level and not any(level) and (len(level) > 1 or "Z" in traces)
    )
    as_seed = as_seed and 90 not in level
    return {letter: value - (0 if as_seed else 90) for letter, value in given.items()}


def _orientation(
    letter: str, azimuth: float | None, dip: float | None, radial_deg: float
) -> np.ndarray | None:
    if letter in "RT":
        named = radial_deg + (90 if letter == "T" else 0)
        # Some programs rotate the samples and leave the header of north and east.
        if azimuth is None or azimuth in (0, 90):
            return direction(named)
        return direction(
            named if 20 < abs(azimuth_difference_deg(azimuth, named)) < 160 else azimuth
        )
    if letter == "Z":
        return direction(0, 90 if dip is not None and 45 < dip < 135 else -90)
    if letter in "NE":
        return direction((0 if letter == "N" else 90) if azimuth is None else azimuth)
    if dip is None or (azimuth is None and abs(dip) != 90):
        return None if azimuth is None else direction(azimuth)
    return direction(azimuth or 0, dip)


def _was_rotated(traces: dict[str, Trace], epochs: dict[str, Metadata | None]) -> bool:
    """Return whether ObsPy has turned channels to Z, N and E that had those names before.

    Of `rotate("->ZNE")` it logs only the `trim` that comes first, so other signs must tell.
    """
    vertical, north = epochs.get("Z"), epochs.get("N")
    turned = north is not None and abs(azimuth_difference_deg(north.azimuth or 0, 0)) > 1
    if traces.keys() != set("ZNE") or not (turned or (vertical and (vertical.dip or 0) > 45)):
        return False
    trace = traces["Z"]
    trims = [": trim(" in step for step in trace.stats.get("processing", ())]
    if not any(trims) or trace.data.dtype != float:
        return False
    was_whole = re.match("INT|STEIM", trace.stats.get("mseed", {}).get("encoding", ""))
    renamed = trace.stats.get("sac", {}).get("kcmpnm", "Z").strip()[-1:] in ("N", "E")
    # A trim leaves part of an array; a rotation after it leaves the whole of a new one.
    replaced = trims[-1] and getattr(trace.data.base, "size", 0) == trace.data.size
    if renamed or replaced or (was_whole and all(trims)):
        return True
    warn(
        f"{trace.id[:-1]}? was turned as its metadata say. If ObsPy has rotated it to ZNE already, "
        "set the inventory's dips and azimuths to match."
    )
    return False


def sensors_of(
    traces: list[Trace],
    metadata: MetadataIndex,
    *,
    time: UTCDateTime,
    radial_deg: float,
    stated_units: str,
    band_hz: tuple[float, float] | None,
) -> list[list[Channel]]:
    """Group a station's traces by sensor, the likeliest to be right in the band first."""
    grouped: dict[tuple[str, str], list[Trace]] = defaultdict(list)
    for trace in traces:
        if is_ground_motion(trace.stats.channel):
            grouped[trace.stats.location, split_code(trace.stats.channel)[0]].append(trace)
    ranked = []
    for (location, kind), group in grouped.items():
        for by_letter in _copies(group):
            if channels := _channels(by_letter, metadata, time, radial_deg, stated_units):
                stats = channels[0].traces[0].stats
                rank = preference(
                    stats.channel, stats.sampling_rate, band_hz, channels[0].instrument
                )
                broadband = kind[:1] not in ("E", "S", "D", "G")
                ranked.append(((rank, not broadband, location, -stats.sampling_rate), channels))
    return [channels for _, channels in sorted(ranked, key=lambda pair: pair[0])]


def _channels(
    by_letter: dict[str, list[Trace]],
    metadata: MetadataIndex,
    time: UTCDateTime,
    radial_deg: float,
    stated_units: str,
) -> list[Channel]:
    longest = {letter: max(parts, key=len) for letter, parts in by_letter.items()}
    epochs = {letter: metadata.find(trace, time) for letter, trace in longest.items()}
    rotated = _was_rotated(longest, epochs)
    for letter in _BEFORE_ROTATION.keys() & longest.keys() if longest.keys() & "NE" else ():
        code = longest[letter].stats.channel[:-1] + _BEFORE_ROTATION[letter]
        if epochs[letter] is None and (before := metadata.find(longest[letter], time, code)):
            epochs[letter], rotated = before, rotated or longest.keys() == set("ZNE")
    dips, channels = _sac_dips(longest), []
    for letter, trace in longest.items():
        epoch = epochs[letter]
        response = (epoch and epoch.response) or trace.stats.get("response")
        if unit := measures_other(trace, response, stated_units):
            warn(f"{trace.id} was left out: {unit!r} is no unit of ground motion, such as m/s.")
            continue
        azimuth, dip = trace.stats.get("sac", {}).get("cmpaz"), dips.get(letter)
        if rotated:
            azimuth = dip = None
        elif epoch is not None and epoch.dip is not None and letter not in "RT":
            azimuth, dip = epoch.azimuth, epoch.dip
        pointing = _orientation(letter, azimuth, dip, radial_deg)
        instrument = instrument_of(trace, response, stated_units)
        channels.append(Channel(by_letter[letter], pointing, instrument, letter))
    return _untangled(channels)


def _copies(traces: list[Trace]) -> list[dict[str, list[Trace]]]:
    """Return one sensor's traces by component; raw and processed copies are kept apart."""
    letters = [split_code(trace.stats.channel)[1] for trace in traces]
    forms: list[tuple] = [()] * len(traces)
    if len(set(letters)) < len(letters):
        said = [
            (not holds_counts(t), str(t.stats.get("units")), -t.stats.get("sac", {}).get("idep", 5))
            for t in traces
        ]
        if len(set(zip(letters, said, strict=True))) > len(set(letters)):
            forms = said
    copies: dict[tuple, dict[str, list[Trace]]] = {form: {} for form in sorted(set(forms))}
    for trace, letter, form in zip(traces, letters, forms, strict=True):
        copies[form].setdefault(letter, []).append(trace)
    for copy in copies.values():
        if {"R", "T"} <= copy.keys():  # they were made from the other horizontals
            for letter in "NE12":
                copy.pop(letter, None)
    return list(copies.values())


def _untangled(channels: list[Channel]) -> list[Channel]:
    """Go by the names where north and east are said to point the same way, as unset headers do."""
    pair = [c.direction for c in channels if c.letter in "NE" and c.direction is not None]
    if len(pair) < 2 or abs(pair[0] @ pair[1]) < 0.9:
        return channels
    named = {"N": direction(0), "E": direction(90)}
    return [replace(c, direction=named.get(c.letter, c.direction)) for c in channels]
