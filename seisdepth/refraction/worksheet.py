"""The editor's work on a profile, as JSON holds it: a model, rays, and changes to the picks."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.errors import DAMAGE, InputError
from seisdepth.io.formats.rayinvr_picks import PICK_COLUMNS
from seisdepth.io.worksheet import Worksheet
from seisdepth.refraction.model import Layer, Nodes, ProfileModel, Smoothing
from seisdepth.refraction.profile import SAME_SHOT_KM, Profile, RayGroup

KIND = "profile"


def _fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


def to_json(value: ProfileModel | RayGroup) -> dict[str, Any]:
    """Return a model or a group of rays as dictionaries and lists."""
    return json.loads(json.dumps(value, default=_fields))


def _tuples(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _tuples(part) for name, part in value.items()}
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _model(content: Mapping[str, Any]) -> ProfileModel:
    parts = _tuples(content)
    parts["layers"] = tuple(
        Layer(**layer | {row: Nodes.of(**layer[row]) for row in ("top", "upper", "lower")})
        for layer in parts["layers"]
    )
    parts["bottom"] = Nodes.of(**parts["bottom"])
    parts["reflectors"] = tuple(Nodes.of(**nodes) for nodes in parts["reflectors"])
    parts["smoothing"] = parts["smoothing"] and Smoothing(**parts["smoothing"])
    return ProfileModel(**parts)


def pick_key(pick: Mapping[str, Any]) -> tuple[int, int, int]:
    """Return what makes two picks the same one: the shot and the receiver in m, and the phase."""
    return round(1000 * pick["shot_x_km"]), round(1000 * pick["receiver_x_km"]), int(pick["phase"])


def _picks(original: pd.DataFrame, changes: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Return the picks with some replaced or added. A change without a time deletes its pick."""
    if not changes:
        return original
    changed = {pick_key(pick): pick for pick in changes}
    places = (1000 * original[["shot_x_km", "receiver_x_km"]].to_numpy()).round().astype(int)
    keys = zip(*places.T.tolist(), original["phase"].tolist(), strict=True)
    kept = original[np.array([key not in changed for key in keys], bool)]
    timed = [pick for pick in changed.values() if pick["time_s"] is not None]
    added = pd.DataFrame(timed, columns=list(PICK_COLUMNS)).astype(PICK_COLUMNS)
    return pd.concat([kept, added]).sort_values(["shot_x_km", "direction"], kind="stable")


def with_work(profile: Profile, content: Mapping[str, Any]) -> Profile:
    """Return a profile with a worksheet's `model`, `groups` and `picks`, where it has them."""
    model, groups = content.get("model"), content.get("groups")
    return replace(
        profile,
        model=profile.model if model is None else _model(model),
        groups=profile.groups if groups is None else tuple(RayGroup(**_tuples(g)) for g in groups),
        picks=_picks(profile.picks, content.get("picks") or ()),
    )


def chosen(profile: Profile, shots: Sequence[int], hidden_phases: Sequence[int]) -> np.ndarray:
    """Return the rows of the picks of some shots, by index, without those of some phases."""
    picks = profile.picks
    kept = ~picks["phase"].isin(hidden_phases).to_numpy()
    if shots:
        places = [profile.shots[index].x_km for index in shots]
        kept &= (np.abs(picks[["shot_x_km"]].to_numpy() - places) <= SAME_SHOT_KM).any(axis=1)
    return np.flatnonzero(kept)


def with_worksheet(profile: Profile, path: str | Path) -> Profile:
    """Return a profile as the editor left it in a worksheet, with all of its shots and phases."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such worksheet. It is made at the first change.")
    sheet = Worksheet(path, KIND)
    try:
        return with_work(profile, sheet.content)
    except DAMAGE as error:
        raise sheet.damaged(str(error).rstrip(".")) from None
