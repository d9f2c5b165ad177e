"""The phases that can be picked, and their times at any distance from any depth."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from seisdepth._cache import cached
from seisdepth.depth.crustal.delays import crust_km
from seisdepth.depth.teleseismic.phases import earliest_s, teleseismic_rays
from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase

DEPTH_PHASES = (
    *("sPn", "pPn", "sPg", "pPg", "sPL", "sPmP", "pPmP", "sSg", "sSmS", "sSn"),
    *("pP", "sP", "sS"),
)
PHASES = ("P", "S", *DEPTH_PHASES, "Pg", "Pn", "PmP", "Sg", "Sn", "SmS", "PcP", "PP")
FAR_KM = 1500.0  # from here on, P and S are those of a round Earth

_FLAT_KM = 2000.0  # the reach of flat layers, for the phases of the crust and the Moho
# sPL runs as P just under the surface (Chong et al., 2010): it is the ray of sPg at short range.
_RAYS = {"sPL": "sPg"}
_ROUND_DEPTHS_KM = np.array([0.01, 20, 35, 70, 120, 165, 210, 300, 410, 500, 580, 660, 700])
_ROUND_DEG = np.arange(13, 180.1, 0.5)
_CORE_DEG = 115.0  # beyond it, what comes through the inner core is the first that can be seen
_BRANCHES = {
    **{f"{up}P": (f"{up}P", f"{up}Pdiff", f"{up}PKIKP") for up in ("", "p", "s")},
    **{f"{up}S": (f"{up}S", f"{up}Sdiff") for up in ("", "s")},
    **{name: (name,) for name in ("PcP", "PP")},
}


def phase_named(label: str) -> str:
    """Return the one of `PHASES` that a bulletin's label stands for, or ''."""
    label = re.sub(r"^[IEie](?=[PSps])", "", label.strip())
    if match := re.fullmatch(r"([PpSs])([gGnN]?)[1bB*]?", label):
        return match[1].upper() + match[2].lower()
    spellings = (name for name in PHASES if name[0] == label[:1] and name.lower() == label.lower())
    return next(spellings, "")


def parents_of(phase: str) -> tuple[str, ...]:
    """Return the picks from which a depth phase may be timed, the best first."""
    twin = _RAYS.get(phase, phase)[1:]
    return tuple(dict.fromkeys([twin, *(twin[0] + branch for branch in ("", "n", "g"))]))


def travel_times_s(
    model: VelocityModel, phases: Sequence[str], depths_km: ArrayLike, distance_km: ArrayLike
) -> np.ndarray:
    """Return travel times by phase, station and depth; NaN where there is no such ray.

    Far stations get ak135, and pP and sP at 25-95° the model's own crust above the source.
    """
    depths_km, distance_km = np.atleast_1d(depths_km, distance_km)
    times_s = np.full((len(phases), distance_km.size, depths_km.size), np.nan)
    far = distance_km > FAR_KM
    round_s = _round_s(model, depths_km, distance_km[far] / KM_PER_DEGREE) if far.any() else {}
    for own_s, phase in zip(times_s, phases, strict=True):
        ray = _RAYS.get(phase, phase)
        if phase in round_s:
            own_s[far] = round_s[phase]
        if phase in ("PcP", "PP") or (set(ray) & set("mn") and not model.has_mantle):
            continue
        anywhere = phase in _BRANCHES
        near = ~far if anywhere else distance_km <= _FLAT_KM
        inside = depths_km < (np.inf if anywhere else crust_km(model))
        if near.any() and inside.any():
            rays = trace_phase(model, ray, depths_km[inside], distance_km[near, None])
            own_s[np.ix_(near, inside)] = rays.time_s
    return times_s


def trial_depths_km(model: VelocityModel) -> np.ndarray:
    """Return depths between which every travel time is close to a straight line."""
    base_km = crust_km(model)
    crust = np.union1d(np.arange(0, base_km, 1.5), model.top_km[model.top_km < base_km])
    mantle = np.geomspace(base_km, 700, 20)
    return np.unique(np.concatenate([crust.clip(0.01), [base_km - 0.01], mantle]))


def usual_phases(model: VelocityModel, distance_km: np.ndarray) -> list[list[str]]:
    """Return, for each station, the phases that an analyst looks for at its distance."""
    direct_s, head_s = travel_times_s(model, ("Pg", "Pn"), 10.0, distance_km)[..., 0]
    head_first = head_s < direct_s
    where = {
        ("P", "S"): distance_km >= 0,
        ("sPg",): ~head_first & (distance_km > 25) & (distance_km < FAR_KM),
        ("PmP", "sPmP"): (distance_km > 60) & (distance_km < 250),
        ("Pg", "Sg", "pPn", "sPn"): head_first & (distance_km <= FAR_KM),
        ("pP", "sP", "PcP", "PP"): distance_km > FAR_KM,
    }
    return [
        [name for names, here in where.items() if here[k] for name in names]
        for k in range(distance_km.size)
    ]


def _round_s(
    model: VelocityModel, depths_km: np.ndarray, distance_deg: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the times of the phases of the whole Earth, by station and depth."""
    from scipy.interpolate import RegularGridInterpolator

    table = RegularGridInterpolator((_ROUND_DEG, _ROUND_DEPTHS_KM), _ak135_s(), bounds_error=False)
    places = (distance_deg[:, None], depths_km.clip(*_ROUND_DEPTHS_KM[[0, -1]]))
    times_s = dict(zip(_BRANCHES, np.moveaxis(table(places), -1, 0), strict=True))
    delays_s = teleseismic_rays(model, depths_km.clip(max=700), distance_deg).delay_s
    for place, phase in enumerate(("pP", "sP"), 1):
        own_s = times_s["P"] + delays_s[..., place]
        times_s[phase] = np.where(np.isnan(own_s), times_s[phase], own_s)
    return times_s


@cache
def _ak135_s() -> np.ndarray:
    return cached(_round_table)["time_s"]


def _round_table() -> dict[str, np.ndarray]:
    """Return the earliest time of each of `_BRANCHES`, by distance, depth and phase."""
    from obspy.taup import TauPyModel  # it loads pyplot, which takes a second
    from obspy.taup.seismic_phase import SeismicPhase

    earth, beyond = TauPyModel("ak135").model, _ROUND_DEG >= _CORE_DEG
    times_s = np.full((_ROUND_DEG.size, _ROUND_DEPTHS_KM.size, len(_BRANCHES)), np.inf)
    for row, depth_km in enumerate(_ROUND_DEPTHS_KM):
        source = earth.depth_correct(depth_km)
        for column, (phase, names) in enumerate(_BRANCHES.items()):
            for name in (*names, *[phase.lower()] * (len(phase) == 1)):
                ray = SeismicPhase(name, source)
                own_s = earliest_s(ray, _ROUND_DEG)
                if "PKIKP" in names[-1]:
                    own_s[beyond != ("PKIKP" in name)] = np.inf
                np.minimum(times_s[:, row, column], own_s, out=times_s[:, row, column])
    times_s[np.isinf(times_s)] = np.nan
    return {"time_s": times_s}
