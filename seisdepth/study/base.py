"""The step of the base of seismicity, and the thickness on the map and along the fault."""

import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.depth.relative.spread import Z90
from seisdepth.errors import InputError, SeisdepthWarning, warn
from seisdepth.figures.study import plot_base_of_seismicity
from seisdepth.figures.style import save_figure
from seisdepth.figures.thickness import plot_thickness_map
from seisdepth.figures.thickness_sections import plot_fault_profiles
from seisdepth.io.table.write import write_table
from seisdepth.study.ledger import Step
from seisdepth.study.sample import shortcomings
from seisdepth.study.settings import Study
from seisdepth.thickness import (
    SeismogenicDepth,
    ThicknessSettings,
    fault_profiles,
    seismogenic_depth,
    select_events,
    thickness_map,
    write_thickness,
)
from seisdepth.thickness.columns import COLUMNS

_WORTH_DRAWING = 4  # cells or bins; fewer say nothing that the section does not


def thickness_step(folder: Path, events: pd.DataFrame, listed: pd.DataFrame, study: Study) -> Step:
    """Measure the thickness of the events that are `used`, and that of the routine catalog."""
    settings, files = study.thickness, study.input
    models = files.slip_models or ()
    # The error of a cluster's level moves all its events together, so it is added afterwards.
    given = events[events["used"]].assign(depth_error_km=events["relative_error_km"])
    selection = select_events(given, settings)
    used = selection.events
    counts = {"not relocated, or not anchored": len(events) - len(given)}
    counts |= {f"for {rule}": count for rule, count in selection.rejected.items()}
    left_out = "; ".join(f"{count:,} {why}" for why, count in counts.items() if count)
    summary = f"{len(used):,} of {len(events):,} events are used"
    summary += f" (left out: {left_out})." if left_out else "."
    if used.empty:
        warn(f"No event is left for a thickness ({left_out}). Check the catalog and [thickness].")
        return Step(summary=summary, tables={"used": used[["event_id"]]})
    base = _with_level_error(seismogenic_depth(used, settings, slip_models=models), used)
    anchored = bool(used["depth_from"].isin(["anchored", "depth phases"]).all())
    if lacking := shortcomings(used, study):
        warn(
            f"These events define no base of seismicity: {' and '.join(lacking.values())}. The "
            "crust may well break deeper. Add other times and places, or else lower "
            f"{' and '.join(lacking)}."
        )
        base = replace(base, reliable=False)
    elif not anchored:
        warn(
            "The base is not anchored by depth phases, so it shares any bias of the catalog's "
            "depths, and its interval does not show that."
        )
    routine_km = _routine_base_km(listed, settings)

    cells = thickness_map(used, settings, slip_models=models)
    write_thickness(cells, folder)
    save_figure(plot_base_of_seismicity(used, base, listed, routine_km), folder / "base.png")
    figures = {"base.png": "The events that are used, beside those of the routine catalog."}
    if len(cells.reliable) >= _WORTH_DRAWING:
        save_figure(plot_thickness_map(cells, faults=files.faults), folder / "thickness.png")
        figures["thickness.png"] = "The thickness in each cell, and smoothed."
    try:
        profiles = fault_profiles(used, files.faults, settings, slip_models=models)
    except InputError as error:
        warn(f"There is no profile along the fault. {error}")
    else:
        write_table(profiles.segments, folder / "faults.csv")
        write_table(profiles.bins, folder / "fault_bins.csv")
        if files.faults or len(profiles.bins) >= _WORTH_DRAWING:
            save_figure(plot_fault_profiles(profiles), folder / "faults.png")
            figures["faults.png"] = "The thickness along the fault."
    reach = f"They reach down to {base.thickness_km:.1f} km, so the base lies there or deeper."
    return Step(
        summary=" ".join([summary, *([reach] if lacking else repr(base).split("\n"))]),
        tables={"used": used[["event_id"]]},
        values={
            "base": {name: getattr(base, name) for name in COLUMNS},
            "anchored": anchored,
            "routine_base_km": routine_km,
            "shortcomings": list(lacking.values()),
        },
        figures=figures,
    )


def _with_level_error(base: SeismogenicDepth, used: pd.DataFrame) -> SeismogenicDepth:
    """Widen the interval by the error of the level of the cluster that controls the base."""
    errors = used["level_error_km"]
    own = errors[used["event_id"] == base.controlling_event]
    level_km = Z90 * np.nan_to_num((own if len(own) else errors).max())
    up, down = (
        math.hypot(end - base.thickness_km, level_km) for end in (base.low_km, base.high_km)
    )
    return replace(
        base, low_km=round(base.thickness_km - up, 3), high_km=round(base.thickness_km + down, 3)
    )


def _routine_base_km(listed: pd.DataFrame, settings: ThicknessSettings) -> float | None:
    """Return the base that the catalog alone gives, however large its errors."""
    lenient = replace(
        settings,
        max_depth_error_km=math.inf,
        max_horizontal_error_km=math.inf,
        min_stations=0,
        resamples=0,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeisdepthWarning)
        events = select_events(listed, lenient).events
    return seismogenic_depth(events, lenient).thickness_km if len(events) else None
