"""Damped least squares for speeds and depths (Zelt and Smith, 1992, equations 12 to 14)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from seisdepth._result import Result, plain
from seisdepth._settings import Checked, Positive, Within
from seisdepth.errors import InputError, counted, warn
from seisdepth.io.formats.namelist import read_namelists
from seisdepth.refraction.derivatives import ties, time_derivatives
from seisdepth.refraction.editing import with_values
from seisdepth.refraction.files import write_profile
from seisdepth.refraction.model import ProfileModel
from seisdepth.refraction.profile import Profile
from seisdepth.refraction.tracing import TracedPicks, lost_picks, lost_text, numbered, trace_picks

_MOST_FREE_NODES = 5000
_RETRIES = 5  # each with half the step
_SMALLEST_GAIN = 0.005  # in χ², as a fraction


@dataclass(frozen=True, kw_only=True)
class InversionSettings(Checked):
    """How far a step may go.

    Attributes
    ----------
    damping
        Weight of the size of a step against the misfit: `dmpfct` in RAYINVR's `d.in`.
    speed_sigma_km_s, depth_sigma_km
        How uncertain a node is beforehand: `velunc` and `bndunc`. The default for depths is a
        fortieth of the model's height.
    iterations
        The most steps. It stops sooner once χ² falls by less than half a percent.
    """

    damping: Positive = 1.0
    speed_sigma_km_s: Positive = 0.1
    depth_sigma_km: Positive | None = None
    iterations: Annotated[int, Within(1, 10**9)] = 20

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """Read RAYINVR's `d.in`."""
        group = read_namelists(path).get("dmppar")
        if group is None:
            raise InputError(f"{path}, line 1, column 1: there is no &dmppar. Is this a d.in?")
        names = {"dmpfct": "damping", "velunc": "speed_sigma_km_s", "bndunc": "depth_sigma_km"}
        for name, setting in group.settings.items():
            if name not in (*names, "xmax", "iscrn"):
                setting.place.fail(f"{name} is not supported, and may change the model. Remove it.")
        if not group.number("dmpfct", 1) > 0:
            group.at("dmpfct").fail("dmpfct must be above 0. Try 1.")
        given = {ours: group.number(theirs, 0) for theirs, ours in names.items()}
        for theirs, ours in names.items():
            if given[ours] >= 1e9:
                group.at(theirs).fail(f"{theirs}={given[ours]:g} is too large. Try 1.")
        return cls(**{name: v for name, v in given.items() if v > 0})  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProfileInversion(Result):
    """A fitted model, and how well the picks know it.

    `history` has `traced`, `rms_s` and `chi2` for the start and each step, and how many of the
    start's picks are `lost`. `nodes` has a row for each free node: its `start` and final `value`,
    the `rays` that feel it, its `resolution` (the diagonal of the matrix; above 0.5 is well
    resolved) and its standard `error`, in km or km/s.
    """

    _stem = "inversion"
    _figure = "plot_profile_resolution"

    start: TracedPicks
    traced: TracedPicks
    history: pd.DataFrame
    nodes: pd.DataFrame
    settings: InversionSettings

    @property
    def profile(self) -> Profile:
        """The profile with the new model."""
        return self.traced.profile

    @property
    def model(self) -> ProfileModel:
        """The new model."""
        return self.traced.profile.model

    @property
    def lost(self) -> pd.DataFrame:
        """The rows of `traced.times` that had a ray at the start and have none in the new model."""
        return lost_picks(self.start, self.traced)

    @property
    def headline(self) -> str:
        """The fall in RMS, the nodes that are resolved, and any picks that were lost."""
        resolved, lost = int((self.nodes["resolution"] > 0.5).sum()), self.lost
        return (
            f"RMS {self.start.rms_s:.3f} s to {self.traced.rms_s:.3f} s in "
            f"{counted(len(self.history) - 1, 'step')}"
            + (f", but {lost_text(lost)}" if len(lost) else "")
            + f"; {resolved} of {len(self.nodes)} free nodes are well resolved."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the new model's fit, that of the start, and the picks that were lost."""
        before, after = self._shared_rms_s()
        return self.traced.to_dict() | plain(
            {
                "start_rms_s": round(self.start.rms_s, 6),
                "start_traced": self.start.traced,
                "lost": (self.lost.index + 1).tolist(),
                "shared_start_rms_s": round(before, 6),
                "shared_rms_s": round(after, 6),
                "iterations": len(self.history) - 1,
                "free_nodes": len(self.nodes),
                "settings": self.settings,
            }
        )

    def write(self, folder: str | Path) -> None:
        """Write the new profile as RAYINVR's files, its fit, the tables and the figures."""
        super().write(folder)
        write_profile(self.profile, folder)
        self.traced.write(folder)
        self._write_plot(Path(folder, "resolution.png"))

    def _shared_rms_s(self) -> tuple[float, float]:
        """Return the RMS before and after, of the picks that have a ray in both models."""
        both = pd.concat([fit.times["residual_s"] for fit in (self.start, self.traced)], axis=1)
        before, after = (both.dropna() ** 2).mean() ** 0.5
        return before, after

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "history.csv": self.history.round(5),
            "nodes.csv": self.nodes.round(4),
            "lost.csv": numbered(self.lost),
        }

    def _remarks(self) -> list[str]:
        if self.start.times["t_calc_s"].isna().equals(self.traced.times["t_calc_s"].isna()):
            return []
        before, after = self._shared_rms_s()
        return [f"The picks that both models reach go from RMS {before:.3f} s to {after:.3f} s."]

    def _made_from(self) -> dict[str, Any]:
        return self.start._made_from() | {"settings": plain(self.settings)}

    def __repr__(self) -> str:
        return "\n".join([self.headline, *self._remarks(), repr(self.traced)])


class _Linear:
    """The problem near one model, with each free node measured in its uncertainty."""

    def __init__(self, traced: TracedPicks, settings: InversionSettings) -> None:
        self.model = model = traced.profile.model
        self.free, self.moves = ties(model)
        if not 0 < len(self.free) <= _MOST_FREE_NODES:
            raise InputError(
                f"The model has {len(self.free)} free nodes, and an inversion takes 1 to "
                f"{_MOST_FREE_NODES}. Flag with 1 those that may change, and the others with 0."
            )
        self.nodes = model.to_frame()
        depth_km = settings.depth_sigma_km or np.ptp(model.depth_range_km) / 40
        is_speed = self.nodes["part"].isin(("upper", "lower")).to_numpy()[self.free]
        self.scale = np.where(is_speed, settings.speed_sigma_km_s, depth_km)
        weights = sparse.diags_array(1 / traced.times["sigma_s"].to_numpy())
        design = weights @ time_derivatives(traced) @ self.moves @ sparse.diags_array(self.scale)
        self.rays = (abs(design) > 1e-6).sum(axis=0)
        self.normal = (design.T @ design).toarray()
        self.pull = design.T @ (weights @ traced.times["residual_s"].fillna(0).to_numpy())

    def moved(self, damping: float, part: float) -> ProfileModel:
        """Return the model after part of a step."""
        damped = self.normal + damping * np.eye(len(self.free))
        step = part * self.scale * linalg.solve(damped, self.pull, assume_a="pos")
        return with_values(self.model, self.nodes["value"].to_numpy() + self.moves @ step)

    def appraisal(self, damping: float) -> pd.DataFrame:
        """Return the free nodes with their rays, resolution and error."""
        inverse = linalg.inv(self.normal + damping * np.eye(len(self.free)))
        resolution = (1 - damping * np.diag(inverse)).clip(0, 1)
        error = self.scale * np.sqrt(1 - resolution)
        table = self.nodes.iloc[self.free].drop(columns="flag")
        return table.assign(rays=self.rays, resolution=resolution, error=error)


def _gain(old: TracedPicks, new: TracedPicks) -> float:
    """Return the fall in χ², as a fraction. Losing a pick's ray costs a little."""
    before, after = (
        (t.times["residual_s"] / t.times["sigma_s"]).to_numpy() ** 2 for t in (old, new)
    )
    had = np.isfinite(before)
    after = np.where(np.isfinite(after), after, before + 1)
    return float(1 - after[had].sum() / max(before[had].sum(), 1e-12))


def invert_profile(
    profile: Profile,
    settings: InversionSettings | None = None,
    *,
    progress: Callable[[float], object] | None = None,
) -> ProfileInversion:
    """Fit the free nodes of a model to the picks, tracing anew after each step.

    A step that worsens the fit is halved and damped harder. Boundaries stop where they touch, and
    values are rounded as `v.in` holds them, so that the file gives the same fit.

    Parameters
    ----------
    profile
        The picks, and the starting model. Its nodes flagged 1 are free.
    settings
        The damping, and the most steps.
    progress
        Is told the fraction of the most steps that is done.

    Returns
    -------
    ProfileInversion
        With a warning if the new model has no ray for picks that had one.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> start = datasets.mexicali_profile().start  # synthetic picks
    >>> fit = invert_profile(start)
    >>> fit.traced.rms_s < fit.start.rms_s / 2
    True
    """
    fit = fit_profile(profile, settings or InversionSettings(), progress)
    if len(lost := fit.lost):
        warn(
            f"In the inversion {lost_text(lost)}, so RMS and χ² leave them out. "
            "Take more `iterations=`, raise `damping=`, or fix the nodes that cast the shadow."
        )
    return fit


def fit_profile(
    profile: Profile, settings: InversionSettings, progress: Callable[[float], object] | None
) -> ProfileInversion:
    """Return what `invert_profile` does, without its warning."""
    steps = [trace_picks(profile)]
    if not steps[0].traced:
        why = steps[0].times["reason"].mode().tolist() or ["there are no picks"]
        raise InputError(f"No ray reaches any pick, so nothing can be fitted: {why[0]}.")
    linear = _Linear(steps[0], settings)
    start = linear.nodes["value"].to_numpy()[linear.free]
    for iteration in range(settings.iterations):
        for retry in range(_RETRIES):
            if progress:
                progress((iteration + retry / _RETRIES) / settings.iterations)
            model = linear.moved(settings.damping * 4**retry, 0.5**retry)
            trial = trace_picks(replace(profile, model=model))
            if (gain := _gain(steps[-1], trial)) > 0:
                break
        else:
            break
        steps.append(trial)
        linear = _Linear(trial, settings)
        if gain < _SMALLEST_GAIN and trial.traced <= steps[-2].traced:
            break
    nodes = linear.appraisal(settings.damping).reset_index(drop=True)
    nodes.insert(4, "start", start)
    history = pd.DataFrame(
        [
            (i, step.traced, step.rms_s, step.chi2, len(lost_picks(steps[0], step)))
            for i, step in enumerate(steps)
        ],
        columns=["step", "traced", "rms_s", "chi2", "lost"],
    )
    return ProfileInversion(
        start=steps[0], traced=steps[-1], history=history, nodes=nodes, settings=settings
    )
