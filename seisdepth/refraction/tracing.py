"""The time of every pick in a model, and how well they fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth._result import Result, plain
from seisdepth.errors import InputError, counted
from seisdepth.io.formats.rayinvr_picks import write_tx
from seisdepth.io.table.write import write_table
from seisdepth.refraction import _ray_kernel as k
from seisdepth.refraction.cells import Cells
from seisdepth.refraction.profile import SAME_SHOT_KM, Profile
from seisdepth.refraction.rays import Arcs, Launch, Outcome, find_rays
from seisdepth.refraction.section import reduction_s

if TYPE_CHECKING:  # xarray takes longer to load than most lines take to trace
    import xarray as xr

_RAYS_AT_ONCE = 2000


def _fit(residual_s: np.ndarray, sigma_s: np.ndarray) -> tuple[float, float]:
    """Return the RMS and the χ² per degree of freedom, as RAYINVR counts them."""
    traced = np.isfinite(residual_s)
    if not traced.any():
        return np.nan, np.nan
    chi2 = np.sum((residual_s / sigma_s)[traced] ** 2) / max(traced.sum() - 1, 1)
    return float(np.sqrt(np.mean(residual_s[traced] ** 2))), float(chi2)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TracedPicks(Result):
    """The picks of a profile beside the times that its model gives.

    `times` has the picks' columns, their time as `t_obs_s`, then `t_calc_s` and `residual_s`
    (observed minus calculated; NaN where no ray arrives), the `ray_code` that came first,
    `bridged_km` (how far from the receiver the nearest ray lands, if the time bridges a gap) and
    the `reason` for a pick without a time.
    """

    _stem = "traced"
    _figure = "plot_profile"

    profile: Profile
    times: pd.DataFrame
    _launches: list[Launch]
    _launch: np.ndarray
    _aim: np.ndarray

    @property
    def traced(self) -> int:
        """How many picks have a time."""
        return int(self.times.t_calc_s.notna().sum())

    @cached_property
    def _misfit(self) -> tuple[float, float]:
        return _fit(self.times.residual_s.to_numpy(), self.times.sigma_s.to_numpy())

    @property
    def rms_s(self) -> float:
        """Root mean square of the residuals."""
        return self._misfit[0]

    @property
    def chi2(self) -> float:
        """Normalised χ²: near 1 when the picks are fitted to within their uncertainty."""
        return self._misfit[1]

    def misfit(self, by: str = "phase") -> pd.DataFrame:
        """Return `picks`, `traced`, `rms_s` and `chi2` for each `phase`, or each `shot_x_km`."""
        if by not in self.times:
            raise InputError(f"The picks have no column {by!r}. Use 'phase' or 'shot_x_km'.")
        keys, residual, sigma = (self.times[n].to_numpy() for n in (by, "residual_s", "sigma_s"))
        rows = [
            (key, own.sum(), np.isfinite(residual[own]).sum(), *_fit(residual[own], sigma[own]))
            for key in np.unique(keys)
            for own in [keys == key]
        ]
        return pd.DataFrame(rows, columns=[by, "picks", "traced", "rms_s", "chi2"])

    def _arcs(
        self, picks: ArrayLike | None = None
    ) -> Iterator[tuple[np.ndarray, Arcs, np.ndarray]]:
        """Yield some of the traced picks at a time, with their rays and floating reflectors."""
        picks = np.arange(len(self.times)) if picks is None else np.asarray(picks, dtype=int)
        picks = picks[self._launch[picks] >= 0]
        picks = picks[np.argsort(self._launch[picks], kind="stable")]
        reflectors = np.array([launch.reflector for launch in self._launches], int)
        for start in range(0, len(picks), _RAYS_AT_ONCE):
            part = picks[start : start + _RAYS_AT_ONCE]
            indexes, firsts = np.unique(self._launch[part], return_index=True)
            fans = [
                self._launches[index].follow(self._aim[own])[1]
                for index, own in zip(indexes, np.split(part, firsts[1:]), strict=True)
            ]
            arcs = Arcs(
                np.concatenate([fan.table for fan in fans]),
                np.concatenate([fan.ray + first for fan, first in zip(fans, firsts, strict=True)]),
            )
            yield part, arcs, reflectors[self._launch[part]]

    def rays(self, picks: ArrayLike | None = None) -> dict[int, np.ndarray]:
        """Return the (x_km, depth_km) points of the ray to each traced pick, by row of `times`."""
        return {
            int(pick): line
            for part, arcs, _ in self._arcs(picks)
            for pick, line in zip(part, arcs.lines(), strict=True)
        }

    def curves(self, reduction_km_s: float = 0, picks: ArrayLike | None = None) -> list[np.ndarray]:
        """Return the calculated times as lines of (x_km, reduced time), broken at gaps in picks."""
        times = self.times if picks is None else self.times.iloc[np.asarray(picks, dtype=int)]
        names = ["receiver_x_km", "phase", "direction", "shot_x_km", "t_calc_s"]
        table = times[names].to_numpy(float)
        table = table[np.lexsort(table.T[:4])]
        table = table[np.isfinite(table[:, 4])]
        x, gaps = table[:, 0], np.diff(table[:, 0])
        if not len(x):
            return []
        widest = max(self.profile.model.width_km / 25, 5 * np.median(np.abs([*gaps, 0])))
        ends = np.diff(table[:, 1:4], axis=0).any(axis=1) | (gaps > widest)
        time = table[:, 4] - reduction_s(x - table[:, 3], reduction_km_s)
        return np.split(np.column_stack([x, time]), np.flatnonzero(ends) + 1)

    @property
    def headline(self) -> str:
        """How many picks have a ray, and how well those fit."""
        head = f"{self.traced} of {len(self.times)} pick{'s' * (len(self.times) != 1)} traced"
        return f"{head}: RMS {self.rms_s:.3f} s, χ² {self.chi2:.2f}" if self.traced else f"{head}."

    def to_dict(self) -> dict[str, Any]:
        """Return the fit in all, by phase and by shot, and the picks without a ray."""
        fit = {"rms_s": round(self.rms_s, 6), "chi2": round(self.chi2, 6)}
        return plain(
            {
                "picks": len(self.times),
                "traced": self.traced,
                **fit,
                "phases": self.misfit().round(6).to_dict("records"),
                "shots": self.misfit("shot_x_km").round(6).to_dict("records"),
                "untraced": [
                    {"pick": index + 1, "reason": reason}
                    for index, reason in enumerate(self.times["reason"])
                    if reason
                ],
            }
        )

    def write(self, path: str | Path) -> None:
        """Write `times.csv`, RAYINVR's `tx.out`, `traced.json` and `profile.png` into a folder.

        A name with a suffix takes the times alone: as `tx.out` for .out and .in, or else as CSV.
        """
        path = Path(path)
        if path.is_dir() or not path.suffix:
            super().write(path)
            self.write(path / "tx.out")
            self._write_plot(path / "profile.png")
        elif path.suffix.lower() in (".out", ".in"):
            write_tx(self.times.assign(time_s=self.times["t_calc_s"].round(4)), path)
        else:
            write_table(self._tables()["times.csv"], path)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"times.csv": numbered(self.times)}

    def _remarks(self) -> list[str]:
        return [
            f"phase {self.profile.phase_label(row.phase)}: {row.traced} of {row.picks}"
            + (f", RMS {row.rms_s:.3f} s, χ² {row.chi2:.2f}" if row.traced else "")
            for row in (self.misfit().itertuples() if self.traced else ())
        ]

    def _made_from(self) -> dict[str, Any]:
        profile = self.profile
        inputs = {"shots": profile.shots, "groups": profile.groups}
        return plain({"settings": profile.settings, "model": profile.model, "inputs": inputs})

    def coverage(self, shape: tuple[int, int] = (50, 150)) -> "xr.DataArray":
        """Return the number of rays through each cell of a grid of (depths, distances)."""
        import xarray as xr

        if min(shape) < 1 or shape[0] * shape[1] > 4e6:
            raise InputError(f"A grid of {shape} cells cannot be used. Keep to 4 million in all.")
        model = self.profile.model
        corner = np.array([model.depth_range_km[0], model.left_km])
        size = (np.array([model.depth_range_km[1], model.right_km]) - corner) / shape
        hits = np.zeros(shape[0] * shape[1], int)
        for _, arcs, _ in self._arcs():
            start, middle, end = (
                (arcs.table[:, [z, z - 1]] - corner) / size for z in (k.Z0, k.ZM, k.Z1)
            )
            counts = (3 * np.abs(end - start).max(axis=1)).astype(int) + 1
            arc = np.repeat(np.arange(len(counts)), counts)
            u = ((np.arange(len(arc)) - (counts.cumsum() - counts)[arc] + 0.5) / counts[arc])[
                :, None
            ]
            bulge = (2 * (2 * middle - start - end))[arc] * u * (1 - u)
            place = (start[arc] + (end - start)[arc] * u + bulge).astype(int)
            cell = np.ravel_multi_index(tuple(place.T), shape, mode="clip")
            once = np.unique(arcs.ray[arc] * hits.size + cell) % hits.size
            hits += np.bincount(once, minlength=hits.size)
        axes = {
            name: corner[i] + size[i] * (np.arange(shape[i]) + 0.5)
            for i, name in enumerate(("depth_km", "x_km"))
        }
        return xr.DataArray(hits.reshape(shape), axes, name="rays")

    def __repr__(self) -> str:
        return "\n  ".join([self.headline, *self._remarks()])


def numbered(times: pd.DataFrame) -> pd.DataFrame:
    """Return rows of `TracedPicks.times` as files hold them: rounded, and counted from 1."""
    table = times.round(dict.fromkeys(("t_calc_s", "residual_s", "bridged_km"), 5))
    table.insert(0, "pick", table.index + 1)
    return table


def lost_picks(before: TracedPicks, after: TracedPicks) -> pd.DataFrame:
    """Return the rows of `after.times` that had a ray in an earlier model and have none now."""
    return after.times[before.times["t_calc_s"].notna() & after.times["t_calc_s"].isna()]


def lost_text(lost: pd.DataFrame) -> str:
    """Return how many picks lost their rays, by phase."""
    phases = ", ".join(f"{n} of phase {p}" for p, n in lost["phase"].value_counts().items())
    rays = "their rays" if len(lost) > 1 else "its ray"
    return f"{counted(len(lost), 'pick')} lost {rays} ({phases})"


def _reason(profile: Profile, pick: pd.Series, tried: list[tuple[str, Outcome]]) -> str:
    if not profile.model.left_km <= pick.receiver_x_km <= profile.model.right_km:
        return "the receiver is outside the model"
    if tried:
        return "; ".join(f"{code}: {out.why_not(pick.receiver_x_km)}" for code, out in tried)
    shots = [s for s in profile.shots if abs(s.x_km - pick.shot_x_km) <= SAME_SHOT_KM]
    if not shots:
        return f"no shot is listed at x = {pick.shot_x_km:g} km (xshot)"
    if not any(pick.direction in shot.directions for shot in shots):
        return "the shot is switched off in this direction (ishot)"
    if any(group.phase == pick.phase for group in profile.groups):
        return f"the rays of phase {pick.phase} are switched off for this shot (irayt)"
    return f"no ray code is given for phase {pick.phase} (ivray)"


def trace_picks(profile: Profile) -> TracedPicks:
    """Trace a ray from its shot to every pick.

    Of all rays of a pick's phase that reach its receiver, the earliest counts, as in RAYINVR.

    Parameters
    ----------
    profile
        The model, the picks and the rays of each phase, as `read_profile` gives them.

    Returns
    -------
    TracedPicks
        Each pick's time and residual, or the reason why no ray reaches it.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.mexicali_profile()  # synthetic picks
    >>> trace_picks(scene.profile).chi2 < 2 < trace_picks(scene.start).chi2
    True
    """
    picks, cells = profile.picks, Cells(profile.model)
    shot_x, directions, receivers, phases = (
        picks[name].to_numpy() for name in ("shot_x_km", "direction", "receiver_x_km", "phase")
    )
    count = len(picks)
    launches: list[Launch] = []
    codes: list[str] = []
    attempts: list[tuple[np.ndarray, str, Outcome]] = []
    found = [np.empty((6, 0))]
    for index, shot in enumerate(profile.shots):
        near = np.flatnonzero(np.abs(shot_x - shot.x_km) <= SAME_SHOT_KM)
        for direction in shot.directions:
            side = near[directions[near] == direction]
            for group in profile.groups:
                own = side[phases[side] == group.phase]
                if not len(own) or not (group.shots is None or (index, direction) in group.shots):
                    continue
                outcome = find_rays(cells, shot, direction, group, receivers[own], profile.settings)
                attempts.append((own, group.code, outcome))
                for b in outcome.branches:
                    launch = np.full(len(b.aim), len(launches))
                    found.append(
                        np.array([own[b.receiver], b.unusual, b.time_s, b.gap_km, b.aim, launch])
                    )
                    launches.append(b.launch)
                    codes.append(group.code)

    arrivals = np.concatenate(found, axis=1)
    arrivals = arrivals[:, np.lexsort(arrivals[2::-1])]
    reached, earliest = np.unique(arrivals[0].astype(int), return_index=True)
    best = np.full((4, count), np.nan)
    best[3] = -1
    best[:, reached] = arrivals[2:, earliest]
    time, gap, aim, launch = *best[:3], best[3].astype(int)

    tried: dict[int, list[tuple[str, Outcome]]] = {int(i): [] for i in np.flatnonzero(launch < 0)}
    for own, code, outcome in attempts:
        for i in own[launch[own] < 0]:
            tried[i].append((code, outcome))
    reasons = np.full(count, "", object)
    for pick in picks.iloc[list(tried)].itertuples():
        reasons[pick.Index] = _reason(profile, pick, tried[pick.Index])
    times = picks.rename(columns={"time_s": "t_obs_s"}).assign(
        t_calc_s=time,
        residual_s=picks.time_s.to_numpy() - time,
        ray_code=np.array([*codes, ""], object)[launch],
        bridged_km=gap,
        reason=reasons,
    )
    return TracedPicks(profile=profile, times=times, _launches=launches, _launch=launch, _aim=aim)
