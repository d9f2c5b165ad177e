"""Finite-source models: trimming them, and putting them in the place of their events."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import azimuth_difference_deg, distance_azimuth, east_north_km
from seisdepth.errors import InputError, warn
from seisdepth.io.formats.fsp import SlipModel, read_fsp
from seisdepth.thickness.moment import Sources, heights_km, moment_nm
from seisdepth.thickness.selection import column, depth_errors_km, require_columns
from seisdepth.thickness.settings import ThicknessSettings

SlipSource: TypeAlias = SlipModel | str | Path | Iterable[SlipModel | str | Path]

_RIGIDITY_PA = 3.3e10
_NEAR_KM, _NEAR_MAGNITUDE = 60.0, 1.0


def read_slip_models(source: SlipSource) -> list[SlipModel]:
    """Return models as they are, or read them from .fsp files or folders of those."""
    models = []
    for item in [source] if isinstance(source, SlipModel | str | Path) else source:
        if isinstance(item, SlipModel):
            models.append(item)
        elif Path(item).is_dir():
            if not (paths := sorted(Path(item).glob("*.[fF][sS][pP]"))):
                raise InputError(f"{item}: it holds no .fsp file. Check the folder.")
            models += map(read_fsp, paths)
        else:
            models.append(read_fsp(item))
    return models


def model_moment_nm(model: SlipModel) -> float:
    """Return the stated moment, or that of a crustal rigidity if none is stated."""
    return model.moment_nm if model.moment_nm > 1e6 else _RIGIDITY_PA * model.potency_m3


def model_magnitude(model: SlipModel) -> float:
    """Return the moment magnitude."""
    return (float(np.log10(model_moment_nm(model))) - 9.05) / 1.5


def subfault_heights_km(model: SlipModel) -> np.ndarray:
    """Return the depth range that each subfault covers."""
    sine = np.abs(np.sin(np.radians(model.subfaults["dip"].to_numpy())))
    return np.maximum(model.subfaults["width_km"].to_numpy() * sine, 1e-6)


def _rows_and_columns(segment: pd.DataFrame) -> np.ndarray:
    first = segment.iloc[0]
    east, north = east_north_km(
        segment["latitude"], segment["longitude"], first["latitude"], first["longitude"]
    )
    strike, dip = np.radians([first["strike"], first["dip"]])
    along = east * np.sin(strike) + north * np.cos(strike)
    across = east * np.cos(strike) - north * np.sin(strike)
    down = across * np.cos(dip) + (segment["depth_km"] - first["depth_km"]).to_numpy() * np.sin(dip)
    return np.round([down / first["width_km"], along / first["length_km"]])


def trim_slip_model(model: SlipModel, fraction: float = 0.3) -> SlipModel:
    """Remove edges that hardly slipped, by the rule of Somerville et al. (1999).

    A row or column on the edge of a segment goes if its mean slip is under `fraction` of the mean
    of what is left of the whole fault, the weakest first. The moment shrinks in proportion.
    """
    table = model.subfaults.reset_index(drop=True)
    slip, segment = table["slip_m"].abs().to_numpy(), table["segment"].to_numpy()
    if not slip.any():
        raise InputError(f"The slip model {model.name} has no slip. Check its SLIP column.")
    places = np.zeros((2, len(table)))
    for _, part in table.groupby("segment"):
        places[:, part.index] = _rows_and_columns(part)
    kept = np.ones(len(table), dtype=bool)
    while True:
        edges = [
            own & (place == end(place[own]))
            for own in (kept & (segment == number) for number in np.unique(segment[kept]))
            for place in places
            for end in (np.min, np.max)
        ]
        weakest = min(edges, key=lambda edge: slip[edge].mean())
        if slip[weakest].mean() >= fraction * slip[kept].mean() or weakest.sum() == kept.sum():
            break
        kept &= ~weakest
    trimmed = replace(model, subfaults=table[kept].reset_index(drop=True))
    return replace(
        trimmed, moment_nm=model_moment_nm(model) * trimmed.potency_m3 / model.potency_m3
    )


def find_mainshock(model: SlipModel, events: pd.DataFrame) -> int | None:
    """Return the row of the event that a model describes: near in day, place and magnitude."""
    difference = np.abs(column(events, "magnitude") - model_magnitude(model))
    rows = np.flatnonzero(difference <= _NEAR_MAGNITUDE)
    if model.date is not None and "time" in events:  # the date may be local
        days = (pd.to_datetime(events["time"].iloc[rows], utc=True) - model.date).dt.total_seconds()
        rows = rows[(days / 86_400).between(-1, 2).to_numpy()]
    place = np.array([model.latitude, model.longitude])
    if not abs(place[0]) <= 90:
        place = model.subfaults.loc[model.subfaults["slip_m"].idxmax(), ["latitude", "longitude"]]
    epicentres = (column(events, name)[rows] for name in ("latitude", "longitude"))
    distance = distance_azimuth(*place, *epicentres)[0]
    rows, distance = rows[distance <= _NEAR_KM], distance[distance <= _NEAR_KM]
    return int(rows[np.argmin(distance / 10 + difference[rows] / 0.3)]) if rows.size else None


def make_sources(
    events: pd.DataFrame, settings: ThicknessSettings, slip_models: SlipSource = ()
) -> Sources:
    """Return the events that have a depth and a magnitude, and the models' trimmed subfaults.

    A model takes over the moment of its event. One whose event is not among these is used all
    the same, unless it lies outside their time span or far from them all.
    """
    names = ("latitude", "longitude", "depth_km", "magnitude")
    require_columns(events, *names)
    values = [column(events, name) for name in names]
    latitude, longitude, depth, magnitude = values
    error = np.nan_to_num(depth_errors_km(events), nan=settings.assumed_depth_error_km, posinf=100)
    ids = events["event_id"] if "event_id" in events else events.index.astype(str)
    height, moment = heights_km(magnitude, column(events, "dip")), moment_nm(magnitude)
    rows = np.arange(len(events))
    parts = [[latitude, longitude, depth, height, moment, error, rows >= 0, rows]]
    owners = [np.asarray(ids, dtype=object), magnitude, depth]
    used: dict[object, str] = {}
    elsewhere = []
    for whole in read_slip_models(slip_models):
        row = find_mainshock(whole, events)
        if row is None and not _among(whole, events):
            elsewhere.append(whole.name)
            continue
        key = (whole.date, round(model_magnitude(whole))) if row is None else row
        if key in used:
            warn(f"{whole.name} models the same event as {used[key]}, and was not used.")
            continue
        used[key] = whole.name
        if row is None:
            row, own = owners[0].size, (whole.name, model_magnitude(whole), whole.depth_km)
            owners = [np.append(old, np.array([new])) for old, new in zip(owners, own, strict=True)]
        else:
            moment[row], height[row] = 1.0, 1e-6
        parts.append(_patches(trim_slip_model(whole), row))
    if elsewhere:
        warn(
            f"Slip models outside the events' time or place were not used: {', '.join(elsewhere)}."
        )
    sources = Sources(*(np.concatenate(part) for part in zip(*parts, strict=True)), *owners)
    usable = (sources.moment_nm > 0) & np.isfinite(
        sources.latitude + sources.longitude + sources.depth_km
    )
    return sources if usable.all() else sources.take(np.flatnonzero(usable))


def _among(model: SlipModel, events: pd.DataFrame) -> bool:
    """Return whether a model lies within a degree of some event, and within their time span."""
    centre = model.subfaults.iloc[len(model.subfaults) // 2]
    east = azimuth_difference_deg(column(events, "longitude"), centre["longitude"])
    if not (np.hypot(east, column(events, "latitude") - centre["latitude"]) < 1).any():
        return False
    if model.date is None or "time" not in events:
        return True
    time = pd.to_datetime(events["time"], utc=True)
    return bool(time.min() - pd.Timedelta(days=1) <= model.date <= time.max())


def _patches(model: SlipModel, owner: int) -> list[np.ndarray]:
    table = model.subfaults
    potency = table[["slip_m", "length_km", "width_km"]].prod(axis=1).abs().to_numpy()
    return [
        *(table[name].to_numpy() for name in ("latitude", "longitude", "depth_km")),
        subfault_heights_km(model),
        model.moment_nm * potency / potency.sum(),
        np.full(len(table), subfault_heights_km(model).max() / 2),  # the error of its bottom
        np.zeros(len(table), dtype=bool),
        np.full(len(table), owner),
    ]
