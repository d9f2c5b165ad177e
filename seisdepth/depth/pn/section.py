"""Choose stations, cut their vertical records around Pn, filter them and mute the crustal waves."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import ndimage

from seisdepth.depth.pn import tuning
from seisdepth.depth.pn.moveout import Moveout, crustal_onset_s, pn_moveout
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.earth.geodesy import azimuth_difference_deg
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.records import EventRecords
from seisdepth.signal.filters import bandpass, window
from seisdepth.signal.gather import cut_gather
from seisdepth.signal.onsets import Onset, p_onset

DT_S = 0.05
TIME_S = np.arange(-560, 400) * DT_S  # after the predicted Pn
CORNERS = 3  # steep enough to reject microseisms, short enough not to ring over pPn
NOISE_END_S = -3.5  # Pn is taken to be no earlier than this
LEAST_LEAD_S = 1.8  # of Pn over the crustal waves, for a station to be of use

_SETTLING_S = 2.0  # for the filter, after a gap
_MUTE_RAMP_S = 0.6
_LEAST_NOISE_S = 2.0


def nominal_depth_km(model: VelocityModel) -> float:
    """Return the depth for which arrivals are predicted. It is not the catalog's."""
    return min(10.0, model.moho_km / 2)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PnSection:
    """Vertical records on one time axis, in seconds after each station's predicted Pn.

    The prediction is the model's or, where that is far off, the line through the onsets.

    Attributes
    ----------
    stations
        One row a trace, indexed by `NET.STA`: position, `distance_km`, `azimuth_deg`, `pn_s`
        (predicted Pn after the origin time), and on the section's axis `model_s` (the model's Pn),
        `onset_s` (the first wave seen), `picked` (False if that is inferred from other stations)
        and `mute_s` (where the crustal waves begin).
    raw, valid
        Unfiltered velocity by station and sample, and where it was recorded.
    skipped
        Why each of the other stations is not here.
    late_s, speed_km_s
        By how much Pn usually follows the model's time, and its speed across the stations; None
        if they span too few kilometres to measure it.
    """

    stations: pd.DataFrame
    raw: np.ndarray
    valid: np.ndarray
    band_hz: tuple[float, float]
    skipped: dict[str, str]
    late_s: float = 0.0
    speed_km_s: float | None = None

    @property
    def time_s(self) -> np.ndarray:
        """Seconds after the predicted Pn."""
        return TIME_S

    @cached_property
    def _settled(self) -> np.ndarray:
        span = int(_SETTLING_S / DT_S) | 1
        return ndimage.minimum_filter1d(self.valid, span, mode="constant", origin=span // 2)

    @cached_property
    def _before(self) -> np.ndarray:
        return NOISE_END_S + self.stations["onset_s"].to_numpy()[:, None].clip(max=0) > TIME_S

    @cached_property
    def _bridged(self) -> np.ndarray:
        pairs = zip(self.raw, self.valid, strict=True)
        rows = np.array(
            [np.interp(TIME_S, TIME_S[ok], x[ok]) if ok.any() else x for x, ok in pairs]
        )
        return rows - rows[:, :1]

    @cached_property
    def wideband(self) -> np.ndarray:
        """Velocity without the microseisms."""
        return bandpass(self._bridged, DT_S, (0.4, 8)) * self._settled

    @cached_property
    def data(self) -> np.ndarray:
        """Band-passed velocity, in units of each trace's noise before Pn."""
        if not len(self.stations):
            return self.raw
        filtered = bandpass(self._bridged, DT_S, self.band_hz, corners=CORNERS)
        filtered *= self._settled
        quiet = self._settled & self._before
        noise = np.sqrt((filtered**2 * quiet).sum(axis=1) / quiet.sum(axis=1).clip(1))
        floor = 1e-5 * np.abs(filtered).max(axis=1) + 1e-300  # noise-free synthetics
        return filtered / np.maximum(noise, floor)[:, None]

    @cached_property
    def mask(self) -> np.ndarray:
        """1 where a sample may be used, falling to 0 in gaps and at the mute."""
        mute_s = self.stations["mute_s"].to_numpy()[:, None]
        return self._settled * window(TIME_S, -np.inf, mute_s, _MUTE_RAMP_S)

    @cached_property
    def snr(self) -> pd.Series:
        """Root mean square of each trace between Pn and the mute, over that of its noise."""
        after_s = TIME_S - self.stations["onset_s"].to_numpy()[:, None]
        weight = self.mask * ((after_s > -1) & (after_s < 9))
        power = (self.data**2 * weight).sum(axis=1) / weight.sum(axis=1).clip(1)
        return pd.Series(np.sqrt(power), self.stations.index, name="snr")

    def rows(self, codes: Iterable[str]) -> np.ndarray:
        """Return the rows of `data` that hold these stations."""
        return np.array([self.stations.index.get_loc(code) for code in codes], dtype=int)

    def filtered(self, band_hz: tuple[float, float]) -> Self:
        """Return the section in another pass band."""
        return replace(self, band_hz=PnSettings(band_hz=band_hz).band_hz)

    def with_mute(self, mute_s: float | pd.Series) -> Self:
        """Return the section with another mute: one time, or one for each station."""
        return replace(self, stations=self.stations.assign(mute_s=mute_s))

    def __repr__(self) -> str:
        low, high = self.band_hz
        return (
            f"<PnSection: {len(self.stations)} stations at {low:g}-{high:g} Hz, "
            f"{len(self.skipped)} skipped>"
        )


def select_stations(
    stations: pd.DataFrame,
    distance_km: tuple[float, float] = (0.0, np.inf),
    *,
    azimuth_deg: float = 0.0,
    width_deg: float = 360.0,
) -> list[str]:
    """Return the codes of the stations in a range of distance and a fan around an azimuth.

    `stations` is `EventRecords.geometry` or `PnSection.stations`.
    """
    in_fan = np.abs(azimuth_difference_deg(stations["azimuth_deg"], azimuth_deg)) <= width_deg / 2
    return list(stations.index[stations["distance_km"].between(*distance_km) & in_fan])


def pn_section(records: EventRecords, settings: PnSettings | None = None) -> PnSection:
    """Cut and band-pass the vertical records of every station where Pn arrives well ahead.

    Each onset is picked, and the crustal waves are muted from where the records show them. A
    picked Pn in `records.picks` takes the place of the predicted time and of our own pick.
    """
    settings = settings or PnSettings()
    model, geometry = records.model_or_default, records.geometry
    near, far = settings.distance_km
    stations = geometry.loc[select_stations(geometry, settings.distance_km)]
    skipped = dict.fromkeys(geometry.index.drop(stations.index), f"outside {near:g}-{far:g} km")
    empty = PnSection(
        stations=stations.iloc[:0].assign(
            pn_s=0.0, model_s=0.0, onset_s=0.0, picked=False, mute_s=0.0
        ),
        raw=np.zeros((0, TIME_S.size)),
        valid=np.zeros((0, TIME_S.size), bool),
        band_hz=settings.band_hz,
        skipped=skipped,
    )
    if stations.empty or not model.has_mantle:
        skipped |= dict.fromkeys(stations.index, "the model has no mantle")
        return empty
    pn_s, lead_s = _predicted_s(model, stations["distance_km"])
    given_s = picked_pn_s(records).reindex(stations.index)
    pn_s = given_s.fillna(pn_s)
    spare = round(tuning.ONSET_REACH_S / DT_S)
    gather = cut_gather(
        records,
        start_s=pn_s + TIME_S[0] - spare * DT_S,
        duration_s=(TIME_S.size + 2 * spare) * DT_S,
        dt_s=DT_S,
        band_hz=settings.band_hz,
    )
    skipped |= gather.skipped
    if gather.stations.empty:
        return empty
    table = gather.stations.drop(columns=["start_s", "units"])
    raw, valid = gather.data[:, 0], gather.valid[:, 0]
    found = _moveout(np.where(valid, raw, np.nan), table, given_s[table.index].notna().to_numpy())

    # The axis leaves the predicted times only if Pn would otherwise be far from its zero.
    astray = found.line_s.min() < -tuning.LAG_S or np.median(found.line_s) > tuning.LONGEST_DELAY_S
    moved = np.round(found.line_s * astray / DT_S).astype(int).clip(-spare, spare)
    kept = (np.arange(len(table))[:, None], spare + moved[:, None] + np.arange(TIME_S.size))
    table = table.assign(
        pn_s=pn_s + pd.Series(moved * DT_S, table.index),
        model_s=-moved * DT_S,
        onset_s=found.onset_s - moved * DT_S,
        picked=found.picked,
        mute_s=np.inf,
    )
    slower = found.slower_s_km
    section = replace(
        empty,
        stations=table,
        raw=raw[kept],
        valid=valid[kept],
        late_s=float(np.median(found.line_s)),
        speed_km_s=None if slower is None else 1 / (1 / model.mantle_vp_km_s + slower),
    )
    lead = lead_s[table.index].to_numpy()
    section = _usable(_muted(section, found.line_s - moved * DT_S, lead))
    free = settings.band_hz == tuning.BANDS_HZ[0]
    choose = free if settings.choose_band is None else settings.choose_band
    return _clearest(section) if choose and len(section.stations) else section


def _clearest(section: PnSection) -> PnSection:
    """Return the section in a higher band, if Pn is faint in its own and much clearer there."""

    def clarity(each: PnSection) -> float:
        return float(each.snr.quantile(0.75))

    for band_hz in tuning.BANDS_HZ[1:]:
        if clarity(section) < tuning.CLEAR_BAND:
            higher = section.filtered(band_hz)
            section = higher if clarity(higher) > tuning.BETTER_BAND * clarity(section) else section
    return section


def _predicted_s(model: VelocityModel, distance_km: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return the time of Pn, and its lead over the crustal waves.

    Where a model's crust grades into its mantle, the fastest layers carry no crustal P to speak of.
    """
    depth_km = nominal_depth_km(model)
    pn_s = trace_phase(model, "Pn", depth_km, distance_km).time_s
    first_s = trace_phase(model, "P", depth_km, distance_km).time_s
    slow = (model.top_km < model.moho_km) & (model.vp_km_s <= tuning.FASTEST_CRUST_KM_S)
    crust = model.resampled(model.top_km[slow | (model.top_km == 0)])
    crustal_s = trace_phase(replace(crust, stated_moho_km=None), "P", depth_km, distance_km).time_s
    pn_s = pd.Series(np.where(np.isnan(pn_s), first_s, pn_s), distance_km.index)
    return pn_s, crustal_s - pn_s


def picked_pn_s(records: EventRecords) -> pd.Series:
    """Return the Pn picks by station, in seconds after the origin time."""
    if records.picks is None or records.picks.empty:
        return pd.Series(dtype=float)
    picks = records.picks[records.picks["phase"].str.upper() == "PN"]
    if "weight" in picks:
        picks = picks[picks["weight"] != 0]
    after = picks["time"] - pd.Timestamp(records.event.time.datetime, tz="UTC")
    return after.dt.total_seconds().groupby(picks["network"] + "." + picks["station"]).min()


def _moveout(records: np.ndarray, stations: pd.DataFrame, given: np.ndarray) -> Moveout:
    """Pick Pn on records that reach beyond the section, and lay a line through the onsets."""
    zero_s = tuning.ONSET_REACH_S - TIME_S[0]
    span_s = (zero_s - tuning.ONSET_REACH_S, zero_s + tuning.ONSET_REACH_S)
    onsets = [p_onset(record, DT_S, span_s) or Onset(np.nan, 0, 0) for record in records]
    late_s, snr = np.array([(onset.time_s - zero_s, onset.snr) for onset in onsets]).T
    places = stations[["distance_km", "azimuth_deg"]].to_numpy(dtype=float).T
    found = pn_moveout(np.where(given, np.nan, late_s), snr, *places)
    line_s, onset_s = (np.where(given, 0, times) for times in (found.line_s, found.onset_s))
    return found._replace(line_s=line_s, onset_s=onset_s, picked=found.picked | given)


def _muted(section: PnSection, line_s: np.ndarray, lead_s: np.ndarray) -> PnSection:
    """Mute where the crustal waves are seen to begin, or else where predicted, less a margin.

    A late line may be a late Pn, or a depth phase of one too weak to see. So the crustal waves may
    have their lead from the line or from the model's time, and without a sign the earlier holds.
    """
    distance_km = section.stations["distance_km"].to_numpy(dtype=float)
    late_s = line_s - section.stations["model_s"].to_numpy()
    leads_s = lead_s - np.outer([0, np.median(late_s) < tuning.LONGEST_DELAY_S], late_s.clip(0))
    seen_s = crustal_onset_s(TIME_S, section.data**2, line_s, leads_s, distance_km)
    margin_s = 0.3 + 0.01 * distance_km / tuning.FASTEST_CRUST_KM_S
    mute_s = line_s + leads_s[1] - margin_s if seen_s is None else seen_s - 0.5
    return section.with_mute(pd.Series(mute_s, section.stations.index))


def _usable(section: PnSection) -> PnSection:
    """Leave out the stations whose record lacks Pn, the noise before it, or the room behind it."""
    table = section.stations
    after_s = TIME_S - table["onset_s"].to_numpy()[:, None]
    noise_s = (section.valid & section._before).sum(axis=1) * DT_S - _SETTLING_S
    problems = np.select(
        [
            table["mute_s"] - table[["onset_s", "model_s"]].min(axis=1) < LEAST_LEAD_S,
            noise_s < _LEAST_NOISE_S,
            ~(section.valid & (np.abs(after_s) < 2.5)).any(axis=1),
        ],
        [
            "crustal P comes too soon after Pn",
            "too little record before Pn to judge the noise",
            "no record at Pn",
        ],
        "",
    )
    keep = problems == ""
    skipped = dict(zip(table.index[~keep], map(str, problems[~keep]), strict=True))
    return replace(
        section,
        stations=table[keep],
        raw=section.raw[keep],
        valid=section.valid[keep],
        skipped=section.skipped | skipped,
    )
