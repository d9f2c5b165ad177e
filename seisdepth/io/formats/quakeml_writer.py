"""Any table of events as QuakeML 1.2."""

import math
import re
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import pandas as pd

from seisdepth import __version__
from seisdepth._files import atomic_path
from seisdepth.earth.datum import GROUND, below_sea_km, zeros_m
from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.earth.source import TENSOR_COLUMNS, moment_magnitude, scalar_moment
from seisdepth.errors import InputError
from seisdepth.io.formats.quakeml import COLUMN_PREFIX, OUR_PREFIX, escaped

_HEAD = f"""<?xml version="1.0" encoding="utf-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="{OUR_PREFIX}/catalog">
<creationInfo><author>seisdepth</author><version>{__version__}</version></creationInfo>
"""
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_BASIC = ("event_id", "time", "latitude", "longitude", "depth_km", "magnitude")
_ANGLES = ("strike", "dip", "rake")
# Of the standard's words for a kind of event, those that catalogs use, and the SCEDC's codes.
_EVENT_TYPES = {
    **dict.fromkeys(("le", "re", "ts", "eq"), "earthquake"),
    **{"qb": "quarry blast", "sn": "sonic boom", "nt": "nuclear explosion"},
}
_EVENT_TYPES |= {
    name: name
    for name in (*_EVENT_TYPES.values(), "explosion", "chemical explosion", "mining explosion")
} | {"collapse": "collapse"}
_INVERSIONS = {"dc": "double couple", "deviatoric": "zero trace", "full": "general"}

_DEPTH_TYPES = (
    *("from location", "from moment tensor inversion", "from modeling of broad-band P waveforms"),
    *(f"constrained by {kind} phases" for kind in ("depth", "direct", "depth and direct")),
    *("operator assigned", "other"),
)

Row = dict[str, Any]


def write_quakeml(
    events: pd.DataFrame, path: str | Path, picks: pd.DataFrame | None = None
) -> None:
    """Write events as QuakeML 1.2, losing no column.

    Parameters
    ----------
    events
        `event_id`, `time`, `latitude`, `longitude`, and `depth_km`, which may be empty. These
        fill QuakeML's own elements too: `magnitude`, `magnitude_type`, `event_type`; `strike`,
        `dip`, `rake`; `low_km` and `high_km` (the 90 % interval) or `depth_error_km`;
        `horizontal_error_km`, `time_error_s`, `rms_s`, `azimuthal_gap_deg`, `station_count`,
        `phase_count`, `nearest_station_km`, `method` and `catalog_depth_km`. A moment tensor is
        `mrr_nm`, `mtt_nm`, `mpp_nm`, `mrt_nm`, `mrp_nm` and `mtp_nm`; it brings its own Mw.
    picks
        `event_id`, `network`, `station`, `phase` and `time`, and perhaps `weight`, `error_s`,
        `polarity` and `automatic`. Each becomes a pick, and an arrival of the preferred origin.

    Notes
    -----
    Every column but the first six and the angles becomes a comment on the event, such as
    `quality: good`, which `read_catalog` turns back into a column.

    QuakeML's depths are below sea level. Those whose `depth_datum` is `ground` are moved by
    `ground_elevation_m`, and moved back when seisdepth reads the file.

    A table with a `catalog_depth_km` column holds new depths for known epicentres: each event
    keeps the catalog's origin, and a resolved one gains a second, preferred origin.
    """
    for name in ("time", "latitude", "longitude"):
        if len(events) and (name not in events or events[name].isna().any()):
            raise InputError(f"{path}: QuakeML needs the {name} of every event. Fill it in.")
    names, revised = list(map(str, events.columns)), "catalog_depth_km" in events
    zero_m = zeros_m(events)
    readings: dict[str, list[Row]] = {}
    for pick in () if picks is None else picks.to_dict("records"):
        given = {str(name): value for name, value in pick.items() if _is_given(value)}
        readings.setdefault(str(pick["event_id"]), []).append(given)
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.write(_HEAD)
        for number, values in enumerate(events.itertuples(index=False, name=None), 1):
            given = {k: v for k, v in zip(names, values, strict=True) if _is_given(v)}
            if own_zero_m := float(zero_m[number - 1]):
                given["depth_datum"] = GROUND
            row = {"event_id": number} | given
            file.write(_event(row, revised, own_zero_m, readings.get(str(row["event_id"]), [])))
        file.write("</eventParameters>\n</q:quakeml>\n")


def _is_given(value: object) -> bool:
    return value != "" if isinstance(value, str) else pd.isna(value) is not True


def _tag(name: str, *content: object, **attributes: str) -> str:
    """Return an element, or nothing if it would be empty."""
    inner = "".join(str(part) for part in content if part is not None)
    labels = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{labels}>{inner}</{name}>" if inner else ""


def _text(value: object) -> str:
    return escape(_NOT_XML.sub(" ", str(value)))


def _number(row: Row, name: str, scale: float = 1.0) -> float | None:
    try:
        value = float(row[name]) * scale
    except (KeyError, TypeError, ValueError):
        return None
    return (value if scale == 1 else round(value, 6)) if math.isfinite(value) else None


def _count(row: Row, *names: str) -> int | None:
    return next((round(n) for name in names if (n := _number(row, name)) is not None), None)


def _iso(time: object) -> str:
    stamp = pd.Timestamp(getattr(time, "datetime", time))
    stamp = stamp.tz_convert(None) if stamp.tzinfo else stamp
    return f"{stamp.isoformat(timespec='microseconds')}Z"


def _place(row: Row) -> str:
    longitude = float(row["longitude"])
    longitude = longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180
    error = _tag("uncertainty", _number(row, "time_error_s"))
    return (
        _tag("time", _tag("value", _iso(row["time"])), error)
        + _tag("latitude", _tag("value", float(row["latitude"])))
        + _tag("longitude", _tag("value", longitude))
    )


def _depth(row: Row, zero_m: float) -> str:
    depth, low, high = (_number(row, name, 1000) for name in ("depth_km", "low_km", "high_km"))
    if depth is None:
        return ""
    if low is None or high is None:
        errors = {"uncertainty": _number(row, "depth_error_km", 1000)}
    else:
        errors = {
            "uncertainty": round((high - low) / 2, 3),
            "lowerUncertainty": round(depth - low, 3),
            "upperUncertainty": round(high - depth, 3),
            "confidenceLevel": 90,
        }
    value = round(1000 * below_sea_km(depth / 1000, zero_m), 6)
    depth_tag = _tag("depth", _tag("value", value), *(_tag(*pair) for pair in errors.items()))
    return depth_tag + _tag("depthType", _depth_type(row))


def _depth_type(row: Row) -> str | None:
    """Return the standard's words for how a depth was found, if the table tells."""
    stated, methods = str(row.get("depth_type", "")), set(str(row.get("method", "")).split("+"))
    if stated in _DEPTH_TYPES:
        return stated
    if stated == "fixed" or "analyst" in methods:
        return "operator assigned"
    if methods & {"pn", "crustal", "teleseismic", "picked", "manual", "relative"}:
        return f"constrained by depth{' and direct' * ('arrivals' in methods)} phases"
    if "mechanism" in methods:
        return "from moment tensor inversion"
    if row.get("depth_constrained") is not None or "arrivals" in methods:
        return "from location"
    return None


def _appraisal(row: Row) -> str:
    quality = _tag(
        "quality",
        _tag("usedPhaseCount", _count(row, "phase_count")),
        _tag("usedStationCount", _count(row, "station_count", "stations_used")),
        _tag("standardError", _number(row, "rms_s")),
        _tag("azimuthalGap", _number(row, "azimuthal_gap_deg")),
        _tag("minimumDistance", _number(row, "nearest_station_km", 1 / KM_PER_DEGREE)),
    )
    horizontal = _tag("horizontalUncertainty", _number(row, "horizontal_error_km", 1000))
    method = f"{OUR_PREFIX}/method/{escaped(row['method'])}" if "method" in row else None
    return quality + _tag("originUncertainty", horizontal) + _tag("methodID", method)


def _tensor(row: Row, own: str) -> tuple[str, str]:
    """Return the elements of a moment tensor and of its magnitude, or nothing."""
    values = {name: _number(row, name) for name in TENSOR_COLUMNS}
    if None in values.values() or not any(values.values()):
        return "", ""
    moment = float(scalar_moment([value or 0.0 for value in values.values()]))
    name = f"{OUR_PREFIX}/moment-magnitude/{own}"
    mw = _tag("mag", _tag("value", round(float(moment_magnitude(moment)), 2)))
    shares = {"doubleCouple": "double_couple", "clvd": "clvd", "iso": "isotropic"}
    content = (
        _tag("derivedOriginID", f"{OUR_PREFIX}/origin/{own}"),
        _tag("momentMagnitudeID", name),
        _tag("scalarMoment", _tag("value", f"{moment:.4g}")),
        _tag("tensor", *(_tag(k[:3].capitalize(), _tag("value", v)) for k, v in values.items())),
        _tag("varianceReduction", _number(row, "variance_reduction", 100)),
        *(
            _tag(tag, abs(share))
            for tag, part in shares.items()
            if (share := _number(row, f"{part}_share")) is not None
        ),
        _tag("inversionType", _INVERSIONS.get(str(row.get("tensor_source")))),
    )
    return (
        _tag("momentTensor", *content, publicID=f"{OUR_PREFIX}/momentTensor/{own}"),
        _tag("magnitude", mw, _tag("type", "Mw"), publicID=name),
    )


def _pick(pick: Row, own: str) -> tuple[str, str]:
    """Return the elements of a pick and of its arrival."""
    name, phase = f"{OUR_PREFIX}/pick/{own}", _text(pick["phase"])
    codes = " ".join(
        f"{part}Code={quoteattr(_NOT_XML.sub(' ', str(pick.get(part, ''))))}"
        for part in ("network", "station", *["location"] * ("location" in pick))
    )
    content = (
        _tag(
            "time", _tag("value", _iso(pick["time"])), _tag("uncertainty", _number(pick, "error_s"))
        ),
        f"<waveformID {codes}/>",
        _tag("phaseHint", phase),
        _tag("polarity", {1: "positive", -1: "negative"}.get(pick.get("polarity", 0))),
        _tag("evaluationMode", "automatic" if pick.get("automatic") else "manual"),
    )
    arrival = (
        _tag("pickID", name),
        _tag("phase", phase),
        _tag("timeWeight", _number(pick, "weight")),
    )
    return (
        _tag("pick", *content, publicID=name),
        _tag("arrival", *arrival, publicID=f"{OUR_PREFIX}/arrival/{own}"),
    )


def _event(row: Row, revised: bool, zero_m: float, picks: list[Row]) -> str:
    own = escaped(row["event_id"])
    readings = [_pick(pick, f"{own}/{number}") for number, pick in enumerate(picks, 1)]

    def preferred(kind: str, *content: str) -> list[str]:
        name = f"{OUR_PREFIX}/{kind}/{own}"
        pointer = _tag(f"preferred{kind[0].upper()}{kind[1:]}ID", name)
        arrivals = [arrival for _, arrival in readings if kind == "origin"]
        return [pointer, _tag(kind, *content, *arrivals, publicID=name)]

    parts = [_tag("type", _EVENT_TYPES.get(str(row.get("event_type")).lower()))]
    place, depth = _place(row), _depth(row, zero_m)
    old = _tag("depth", _tag("value", _number(row, "catalog_depth_km", 1000)))
    if not revised:
        parts += preferred("origin", place, depth, _appraisal(row))
    elif depth:
        fixed = _tag("timeFixed", "true") + _tag("epicenterFixed", "true")
        parts.append(_tag("origin", place, old, publicID=f"{OUR_PREFIX}/catalog-origin/{own}"))
        parts += preferred("origin", place, depth, fixed, _appraisal(row))
    else:
        parts += preferred("origin", place, old)
        row = {"quality": "unresolved"} | row
    if (magnitude := _number(row, "magnitude")) is not None:
        kind = _text(str(row.get("magnitude_type", ""))[:32])
        parts += preferred("magnitude", _tag("mag", _tag("value", magnitude)), _tag("type", kind))
    carried = set(_BASIC)
    planes, (tensor, mw) = "", _tensor(row, own)
    if all(_number(row, angle) is not None for angle in _ANGLES):
        plane = (_tag(angle, _tag("value", _number(row, angle))) for angle in _ANGLES)
        planes = _tag("nodalPlanes", _tag("nodalPlane1", *plane))
        carried.update(_ANGLES)
    if planes or tensor:
        parts += [mw, *preferred("focalMechanism", planes, tensor)]
    for name, value in row.items():
        if name not in carried:
            text = _text(f"{name}: {_iso(value) if isinstance(value, pd.Timestamp) else value}")
            label = f"{COLUMN_PREFIX}{escaped(name)}/{own}"
            parts.append(_tag("comment", _tag("text", text), id=label))
    parts += [pick for pick, _ in readings]
    lines = "".join(f"\n  {part}" for part in parts if part)
    return _tag("event", lines, "\n", publicID=f"{OUR_PREFIX}/event/{own}") + "\n"
