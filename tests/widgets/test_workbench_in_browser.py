"""The workbench as it is used: in JupyterLab, and from `seisdepth serve`."""

import math
import re
import signal
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import review_scene as scene
from picker_screen import Sheet
from review_scene import DEPTH_KM, PPN_S_KM, SPN_S_KM
from seisdepth.depth.decisions import read_decisions
from seisdepth.io.folders.event import write_folder

pytest_plugins = ["browser"]
pytestmark = pytest.mark.browser

MARKUP = '<img src="x" onerror="throw 1">'


@pytest.fixture
def folder(tmp_path):
    records = scene.records()
    write_folder(
        replace(records, event=replace(records.event, event_id=MARKUP)), tmp_path / "quake"
    )
    return tmp_path / "quake"


def test_an_analyst_picks_excludes_and_survives_a_dead_kernel(lab, folder):
    screen = lab(
        "from seisdepth.widgets import DepthWorkbench\n"
        f"workbench = DepthWorkbench({str(folder)!r})\nworkbench",
        "# This cell must outlive the keys d d and x.",
    )
    assert screen.python("workbench.result.depth_km") == pytest.approx(DEPTH_KM, abs=1)
    assert not screen.within.get_by_role("progressbar").is_visible()  # updates came in order

    pn_s, spn_s = (screen.model(phase, "model.location") for phase in ("Pn", "sPn"))
    screen.drag("pick", (spn_s, 0), (pn_s + 4.4, 0))
    assert screen.python("workbench.result.depth_km") == pytest.approx(4.4 / SPN_S_KM, abs=0.15)
    screen.press("w")
    depth_km = screen.python("workbench.result.depth_km")
    assert depth_km == pytest.approx(4.4 / PPN_S_KM, abs=0.25)
    assert screen.model("misfit depth", "model.location") == pytest.approx(depth_km, abs=0.01)
    screen.press("Control+z")
    assert screen.model("sPn", "model.location") == pytest.approx(pn_s + 4.4, abs=0.05)

    screen.press("2", "d", "d")
    used = screen.python("workbench.state.members['used'].to_dict()")
    row, code = next((row, code) for row, code in enumerate(used) if used[code])
    screen.hover("section", 0, row)
    screen.press("x")
    assert len(screen.cells) == 2

    screen.restart_kernel()
    result = screen.python("workbench.result.to_dict()")
    assert result["depth_km"] == pytest.approx(4.4 / SPN_S_KM, abs=0.15)
    assert result["automatic"]["depth_km"] == pytest.approx(DEPTH_KM, abs=1)
    assert code in result["automatic"]["stations_used"] and code not in result["stations_used"]


def test_the_served_workbench_from_fan_to_decision(chromium, folder, tmp_path):
    from browser import Screen

    command = [sys.executable, "-m", "seisdepth", "serve", folder, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            origin = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
            screen = Screen(chromium, origin)
            screen.page.goto(origin)
            screen.settle()
            _review(screen, tmp_path)
            second = Screen(chromium, origin)
            second.page.goto(origin)
            second.within.get_by_text("open in another window").wait_for()
            second.close()
            screen.close()
        finally:
            server.send_signal(signal.SIGINT if sys.platform != "win32" else signal.SIGTERM)
    decision = read_decisions(folder / "depth-worksheet.json")[MARKUP]
    assert (decision.status, decision.depth_km, decision.comment) == ("overridden", 14, "=A1 <b>")


def _review(screen, downloads):
    # The slider moves the markers while it is held, before Python hears of it.
    screen.within.get_by_label("Depth", exact=True).evaluate(
        "(slider) => { slider.value = 14; slider.dispatchEvent(new Event('input')) }"
    )
    screen.page.wait_for_timeout(200)
    delay_s = screen.model("sPn", "model.location") - screen.model("Pn", "model.location")
    assert delay_s == pytest.approx(14 * SPN_S_KM, abs=0.01)
    screen.fill("Depth", 14)

    screen.button("Stations")
    before = float(screen.within.get_by_label("Azimuth").input_value())
    start, end = (
        (400 * math.sin(a), 400 * math.cos(a)) for a in map(math.radians, (before, before + 6))
    )
    screen.drag("map", start, end)
    assert float(screen.within.get_by_label("Azimuth").input_value()) == pytest.approx(
        before + 6, abs=1
    )

    screen.press("2")
    screen.drag("stack", (-3, 0), (-2, 0))
    screen.drag("section", (0, 1), (0.5, 1))
    script = screen.script()
    assert re.search(r"window_s=\((-2\.0|-1\.9)", script) and "shifts_s={'XX.S" in script

    screen.press("6")
    sheet = Sheet(screen)
    code, p_s = sheet.codes[0], sheet.scene("scene.rows[0].zero")
    sheet.hover(code, p_s + 0.5)
    sheet.press("p")
    picks = pd.read_csv(screen.export("picks.csv", downloads)).query("not automatic")
    assert [*picks["network"] + "." + picks["station"]] == [code]
    assert f"StationPick({code!r}, 'P', " in screen.script()

    screen.press("2")
    screen.hover("section", 0, 0)
    screen.press("?")
    assert screen.within.get_by_text("Flip the trace").is_visible()
    screen.press("Escape", "c")
    screen.page.keyboard.type("=A1 <b>")
    screen.press("Enter")
    screen.press("Enter")
    assert screen.status.startswith(f"{MARKUP}: overridden at 14.0 km")
    assert pd.read_csv(screen.export("depths.csv", downloads))["manual_depth_km"].item() == 14
