"""The picks of QuakeML, for location.

Unlike `read_quakeml`, this keeps events that have no origin yet, knows each pick's line, and
builds no ObsPy objects, which take a millisecond a pick.
"""

import io
import math
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.formats import _lines
from seisdepth.io.formats._lines import EventRow, PickRow, fail, number
from seisdepth.io.table.text import read_bytes
from seisdepth.io.table.times import TimeError, parse_times


def read_quakeml_picks(path: str | Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the events and the picks of a QuakeML file."""
    return _tables(read_bytes(path), str(path))


def catalog_picks(catalog: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the events and the picks of an ObsPy Catalog."""
    if not hasattr(catalog, "events"):
        raise InputError(f"A {type(catalog).__name__} holds no picks. Give a file or a DataFrame.")
    buffer = io.BytesIO()
    catalog.write(buffer, format="QUAKEML")
    events, picks = _tables(buffer.getvalue(), "The catalog")
    return events, picks.drop(columns="line")


def _text(element: Any, *names: str) -> str:
    found = None if element is None else element.findtext("/".join(f"{{*}}{n}" for n in names))
    return (found or "").strip()


def _preferred(event: Any, kind: str) -> Any:
    wanted, items = _text(event, f"preferred{kind.title()}ID"), event.findall(f"{{*}}{kind}")
    return next((item for item in items if item.get("publicID") == wanted), next(iter(items), None))


def _seconds(source: str, rows: list[tuple], place: int) -> list[Any]:
    """Return the rows with the text at one place turned into seconds since 1970."""
    try:
        times = _lines.seconds(pd.Series(parse_times([row[place] for row in rows])))
    except TimeError as error:
        fail(source, rows[error.index][-1], str(error))
    return [(*row[:place], time, *row[place + 1 :]) for row, time in zip(rows, times, strict=True)]


def _tables(raw: bytes, source: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    from lxml import etree

    from seisdepth.io.formats.quakeml_stream import our_columns, short_id, with_our_datum

    try:
        root = etree.fromstring(raw.lstrip(), etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError as error:
        fail(source, error.lineno, f"it cannot be read as QuakeML ({error.msg}). Export it anew.")
    events, picks, columns = [], [], []
    for event in root.iterfind("{*}eventParameters/{*}event"):
        name, origin = short_id(event.get("publicID", "")), _preferred(event, "origin")
        try:
            own = _picks(event, origin, name)
            words = [_text(origin, kind, "value") for kind in ("latitude", "longitude", "depth")]
            words.append(_text(_preferred(event, "magnitude"), "mag", "value"))
            latitude, longitude, depth_m, size = (number(w) if w else math.nan for w in words)
        except ValueError as error:
            fail(source, event.sourceline, f"in this event, {error}. Export it anew.")
        if time := _text(origin, "time", "value") or min((pick[4] for pick in own), default=""):
            events.append((name, time, latitude, longitude, depth_m / 1000, size, event.sourceline))
            picks += own
            comments = event.iterfind("{*}comment")
            columns.append(our_columns((c.get("id", ""), _text(c, "text")) for c in comments))
    event_rows: list[EventRow] = _seconds(source, events, 1)
    pick_rows: list[PickRow] = _seconds(source, picks, 4)
    table = with_our_datum(_lines.events_table(source, event_rows), columns)
    return table, _lines.picks_table(source, pick_rows)


def _picks(event: Any, origin: Any, name: str) -> list[tuple]:
    used = [] if origin is None else origin.iterfind("{*}arrival")
    arrivals = {_text(arrival, "pickID"): arrival for arrival in used}
    rows = []
    for pick in event.iterfind("{*}pick"):
        arrival, where = arrivals.get(pick.get("publicID")), pick.find("{*}waveformID")
        phase = _text(arrival, "phase") or _text(pick, "phaseHint")
        time = _text(pick, "time", "value")
        if phase and time and where is not None and _text(pick, "evaluationStatus") != "rejected":
            weight = abs(number(_text(arrival, "timeWeight") or "1"))
            codes = (where.get("networkCode", ""), where.get("stationCode", ""))
            rows.append((name, *codes, phase, time, weight, pick.sourceline))
    return rows
