"""First motions of P, and how well a source explains them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdepth.depth.arrivals.picks import codes_of, first_waves, seconds_after
from seisdepth.depth.mechanism import tuning
from seisdepth.earth.rays import trace_phase
from seisdepth.earth.source import radiation
from seisdepth.records import EventRecords


@dataclass(frozen=True, kw_only=True, eq=False)
class FirstMotions:
    """The polarities of an event, and their rays from each trial depth."""

    table: pd.DataFrame  # by code: distance_km, azimuth_deg, polarity (+1 is up)
    takeoff_deg: np.ndarray  # (depth, station)
    _radiation: np.ndarray  # (station, depth, 6): of each value of a tensor, times the polarity

    def log_likelihood(self, tensors: np.ndarray) -> np.ndarray:
        """Return each station's, by (station, depth, trial), for tensors by (depth, trial).

        A ray near a nodal plane may go either way, and any station may be reversed.
        """
        agreement = self._radiation.transpose(1, 0, 2) @ tensors.transpose(0, 2, 1)
        right = 0.5 + (0.5 - tuning.REVERSED) * np.tanh(agreement / tuning.NODAL_RADIATION)
        weight = 1 / (1 + len(self.table) / tuning.MOST_POLARITIES)
        return weight * np.log(2 * right).transpose(1, 0, 2)

    def beside(self, depth: int, tensor: np.ndarray) -> pd.DataFrame:
        """Return the table with each ray's `takeoff_deg`, and whether a source `agrees`."""
        agrees = self._radiation[:, depth] @ tensor > 0
        return self.table.assign(takeoff_deg=self.takeoff_deg[depth], agrees=agrees)


def first_p_picks(records: EventRecords) -> pd.DataFrame:
    """Return each station's earliest P pick by code, with `time_s` after the origin."""
    if records.picks is None or records.picks.empty:
        return pd.DataFrame({"time_s": [], "polarity": []})
    picks = records.picks.reset_index(drop=True)
    weights = picks.get("weight", 1.0)
    picks = picks[(np.array(first_waves(picks)) == "P") & (weights != 0)]
    polarity = picks["polarity"].fillna(0).to_numpy() if "polarity" in picks else 0
    table = pd.DataFrame(
        {"time_s": seconds_after(records, picks), "polarity": polarity}, index=codes_of(picks)
    )
    table = table.sort_values("time_s", kind="stable")
    return table[~table.index.duplicated()]


def first_motions(
    records: EventRecords, depths_km: tuple[float, ...], farthest_km: float, given: dict[str, int]
) -> FirstMotions:
    """Gather the picks' polarities; those that are `given` by code replace them."""
    table = records.geometry[["distance_km", "azimuth_deg"]]
    picked = first_p_picks(records)["polarity"].reindex(table.index)
    polarity = pd.Series(given, dtype=float).reindex(table.index).fillna(picked).fillna(0)
    table = table.assign(polarity=np.sign(polarity.to_numpy(dtype=float)).astype(int))
    table = table[(table["polarity"] != 0) & (table["distance_km"] <= farthest_km)]
    distance_km, azimuth_deg, sign = table.to_numpy(dtype=float).T
    takeoff_deg = np.zeros((len(depths_km), 0))
    if len(table):
        depths = np.array(depths_km)[:, None]
        takeoff_deg = trace_phase(records.model_or_default, "P", depths, distance_km).takeoff_deg
    pulls = radiation(np.eye(6)[:, None, None], takeoff_deg, azimuth_deg)[0] * sign
    return FirstMotions(table=table, takeoff_deg=takeoff_deg, _radiation=pulls.T.astype(np.float32))
