"""P and S at every station of one event, picked so that they agree with each other."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisdepth.depth.arrivals import tuning
from seisdepth.depth.arrivals.settings import ArrivalSettings
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.records import EventRecords
from seisdepth.signal.gather import cut_gather
from seisdepth.signal.onsets import CLEAR_SNR, Onset, p_onset, s_onset

_NEAR_DT_S, _FAR_DT_S = 0.01, 0.025
_NOISE_S = 7.0  # cut before the earliest onset that is sought
_SENSOR_BAND_HZ = (0.7, 4.0)  # a sensor that cannot record this is of no use
_TRIAL_DEPTHS_KM = np.array([3.0, 10, 18, 28, 45, 70, 100, 150, 220, 320, 450, 600])
_TRIAL_STRETCHES = np.array([1.0, 0.96, 1.04, 0.92, 1.09, 1.16])  # of the model's times


@dataclass(frozen=True, eq=False)
class Record:
    """One station's ground velocity, by component (Z, or Z, R and T) and time; NaN in gaps."""

    data: np.ndarray
    start_s: float
    dt_s: float
    rate_hz: float
    band_hz: tuple[float, float] | None

    def p(
        self, span_s: tuple[float, float] = (-np.inf, np.inf), least_snr: float = CLEAR_SNR
    ) -> Onset | None:
        """Return the onset of P. Its time, like the span, counts from the origin time."""
        span_s = (span_s[0] - self.start_s, span_s[1] - self.start_s)
        onset = p_onset(
            self.data[0],
            self.dt_s,
            span_s,
            rate_hz=self.rate_hz,
            least_snr=least_snr,
            band_hz=self.band_hz,
        )
        return self._moved(onset)

    def s(self, p_s: float, delays_s: tuple[float, float]) -> Onset | None:
        """Return the onset of S, between two delays after P."""
        level = np.isfinite(self.data[1:]).any()
        p_s -= self.start_s
        span_s = (p_s + delays_s[0], p_s + delays_s[1])
        rows, vertical = (self.data[1:], self.data[0]) if level else (self.data[:1], None)
        onset = s_onset(
            rows,
            self.dt_s,
            p_s,
            span_s,
            vertical=vertical,
            rate_hz=self.rate_hz,
            band_hz=self.band_hz,
        )
        if onset and not level:
            onset = onset._replace(error_s=tuning.VERTICAL_S_ERROR * onset.error_s)
        return self._moved(onset)

    def _moved(self, onset: Onset | None) -> Onset | None:
        return onset and onset._replace(time_s=onset.time_s + self.start_s)


class Moveout(NamedTuple):
    """The curve of P times that most onsets lie on, at every station that was given."""

    time_s: np.ndarray
    tolerance_s: np.ndarray
    agrees: np.ndarray
    shift_s: float  # of the origin time
    late_s: float  # the usual lag behind the times from a shallow source


@dataclass(frozen=True, kw_only=True, eq=False)
class Picking:
    """What the picker saw.

    Attributes
    ----------
    stations
        The rows of `EventRecords.geometry` that have a record, with `first_s`, the first clear
        onset on it whatever the other stations show, and `agrees`, whether that fits theirs.
    onsets
        By `NET.STA` and phase, in seconds after the origin time.
    shift_s, late_s
        The origin time that their moveout suggests, less the given one; and how long they come
        after the times from a shallow source.
    misplaced
        Whether the onsets have been shown to come from another epicentre.
    """

    stations: pd.DataFrame
    records: dict[str, Record]
    onsets: dict[tuple[str, str], Onset]
    shift_s: float
    late_s: float
    misplaced: bool = False


def cut_records(
    records: EventRecords,
    start_s: pd.Series,
    duration_s: float,
    components: str,
    band_hz: tuple[float, float] | None,
) -> dict[str, Record]:
    """Return the records of the stations in `start_s` that have a vertical; responses stay in."""
    if start_s.empty:
        return {}
    rates: dict[str, float] = {}
    for stats in (trace.stats for trace in records.stream):
        code = f"{stats.network}.{stats.station}"
        rates[code] = max(rates.get(code, 0), stats.sampling_rate)
    dt_s = _FAR_DT_S if components == "Z" else _NEAR_DT_S
    dt_s = max(dt_s, 1 / max(10, *(rates.get(code, 0) for code in start_s.index)))
    gather = cut_gather(
        records,
        start_s=start_s,
        duration_s=duration_s,
        dt_s=dt_s,
        components=components,
        band_hz=band_hz or _SENSOR_BAND_HZ,
        remove_response=False,
    )
    data = np.where(gather.valid, gather.data, np.nan)
    return {
        code: Record(values, start_s[code], dt_s, rates[code], band_hz)
        for code, values in zip(gather.stations.index, data, strict=True)
        if np.isfinite(values[0]).any()
    }


def moveout(model: VelocityModel, distance_km: np.ndarray, onset_s: np.ndarray) -> Moveout:
    """Find the depth, origin time and stretch of the model's times that suit most onsets.

    `onset_s` is NaN at a station without one.
    """
    travel_s = trace_phase(model, "P", _TRIAL_DEPTHS_KM[:, None], distance_km).time_s
    tolerance_s = tuning.AGREEMENT_S + tuning.AGREEMENT_SHARE * travel_s[1]
    seen = np.isfinite(onset_s)
    if not seen.any():
        return Moveout(travel_s[1], tolerance_s, seen, 0.0, 0.0)
    curves = (_TRIAL_STRETCHES[:, None, None] * travel_s).reshape(-1, distance_km.size)
    voters = np.flatnonzero(seen)[np.argsort(distance_km[seen])[: tuning.VOTING_STATIONS]]
    late_s = (onset_s - curves)[:, voters]  # each is also a trial origin time
    misses = (late_s[:, None, :] - late_s[:, :, None]) / tolerance_s[voters]
    votes = np.sum(1 / (1 + (2 * misses) ** 2), axis=2)
    # Between curves that fit alike, the model as given and the origin time as given win.
    votes -= np.repeat(3 * np.abs(_TRIAL_STRETCHES - 1), _TRIAL_DEPTHS_KM.size)[:, None]
    votes -= 0.3 * np.minimum(np.abs(late_s) / 5, 1)
    curve, voter = np.unravel_index(votes.argmax(), votes.shape)
    shift_s = float(late_s[curve, voter])
    time_s = curves[curve] + shift_s
    # What is left of the model's error moves neighbours in distance alike.
    near = np.abs(onset_s - time_s) < 1.5 * tolerance_s
    apart = np.abs(np.log((distance_km[:, None] + 20) / (distance_km[near] + 20)))
    neighbours = (onset_s - time_s)[near][np.argsort(apart, axis=1)[:, :5]]
    time_s = time_s + np.median(np.pad(neighbours, ((0, 0), (0, 1))), axis=1)
    agrees = np.abs(onset_s - time_s) < tolerance_s
    return Moveout(time_s, tolerance_s, agrees, shift_s, float(np.median(time_s - travel_s[1])))


def pick_event(records: EventRecords, settings: ArrivalSettings, shift_s: float = 0.0) -> Picking:
    """Pick P, and S at the nearest stations, about the origin time plus a shift."""
    model, stations = records.model_or_default, records.geometry
    stations = stations[stations["distance_km"] <= settings.max_distance_km]
    distance_km = stations["distance_km"].to_numpy()
    start_s = trace_phase(model, "P", 10.0, distance_km).time_s + shift_s
    start_s = pd.Series(start_s - tuning.SEARCH_S - _NOISE_S, stations.index)
    near = (distance_km <= tuning.S_DISTANCE_KM) & (np.arange(len(stations)) < tuning.S_STATIONS)
    duration_s = 2 * tuning.SEARCH_S + _NOISE_S + 3
    longer_s = duration_s + 0.17 * distance_km[near].max(initial=0) + 15
    cuts = cut_records(records, start_s[near], longer_s, "ZRT", settings.band_hz)
    cuts |= cut_records(records, start_s[~near], duration_s, "Z", settings.band_hz)
    stations = stations.loc[list(cuts)]
    distance_km = stations["distance_km"].to_numpy()

    firsts = [cut.p((-np.inf, cut.start_s + duration_s - 3)) for cut in cuts.values()]
    first_s = np.array([onset.time_s if onset else np.nan for onset in firsts])
    curve = moveout(model, distance_km, first_s)
    later_s = [trace_phase(model, phase, 10.0, distance_km).time_s for phase in ("P", "Pg", "S")]
    seen = np.isfinite(first_s).sum()
    guided = curve.agrees.sum() >= max(tuning.LEAST_AGREEING, tuning.GUIDING_SHARE * seen)
    p_waves = {}
    for k, (code, cut) in enumerate(cuts.items()):
        time_s, tolerance_s, onset = curve.time_s[k], curve.tolerance_s[k], firsts[k]
        if guided:
            span_s = (time_s - tolerance_s, time_s + tolerance_s)
            if expected := cut.p(span_s, least_snr=tuning.EXPECTED_SNR):
                onset = expected
            elif onset and not curve.agrees[k]:
                # A strong onset elsewhere is P under a wrong clock, unless it is a later wave.
                lags_s = np.array([each[k] - later_s[0][k] for each in later_s[1:]])
                lag_s = onset.time_s - time_s
                mistaken = 0 < lag_s < lags_s[0] + 3 * tolerance_s and lags_s[0] > 0
                mistaken |= abs(lag_s - lags_s[1]) < tolerance_s + 0.2 * lags_s[1]
                if mistaken or onset.snr < tuning.STRAY_SNR:
                    onset = None
        elif onset and onset.snr < tuning.STRAY_SNR:
            # With no moveout to go by, a weak onset counts only where it is predicted.
            onset = onset if abs(onset.time_s - later_s[0][k] - shift_s) < tolerance_s else None
        if onset:
            p_waves[code] = onset
    table = stations.assign(first_s=first_s, agrees=curve.agrees)
    own = table.assign(travel_s=curve.time_s - curve.shift_s).loc[list(p_waves)]
    s_waves = _s_waves(own[own.index.isin(start_s.index[near])], cuts, p_waves)
    onsets = {(code, "P"): onset for code, onset in p_waves.items()}
    onsets |= {(code, "S"): onset for code, onset in s_waves.items()}
    return Picking(
        stations=table, records=cuts, onsets=onsets, shift_s=curve.shift_s, late_s=curve.late_s
    )


def _s_waves(
    stations: pd.DataFrame, cuts: dict[str, Record], p_waves: dict[str, Onset]
) -> dict[str, Onset]:
    """Pick S freely, and then again where it is off the line of S - P against P (Wadati, 1933)."""
    travel_s, found = stations["travel_s"].clip(lower=0.2), {}
    for code, distance_km in stations["distance_km"].items():
        # The depth is not known yet, so the span holds any that the distance or the moveout suits.
        least_s = max(0.085 * distance_km - 0.5, 0.25)
        most_s = max(0.95 * travel_s[code], 0.16 * np.hypot(distance_km, 40)) + 1.5
        if onset := cuts[code].s(p_waves[code].time_s, (least_s, most_s)):
            found[code] = onset
    if len(found) < tuning.LEAST_AGREEING:
        return found
    delay_s = np.array([onset.time_s - p_waves[code].time_s for code, onset in found.items()])
    # A P pick far off the moveout has a wrong clock, and the moveout stands in for it.
    ratios = np.linspace(*tuning.VP_VS_RANGE, 13)[:, None] - 1
    offsets = delay_s - ratios * travel_s[list(found)].to_numpy()
    tolerance_s = tuning.WADATI_S + tuning.WADATI_SHARE * delay_s
    misses = (offsets[:, None, :] - offsets[:, :, None]) / tolerance_s
    votes = np.sum(1 / (1 + (2 * misses) ** 2), axis=2) - 3 * np.abs(ratios - 0.75)
    ratio, voter = np.unravel_index(votes.argmax(), votes.shape)
    kept = {}
    for code, expected_s in (ratios[ratio, 0] * travel_s + offsets[ratio, voter]).items():
        p_s, reach_s = p_waves[code].time_s, tuning.WADATI_S + tuning.WADATI_SHARE * expected_s
        onset = found.get(code)
        if not onset or abs(onset.time_s - p_s - expected_s) > reach_s:
            span_s = (max(expected_s - reach_s, 0.25), expected_s + reach_s)
            onset = cuts[code].s(p_s, span_s)
        if onset:
            kept[code] = onset
    return kept
