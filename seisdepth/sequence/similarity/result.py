"""A correlation matrix, and the families in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from seisdepth.earth.geodesy import east_north_km
from seisdepth.errors import InputError, listing
from seisdepth.io.formats.grids import write_netcdf
from seisdepth.sequence.detection import Templates
from seisdepth.sequence.similarity.alignment import AlignedEvents, align

ORDERS = ("time", "family", "position")
THRESHOLD = 0.7


@dataclass(frozen=True, kw_only=True, eq=False)
class Similarity:
    """How alike each pair of events is.

    Attributes
    ----------
    matrix
        Over (event, other): `cc`, the mean of the channels' best coefficients; `lag_s`, the
        other's travel time less the event's, averaged with those coefficients as weights; and
        the number of `channels` that the two share. Without any, the first two are NaN.
    windows
        The waveforms that were compared.
    """

    matrix: xr.Dataset
    windows: Templates

    @property
    def events(self) -> pd.DataFrame:
        """The events, in the order of the matrix."""
        return self.windows.events

    def __len__(self) -> int:
        return len(self.events)

    def __repr__(self) -> str:
        return (
            f"<Similarity: {len(self)} events on {self.windows.used.any(axis=0).sum()} channels, "
            f"{self.families().max()} families at a CC of {THRESHOLD:g}>"
        )

    @cached_property
    def linkage(self) -> np.ndarray:
        """The tree of average linkage over 1 - CC, as SciPy's `hierarchy` takes it."""
        distance = 1 - np.nan_to_num(squareform(self.matrix["cc"].to_numpy(), checks=False))
        return hierarchy.linkage(distance.astype(float).clip(0), "average")

    def families(self, threshold: float = THRESHOLD, min_size: int = 2) -> pd.Series:
        """Return each event's family: 1 for the largest, and 0 for an event that has none.

        Two groups join as long as the mean CC between them is at least `threshold`.
        """
        if not 0 <= threshold <= 1:
            raise InputError(f"threshold={threshold:g} is no correlation. Give one from 0 to 1.")
        labels = hierarchy.fcluster(self.linkage, 1 - threshold, "distance")
        _, first, member, sizes = np.unique_all(labels)
        rank = np.argsort(np.lexsort((first, -sizes))) + 1
        family = np.where(sizes >= min_size, rank, 0)[member]
        return pd.Series(family, index=pd.Index(self.events["event_id"]), name="family")

    def order(self, by: str = "time") -> np.ndarray:
        """Return the events' numbers by `time`, `family` (as the tree has them) or `position`.

        Position is measured along the longest axis of the hypocentres.
        """
        if by not in ORDERS:
            raise InputError(f"Events cannot be ordered by {by!r}. Choose {', '.join(ORDERS)}.")
        if by == "family":
            return hierarchy.leaves_list(self.linkage)
        by_time = self.events["time"].argsort(kind="stable").to_numpy()
        if by == "time":
            return by_time
        depth = np.nan_to_num((d := self.events["depth_km"].astype(float)) - d.mean())
        place = np.column_stack([*self.east_north_km(), depth])
        axis = np.linalg.eigh(np.cov(place.T))[1][:, -1]
        along = place @ axis * np.sign(axis[np.abs(axis).argmax()])
        return by_time[np.argsort(along[by_time].round(6), kind="stable")]

    def east_north_km(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the epicentres, measured from the middle of them."""
        latitude, longitude = (self.events[name].to_numpy() for name in ("latitude", "longitude"))
        east, north = east_north_km(latitude, longitude, latitude[0], longitude[0])
        return east - np.median(east), north - np.median(north)

    def branches(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the dendrogram: the four corners of each fork, and one event under it.

        Corners are given as places in the order by family, and as values of CC.
        """
        count, tree = len(self), self.linkage
        place, leaf = np.empty(2 * count - 1), np.arange(2 * count - 1)
        place[self.order("family")] = np.arange(count)
        left, right = tree[:, :2].astype(int).T
        for node, (a, b) in enumerate(zip(left, right, strict=True), count):
            place[node], leaf[node] = (place[a] + place[b]) / 2, leaf[a]
        cc = np.append(np.ones(count), 1 - tree[:, 2])
        return (
            np.column_stack([place[left], place[left], place[right], place[right]]),
            np.column_stack([cc[left], cc[count:], cc[count:], cc[right]]),
            leaf[count:],
        )

    def aligned(self, event_ids: Sequence[str], channel: str | None = None) -> AlignedEvents:
        """Return some events aligned on every channel or on one, with their stack."""
        ids = [event_ids] if isinstance(event_ids, str) else list(event_ids)
        rows = pd.Index(self.events["event_id"]).get_indexer(ids)
        if not rows.size or (rows < 0).any():
            lost = listing([str(ids[i]) for i in np.flatnonzero(rows < 0)]) or "nothing"
            raise InputError(f"The matrix has no event called {lost}. See `events['event_id']`.")
        names = self.windows.channels["channel"]
        wanted = np.full(len(names), True) if channel is None else (names == channel).to_numpy()
        if not wanted.any():
            raise InputError(f"There is no channel {channel!r}. Choose {listing(names.tolist())}.")
        among = np.nansum(self.matrix["cc"].to_numpy()[np.ix_(rows, rows)], axis=1)
        centre = 0 if rows.size <= 2 else int(among.argmax())
        return align(self.windows, rows, centre, self.matrix.attrs["max_lag_s"], wanted)

    def stacks(self, threshold: float = THRESHOLD, min_size: int = 2) -> dict[int, AlignedEvents]:
        """Return each family's members, aligned and stacked."""
        family = self.families(threshold, min_size)
        return {n: self.aligned(family.index[family == n]) for n in range(1, family.max() + 1)}

    def write(self, path: str | Path) -> None:
        """Write the matrix as netCDF."""
        write_netcdf(self.matrix, path)
