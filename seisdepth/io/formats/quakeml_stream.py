"""QuakeML read as a stream, one event at a time, into the rows of a catalog."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
from lxml import etree

from seisdepth.earth.datum import DATUM_COLUMNS, GROUND, as_labelled, below_sea_km, grounds_m
from seisdepth.errors import InputError
from seisdepth.io.table.text import open_unpacked

OUR_PREFIX = "smi:local/seisdepth"
COLUMN_PREFIX = f"{OUR_PREFIX}/column/"

_SAFE = {"resolve_entities": False, "no_network": True, "load_dtd": False}
# The paths under an origin, a magnitude and a nodal plane, and the heading that each is given.
_ORIGIN = {
    "time": {"value": "time"},
    "latitude": {"value": "latitude", "uncertainty": "latitude_error_deg"},
    "longitude": {"value": "longitude", "uncertainty": "longitude_error_deg"},
    "depth": {"value": "depth_m", "uncertainty": "depth_error_m"},
    "depthType": "depth_type",
    "quality": {
        "usedStationCount": "station_count",
        "usedPhaseCount": "phase_count",
        "standardError": "rms_s",
        "azimuthalGap": "azimuthal_gap_deg",
        "minimumDistance": "nearest_station_deg",
    },
    "originUncertainty": {
        "horizontalUncertainty": "horizontal_error_m",
        "maxHorizontalUncertainty": "semi_major_m",
    },
}
_MAGNITUDE = {"mag": {"value": "magnitude"}, "type": "magnitude_type"}
_PLANE = {angle: {"value": angle} for angle in ("strike", "dip", "rake")}

Row = dict[str, str]


def is_quakeml(text: str) -> bool:
    """Return whether the start of a file is that of QuakeML."""
    return re.search(r"<(\w+:)?quakeml[\s>]", text) is not None


def escaped(text: object) -> str:
    """Return text in the few characters that a resource id may hold."""
    return re.sub(r"[^A-Za-z0-9_.-]", lambda match: f"~{ord(match[0]):x}~", str(text))


def _unescaped(text: str) -> str:
    return re.sub(r"~(?!d[89a-f]..~)([0-9a-f]{1,5})~", lambda match: chr(int(match[1], 16)), text)


def short_id(resource_id: str) -> str:
    """Return the id by which a catalog's users know an event."""
    if resource_id.startswith(OUR_PREFIX):
        return _unescaped(resource_id.rpartition("/")[2])
    match = re.search(r"(?i)ev(?:ent)?_?id=([^&]+)", resource_id)
    return match[1] if match else re.split(r"[/=]", resource_id.rstrip("/"))[-1]


@contextmanager
def open_xml(path: Path) -> Iterator[Any]:
    """Open an XML file, packed or not. One that could expand entities is refused."""
    with open_unpacked(path) as file:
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
                    f"{path}: it has a DOCTYPE, whose entities could expand without end. "
                    "QuakeML needs none: remove it."
                )
            file.seek(start)
            yield file
        except etree.XMLSyntaxError as error:
            raise InputError(
                f"{path}: the XML is broken or cut short ({error.msg}). Export it anew."
            ) from None


class _LocalNames(dict):
    """Tags without their namespace; those of a data centre's own namespace have no name."""

    def __missing__(self, tag: Any) -> str:
        space, _, name = tag.rpartition("}") if isinstance(tag, str) else ("", "", "")
        self[tag] = name if not space or "quakeml.org" in space else ""
        return self[tag]


def stream_events(path: Path) -> Iterator[Row]:
    """Yield each event as text by heading, from its preferred origin, magnitude and mechanism.

    Memory does not grow with the picks and other origins that the file holds.
    """
    names = _LocalNames()
    with open_xml(path) as file:
        for _, element in etree.iterparse(file, tag="{*}event", remove_blank_text=True, **_SAFE):
            if names[element.tag]:
                yield _event(element, names)
                element.clear()
                while element.getprevious() is not None:
                    del element.getparent()[0]


def _collect(element: Any, paths: dict[str, Any], names: _LocalNames, row: Row) -> Row:
    for child in element:
        if wanted := paths.get(names[child.tag]):
            if wanted.__class__ is dict:
                _collect(child, wanted, names, row)
            elif text := child.text:
                row[wanted] = text.strip()
    return row


def _event(element: Any, names: _LocalNames) -> Row:
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(names[child.tag], []).append(child)

    def preferred(kind: str, pointer: str) -> Any:
        found = children.get(kind, [()])
        if len(found) > 1 and pointer in children:
            wanted = (children[pointer][0].text or "").strip()
            return next((each for each in found if each.get("publicID") == wanted), found[0])
        return found[0]

    row = {"event_id": short_id(element.get("publicID", ""))}
    _collect(preferred("origin", "preferredOriginID"), _ORIGIN, names, row)
    _collect(preferred("magnitude", "preferredMagnitudeID"), _MAGNITUDE, names, row)
    if "type" in children:
        row["event_type"] = (children["type"][0].text or "").strip()
    for planes in preferred("focalMechanism", "preferredFocalMechanismID"):
        if names[planes.tag] == "nodalPlanes":
            wanted = f"nodalPlane{planes.get('preferredPlane', '1')}"
            for plane in sorted(planes, key=lambda each: names[each.tag] == wanted):
                _collect(plane, _PLANE, names, row)
    row |= our_columns(
        (comment.get("id", ""), comment.findtext("{*}text"))
        for comment in children.get("comment", ())
    )
    if row.get("depth_datum") == GROUND:
        with suppress(KeyError, ValueError):  # without either number there is nothing to undo
            depth_km = below_sea_km(float(row["depth_m"]) / 1000, -float(row["ground_elevation_m"]))
            row["depth_m"] = str(round(1000 * depth_km, 6))
    return row


def our_columns(comments: Iterable[tuple[str, str | None]]) -> Row:
    """Return the columns that `write_quakeml` kept in an event's comments, given as id and text."""
    row = {}
    for label, text in comments:
        if label.startswith(COLUMN_PREFIX):
            name = _unescaped(label.removeprefix(COLUMN_PREFIX).partition("/")[0])
            row[name] = (text or "").removeprefix(f"{name}: ")
    return row


def with_our_datum(events: pd.DataFrame, columns: list[Row]) -> pd.DataFrame:
    """Return events of QuakeML in the datum that `our_columns` name, as they were when written."""
    stated = {
        name: [row.get(name, "") for row in columns]
        for name in DATUM_COLUMNS
        if any(name in row for row in columns)
    }
    events = events.assign(**stated)
    if "ground_elevation_m" in events:
        events["ground_elevation_m"] = grounds_m(events)
    return as_labelled(events)
