"""Picking arrivals in the profile editor."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from seisdepth.errors import InputError
from seisdepth.refraction.onsets import first_breaks, onset, picks_table
from seisdepth.refraction.section import RecordSection, reduction_s
from seisdepth.refraction.worksheet import pick_key
from seisdepth_widgets.refraction.state import ProfileState

_SNAP_S = 0.3


def _section(state: ProfileState) -> RecordSection:
    if state.section is None:
        raise InputError("Picking needs records. Show one shot that has them, with n or b.")
    return state.section


def _change(state: ProfileState, picks: Iterable[dict[str, Any]]) -> None:
    changes = {pick_key(pick): pick for pick in (*state.picks, *picks)}
    state.picks = list(changes.values())


def pick(state: ProfileState, x_km: float, reduced_s: float, snap: bool = False) -> None:
    """Pick the trace nearest to x, at a reduced time or, with `snap`, at the onset near it."""
    section = _section(state)
    trace = int(np.abs(section.x_km - x_km).argmin())
    time = reduced_s + float(reduction_s(section.offset_km[trace], state.reduction_km_s))
    found: tuple[float, float] | None = time, state.sigma_s
    if snap:
        found = onset(section.filtered(state.band_hz), trace, time - _SNAP_S, time + _SNAP_S)
    if found is None:
        raise InputError(f"There is no clear onset within {_SNAP_S} s. Pick it with p.")
    if found[0] < 0:
        raise InputError("That is before the shot. Pick a later time.")
    _change(state, picks_table(section, [(trace, state.phase, *found)]).to_dict("records"))
    state.show_phase(state.phase, True)


def pick_first_breaks(state: ProfileState) -> None:
    """Pick the first break of each trace that has no pick of the present phase."""
    section = _section(state)
    taken = {pick_key(pick) for pick in state.profile.picks.to_dict("records")}
    found = first_breaks(section, state.phase, band_hz=state.band_hz).to_dict("records")
    new = [pick for pick in found if pick_key(pick) not in taken]
    _change(state, new)
    state.show_phase(state.phase, True)
    state.tell(
        f"{len(found)} of {len(section.data)} traces have a clear break, and {len(new)} of those "
        f"had no pick of phase {state.phase}. Check them."
    )


def delete_pick(
    state: ProfileState, x_km: float, reduced_s: float, reach: tuple[float, float]
) -> None:
    """Delete the shown pick nearest to a point, if it is within a `reach` in km and s."""
    picks = state.traced.profile.picks
    x = picks["receiver_x_km"].to_numpy()
    time = picks["time_s"] - reduction_s(x - picks["shot_x_km"].to_numpy(), state.reduction_km_s)
    distance = np.hypot((x - x_km) / reach[0], (time.to_numpy() - reduced_s) / reach[1])
    if not distance.min(initial=np.inf) <= 1:
        raise InputError("There is no pick under the pointer.")
    _change(state, picks.iloc[[distance.argmin()]].assign(time_s=None).to_dict("records"))
