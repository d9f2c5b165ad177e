"""The parts that all tools share, in a real browser."""

import io
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from toy_tool import Marker

pytest_plugins = ["browser"]
pytestmark = pytest.mark.browser


def luminance(image, place):
    """As WCAG defines it, but for its linear toe."""
    linear = ((np.array(image.getpixel(tuple(map(round, place)))) / 255 + 0.055) / 1.055) ** 2.4
    return linear @ [0.2126, 0.7152, 0.0722]


def test_a_served_tool_answers_pointer_keys_and_controls(served, tmp_path):
    screen = served(Marker, dark=True)
    state = screen.tool.state
    assert screen.model("line", "model.glyph.line_color.value") == "#e8e8e8"
    assert screen.within.bounding_box()["height"] == pytest.approx(768, abs=4)
    shot = Image.open(io.BytesIO(screen.page.screenshot())).convert("RGB")
    dot, paper = (luminance(shot, screen.pixel("trace", x, 0.5)) for x in (1, 2))
    assert (dot + 0.05) / (paper + 0.05) > 2.8  # 1.2 as it was given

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

    state.note = ""
    screen.settle()
    screen.within.get_by_role("button", name="Step").dblclick(delay=200)
    screen.settle()
    assert state.note == "+" and "decided nothing" in screen.status
    for _ in range(3):  # a key that is held down
        screen.page.keyboard.down("s")
        screen.settle()
    screen.page.keyboard.up("s")
    assert state.note == "++"
    screen.within.evaluate("""(tool) => [1, 2].forEach(() => tool.dispatchEvent(
        new KeyboardEvent("keydown", {key: "s", bubbles: true, composed: true})))""")
    screen.settle()
    assert state.note == "+++"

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


TOY = f"""
import os, sys, threading
sys.path.append({str(Path(__file__).parents[1])!r})
from toy_tool import Marker
tool, threads = Marker("{{}}.json"), []
note = lambda _: threads.append(threading.current_thread().name)
tool.state.param.watch(note, 'time_s')
"""


def survives_a_reload_and_greys_out_after_a_restart(screen):
    screen.fill("Time", 2)
    screen.button("More")
    screen.reload()
    assert screen.model("mark", "model.location") == 2
    assert screen.within.get_by_label("Exactly").input_value() == "2"
    screen.button("More")
    screen.drag("trace", (2, 0), (4, 0))
    assert screen.python("tool.state.time_s") == pytest.approx(4, abs=0.05)
    assert set(screen.python("threads")) == {"MainThread"}
    screen.kill_kernel()
    screen.within.get_by_text("stopped: run this cell again").wait_for()


def test_in_jupyterlab_the_screen_is_the_state(lab):
    screen = lab(TOY.format("lab") + "tool", "# ", subshells=True)
    assert 600 < screen.within.bounding_box()["height"] < 680
    screen.page.locator(".jp-Cell .cm-content").last.click()
    screen.hover("trace", 5, 0)
    screen.press("m", "s")
    assert screen.cells[1]["source"] == "# ms"
    assert screen.python("len(tool.state.history.steps)") == 0
    screen.click("trace", 1, 0)
    screen.press("s")
    assert screen.python("tool.state.note") == "+"
    survives_a_reload_and_greys_out_after_a_restart(screen)


def test_a_tool_works_among_ipywidgets_on_a_fresh_page_and_under_vs_code(lab):
    screen = lab(
        "import os\nif os.path.exists('among.json'): os.environ['VSCODE_PID'] = '1'"
        + TOY.format("among")
        + "import ipywidgets, panel as pn\n"
        "mine = ipywidgets.FloatText(description='Mine')\n"
        "tool.link('depth', mine)\n"
        "tool if 'VSCODE_PID' in os.environ else "
        "ipywidgets.VBox([mine, pn.ipywidget(tool.panel())])",
        subshells=True,
    )
    mine = screen.page.get_by_label("Mine")
    screen.drag("trace", (3, 0), (5, 0))
    assert float(mine.input_value()) == pytest.approx(5, abs=0.05)
    mine.fill("1.5")
    mine.press("Enter")
    screen.page.wait_for_function(
        "Bokeh.documents.some((doc) => doc.get_model_by_name('mark')?.location === 1.5)"
    )
    survives_a_reload_and_greys_out_after_a_restart(screen)

    screen.run_all()
    assert screen.python("pn.config.comms") == "vscode"
    screen.button("Undo")
    assert screen.model("mark", "model.location") == screen.python("tool.state.time_s") == 2
