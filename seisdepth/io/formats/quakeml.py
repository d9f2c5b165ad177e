"""The one reader of QuakeML. It streams, and builds none of ObsPy's slow objects."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from statistics import NormalDist
from typing import Any

import pandas as pd
from lxml import etree

from seisdepth.earth.datum import GROUND, below_sea_km
from seisdepth.errors import InputError
from seisdepth.io.table.events import TENSOR, plane_of
from seisdepth.io.table.rows import REPLACED, Rows
from seisdepth.io.table.text import FILTERING_WARNINGS, check_size, open_unpacked
from seisdepth.io.table.vocabulary import EVENTS, PICKS

OUR_PREFIX = "smi:local/seisdepth"
COLUMN_PREFIX = f"{OUR_PREFIX}/column/"

_SAFE = {"resolve_entities": False, "no_network": True, "load_dtd": False}
_ERRORS = {
    "uncertainty": "error",
    "lowerUncertainty": "lower",
    "upperUncertainty": "upper",
    "confidenceLevel": "level",
}


def _quantity(heading: str, error_heading: str) -> dict[str, Any]:
    return {"value": heading} | {tag: (error_heading, part) for tag, part in _ERRORS.items()}


# The paths under an element, and the heading that each is given. An error comes in parts.
_ORIGIN = {
    "time": {"value": "time"},
    "latitude": _quantity("latitude", "north_error_deg"),
    "longitude": _quantity("longitude", "east_error_deg"),
    "depth": _quantity("depth_m", "depth_error_m"),
    "depthType": "depth_type",
    "quality": {
        "usedStationCount": "station_count",
        "usedPhaseCount": "phase_count",
        "standardError": "rms_s",
        "azimuthalGap": "azimuthal_gap_deg",
        "minimumDistance": "nearest_station_deg",
    },
    "originUncertainty": {
        "horizontalUncertainty": ("horizontal_error_m", "error"),
        "maxHorizontalUncertainty": ("horizontal_error_m", "upper"),
        "confidenceLevel": ("horizontal_error_m", "level"),
    },
}
_ERROR_HEADINGS = ("north_error_deg", "east_error_deg", "depth_error_m", "horizontal_error_m")
_MAGNITUDE = {"mag": {"value": "magnitude"}, "type": "magnitude_type"}
_PLANE = {angle: {"value": angle} for angle in ("strike", "dip", "rake")}
_TENSOR = {"momentTensor": {"tensor": {name.title(): {"value": name} for name in TENSOR}}}
_ARRIVAL = {"pickID": "pick", "phase": "phase", "timeWeight": "weight"}
_PICK = {
    "time": _quantity("time", "error_s"),
    "phaseHint": "phase",
    "polarity": "polarity",
    "evaluationMode": "mode",
    "evaluationStatus": "status",
}
_PICK_COLUMNS = "event_id network station location phase time weight error_s polarity line"
# What our own comments hold better than the standard's elements, and what they stand in for.
_STAND_INS = {
    "depth_error_km": ("depth_error_m", 1000),
    "horizontal_error_km": ("horizontal_error_m", 1000),
    "nearest_station_km": ("nearest_station_deg", 1 / 111.195),
}

Row = dict[Any, Any]


def is_quakeml(text: str) -> bool:
    """Return whether the start of a file is that of QuakeML."""
    return re.search(r"<(\w+:)?quakeml[\s>]", text) is not None


def escaped(text: object) -> str:
    """Return text in the few characters that a resource id may hold."""
    return re.sub(r"[^A-Za-z0-9_.-]", lambda match: f"~{ord(match[0]):x}~", str(text))


def _unescaped(text: str) -> str:
    if "~" not in text:
        return text
    return re.sub(r"~(?!d[89a-f]..~)([0-9a-f]{1,5})~", lambda match: chr(int(match[1], 16)), text)


def short_id(resource_id: str) -> str:
    """Return the id by which a catalog's users know an event."""
    if resource_id.startswith(OUR_PREFIX):
        return _unescaped(resource_id.rpartition("/")[2])
    if match := re.search(r"(?i)ev(?:ent)?_?id=([^&]+)", resource_id):
        return match[1]
    # The Global CMT's ids end in /C201004042240A/event.
    return re.split(r"[/=]", re.sub(r"(?i)(?<=\w)[/#]event/?$|/+$", "", resource_id))[-1]


@contextmanager
def open_xml(source: Path | bytes, name: str) -> Iterator[Any]:
    """Open XML, packed or not. One that could expand entities is refused."""
    opened = nullcontext(io.BytesIO(source)) if isinstance(source, bytes) else open_unpacked(source)
    with opened as file:
        head = file.read(8192)
        start = len(head) - len(head.lstrip())
        file.seek(start)
        try:
            declares = b"<!ENTITY" in head.replace(b"\0", b"")
            if not declares:
                _, root = next(etree.iterparse(file, events=("start",), **_SAFE))
                declares = bool(root.getroottree().docinfo.doctype)
            if declares:
                raise InputError(
                    f"{name}: it has a DOCTYPE, whose entities could expand without end. "
                    "QuakeML needs none: remove it."
                )
            file.seek(start)
            yield file
        except etree.XMLSyntaxError as error:
            raise InputError(
                f"{name}: the XML is broken or cut short ({error.msg}). Export it anew."
            ) from None


class _LocalNames(dict):
    """Tags without their namespace; those of a data centre's own namespace have no name."""

    def __missing__(self, tag: Any) -> str:
        space, _, name = tag.rpartition("}") if isinstance(tag, str) else ("", "", "")
        self[tag] = name if not space or "quakeml.org" in space else ""
        return self[tag]


_NAMES = _LocalNames()


def read_catalog_object(
    catalog: Any, with_picks: bool, name: str = "The Catalog"
) -> tuple[Rows, Rows | None]:
    """Return the rows of an ObsPy Catalog or Event, as those of its QuakeML."""
    from obspy import Catalog

    with (
        FILTERING_WARNINGS,
        warnings.catch_warnings(action="ignore"),
    ):  # of ids that are no valid URI
        whole = catalog if isinstance(catalog, Catalog) else Catalog([catalog])
        whole.write(buffer := io.BytesIO(), format="QUAKEML")
    return read_quakeml(buffer.getvalue(), with_picks, name)


def read_quakeml(
    source: Path | bytes, with_picks: bool, name: str = ""
) -> tuple[Rows, Rows | None]:
    """Return each event by its preferred origin, magnitude and mechanism, and perhaps its picks.

    Errors that state a level of confidence become standard errors. Without the picks, memory does
    not grow with those that the file holds.
    """
    name = name or str(source)
    if with_picks and isinstance(source, Path):
        check_size(source, source.stat().st_size)
    events, picks = Rows(name, "QuakeML", line_word="event"), Rows(name, "QuakeML")
    event_rows, pick_rows = [], []
    with open_xml(source, name) as file:
        for _, element in etree.iterparse(file, tag="{*}event", remove_blank_text=True, **_SAFE):
            if not _NAMES[element.tag]:
                continue
            children: dict[str, list[Any]] = {}
            for child in element:
                children.setdefault(_NAMES[child.tag], []).append(child)
            event_rows.append(row := _event(element, children))
            if with_picks and "pick" in children and row.get("event_type") != "not existing":
                pick_rows += (own := _picks(children, row["event_id"], picks))
                row.setdefault("time", min((pick[5] for pick in own), default=""))
            element.clear()
            while element.getprevious() is not None:
                del element.getparent()[0]
    cells = pd.DataFrame(event_rows, dtype=object, index=range(1, len(event_rows) + 1))
    for heading in ("time", "latitude", "longitude", "depth_m", "magnitude"):
        cells[heading] = cells.get(heading, "")
    errors = cells.columns.intersection([*_ERROR_HEADINGS, "nearest_station_deg"])
    cells = cells.fillna("").assign(**{n: pd.to_numeric(cells[n], errors="coerce") for n in errors})
    events.take(cells, EVENTS)
    if not with_picks:
        return events, None
    frame = pd.DataFrame(pick_rows, columns=_PICK_COLUMNS.split(), dtype=object)
    return events, picks.take(frame.set_index("line"), PICKS)


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _collect(element: Any, paths: dict[str, Any], row: Row) -> Row:
    for child in element:
        if wanted := paths.get(_NAMES[child.tag]):
            if wanted.__class__ is dict:
                _collect(child, wanted, row)
            elif not (text := child.text):
                continue
            elif wanted.__class__ is tuple:
                row.setdefault(wanted[0], {})[wanted[1]] = _float(text)
            else:
                row[wanted] = text.strip()
    return row


def _standard_error(parts: dict[str, float], is_ellipse: bool = False) -> float:
    sides = [abs(parts[side]) for side in ("lower", "upper") if side in parts]
    if (error := parts.get("error", sum(sides) / len(sides) if sides else None)) is None:
        return math.nan
    if 1 < (level := parts.get("level", 0)) < 100:
        share = level / 100
        sigmas = (
            math.sqrt(-2 * math.log(1 - share))
            if is_ellipse
            else NormalDist().inv_cdf(0.5 + share / 2)
        )
        error /= 1 if 68 <= level <= 68.3 and not is_ellipse else sigmas
    return error


def _preferred(children: dict[str, list[Any]], kind: str) -> Any:
    found = children.get(kind, [()])
    if len(found) > 1 and (pointer := children.get(f"preferred{kind[0].upper()}{kind[1:]}ID")):
        wanted = (pointer[0].text or "").strip()
        return next((each for each in found if each.get("publicID") == wanted), found[0])
    return found[0]


def _event(element: Any, children: dict[str, list[Any]]) -> Row:
    row: Row = {"event_id": short_id(element.get("publicID", ""))}
    _collect(_preferred(children, "origin"), _ORIGIN, row)
    for heading in _ERROR_HEADINGS:
        if heading in row:
            row[heading] = _standard_error(row[heading], heading == "horizontal_error_m")
    _collect(_preferred(children, "magnitude"), _MAGNITUDE, row)
    if "type" in children:
        row["event_type"] = (children["type"][0].text or "").strip()
    if "focalMechanism" in children:
        row |= _mechanism(_preferred(children, "focalMechanism"))
    for comment in children.get("comment", ()):
        if (label := comment.get("id", "")).startswith(COLUMN_PREFIX):
            name = _unescaped(label.removeprefix(COLUMN_PREFIX).partition("/")[0])
            text = (
                (comment[0].text if len(comment) == 1 else comment.findtext("{*}text")) or ""
            ).removeprefix(f"{name}: ")
            if name not in _STAND_INS:
                row[name] = text
            else:
                row[_STAND_INS[name][0]] = _float(text) * _STAND_INS[name][1]
    if row.get("depth_datum") == GROUND:
        with suppress(KeyError, ValueError):  # without either number there is nothing to undo
            depth_km = below_sea_km(float(row["depth_m"]) / 1000, -float(row["ground_elevation_m"]))
            row["depth_m"] = str(round(1000 * depth_km, 6))
    return row


def _mechanism(element: Any) -> Row:
    """Return the preferred plane that is whole, or else one of the tensor's."""
    for planes in (child for child in element if _NAMES[child.tag] == "nodalPlanes"):
        wanted = f"nodalPlane{planes.get('preferredPlane', '1')}"
        for plane in sorted(planes, key=lambda each: _NAMES[each.tag] != wanted):
            if len(angles := _collect(plane, _PLANE, {})) == 3:
                return angles
    tensor = _collect(element, _TENSOR, {})
    with suppress(KeyError, ValueError):
        return dict(
            zip(_PLANE, map(str, plane_of(*(float(tensor[n]) for n in TENSOR))), strict=True)
        )
    return {}


def _picks(children: dict[str, list[Any]], event_id: str, rows: Rows) -> list[tuple]:
    """Return an event's picks. Those that its preferred origin uses win over the others."""
    origin = _preferred(children, "origin")
    used = (_collect(child, _ARRIVAL, {}) for child in origin if _NAMES[child.tag] == "arrival")
    arrivals = {arrival.get("pick"): arrival for arrival in used}
    found = []
    for element in children["pick"]:
        pick, where = _collect(element, _PICK, {}), element.find("{*}waveformID")
        codes = [
            ("" if where is None else where.get(f"{n}Code", ""))
            for n in ("network", "station", "location")
        ]
        arrival = arrivals.get(element.get("publicID"))
        pick |= {"codes": codes, "line": element.sourceline, "used": arrival is not None} | (
            arrival or {}
        )
        if pick.get("status") != "rejected" and "phase" in pick:  # or it times an amplitude
            found.append(pick)
    winners: dict[tuple, set[str]] = {}
    for pick in (pick for pick in found if pick["used"]):
        winners.setdefault(tuple(pick["codes"][:2]), set()).update(
            (pick["phase"], pick["phase"][0])
        )
    kept = []
    for pick in found:
        weight = pick.get("weight", "1").lstrip("-")
        if winners and not pick["used"]:
            rivals = winners.get(tuple(pick["codes"][:2]), set())
            if pick["phase"] in rivals:
                rows.leave_out(REPLACED, [pick["line"]])
                continue
            weight = "1" if pick.get("mode") == "manual" else "0"
        error = _standard_error(pick.get("error_s", {}))
        reading = (pick["phase"], pick.get("time", ""), weight, error, pick.get("polarity", ""))
        kept.append((event_id, *pick["codes"], *reading, pick["line"]))
    return kept
