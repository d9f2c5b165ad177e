"""One task: from an hour of records to the picks and amplitudes of its events."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from obspy import Inventory, UTCDateTime

from seisdepth.io.folders.continuous import Waveforms
from seisdepth.sequence.first.events import find_events
from seisdepth.sequence.first.settings import FirstCatalogSettings
from seisdepth.sequence.first.station import GUIDED_SNR, Station
from seisdepth.sequence.first.vetting import TRIGGER_ERROR_S
from seisdepth.sequence.first.volume import Volume
from seisdepth.signal.onsets import Onset
from seisdepth.signal.sensors import MetadataIndex

HOUR_S = 3600
SHARED_S = 2.0  # both hours report an event so near their border, since their origins may differ
AMPLITUDES = {"event": int, "site": int, "amplitude": float, "calibrated": bool}
_MARGIN_S = 60.0
_NEAR_TRIGGER = 0.5  # of the tolerance: how far the picker may move a trigger
_MOST_AMPLITUDES = 10  # of an event, the nearest first
_BEYOND = 1.5  # onsets are sought to this multiple of the farthest trigger's distance


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """What every hour needs. `channels` and `units` go by the rows of the volume's stations."""

    volume: Volume
    channels: list[list[str]]
    units: list[str]
    inventory: Inventory | None
    settings: FirstCatalogSettings

    def span_s(self, hour: int) -> tuple[float, float]:
        """Return the POSIX times of the records that an hour's events, and their rivals, need."""
        extra_s = np.ceil(self.volume.longest_s) + _MARGIN_S
        return hour * HOUR_S - extra_s, (hour + 1) * HOUR_S + extra_s


def catalog_hour(
    waveforms: Waveforms, network: Network, hour: int, given: pd.DataFrame | None
) -> dict[str, Any]:
    """Return an hour's count of `triggers`, and its events' `picks` and `amplitudes`, if any.

    Picks that are `given` (`site`, `phase`, POSIX `time_s`) take the place of our own.
    """
    volume, settings = network.volume, network.settings
    zero_s, end_s = network.span_s(hour)
    stations = _stations(waveforms, network, zero_s, end_s)
    if given is None:
        triggers = _triggers(stations, settings)
    else:
        triggers = given.assign(time_s=given["time_s"] - zero_s).reset_index(drop=True)
    own = (triggers["time_s"] + zero_s) // HOUR_S == hour
    found = {
        "hour": hour,
        "triggers": np.bincount(triggers["site"][own], minlength=len(network.units)),
    }

    def recording(time_s: np.ndarray) -> np.ndarray:
        heard = np.zeros(time_s.shape, dtype=bool)
        if given is None:
            for site, station in stations.items():  # S may well not trigger a vertical
                heard[:, site] = station.records_at(time_s[:, site]) & [
                    True,
                    bool(station.horizontal),
                ]
        else:
            heard[:, triggers["site"], (triggers["phase"] == "S").astype(int)] = True
        return heard

    if (events := find_events(triggers, volume, settings, recording)) is None:
        return found
    inside = np.abs(events.origin_s + zero_s - (hour + 0.5) * HOUR_S) <= HOUR_S / 2 + SHARED_S
    listed = [*triggers.to_dict("records"), None]
    picks, amplitudes = [], []
    for event in np.flatnonzero(inside):
        rows, distance_km = events.rows[event], events.distance_km[event]
        reach_km = min(_BEYOND * distance_km[(rows >= 0).any(axis=1)].max(), volume.reach_km)
        facts = {
            "origin_s": zero_s + events.origin_s[event],
            "log_likelihood": events.scores[event],
        }
        rivals_s, measured = np.delete(events.arrival_s, event, axis=0), 0
        for site in np.argsort(distance_km)[: (distance_km <= reach_km).sum()]:
            kept = [listed[row] for row in rows[site]]
            pairs = zip(kept, events.arrival_s[event, site], strict=True)
            time_s = np.array([pick["time_s"] if pick else due_s for pick, due_s in pairs])
            if (station := stations.get(site)) and time_s[1] > time_s[0]:
                if given is None:
                    kept = _picked(station, time_s, kept, rivals_s[:, site], volume.tolerance_s)
                if any(kept) and measured < _MOST_AMPLITUDES:
                    peak, calibrated = _amplitude(station, time_s, rivals_s[:, site])
                    amplitudes.append((event, site, peak, calibrated))
                    measured += peak > 0
            picks += [pick | {"event": event, "site": site} | facts for pick in kept if pick]
    if not picks:
        return found
    return found | {
        "picks": pd.DataFrame(picks).assign(time_s=lambda table: table["time_s"] + zero_s),
        "amplitudes": pd.DataFrame(amplitudes, columns=list(AMPLITUDES)).astype(AMPLITUDES),
    }


def _stations(
    waveforms: Waveforms, network: Network, zero_s: float, end_s: float
) -> dict[int, Station]:
    metadata, start = MetadataIndex(network.inventory), UTCDateTime(zero_s)
    stations: dict[int, Station] = {}
    for site, (channels, units) in enumerate(zip(network.channels, network.units, strict=True)):
        if channels and (stream := waveforms.read(start, UTCDateTime(end_s), channels)):
            station = Station(
                stream, metadata, units, start, end_s - zero_s, network.settings.band_hz
            )
            stations |= {site: station} if station.components else {}
    return stations


def _triggers(stations: Mapping[int, Station], settings: FirstCatalogSettings) -> pd.DataFrame:
    rows = [
        (site, phase, time_s, snr, TRIGGER_ERROR_S, 0)
        for site, station in stations.items()
        for phase, found in station.triggers(settings.trigger_snr).items()
        for time_s, snr in zip(*found, strict=True)
    ]
    kinds = {
        "site": int,
        "phase": str,
        "time_s": float,
        "snr": float,
        "error_s": float,
        "polarity": int,
    }
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def _picked(
    station: Station,
    time_s: np.ndarray,
    triggers: list[dict[str, Any] | None],
    rivals_s: np.ndarray,
    tolerance_s: float,
) -> list[dict[str, Any] | None]:
    """Return P and S as the picker times them, or else as they triggered."""
    within_s = np.array([tolerance_s * (_NEAR_TRIGGER if each else 1) for each in triggers])
    picks: list[dict[str, Any] | None] = []
    for phase, trigger, onset in zip("PS", triggers, station.onsets(time_s, within_s), strict=True):
        if onset and (trigger or _stands_alone(onset, rivals_s, tolerance_s)):
            picks.append(onset._asdict() | {"phase": phase})
        else:
            picks.append(trigger)
    return picks


def _stands_alone(onset: Onset, rivals_s: np.ndarray, tolerance_s: float) -> bool:
    """Return whether an onset without a trigger is clear, and no arrival of another event."""
    return onset.snr >= GUIDED_SNR and not (np.abs(rivals_s - onset.time_s) < tolerance_s).any()


def _amplitude(station: Station, time_s: np.ndarray, rivals_s: np.ndarray) -> tuple[float, bool]:
    """Measure S and what follows it, up to the next arrival of another event."""
    p_s, s_s = time_s
    start_s, end_s = s_s - 0.3 * (s_s - p_s), s_s + max(3.0, s_s - p_s)
    end_s = rivals_s[rivals_s > p_s].min(initial=end_s)
    return station.amplitude(p_s, (start_s, end_s)) if end_s > s_s + 0.5 else (np.nan, False)
