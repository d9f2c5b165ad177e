"""The parts that all tools share, in a real browser."""

import threading
from pathlib import Path

import pytest

from toy_tool import Marker

pytest_plugins = ["browser"]
pytestmark = pytest.mark.browser


def test_a_served_tool_answers_pointer_keys_and_controls(served, tmp_path):
    screen = served(Marker, dark=True)
    state = screen.tool.state
    assert screen.model("line", "model.glyph.line_color.value") == "#e8e8e8"
    assert screen.within.bounding_box()["height"] == pytest.approx(768, abs=4)

    screen.drag("trace", (3, 0), (5, 0))
    assert state.time_s == pytest.approx(5, abs=0.05)
    screen.drag("trace", (5, 0), (6.6, 0))
    assert screen.status == "7 s is <b>too late</b>."
    assert screen.model("mark", "model.location") == state.time_s
    screen.drag("trace", (7, 0), (8, 0))
    assert state.window_s == pytest.approx((8, 9), abs=0.05)
    screen.press("Control+z", "Control+z")
    assert (state.time_s, state.window_s) == (3, (7, 9))

    screen.click("trace", 4, 0)
    assert state.time_s == pytest.approx(4, abs=0.05)
    screen.fill("Time", 2)
    screen.fill("Exactly", 9)
    assert screen.within.get_by_label("Exactly").input_value() == "2"
    screen.fill("Note", "<img src=x>")
    assert screen.within.get_by_text("<img src=x>").is_visible()
    assert screen.export("mark.txt", tmp_path).read_text() == "2"
    assert screen.script() == "time_s = 2"
    screen.button("History")
    assert screen.within.get_by_text("note = <img src=x>").is_visible()
    screen.fill("Save my changes under the name", "Ana")
    screen.button("Close")
    assert state.who == "Ana"

    release = threading.Event()
    screen.tool.slowly = lambda job: (job.progress(0.5), release.wait(60), 5.0)[-1]
    screen.within.get_by_role("button", name="Slow").click()
    screen.button("Cancel")
    release.set()
    screen.settle()
    assert (screen.status, state.time_s) == ("Cancelled.", 2)


def test_a_change_made_while_the_page_loads_waits_for_it(served):
    drawn, held = [], []

    class Early(Marker):
        def refresh(self):
            super().refresh()
            drawn.append(self.state.time_s)

        def panel(self):
            view, soon = super().panel(), self.state.soon
            self.state.soon = lambda send: send()  # a turn of the loop before the page is there
            self.state.mark(5)
            self.state.soon = soon
            held.extend(drawn)
            return view

    screen = served(Early)
    assert held == [3]
    assert screen.model("mark", "model.location") == 5


def test_messages_sent_to_a_subshell_are_dealt_with_in_the_main_thread(lab):
    screen = lab(
        f"import sys, threading\nsys.path.append({str(Path(__file__).parents[1])!r})\n"
        "from toy_tool import Marker\n"
        "tool, threads = Marker(), []\n"
        "note = lambda _: threads.append(threading.current_thread().name)\n"
        "tool.state.param.watch(note, 'time_s')\n"
        "tool"
    )
    screen.page.evaluate("""() => {
        const {kernel} = jupyterapp.shell.currentWidget.sessionContext.session
        kernel.commsOverSubshells = "perCommTarget"
    }""")
    screen.run_all()
    screen.fill("Time", 2)
    assert set(screen.python("threads")) == {"MainThread"}
