"""QuakeML with its mechanisms and picks, through ObsPy; and the one writer of QuakeML."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from obspy.core import event as qml

from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError, warn
from seisdepth.io.events import events_frame
from seisdepth.io.formats.quakeml_stream import (
    OUR_PREFIX,
    is_quakeml,
    open_xml,
    our_columns,
    short_id,
    with_our_datum,
)
from seisdepth.io.table.text import read_bytes
from seisdepth.io.table.times import timestamp
from seisdepth.records import Event

__all__ = ["OUR_PREFIX", "is_quakeml", "read_quakeml", "tables_from_catalog"]

_MOST_BYTES = 500_000_000  # ObsPy's objects take many times the file's size
_PICK_COLUMNS = ["event_id", "network", "station", "phase", "time", "weight"]


def read_quakeml(path: str | Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the events and the picks of a file, as `read_events` and `read_picks` would."""
    from obspy.io.quakeml.core import _read_quakeml

    raw = read_bytes(path, _MOST_BYTES).lstrip()
    with open_xml(Path(path)):  # which refuses entities
        pass
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            catalog = _read_quakeml(io.BytesIO(raw))
    except MemoryError:
        raise
    except Exception as error:  # ObsPy and lxml raise many kinds
        raise InputError(
            f"{path}: it cannot be read as QuakeML ({error}). Export it anew."
        ) from None
    try:
        return tables_from_catalog(catalog)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def tables_from_catalog(catalog: Iterable[qml.Event]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the events and the picks of ObsPy's events, each by its preferred origin."""
    events, picks, columns = [], [], []
    for source in catalog:
        event_id = short_id(str(source.resource_id))
        origin = _preferred(source.origins, source.preferred_origin_id)
        if origin is None or any(origin[key] is None for key in ("time", "latitude", "longitude")):
            warn(f"Event {event_id} has no origin with a time and a place, and was skipped.")
            continue
        magnitude = _preferred(source.magnitudes, source.preferred_magnitude_id)
        mechanism = _preferred(source.focal_mechanisms, source.preferred_focal_mechanism_id)
        events.append(
            Event(
                event_id=event_id,
                time=origin.time,
                latitude=float(origin.latitude),
                longitude=float(origin.longitude),
                depth_km=None if origin.depth is None else origin.depth / 1000,
                magnitude=None if magnitude is None else magnitude.mag,
                mechanism=None if mechanism is None else _mechanism(mechanism),
            )
        )
        picks += [(event_id, *pick) for pick in _picks(source, origin)]
        columns.append(our_columns((str(c.resource_id), c.text) for c in source.comments))
    return with_our_datum(events_frame(events), columns), pd.DataFrame(picks, columns=_PICK_COLUMNS)


def _preferred(items: list[Any], wanted: object) -> Any:
    first = items[0] if items else None
    return next((item for item in items if str(item.resource_id) == str(wanted)), first)


def _mechanism(source: qml.FocalMechanism) -> Mechanism | None:
    if planes := source.nodal_planes:
        both = [planes.nodal_plane_1, planes.nodal_plane_2]
        for plane in both[::-1] if planes.preferred_plane == 2 else both:
            if plane is not None and None not in (plane.strike, plane.dip, plane.rake):
                return Mechanism(float(plane.strike), float(plane.dip), float(plane.rake))
    m = source.moment_tensor.tensor if source.moment_tensor else None
    if m is None or None in (m.m_rr, m.m_tt, m.m_pp, m.m_rt, m.m_rp, m.m_tp):
        return None
    return Mechanism.from_tensor([m.m_tt, m.m_pp, m.m_rr, -m.m_tp, m.m_rt, -m.m_rp])


def _picks(source: qml.Event, origin: qml.Origin) -> list[tuple]:
    arrivals = {str(arrival.pick_id): arrival for arrival in origin.arrivals}
    rows = []
    for pick in source.picks:
        arrival, where = arrivals.get(str(pick.resource_id)), pick.waveform_id
        phase = (arrival and arrival.phase) or pick.phase_hint
        weight = 1.0 if arrival is None or arrival.time_weight is None else arrival.time_weight
        if phase and where and pick.time is not None and pick.evaluation_status != "rejected":
            codes = (where.network_code or "", where.station_code or "")
            rows.append((*codes, str(phase), timestamp(pick.time), weight))
    return rows
