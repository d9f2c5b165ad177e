"""One task of a scan: some hours of records, in every band."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from seisdepth.backprojection.grid import Grid, arc_km, region_around, unit_vectors
from seisdepth.backprojection.paths import Paths, paths_to
from seisdepth.backprojection.records import LongPeriodRecords, TooFewStations
from seisdepth.backprojection.search import Search
from seisdepth.backprojection.settings import GLOBE, BackprojectionSettings, Band, periods_of
from seisdepth.backprojection.spectrograms import Spectrograms, margin_s, spectrograms
from seisdepth.backprojection.stack import NOISE_PERIODS, Stack
from seisdepth.errors import InputError

_GUARD_NODES, _MOST_STATIONS = 10_000, 500
_EARLY_S = 120.0  # how long before the records start an origin may lie
_SHARED_S = 60.0  # at each end, where two chunks both report an event


@dataclass(frozen=True, eq=False)
class Plan:
    """What all tasks of a scan share."""

    settings: BackprojectionSettings
    grid: Grid
    guard: Grid  # coarse nodes round the stations, which claim the events outside a small region
    group_km_s: dict[Band, np.ndarray]
    dispersion: str
    measured: pd.DataFrame
    travel_s: float  # the longest

    @classmethod
    def of(
        cls, records: LongPeriodRecords, settings: BackprojectionSettings, measured: pd.DataFrame
    ) -> Self:
        """Choose the grid and the speeds."""
        stations = records.stations
        if len(stations) < settings.min_stations:
            raise TooFewStations(
                f"Only {len(stations)} stations have vertical records and coordinates "
                f"({', '.join(stations.index)}), and {settings.min_stations} are needed. Add more."
            )
        if len(stations) > _MOST_STATIONS:
            raise InputError(
                f"There are {len(stations)} stations, and only {_MOST_STATIONS} fit into 1 GB. "
                "List fewer with `stations=`: one in 50 km is plenty."
            )
        places = stations["latitude"].to_numpy(float), stations["longitude"].to_numpy(float)
        around = region_around(*places)
        grid = Grid.choose(settings.region or around, settings.spacing_deg, len(stations))
        if grid.region in (around, GLOBE):
            guard = grid
        else:
            fine = Grid(around, settings.bands_s[0][0] / 50)
            coarser = max(np.sqrt(fine.nodes()[0].size / _GUARD_NODES), 1)
            guard = Grid(around, fine.spacing_deg * float(coarser))
        curves = {band: records.dispersion_for(periods_of(band)) for band in settings.bands_s}
        speeds = {band: curve.at(periods_of(band)) for band, curve in curves.items()}
        corners = [
            unit_vectors(*np.meshgrid(*each.raster(20))).reshape(-1, 3) for each in (grid, guard)
        ]
        farthest_km = arc_km(np.concatenate(corners), unit_vectors(*places)).max()
        return cls(
            replace(settings, region=grid.region, spacing_deg=grid.spacing_deg),
            grid,
            guard,
            speeds,
            ", ".join(dict.fromkeys(curve.name for curve in curves.values())),
            measured,
            100 * float(np.ceil(1.1 * farthest_km / min(map(min, speeds.values())) / 100)),
        )

    @property
    def pad_s(self) -> float:
        """How much record a chunk needs on each side."""
        longest = max(self.settings.bands_s, key=lambda band: band[1])
        return self.travel_s + margin_s(longest) + NOISE_PERIODS * longest[1] / 2

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the grid's nodes, then the guard's outside it."""
        latitude, longitude = self.grid.nodes()
        if self.guard == self.grid:
            return latitude, longitude
        lat, lon = self.guard.nodes()
        outside = ~self.grid.holds(lat, lon)
        return np.append(latitude, lat[outside]), np.append(longitude, lon[outside])

    def paths(self, waves: Spectrograms, band_s: Band) -> Paths:
        """Return the paths to the stations that recorded."""
        return paths_to(waves.stations, waves.period_s, self.group_km_s[band_s], self.measured)


def scan_chunk(records: LongPeriodRecords, plan: Plan, start: float, end: float) -> dict[str, Any]:
    """Return what lies between two POSIX times, as a `ResultStore` can keep it."""
    settings = plan.settings
    found: dict[str, Any] = {"events": [], "fronts": [], "noise": {}, "traces": []}
    if not (spans := records.waveforms.spans.values()):
        return found
    first = max(min(span[0] for span in spans).timestamp - _EARLY_S, start - plan.pad_s)
    first -= first % settings.step_s
    last = min(max(span[1] for span in spans).timestamp + 1, end + plan.pad_s)
    for band in settings.bands_s if first < end and last > start else ():
        waves = spectrograms(records, first, last, band, settings.step_s)
        if len(waves.stations) < settings.min_stations:
            continue
        stack = Stack(waves, plan.paths(waves, band), plan.nodes(), settings.step_s)
        search = Search(stack, plan.grid, settings)
        search.run()
        found["events"] += [
            event | {"shortest_period_s": band[0], "longest_period_s": band[1], "chunk": start}
            for event in search.events
            if start - _SHARED_S <= event["time"] < end + _SHARED_S
        ]
        found["fronts"] += [
            (front.start, front.end, front.back_azimuth_deg, front.strength)
            for front in search.fronts
            if start <= front.start < end
        ]
        own = (stack.time >= start) & (stack.time < end) & np.isfinite(search.first_scores)
        found["traces"].append(np.array([stack.time, search.first_scores, stack.live])[:, own])
        if band == settings.bands_s[0]:
            found["noise"] = _noise(waves)
    return found


def _noise(waves: Spectrograms) -> dict[str, float]:
    """Return each station's median envelope, as an rms over the periods; NaN if not in m/s."""
    noise = {}
    for code, envelopes, known in zip(
        waves.stations.index, waves.amplitude[..., ::7], waves.in_metres, strict=True
    ):
        whole = envelopes[:, np.isfinite(envelopes).all(axis=0)].astype(float)
        usable = known and whole.size
        noise[code] = float(np.sqrt(np.mean(np.median(whole, axis=1) ** 2))) if usable else np.nan
    return noise
