"""The workbench's keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from seisdepth.errors import InputError
from seisdepth_widgets.tool import Key
from seisdepth_widgets.workbench.actions import PANES

if TYPE_CHECKING:
    from seisdepth_widgets.workbench.tool import DepthWorkbench

GESTURES = {
    "Stations: drag": "Turn the fan, move its edge, or sweep out a new one",
    "Align: drag": "Move a trace, the mute, or an edge of the window",
    "Pick: drag": "Move a marker, the depth line, or an edge of the wavelet",
    "Evidence: click": "Pick the chosen phase on a record",
    "Evidence: drag": "Pick it, timed from where the drag began",
    "Mechanism: click": "Switch a window, a station or a column",
}
QUALITIES = (None, "good", "fair", "poor")

_SAMPLE_S = 0.05


def workbench_keys(tool: "DepthWorkbench") -> list[Key]:
    """Return every key. Where panes share one, it does what the pane on show has for it."""
    state = tool.state
    tables = {"Align": _align(tool), "Pick": _pick(tool), "Evidence": _evidence(tool)}

    def press(key: str) -> None:
        actions = {name: action for name, _, action in tables.get(tool.showing or "", ())}
        if key not in actions:
            pages = [pane for pane, table in tables.items() if key in (row[0] for row in table)]
            raise InputError(f"That key works on the page {' or '.join(pages)}.")
        actions[key]()

    def next_quality() -> None:
        state.annotate(quality=_after(state.entry.get("quality"), QUALITIES))

    def next_fan() -> None:
        review = state.opened()
        state.show_fan((review.fan_number + 1) % max(len(review.automatic_stacks), 1))

    def amplify(factor: float) -> None:
        state.gain = min(max(state.gain * factor, 0.1), 30)

    decide = [
        Key("Enter", "Take the depth on show, and go on", state.decide),
        Key("A", "Accept the automatic depth, and go on", partial(state.decide, "accepted")),
        Key("N", "Mark the event unresolved, and go on", partial(state.decide, "unresolved")),
        Key("q", "Next quality", next_quality),
        Key("c", "Write a comment", lambda: None, focus="Comment"),
        Key("n", "Next event, or the one before", partial(state.step, 1)),
        Key("b", "Next event, or the one before", partial(state.step, -1)),
    ]
    view = [
        *(
            Key(str(number), ", ".join(PANES), partial(setattr, state, "pane", pane))
            for number, pane in enumerate(PANES, 1)
        ),
        Key("a", "Next automatic fan", next_fan),
        Key("+", "Larger or smaller wiggles", partial(amplify, 1.4)),
        Key("-", "Larger or smaller wiggles", partial(amplify, 1 / 1.4)),
        Key("z", "Zoom in time about the pointer, or back out", partial(tool.zoom, True)),
        Key("Z", "Zoom in time about the pointer, or back out", partial(tool.zoom, False)),
    ]
    return [
        *(Key(k.key, k.help, k.action, "Decide", k.focus) for k in decide),
        *(Key(k.key, k.help, k.action, "View") for k in view),
        *(
            Key(key, words, partial(press, key), pane)
            for pane, table in tables.items()
            for key, words, _ in table
        ),
    ]


Table = list[tuple[str, str, Callable[[], object]]]


def _after(value: Any, cycle: Any) -> Any:
    return cycle[(cycle.index(value) + 1) % len(cycle)]


def _arrows(ends: tuple[str, str], words: str, move: Callable[[int], object], big: int) -> Table:
    return [
        (
            f"{shift}Arrow{end}",
            f"The same, by {big} times as much" if shift else words,
            partial(move, sign * size),
        )
        for shift, size in (("", 1), ("Shift+", big))
        for end, sign in zip(ends, (-1, 1), strict=True)
    ]


def _align(tool: "DepthWorkbench") -> Table:
    state = tool.state

    def pane() -> Any:
        return tool.panes["Align"]

    def nudge(samples: int) -> None:
        state.nudge(pane().pointed(), samples * _SAMPLE_S)

    return [
        ("x", "Exclude or include the trace", lambda: state.exclude(pane().pointed())),
        ("f", "Flip the trace", lambda: state.flip(pane().pointed())),
        *_arrows(("Left", "Right"), "Nudge the trace by a sample", nudge, 5),
        *_arrows(("Up", "Down"), "Select a trace", lambda rows: pane().step(rows), 25),
        ("r", "Realign without the excluded traces", state.realign),
        (
            "o",
            "Next sort order",
            lambda: setattr(state, "order", _after(state.order, state.param.order.objects)),
        ),
        ("i", "Wiggles or image", lambda: setattr(state, "image", not state.image)),
    ]


def _pick(tool: "DepthWorkbench") -> Table:
    state = tool.state

    def pick(phase: str) -> None:
        if tool.pointer is None or tool.pointer.plot not in ("pick", "synthetics"):
            raise InputError("Point at the stack first.")
        state.pick_phase(phase, tool.pointer.x)

    def nudge(samples: int) -> None:
        pick = state.implied_pick
        state.pick_phase(pick.phase, state.pn_s + pick.delay_s + samples * _SAMPLE_S)

    def deepen(tenths: int) -> None:
        state.set_depth(round(state.depth_km + tenths / 10, 1))

    return [
        ("P", "Pick Pn under the pointer", partial(pick, "Pn")),
        ("p", "Pick pPn under the pointer", partial(pick, "pPn")),
        ("s", "Pick sPn under the pointer", partial(pick, "sPn")),
        ("w", "What if this is sPn, not pPn, or the reverse?", state.swap_phase),
        *_arrows(("Left", "Right"), "Nudge the pick by a sample", nudge, 5),
        *_arrows(("Up", "Down"), "Change the depth by 0.1 km", deepen, 10),
        (
            "m",
            "Synthetics of the mechanism, or the best fit",
            lambda: setattr(state, "best_fit", not state.best_fit),
        ),
        ("Backspace", "Clear the last pick", state.clear_pick),
    ]


def _evidence(tool: "DepthWorkbench") -> Table:
    def pick() -> None:
        pane: Any = tool.panes["Evidence"]
        if tool.pointer is None or tool.pointer.plot != "records":
            raise InputError("Point at a record first.")
        pane.pick_at(tool.pointer.x, tool.pointer.y)

    return [
        ("p", "Pick the chosen phase under the pointer", pick),
        ("w", "What if this is sP, not pP, or the reverse?", tool.state.swap_phase),
        ("Backspace", "Clear the last pick", tool.state.clear_pick),
    ]
