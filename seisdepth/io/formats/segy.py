"""SEG-Y gathers: samples, times, and the places in the trace headers."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.table.text import read_bytes

_FOOT_KM = 0.0003048
_NOT_SEISMIC = range(2, 11)  # trace codes: dead, dummy, time break, uphole, sweep and the like


def _scaled(value: float, scalar: int) -> float:
    return value / -scalar if scalar < 0 else value * (scalar or 1)


def _coordinate(raw: int, header: Any, length_km: float) -> float:
    """Return a coordinate in km on a grid, or in degrees."""
    value = _scaled(raw, header.scalar_to_be_applied_to_all_coordinates)
    if header.coordinate_units == 4:  # DDDMMSS.ss
        size = abs(value)
        return float(np.sign(value) * (size // 1e4 + size // 100 % 100 / 60 + size % 100 / 3600))
    return value * {2: 1 / 3600, 3: 1.0}.get(header.coordinate_units, length_km)


def read_segy(path: str | Path) -> pd.DataFrame:
    """Return the live traces of a SEG-Y file.

    Returns
    -------
    pandas.DataFrame
        `record`, `trace`, `data`, `dt_s`, `start_s`, the header's `offset_km`, and `source_x`,
        `source_y`, `receiver_x` and `receiver_y`: longitude and latitude where `in_degrees`, else
        km on a grid.
    """
    from obspy.io.segy.segy import SEGYFile

    raw = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            segy = SEGYFile(io.BytesIO(raw))
    except MemoryError:
        raise
    except Exception as error:  # ObsPy raises bare exceptions
        cause = " ".join(str(error).split())[:100].rstrip(".")
        raise InputError(
            f"{path}: it cannot be read as SEG-Y ({cause}). Is it cut short? For SAC or miniSEED, "
            "give the folder."
        ) from None
    head, rows = segy.binary_file_header, []
    length_km = _FOOT_KM if head.measurement_system == 2 else 0.001
    for number, trace in enumerate(segy.traces, 1):
        h = trace.header
        if h.trace_identification_code in _NOT_SEISMIC:
            continue
        interval = h.sample_interval_in_ms_for_this_trace or head.sample_interval_in_microseconds
        if not interval:
            raise InputError(f"{path}: trace {number} has no sample interval. Set bytes 117-118.")
        scalar = h.scalar_to_be_applied_to_times
        scalar *= abs(scalar) in (10, 100, 1000, 10000)  # older files keep other things there
        places = (h.source_coordinate_x, h.source_coordinate_y)
        places += (h.group_coordinate_x, h.group_coordinate_y)  # type: ignore[assignment]
        offset = h.distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group
        rows.append(
            (
                h.original_field_record_number,
                number,
                trace.data,
                interval % 65536 * 1e-6,
                _scaled(h.delay_recording_time, scalar) / 1000,
                offset * length_km,
                *(_coordinate(place, h, length_km) for place in places),
                h.coordinate_units in (2, 3, 4),
            )
        )
    if not rows:
        raise InputError(f"{path}: it holds no live trace. Check the codes in bytes 29-30.")
    names = "record trace data dt_s start_s offset_km source_x source_y receiver_x receiver_y"
    return pd.DataFrame(rows, columns=[*names.split(), "in_degrees"])
