"""The workbench's keys."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from seisdepth.depth.decisions import Status
from seisdepth.errors import InputError
from seisdepth_widgets.tool import Key
from seisdepth_widgets.workbench.actions import WorkbenchState
from seisdepth_widgets.workbench.pane import Pane, after

QUALITIES = (None, "good", "fair", "poor")

_VERDICTS: list[tuple[str, str, Status | None]] = [
    ("Enter", "Take the depth on show, and go on", None),
    ("A", "Accept the automatic depth, and go on", "accepted"),
    ("N", "Mark the event unresolved, and go on", "unresolved"),
]


def workbench_keys(
    state: WorkbenchState, panes: Mapping[str, Pane], showing: Callable[[], str | None]
) -> list[Key]:
    """Return every key. Where panes share one, it does what the pane on show has for it."""
    tables = {name: pane.keys() for name, pane in panes.items()}

    def press(key: str) -> None:
        actions = {name: action for name, _, action in tables.get(showing() or "", ())}
        if key not in actions:
            pages = [pane for pane, table in tables.items() if key in (row[0] for row in table)]
            raise InputError(f"That key works on the page {' or '.join(pages)}.")
        actions[key]()

    def zoom(closer: bool) -> None:
        if (pane := panes.get(showing() or "")) is None or not pane.time_plots:
            raise InputError("This page has no time axis to zoom.")
        pane.zoom(closer)

    def next_quality() -> None:
        state.annotate(quality=after(state.notes["quality"], QUALITIES))

    def next_fan() -> None:
        review = state.opened()
        state.show_fan((review.fan_number + 1) % max(len(review.automatic_stacks), 1))

    def amplify(factor: float) -> None:
        state.gain = min(max(state.gain * factor, 0.1), 30)

    decide = [
        *(Key(key, words, partial(state.decide, to), decides=True) for key, words, to in _VERDICTS),
        Key("q", "Next quality", next_quality),
        Key("c", "Write a comment", lambda: None, focus="Comment"),
        Key("n", "Next event, or the one before", partial(state.step, 1)),
        Key("b", "Next event, or the one before", partial(state.step, -1)),
    ]
    view = [
        *(
            Key(str(number), ", ".join(panes), partial(setattr, state, "pane", pane))
            for number, pane in enumerate(panes, 1)
        ),
        Key("a", "Next automatic fan", next_fan),
        Key("+", "Larger or smaller wiggles", partial(amplify, 1.4)),
        Key("-", "Larger or smaller wiggles", partial(amplify, 1 / 1.4)),
        Key("z", "Zoom in time about the pointer, or back out", partial(zoom, True)),
        Key("Z", "Zoom in time about the pointer, or back out", partial(zoom, False)),
    ]
    return [
        *(replace(k, group="Decide") for k in decide),
        *(replace(k, group="View") for k in view),
        *(
            Key(key, words, partial(press, key), pane)
            for pane, table in tables.items()
            for key, words, _ in table
        ),
    ]
