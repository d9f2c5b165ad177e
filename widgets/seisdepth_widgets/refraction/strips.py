"""The controls of the profile editor."""

from functools import partial

import numpy as np

from seisdepth.errors import InputError, counted
from seisdepth.figures.refraction import phase_colours
from seisdepth.refraction.section import GAINS
from seisdepth.signal.filters import bandpass_spectrum
from seisdepth_widgets import controls as c
from seisdepth_widgets.refraction import picking
from seisdepth_widgets.refraction.state import ProfileState

_SPARE_PHASES = 8  # lines for phases that are yet to be picked


def model_controls(state: ProfileState) -> list[c.Control]:
    """Return the row over the model."""

    def chosen() -> bool:
        return state.node is not None

    def name() -> str:
        if not state.node:
            return "Click a node"
        part, number, _ = state.node
        return (
            f"Layer {number}, {part}" if part in ("upper", "lower") else f"{part.title()} {number}"
        )

    def set_mode(mode: str) -> None:
        state.param.update(mode=mode, node=None)

    entry = state.entry
    flags = {"free": 1, "fixed": 0, "tied": -1}
    return [
        c.choice("", ["Depths", "Speeds"], state.param.mode, set_mode),
        c.readout(name, width=96),
        c.number(
            "x", partial(entry, "x_km"), lambda x: state.move(x_km=x), enabled=chosen, width=62
        ),
        c.number(
            "Value", partial(entry, "values"), state.move, step=0.01, enabled=chosen, width=62
        ),
        c.readout(lambda: "km/s" if state.mode == "Speeds" else "km", muted=True, width=32),
        c.choice(
            "", flags, partial(entry, "flags"), state.flag, menu=True, name="Flag", enabled=chosen
        ),
        c.button("Add node", state.add_node, enabled=chosen, tip="Beside this one (a)"),
        c.button("Delete node", state.delete_node, enabled=chosen, tip="Delete"),
        c.button("Add layer", state.add_layer, enabled=chosen, tip="Split this node's layer (l)"),
        c.button("Delete layer", state.delete_layer, enabled=chosen, tip="This node's layer (L)"),
        c.gap(),
        c.button("Revert", state.revert, tip="Back to the model of the files"),
    ]


def fit_controls(state: ProfileState) -> list[c.Control]:
    """Return the column beside the figures: the fit, the inversion, and the shots and phases."""
    cache: dict[object, dict[int, str]] = {}

    def fits() -> dict[int, str]:
        if (traced := state.traced) not in cache:
            cache.clear()
            cache[traced] = {
                row.phase: f"χ² {row.chi2:.2f} · {row.rms_s:.3f} s"
                + f" · {row.picks - row.traced} lost" * (row.traced < row.picks)
                if row.traced
                else f"no ray to its {counted(row.picks, 'pick')}"
                for row in traced.misfit().itertuples()
            }
        return cache[traced]

    def headline() -> str:
        traced = state.traced
        return f"χ² {traced.chi2:.2f} · RMS {traced.rms_s:.3f} s" if traced.traced else "No fit yet"

    def shot() -> str:
        count = len(state.original.shots)
        if state.shot is None:
            return f"{len(state.shots) or count} of {counted(count, 'shot')}"
        return f"Shot at {state.original.shots[state.shot].x_km:g} km"

    def phase_line(slot: int) -> list[c.Control]:
        def phase() -> int:
            return [*state.phases[slot:], 0][0]

        def label() -> str:
            return f"{state.profile.phase_label(phase())}\n{fits().get(phase(), '')}".strip()

        return [
            c.toggle(
                "",
                lambda: phase() not in state.hidden,
                lambda shown: state.show_phase(phase(), shown),
                name=f"Phase {phase() or 'to come'}",
                shown=lambda: bool(phase()),
            ),
            c.readout(
                lambda: phase() and label(),
                colour=lambda: phase() and phase_colours(state.profile)[phase()],
                shown=lambda: bool(phase()),
                width=184,
            ),
            c.Control("break", look={"shown": lambda: bool(phase())}),
        ]

    return [
        c.readout(headline, strong=True, width=195),
        c.readout(lambda: f"{state.traced.traced} of {len(state.traced.times)} picks traced"),
        c.line_break(),
        c.button("Invert", state.invert, strong=True, tip="One step, with what is shown (i)"),
        c.number("Damping", state.param.damping, low=1e-6),
        c.line_break(),
        c.text(
            "Shots",
            lambda: ", ".join(str(index + 1) for index in state.shots),
            state.choose_shots,
            placeholder="all",
            width=76,
            tip="A list, such as 1, 3-5",
        ),
        c.button("‹", partial(state.page, -1), tip="The shot before (b)"),
        c.button("›", partial(state.page, 1), tip="The next shot (n)"),
        c.readout(shot, muted=True),
        c.line_break(),
        *(part for slot in range(len(state.phases) + _SPARE_PHASES) for part in phase_line(slot)),
    ]


def _set_band(state: ProfileState, text: str) -> None:
    words = text.replace(",", ".").replace("-", " ").replace("–", " ").split()
    try:
        low, high = map(float, words or (0, 0))
    except ValueError:
        raise InputError(f"{text!r} is not a band. Give two frequencies, as in 2-15.") from None
    for section in state.sections.values() if words else ():
        bandpass_spectrum(np.ones(1), float(section.dt_s.max()), (low, high))  # refuses a bad one
    state.band_hz = (low, high) if words else None


def times_controls(state: ProfileState) -> list[c.Control]:
    """Return the rows under the times. Those for picking are there only with records."""

    def one_shot() -> bool:
        return state.shot is not None

    def has_records() -> bool:
        return state.section is not None

    row = [
        c.number("Reduce", state.param.reduction_km_s, unit="km/s", step=0.1, low=0, high=20),
        c.number(
            "Phase", state.param.phase, lambda n: setattr(state, "phase", int(n)), step=1, low=1
        ),
        c.text("Rays", lambda: state.ray_codes, state.set_rays, placeholder="first", width=130),
        c.gap(),
        c.toggle(
            "Synthetics", state.param.show_synthetics, enabled=one_shot, tip="Of one shot (s)"
        ),
        c.number("at", state.param.frequency_hz, unit="Hz", low=0.1, high=500, name="Frequency"),
        c.choice("Gain", GAINS, state.param.gain, menu=True, enabled=lambda: state.shows_traces),
        c.number(
            "Size",
            state.param.size,
            step=0.1,
            low=0.01,
            high=100,
            enabled=lambda: state.shows_traces,
        ),
    ]
    if not state.sections:
        return row
    return [
        *row,
        c.line_break(),
        c.toggle("Records", state.param.show_records, enabled=has_records, tip="Of one shot (r)"),
        c.text(
            "Band",
            lambda: "-".join(f"{corner:g}" for corner in state.band_hz or ()),
            partial(_set_band, state),
            placeholder="none",
            unit="Hz",
            width=64,
        ),
        c.number("Uncertainty", state.param.sigma_s, unit="s", step=0.01, low=1e-4, width=60),
        c.button("First breaks", partial(picking.pick_first_breaks, state), enabled=has_records),
        c.readout("p picks under the pointer, P snaps to the onset, x deletes", muted=True),
    ]
