"""One fan of Pn stations, aligned and stacked with an analyst's changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdepth.depth.pn import PnDepth, PnSection, PnSettings, PnStack, align_traces, stack_traces
from seisdepth.depth.pn.section import picked_pn_s
from seisdepth.depth.review.edits import Edits
from seisdepth.records import EventRecords
from seisdepth.signal.filters import delayed, window

BY_HAND = "excluded by hand"


@dataclass(frozen=True, kw_only=True, eq=False)
class Fan:
    """The stations of a fan as `align_traces` lists them, and their stack if any is used."""

    members: pd.DataFrame
    stack: PnStack | None


def aligned_traces(section: PnSection, members: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return the members' records and masks, shifted and flipped as they enter the stack."""
    rows, shift_s = section.rows(members.index), members["shift_s"].to_numpy(float)
    time_s = section.time_s
    data = delayed(section.data[rows], time_s[1] - time_s[0], -shift_s)
    masks = zip(section.mask[rows], shift_s, strict=True)
    mask = np.array([np.interp(time_s + shift, time_s, row, 0, 0) for row, shift in masks])
    return data * members["polarity"].to_numpy()[:, None], mask


def axis_shift_s(records: EventRecords, found: PnDepth, codes: list[str]) -> float:
    """Return by how much the zero of a fan's stack follows the Pn that the records predict.

    The axis is moved where the origin time or the model is far off. Edits count from the
    prediction, so that a saved marker keeps its place on the waves wherever the axis lies.
    """
    stations = found.section.stations.loc[codes]
    predicted = ~stations.index.isin(picked_pn_s(records).index)
    moved_s = predicted * (found.event.time - records.event.time) - stations["model_s"].to_numpy()
    return float(np.median(moved_s)) if codes else 0.0


def align_without(
    section: PnSection, codes: list[str], without: tuple[str, ...], settings: PnSettings
) -> pd.DataFrame:
    """Align a fan in which some stations have no say; they are listed, unshifted and unused."""
    table = align_traces(section, [c for c in codes if c not in without] or codes, settings)
    blank = {"shift_s": 0.0, "polarity": 1, "correlation": np.nan, "used": False}
    aside = pd.Index([code for code in codes if code not in table.index], name="code")
    if aside.empty:
        return table
    return pd.concat([table, pd.DataFrame(blank | {"reason": BY_HAND}, aside)]).loc[codes]


def stack_by_hand(
    section: PnSection, alignment: pd.DataFrame, edits: Edits, settings: PnSettings
) -> Fan:
    """Put the analyst's shifts, polarities and exclusions over an alignment, and stack it."""
    members = alignment.drop(columns="weight", errors="ignore")
    by_hand = {"used": edits.used, "polarity": edits.polarities, "shift_s": edits.shifts_s}
    for column, values in by_hand.items():
        members[column] = [values.get(code, value) for code, value in members[column].items()]
    reasons = members["reason"].mask(members.index.isin(list(edits.used)), BY_HAND)
    members["reason"] = reasons.mask(members["used"], "")
    if not members["used"].any():
        return Fan(members=members, stack=None)
    stack = stack_traces(section, members, settings)
    moved = members.index.isin([*edits.polarities, *edits.shifts_s]) | members["correlation"].isna()
    if moved.any():
        data, mask = aligned_traces(section, members[moved])
        weight = mask * stack.coverage * window(section.time_s, *settings.window_s, 0.5)
        energy = (weight * data**2).sum(axis=1) * (weight @ stack.data**2)
        members.loc[moved, "correlation"] = (weight * data) @ stack.data / np.sqrt(energy + 1e-30)
    return Fan(members=members, stack=stack)
