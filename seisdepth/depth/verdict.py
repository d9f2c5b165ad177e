"""One depth from several methods' evidence, without averaging a conflict away."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from seisdepth.depth.answer import CombinedDepth
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.methods import METHODS, PICKED
from seisdepth.depth.posterior import (
    DEPTHS_KM,
    GRADES,
    chance,
    grade,
    grade_of_width,
    likelihood_in,
    lower,
    posterior,
    useful_width_km,
)
from seisdepth.errors import InputError

# The chance that a method is misled in a way that its own likelihood does not allow for.
_MISLED = {"good": 0.02, "fair": 0.05, "poor": 0.12, "unresolved": 0.3}
# All methods share the model's error, about 8 % of the depth and 1 km at one sigma, so agreement
# leaves nine tenths of that interval, or of the narrowest method's own.
_SHARED, _SHARED_SHARE, _SHARED_KM = 0.9, 0.3, 3.0
_NEAR = 0.6  # useful widths between two depths that agree
_AGAINST = 0.5  # likelihood under which a method without a depth speaks against one
_BACKED, _REFUTED = 0.75, 0.5  # probability that is left near a depth that is spoken against


def combine_depths(methods: Mapping[str, DepthEstimate]) -> CombinedDepth:
    """Weigh several estimates of one event's depth, given by the names of their methods.

    Their likelihoods are multiplied, each with a chance of being misled, so that one method can
    choose between another's rival depths; the prior is applied once. If two that give a depth
    disagree, the interval takes in both; if that would be too wide to be of use, the depth is
    unresolved. A method whose phases were picked by hand has no say beside those picks.
    """
    if not methods:
        raise InputError("There is no depth to combine. Give at least one method's result.")

    def found(name: str) -> list[Any]:
        return [value for each in methods.values() if (value := getattr(each, name, None))]

    replaced = replaced_methods(methods)
    answer = _answer({name: each for name, each in methods.items() if name not in replaced})
    answer = replace(answer, methods=dict(methods))
    # What is wrong with the input, or odd about the source, comes before all else.
    notes = [n for n in found("input_doubt") + found("source_note") if n not in answer.reason]
    reason = " ".join([*notes, answer.reason])
    return replace(answer, reason=reason, source_type=next(iter(found("source_type")), None))


def replaced_methods(methods: Mapping[str, DepthEstimate]) -> set[str]:
    """Return the names of the methods whose place picked depth phases have taken."""
    return {name for each in methods.values() for name in getattr(each, "replaces", ())}


def _answer(methods: Mapping[str, DepthEstimate]) -> CombinedDepth:
    curves = {k: curve for k, v in methods.items() if (curve := likelihood_in(v)) is not None}
    heard = {name: methods[name] for name in curves or methods}
    if not curves and any(getattr(each, "input_doubt", "") for each in methods.values()):
        heard = {k: v for k, v in methods.items() if getattr(v, "input_doubt", "")}
    if len(heard) == 1:
        ((name, only),) = heard.items()
        same = {key: getattr(only, key) for key in DepthEstimate.__dataclass_fields__}
        if len(methods) > 1 and not only.resolved:
            tried = {k: v for k, v in methods.items() if k == name or v.stations_used}
            same["reason"] = " ".join(_attributed(*each) for each in tried.items())
        same["method"] = name
        return CombinedDepth(**same, methods=dict(methods))
    answer = CombinedDepth(
        method="+".join(heard),
        reason=" ".join(_attributed(*each) for each in heard.items()),
        model_name=", ".join(dict.fromkeys(v.model_name for v in heard.values())),
        stations_used=tuple(dict.fromkeys(c for k in curves for c in methods[k].stations_used)),
        ground_elevation_m=next(iter(heard.values())).ground_elevation_m,
        methods=dict(methods),
    )
    if not curves:
        return answer
    answer = replace(answer, probability=posterior(_joint(heard, curves, curves)))
    if any(estimate.resolved for estimate in heard.values()):
        return _weighed(answer, heard, curves)
    return _pooled(answer, _joint(heard, curves, curves))


def _words(names: Iterable[str]) -> str:
    known = METHODS | {PICKED.name: PICKED}
    *first, last = (known[name].words if name in known else name for name in names)
    return f"{', '.join(first)} and {last}" if first else last


def _attributed(name: str, estimate: DepthEstimate) -> str:
    words = _words([name])
    return f"{words[0].upper()}{words[1:]}: {estimate.reason}"


def _span(estimate: DepthEstimate) -> tuple[float, float, float]:
    low, depth, high = estimate.low_km, estimate.depth_km, estimate.high_km
    assert depth is not None
    return depth if low is None else low, depth, depth if high is None else high


def _joint(
    heard: Mapping[str, DepthEstimate],
    curves: Mapping[str, np.ndarray],
    names: Iterable[str],
    sure: Iterable[str] = (),
) -> np.ndarray:
    """Multiply the likelihoods of `names`, of which those in `sure` are not all misled."""
    misled = {name: _MISLED[heard[name].quality] for name in names}
    mixed = {name: (1 - m) * curves[name] + m for name, m in misled.items()}
    joint = np.ones(DEPTHS_KM.size)
    if sure := list(sure):
        joint = np.prod([mixed.pop(name) for name in sure], axis=0)
        joint = (joint - np.prod([misled[name] for name in sure])).clip(1e-300)
    return joint * np.prod([*mixed.values()], axis=0)


def _pooled(answer: CombinedDepth, joint: np.ndarray) -> CombinedDepth:
    """Give a depth that no method gives alone, if together they leave just one."""
    found = grade(joint)
    if found.quality == "unresolved":
        return answer
    return replace(
        answer,
        depth_km=found.depth_km,
        low_km=found.low_km,
        high_km=found.high_km,
        quality="poor",
        reason=f"No method settles it alone, but {_words(answer.method.split('+'))} together do.",
    )


def _weighed(
    answer: CombinedDepth, heard: Mapping[str, DepthEstimate], curves: Mapping[str, np.ndarray]
) -> CombinedDepth:
    """Start from the method that the joint evidence backs most, and see who agrees with it."""
    everything = answer.probability
    assert everything is not None
    spans = {name: _span(estimate) for name, estimate in heard.items() if estimate.resolved}
    leader = max(spans, key=lambda name: np.interp(spans[name][1], DEPTHS_KM, everything))
    top, centre, base = spans[leader]
    dissenting = [name for name, (low, _, high) in spans.items() if low > base or high < top]
    friendly = [name for name in heard if name not in dissenting]
    # An interval so wide that it holds the leader's depth is no dissent, but no agreement either.
    reach_km = _NEAR * useful_width_km(centre)
    agreeing = [n for n in spans if n in friendly and abs(spans[n][1] - centre) <= reach_km]

    joint = _joint(heard, curves, friendly, agreeing)
    found = grade(joint)
    depth, quality = found.depth_km, found.quality
    widths_km = [spans[name][2] - spans[name][0] for name in agreeing]
    least_km = _SHARED * min(_SHARED_SHARE * depth + _SHARED_KM, *widths_km)
    spare_km = max(least_km - (found.high_km - found.low_km), 0) / 2
    low, high = max(found.low_km - spare_km, 0), found.high_km + spare_km
    quality = lower(quality, grade_of_width(depth, high - low))
    best = max(GRADES.index(heard[name].quality) for name in agreeing)
    quality = lower(quality, GRADES[min(best + (len(agreeing) > 1), len(GRADES) - 1)])

    def said(names: list[str]) -> str:
        return ", ".join(f"{spans[name][1]:.1f} km from {_words([name])}" for name in names)

    reason = f"The methods agree: {said(agreeing)}."
    if len(agreeing) == 1:
        reason = f"From {_words(agreeing)}: {heard[leader].reason}"
    margin_km = 0.25 * (base - top) + 0.5
    share = chance(everything, min(low, top) - margin_km, max(high, base) + margin_km)
    doubting = [
        name
        for name in friendly
        if name not in agreeing and np.interp(centre, DEPTHS_KM, curves[name]) < _AGAINST
    ]
    if dissenting:
        reason = f"The methods disagree: {said(agreeing)}, but {said(dissenting)}."
        others = [spans[name][1] for name in dissenting]
        low, high, quality = min(low, *others), max(high, *others), lower(quality, "poor")
        outvoted = len(agreeing) > len(dissenting) and share > 0.9
        if quality == "unresolved" or (high - low > useful_width_km(depth) and not outvoted):
            return replace(answer, reason=reason)
        reason += " The interval takes in all of them."
    elif doubting and (share < _BACKED or quality == "unresolved"):
        reason += f" But the evidence of {_words(doubting)} is against this depth."
        if share < _REFUTED or quality == "unresolved":
            return replace(answer, reason=f"The methods disagree. {reason}")
        quality = "poor"
    elif quality == "unresolved":
        return replace(answer, reason=f"{reason} With the other methods, however: {found.doubt}")
    return replace(
        answer,
        method="+".join(agreeing),
        depth_km=depth,
        low_km=low,
        high_km=high,
        quality=quality,
        reason=reason,
        probability=everything if dissenting else found.probability,
    )
