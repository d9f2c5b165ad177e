"""One depth from several methods' evidence, without averaging a conflict away."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
from scipy import stats

from seisdepth.depth.estimate import (
    DepthEstimate,
    Quality,
    depth_density,
    heaviest_peak,
    quantiles_km,
)
from seisdepth.depth.methods import METHODS
from seisdepth.errors import InputError

# The chance that a method is misled in a way that its own probabilities do not allow for.
_MISLED = {"good": 0.02, "fair": 0.05, "poor": 0.12, "unresolved": 0.3}
_RANKS: tuple[Quality, ...] = ("poor", "fair", "good")
_Z90 = 1.645


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CombinedDepth(DepthEstimate):
    """The one answer. `methods` holds each method's own, and `method` names those that decide."""

    methods: Mapping[str, DepthEstimate]

    def to_dict(self) -> dict[str, Any]:
        """Return the answer, and each method's under `methods`, as plain values."""
        return super().to_dict() | {"methods": {k: v.to_dict() for k, v in self.methods.items()}}

    def _repr_html_(self) -> str:
        rows = (
            "".join(
                f"<td style='text-align:left'>{escape(c)}</td>" for c in (k, v.headline, v.reason)
            )
            for k, v in self.methods.items()
        )
        return f"{super()._repr_html_()}<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"


def combine_depths(methods: Mapping[str, DepthEstimate]) -> CombinedDepth:
    """Weigh several estimates of one event's depth, given by the names of their methods.

    Their probabilities are multiplied, each with a chance of being misled, so that one method can
    choose between another's rival depths. If two that give a depth disagree, the interval takes
    in both; if that would be too wide to be of use, the depth is unresolved.
    """
    if not methods:
        raise InputError("There is no depth to combine. Give at least one method's result.")
    telling = {k: v for k, v in methods.items() if v.resolved or v.probability is not None}
    if len(telling) == 1 or len(methods) == 1:
        name, only = next(iter((telling or methods).items()))
        same = {key: getattr(only, key) for key in DepthEstimate.__dataclass_fields__}
        if len(methods) > 1 and not only.resolved:
            same["reason"] = f"{_sentence(_words([name]))}: {only.reason}"
        same["method"] = name
        return CombinedDepth(**same, methods=dict(methods))
    answer = CombinedDepth(
        method="+".join(telling or methods),
        reason=" ".join(
            f"{_sentence(_words([k]))}: {v.reason}" for k, v in (telling or methods).items()
        ),
        model_name=", ".join(dict.fromkeys(v.model_name for v in (telling or methods).values())),
        stations_used=tuple(dict.fromkeys(c for v in telling.values() for c in v.stations_used)),
        methods=dict(methods),
    )
    if not telling:
        return answer
    depths = _grid(telling.values())
    curves = {name: _curve(estimate, depths) for name, estimate in telling.items()}
    answer = replace(answer, probability=depth_density(depths, np.prod([*curves.values()], axis=0)))
    if any(estimate.resolved for estimate in telling.values()):
        return _weighed(answer, telling, depths, curves)
    return _pooled(answer, depths)


def _words(names: Iterable[str]) -> str:
    *first, last = (METHODS[name].words if name in METHODS else name for name in names)
    return f"{', '.join(first)} and {last}" if first else last


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def _bounds(estimate: DepthEstimate) -> tuple[float, float, float]:
    assert estimate.depth_km is not None
    low, high = estimate.low_km, estimate.high_km
    depth = estimate.depth_km
    return depth if low is None else low, depth, depth if high is None else high


def _grid(estimates: Iterable[DepthEstimate]) -> np.ndarray:
    """Return depths down to below all that is likely, finely spaced near the surface."""
    deepest = max(
        _bounds(e)[2] if e.probability is None else quantiles_km(e.probability, (0.9,))[0]
        for e in estimates
    )
    return np.geomspace(10, 10 + max(45, 1.4 * deepest), 600) - 10


def _curve(estimate: DepthEstimate, depths_km: np.ndarray) -> np.ndarray:
    """Return how much a method favours each depth over knowing nothing."""
    if estimate.probability is None:
        low, depth, high = _bounds(estimate)
        density = stats.norm.pdf(depths_km, depth, max((high - low) / (2 * _Z90), 0.1))
    else:
        known_km = estimate.probability["depth_km"].to_numpy()
        beyond = 0 if estimate.resolved else 1 / known_km[-1]  # it never looked there
        density = np.interp(depths_km, known_km, estimate.probability, right=beyond)
    misled = _MISLED[estimate.quality]
    return (1 - misled) * density * depths_km[-1] + misled


def _pooled(answer: CombinedDepth, depths_km: np.ndarray) -> CombinedDepth:
    """Give a depth that no method gives alone, if together they leave just one."""
    assert answer.probability is not None
    depth, share, _ = heaviest_peak(
        depths_km, answer.probability.to_numpy() * np.gradient(depths_km)
    )
    if share < 0.8:
        return answer
    low, high = quantiles_km(answer.probability)
    return replace(
        answer,
        depth_km=depth,
        low_km=min(low, depth),
        high_km=max(high, depth),
        quality="poor",
        reason=f"No method settles it alone, but {_words(answer.method.split('+'))} together do.",
    )


def _weighed(
    answer: CombinedDepth,
    telling: Mapping[str, DepthEstimate],
    depths_km: np.ndarray,
    curves: Mapping[str, np.ndarray],
) -> CombinedDepth:
    """Start from the method that the joint evidence backs most, and see who agrees with it."""
    assert answer.probability is not None
    joint = answer.probability.to_numpy()
    found = {name: _bounds(e) for name, e in telling.items() if e.resolved}
    leader = max(found, key=lambda name: np.interp(found[name][1], depths_km, joint))
    low, _, high = found[leader]
    agreeing = [name for name, (top, _, bottom) in found.items() if top <= high and bottom >= low]
    dissenting = [name for name in found if name not in agreeing]

    top, bottom = min(found[n][0] for n in agreeing), max(found[n][2] for n in agreeing)
    near = np.abs(depths_km - (top + bottom) / 2) <= 0.75 * (bottom - top) + 0.5
    share = float(np.trapezoid(joint * near, depths_km))
    friendly = np.prod([curve for n, curve in curves.items() if n not in dissenting], axis=0)
    low, depth, high = quantiles_km(depth_density(depths_km, friendly * near), (0.05, 0.5, 0.95))
    # All methods share the model's error, so agreement cannot shrink the interval much.
    least = 0.4 * min(min(found[n][2] - found[n][0] for n in agreeing), 0.3 * depth + 1)
    low, high = max(min(low, depth - least), 0), max(high, depth + least)

    def said(names: list[str]) -> str:
        return ", ".join(f"{found[name][1]:.1f} km from {_words([name])}" for name in names)

    confirmed = len(agreeing) > 1 and high - low <= max(5, 0.4 * depth)  # wide ones always overlap
    rank = max(_RANKS.index(telling[name].quality) for name in agreeing) + confirmed
    reason = f"The methods agree: {said(agreeing)}."
    if len(agreeing) == 1:
        reason = f"From {_words(agreeing)}: {telling[leader].reason}"
    doubting = [
        n for n in telling if n not in found and np.interp(depth, depths_km, curves[n]) < 0.5
    ]
    if dissenting:
        reason, rank = f"The methods disagree: {said(agreeing)}, but {said(dissenting)}.", 0
        low, high = (
            min(low, *(found[n][1] for n in dissenting)),
            max(high, *(found[n][1] for n in dissenting)),
        )
        if high - low > max(8, 0.4 * depth) and not (
            len(agreeing) > len(dissenting) and share > 0.9
        ):
            return replace(answer, reason=reason)
        reason += " The interval takes in all of them."
    elif share < 0.75 and doubting:
        reason, rank = f"{reason} But the evidence of {_words(doubting)} is against this depth.", 0
        if share < 0.5:
            return replace(answer, reason=f"The methods disagree. {reason}")
        wide = quantiles_km(answer.probability, (0.1, 0.9))
        low, high = min(low, wide[0]), max(high, wide[1])
    return replace(
        answer,
        method="+".join(agreeing),
        depth_km=depth,
        low_km=low,
        high_km=high,
        quality=_RANKS[min(rank, 2)],
        reason=reason,
    )
