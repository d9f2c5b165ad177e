"""A correlation matrix, and the families in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from seisdepth._result import plain
from seisdepth.earth.geodesy import east_north_km
from seisdepth.errors import InputError, counted, listing
from seisdepth.io.formats.grids import write_netcdf
from seisdepth.sequence._drawn import Drawn
from seisdepth.sequence.detection import Templates
from seisdepth.sequence.similarity.alignment import AlignedEvents, align
from seisdepth.sequence.similarity.settings import THRESHOLD, SimilaritySettings

ORDERS = ("time", "family", "position")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Similarity(Drawn):
    """How alike each pair of events is.

    Attributes
    ----------
    matrix
        Over (event, other): `cc`, the mean of the channels' best coefficients; `lag_s`, the
        other's travel time less the event's, averaged with those coefficients as weights; and
        the number of `channels` that the two share. Without any, the first two are NaN.
    windows
        The waveforms that were compared.
    threshold, min_size
        Those of `families`, unless it is given others.
    """

    matrix: xr.Dataset
    windows: Templates
    threshold: float = THRESHOLD
    min_size: int = 2

    _stem, _figure = "families", "plot_similarity"
    _optional = ("largest_family.png",)

    @property
    def events(self) -> pd.DataFrame:
        """The events, in the order of the matrix."""
        return self.windows.events

    def __len__(self) -> int:
        return len(self.events)

    @property
    def settings(self) -> SimilaritySettings:
        """The arguments that make this matrix and its families of the `windows`."""
        used = self.matrix.attrs
        return SimilaritySettings(
            threshold=self.threshold,
            min_size=self.min_size,
            station=used["station"] or None,
            phase=used["phase"] or None,
            max_lag_s=used["max_lag_s"],
            min_snr=used["min_snr"],
        )

    @property
    def headline(self) -> str:
        """The answer in a line."""
        family, level = self.families(), f"at a CC of {self.threshold:g}"
        if not family.any():
            return f"The {len(self):,} events form no family {level}."
        return (
            f"{(family > 0).sum():,} of {len(self):,} events form "
            f"{counted(family.max(), 'family', 'families')} {level}; the largest has "
            f"{(family == 1).sum():,}."
        )

    @property
    def summary(self) -> pd.DataFrame:
        """A row a family: its `events`, `mean_cc`, `first` and `last` time, and `max_magnitude`."""
        family, cc = self.families().to_numpy(), self.matrix["cc"].to_numpy()
        table = self.events.assign(family=family).query("family > 0").groupby("family")
        summary = table.agg(
            events=("time", "size"),
            first=("time", "min"),
            last=("time", "max"),
            max_magnitude=("magnitude", "max"),
        )
        among = (squareform(cc[np.ix_(*[family == n] * 2)], checks=False) for n in summary.index)
        summary.insert(1, "mean_cc", [round(float(pd.Series(each).mean()), 3) for each in among])
        return summary.reset_index()

    def to_dict(self) -> dict[str, Any]:
        """Return the counts and each family's row of `summary`, ready for JSON."""
        return {
            "events": len(self),
            "channels": int(self.windows.used.any(axis=0).sum()),
            "threshold": self.threshold,
            "without_family": int((self.families() == 0).sum()),
            "families": plain(self.summary.to_dict("records")),
        }

    @cached_property
    def linkage(self) -> np.ndarray:
        """The tree of average linkage over 1 - CC, as SciPy's `hierarchy` takes it."""
        distance = 1 - np.nan_to_num(squareform(self.matrix["cc"].to_numpy(), checks=False))
        return hierarchy.linkage(distance.astype(float).clip(0), "average")

    def families(self, threshold: float | None = None, min_size: int | None = None) -> pd.Series:
        """Return each event's family: 1 for the largest, and 0 for an event that has none.

        Two groups join as long as the mean CC between them is at least `threshold`.
        """
        threshold = self.threshold if threshold is None else threshold
        min_size = self.min_size if min_size is None else min_size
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

    def branches(self, by: str = "family") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the dendrogram: the four corners of each fork, and one event under it.

        Corners are given as places in the order `by`, and as values of CC. Only the order by
        family has room for forks: in another, each event has a stem up to where it first joins.
        """
        count, tree = len(self), self.linkage
        if by != "family":
            joins, rows = np.empty(2 * count - 1), self.order(by)
            joins[tree[:, :2].astype(int)] = 1 - tree[:, 2:3]
            stems = np.where([False, True, True, False], joins[rows, None], 1.0)
            return np.arange(count)[:, None].repeat(4, axis=1).astype(float), stems, rows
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

    def _rows_of(self, event_ids: Sequence[str]) -> np.ndarray:
        ids = [event_ids] if isinstance(event_ids, str) else list(event_ids)
        rows = pd.Index(self.events["event_id"]).get_indexer(ids)
        if not rows.size or (rows < 0).any():
            lost = listing([str(ids[i]) for i in np.flatnonzero(rows < 0)]) or "nothing"
            raise InputError(f"The matrix has no event called {lost}. See `events['event_id']`.")
        return rows

    def aligned(self, event_ids: Sequence[str], channel: str | None = None) -> AlignedEvents:
        """Return some events aligned on every channel or on one, with their stack."""
        rows, names = self._rows_of(event_ids), self.windows.channels["channel"]
        wanted = np.full(len(names), True) if channel is None else (names == channel).to_numpy()
        if not wanted.any():
            raise InputError(f"There is no channel {channel!r}. Choose {listing(names.tolist())}.")
        among = np.nansum(self.matrix["cc"].to_numpy()[np.ix_(rows, rows)], axis=1)
        centre = 0 if rows.size <= 2 else int(among.argmax())
        return align(self.windows, rows, centre, self.matrix.attrs["max_lag_s"], wanted)

    def stacks(
        self, threshold: float | None = None, min_size: int | None = None
    ) -> dict[int, AlignedEvents]:
        """Return each family's members, aligned and stacked."""
        family = self.families(threshold, min_size)
        return {n: self.aligned(family.index[family == n]) for n in range(1, family.max() + 1)}

    def write(self, path: str | Path) -> None:
        """Write the families, their stacks, the matrix and the figures into a folder.

        A name with a suffix, such as `.nc`, or that of an existing file, gets the matrix alone.
        """
        path = Path(path)
        if path.is_file() or (path.suffix and not path.is_dir()):
            write_netcdf(self.matrix, path)
            return
        super().write(path)
        write_netcdf(self.matrix, path / "matrix.nc")
        write_netcdf(self._stack_array(), path / "stacks.nc")

    def _stack_array(self) -> xr.Dataset:
        stacks, settings = self.stacks(), self.windows.settings
        names = pd.Index(self.windows.channels["channel"])
        samples = np.full((len(stacks), names.size, settings.length), np.nan, np.float32)
        for row, aligned in enumerate(stacks.values()):
            samples[row, names.get_indexer(aligned.channels["channel"])] = aligned.stack
        axes = {
            "family": np.array(list(stacks), int),
            "channel": names.to_numpy(str),
            "time_s": np.arange(settings.length) / settings.rate_hz - settings.lead_s,
        }
        return xr.Dataset({"stack": (tuple(axes), samples)}, axes, self.matrix.attrs)

    def _tables(self) -> dict[str, pd.DataFrame]:
        events = self.events.assign(family=self.families().to_numpy())
        return {"family_summary.csv": self.summary, "families.csv": events}

    def _figures(self) -> dict[str, tuple[Any, ...]]:
        caption = "The correlation of every event with every other, and the families in it."
        figures: dict[str, Any] = {"similarity.png": (caption, self._figure, self)}
        if (largest := self.families().loc[lambda family: family == 1]).size:
            caption = "The largest family, aligned on each channel."
            figures["largest_family.png"] = (
                caption,
                "plot_aligned_events",
                self.aligned(largest.index),
            )
        return figures

    def _made_from(self) -> dict[str, Any]:
        cut = {n: getattr(self.windows.settings, n) for n in ("band_hz", "window_s", "lead_s")}
        return super()._made_from() | {"windows": cut}
