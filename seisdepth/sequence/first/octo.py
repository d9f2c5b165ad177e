"""All that we know of PyOcto (Münchmeyer, 2024): its call, and its file of travel times.

Only what versions 0.1.4 and 0.2 share is used. Their own maker of that file needs Pyrocko.
"""

import struct
import tempfile
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.earth.rays import trace_phase
from seisdepth.errors import InputError
from seisdepth.sequence.first.settings import FirstCatalogSettings
from seisdepth.sequence.first.volume import Volume

_CELL_KM_S = 10.0  # turns a tolerance into the size of the least cell
_MOST_NODES = 1500  # of the table, along distance


def load_pyocto() -> ModuleType:
    """Return PyOcto, or say what to do without it."""
    try:
        import pyocto
    except ImportError as error:
        raise InputError(
            f"A first catalog needs PyOcto, which cannot be loaded ({error}). It has no wheel for "
            "Linux on ARM: install a C++ compiler and run `pip install pyocto`, or give a catalog "
            "as `events=`."
        ) from None
    return pyocto


def write_travel_times(volume: Volume, path: Path) -> None:
    """Write the counts of distances and depths, their step, and the times of P and then of S.

    The table spans the box from corner to corner, since PyOcto's locator may go anywhere in it.
    """
    span_km = float(np.hypot(*np.ptp(volume.limits_km, axis=1)))
    step_km = max(volume.tolerance_s, span_km / _MOST_NODES)
    distance, depth = (
        step_km * np.arange(int(km / step_km) + 3) for km in (span_km, volume.depth_km)
    )
    times = [trace_phase(volume.model, phase, depth, distance[:, None]).time_s for phase in "PS"]
    head = struct.pack("iid", distance.size, depth.size, step_km)
    with atomic_path(path) as temporary:
        temporary.write_bytes(head + np.array(times, dtype=float).tobytes())


def associate(
    triggers: pd.DataFrame, volume: Volume, settings: FirstCatalogSettings
) -> pd.DataFrame:
    """Return those triggers (`site`, `phase`, `time_s`) that fit a source, with its `event`."""
    if len(triggers) < settings.min_picks:  # PyOcto crashes on none
        return triggers.iloc[:0].assign(event=0)
    pyocto, tolerance = load_pyocto(), volume.tolerance_s
    stations = pd.DataFrame(volume.sites_km, columns=["x", "y"]).assign(
        id=[str(site) for site in range(len(volume.sites_km))],
        z=-volume.stations["elevation_m"].to_numpy(float) / 1000,
    )
    picks = pd.DataFrame(
        {
            "station": triggers["site"].map(str),
            "phase": triggers["phase"],
            "time": triggers["time_s"],
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        write_travel_times(volume, path := Path(folder, "times"))
        model = pyocto.VelocityModel1D(
            path,
            tolerance=tolerance / 2,  # the cell's own size adds to it
            association_cutoff_distance=volume.reach_km,
            surface_p_velocity=float(volume.model.speed_km_s("P", 0.0)),
            surface_s_velocity=float(volume.model.speed_km_s("S", 0.0)),
        )
        east, north = map(tuple, volume.limits_km.tolist())
        associator = pyocto.OctoAssociator(
            xlim=east,
            ylim=north,
            zlim=(0.0, volume.depth_km),
            velocity_model=model,
            time_before=volume.longest_s,
            min_node_size=_CELL_KM_S * tolerance,
            min_node_size_location=2 * tolerance,
            pick_match_tolerance=tolerance,
            min_interevent_time=0.0,  # `vetting` knows twins by their triggers
            n_picks=max(settings.min_picks, 2 * settings.min_pairs),
            n_p_picks=max(settings.min_pairs, 3),
            n_s_picks=settings.min_pairs,
            n_p_and_s_picks=settings.min_pairs,
            refinement_iterations=1,  # our own locator refines
            time_slicing=max(120.0, 4 * volume.longest_s),
            n_threads=1,
        )
        assigned = associator.associate(picks, stations)[1]
    rows = assigned["pick_idx"].to_numpy(int)
    return triggers.iloc[rows].assign(event=assigned["event_idx"].to_numpy(int))
