"""What the explorer says of its map, and of a cell, a polygon or a section."""

import numpy as np
import pandas as pd

from seisdepth.errors import counted
from seisdepth.thickness import FaultProfiles
from seisdepth.thickness.assumed import decided, without_text
from seisdepth_widgets.thickness.sides import Detail
from seisdepth_widgets.thickness.state import ThicknessState

PROMPTS = {
    "cell": "Click a cell for its moment and hypocentres against depth.",
    "polygon": "Click three or more corners for the average inside them.",
    "section": "Click two or more points along a line, or choose a fault.",
}


def map_text(state: ThicknessState) -> str:
    """Return the map's mean."""
    layer, sides = state.raw_layer, state.sides
    known = layer[np.isfinite(layer)]
    if not known.size:
        both = " on both sides" * (len(sides) > 1)
        return f"No cell has {counted(state.min_events, 'event')}{both}. Loosen the sliders."
    cells = counted(known.size, "cell")
    if len(sides) > 1:
        change = f"{sides[1].name} less {sides[0].name.lower()}: {known.mean():+.2f} km"
        return f"{change} on average in {cells}; blue is deeper"
    events = counted(int(sides[0].counts.sum()), "event")
    return f"{events}; mean thickness {known.mean():.2f} km in {cells}"


def map_key(state: ThicknessState) -> str:
    """Return what the marks on the map mean."""
    text = f"Crosses: {counted(state.min_events, 'event')} or more; pale: fewer. "
    text *= bool(state.smoothing_km)
    if count := int(state.assumed.sum()):
        without = pd.Series(state.without_assumed_layer.ravel()).mean()
        text += f"Rings: assumed ruptures decide {counted(count, 'cell')}"
        text += f"; mean without, {without:.2f} km." if np.isfinite(without) else "."
    return text


def detail_text(state: ThicknessState) -> str:
    """Return the base in what is drawn, on each side."""
    details = state.details
    if len(details) < 2:
        return _describe(details[0], brief=False) if details else PROMPTS[state.mode]
    marks = ("orange", "blue") if details[0].profiles else ("solid", "dashed")
    return " ".join(
        f"{detail.name} ({mark}): {_describe(detail, brief=True)}"
        for detail, mark in zip(details, marks, strict=True)
    )


def _section_text(profiles: FaultProfiles, brief: bool) -> str:
    bins, s = profiles.bins, profiles.settings
    depths = bins["thickness_km"].dropna()
    text = f"{counted(bins['n_events'].sum(), 'event')} within {s.fault_distance_km:g} km"
    if depths.empty:
        return f"{text}."
    text += f"; mean base {depths.mean():.1f} km, from {depths.min():.1f} to {depths.max():.1f}."
    if count := len(decided(bins)):
        text += f" Assumed ruptures decide {counted(count, 'bin')} (×): "
        text += (
            f"{without_text(bins['without_assumed_km'].mean())} them{' (dotted)' * (not brief)}."
        )
    key = f" Thin: bins of {s.bin_km:g} km, ○ if under {s.min_events} events. Thick: running mean."
    return text + key * (not brief)


def _describe(detail: Detail, brief: bool) -> str:
    if detail.profiles:
        return _section_text(detail.profiles, brief)
    if (c := detail.column) is None:
        return "No event lies here."
    text, row = "", detail.table.iloc[0]
    if count := int(row.get("cells", 0)):
        spread = f" ± {row['std_km']:.1f}" if count > 1 else ""
        text = (
            f"{counted(count, 'cell')} average{'s' * (count == 1)} {row['mean_km']:.1f}{spread} km"
        )
        if row["assumed_cells"]:
            text += f" ({without_text(row['mean_without_assumed_km'])} assumed ruptures)"
        text += ". "
    text += counted(c.n_events, "event") + ", too few to trust" * (not c.reliable)
    if np.isnan(c.thickness_km):
        return f"{text}."
    text += f": base at {c.thickness_km:.1f} km"
    text += f" ({c.low_km:.1f}-{c.high_km:.1f})" if np.isfinite(c.low_km) else ""
    text += "." if brief or not c.n_events else f"; D90 {c.d90_km:.1f}, D95 {c.d95_km:.1f} km."
    if np.isfinite(c.assumed_magnitude):
        event = f"M {c.assumed_magnitude:.1f}" + f" event {c.assumed_event}" * (not brief)
        without = without_text(c.without_assumed_km)
        return f"{text} The assumed rupture of {event} decides it: {without} such ruptures."
    if brief or np.isnan(c.controlling_magnitude):
        return text
    return (
        f"{text} Controlled by {c.controlling_event}, M {c.controlling_magnitude:.2f} "
        f"at {c.controlling_depth_km:.1f} km."
    )
