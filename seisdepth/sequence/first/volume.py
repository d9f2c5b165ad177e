"""The stations, and the rock under them in which events are sought."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import distance_azimuth, east_north_km
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import is_global_average
from seisdepth.earth.rays import trace_phase
from seisdepth.errors import InputError
from seisdepth.sequence.first.settings import FirstCatalogSettings

_VP_VS = 1.7
_WIDEST_KM = 2000.0  # the box is flat
_PATH_ERROR, _GLOBAL_PATH_ERROR = 0.02, 0.03


@dataclass(frozen=True, kw_only=True, eq=False)
class Volume:
    """A box round the stations. `sites_km` and `limits_km` are east and north of its middle one.

    `reach_km` is the longest path that is used, and `longest_s` the time that S takes for it.
    """

    stations: pd.DataFrame
    model: VelocityModel
    sites_km: np.ndarray
    limits_km: np.ndarray
    depth_km: float
    reach_km: float
    tolerance_s: float
    longest_s: float

    @classmethod
    def under(
        cls, stations: pd.DataFrame, model: VelocityModel, settings: FirstCatalogSettings
    ) -> "Volume":
        """Return the box of some stations, with what the settings leave to the network's width."""
        places = stations[["latitude", "longitude"]].to_numpy(float).T
        apart_km = distance_azimuth(*places[:, :, None], *places)[0]
        if apart_km.max() > _WIDEST_KM:
            ends = np.unravel_index(apart_km.argmax(), apart_km.shape)
            raise InputError(
                f"The stations {' and '.join(stations['station'].iloc[list(ends)])} are "
                f"{apart_km.max():,.0f} km apart, and a first catalog is for a network of up to "
                f"{_WIDEST_KM:,.0f} km. Check their coordinates, or list fewer as `stations=`."
            )
        sites = np.column_stack(east_north_km(*places, *places[:, apart_km.sum(axis=1).argmin()]))
        # Twice the usual distance between two stations, which a remote one does not change.
        width = min(2 * np.median(apart_km[np.triu_indices(len(sites), 1)]), apart_km.max())
        margin = np.clip(width / 2, 20, 100) if settings.margin_km is None else settings.margin_km
        limits = np.column_stack([sites.min(axis=0) - margin - 1, sites.max(axis=0) + margin + 1])
        depth = settings.max_depth_km or float(np.clip(width, 30, 200))
        reach = min(float(np.hypot(*np.ptp(limits, axis=1))), settings.max_distance_km)
        return cls(
            stations=stations,
            model=model,
            sites_km=sites,
            limits_km=limits,
            depth_km=depth,
            reach_km=reach,
            tolerance_s=settings.tolerance_s or 0.4 + 0.01 * min(width, 160),
            longest_s=float(trace_phase(model, "S", [0, depth], reach).time_s.max()),
        )

    @property
    def within_s(self) -> np.ndarray:
        """The tolerances of P and of S, which a slow site delays the more."""
        return self.tolerance_s * np.array([1, _VP_VS])

    @property
    def path_error(self) -> float:
        """The standard error of a computed time, as a fraction; no station delays are known."""
        return _GLOBAL_PATH_ERROR if is_global_average(self.model) else _PATH_ERROR

    def arrivals(self, events: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Return distances over (event, station), and travel times over those and (P, S)."""
        own = events[["latitude", "longitude", "depth_km"]].to_numpy(float).T[:, :, None]
        sites = self.stations[["latitude", "longitude", "elevation_m"]].to_numpy(float).T
        distance = distance_azimuth(*own[:2], *sites[:2])[0]
        rays = (
            trace_phase(self.model, phase, own[2], distance, station_depth_km=-sites[2] / 1000)
            for phase in "PS"
        )
        return distance, np.stack([ray.time_s for ray in rays], axis=-1)
