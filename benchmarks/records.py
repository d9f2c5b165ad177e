"""How fast the record picker draws 300 traces and follows a pick, in JupyterLab.

Needs `chromium` on PATH, and the reference records. With `--screenshot`, it takes
docs/images/records.png instead.
"""

import os
import statistics
import sys
import tempfile
import time

from PIL import Image

from _report import ROOT, Row, publish, reference_data

sys.path.append(str(ROOT / "tests"))
from browser import find_chromium, launch_chromium, run_jupyterlab, serve_tool
from picker_screen import Sheet

CELL = """from dataclasses import replace
import time, warnings
import pandas as pd
from seisdepth import read_folder
from seisdepth.widgets import RecordPicker

warnings.simplefilter("ignore")
records = read_folder({folder!r})
twins = records.stations.query("station != 'ILBB'")[:33]  # that one is dead
stream = records.stream.copy()
stream.traces = [trace for trace in stream if trace.stats.station in set(twins["station"])]
for trace in stream:
    trace.stats.network = "XX"
stations = pd.concat([records.stations, twins.assign(network="XX")], ignore_index=True)
records = replace(records, stream=records.stream + stream, stations=stations)
picker = RecordPicker(records, methods="arrivals", worksheet="picks.json")
picker"""

FRAMES = 30
# Milliseconds from each of a run of events until the section has been painted.
_FRAMES = """async (sheet, [what, count]) => {
    const canvas = sheet.lastChild
    const {left, top} = canvas.getBoundingClientRect()
    const place = {clientX: left + 400, clientY: top + 100}
    const slider = sheet.getRootNode().querySelector("input")
    const wheel = (turn) => canvas.dispatchEvent(new WheelEvent("wheel", {...place, ...turn}))
    const acts = {
        zoom: (n) => wheel({deltaY: n % 2 ? 60 : -60}),
        pan: (n) => wheel({deltaX: n % 2 ? 40 : -40}),
        filter: (n) => { slider.value = 8 + n % 5; slider.dispatchEvent(new Event("input")) },
    }
    const times = []
    for (let n = 0; n < count; n++) {
        const painted = new Promise((done) => sheet.addEventListener("painted", done, {once: true}))
        const start = performance.now()
        acts[what](n)
        await painted
        times.push(performance.now() - start)
    }
    return times
}"""


def frames(sheet, what):
    """Return the median wait for a frame, and the page's CPU time for one, in milliseconds."""
    page = sheet.screen.page
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")

    def cpu_s():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "ThreadTime")

    before = cpu_s()
    waits = sheet.element.evaluate(_FRAMES, [what, FRAMES])
    return statistics.median(waits), 1000 * (cpu_s() - before) / FRAMES


def followed(sheet, key, after_s):
    """Return the median wait from a key to the new answer, and the kernel's CPU time, in ms."""
    screen, waits, costs = sheet.screen, [], []
    own = sheet.scene("scene.rows.map(({station}) => station.picks.find((p) => p.phase == 'P'))")
    for pick in [pick for pick in own if pick][-5:]:
        sheet.hover(pick["code"], pick["time_s"] + after_s)
        cpu_s, start = screen.python("time.process_time()"), time.perf_counter()
        screen.page.keyboard.press(key)
        for shown in (True, False):
            screen.page.wait_for_function(
                "([sheet, shown]) => sheet.scene.model.marks.busy === shown",
                arg=[sheet.element.element_handle(), shown],
            )
        waits.append(time.perf_counter() - start)
        costs.append(screen.python("time.process_time()") - cpu_s)
    return 1000 * statistics.median(waits), 1000 * statistics.median(costs)


def measure(screen):
    sheet = Sheet(screen)
    screen.fill("Stations", 25)
    sheet.settle()
    trials = {
        "A P pick, until the depth and the mechanism show": (followed(sheet, "p", 0.2), 1000),
        "A first motion, likewise": (followed(sheet, "ArrowUp", 0), 1000),
        "A depth phase, likewise": (followed(sheet, "d", 8), 1000),
    }
    screen.button("ZRT")
    screen.fill("Stations", "all")
    sheet.settle()
    assert sheet.scene("scene.rows.flatMap((row) => Object.keys(row.station.traces)).length") == 300
    trials["Pan 300 traces, 26 s of each"] = (frames(sheet, "pan"), 50)
    sheet.scene("scene.span = [-100, 300]")
    trials["Zoom 300 traces, all 400 s"] = (frames(sheet, "zoom"), 50)
    trials["Filter and draw 300 traces"] = (frames(sheet, "filter"), 200)
    return [
        Row(what, f"{cpu:.0f} ms of CPU; waited {wait:.0f} ms", f"{limit} ms of CPU", cpu <= limit)
        for what, ((wait, cpu), limit) in trials.items()
    ]


def photograph(browser):
    from seisdepth.datasets import regional_event
    from seisdepth.widgets import RecordPicker

    records = regional_event(1, depth_km=9, stations=12, snr=200, distance_km=(5, 110)).records
    with serve_tool(browser, lambda: RecordPicker(records, methods=(), worksheet=False)) as screen:
        sheet = Sheet(screen)
        for code in sheet.codes[6:9]:
            sheet.hover(code, sheet.scene(f"scene.predicted(scene.byCode.get({code!r}), 'sPg')"))
            sheet.press("d")
        screen.screenshot(path := ROOT / "docs" / "images" / "records.png")
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path)


def main():
    if not find_chromium():
        return print("Skipped records.py: there is no chromium on PATH.")
    events = reference_data() / "depth"
    with tempfile.TemporaryDirectory() as folder, launch_chromium() as browser:
        if "--screenshot" in sys.argv:
            return photograph(browser)
        with run_jupyterlab(folder) as open_notebook:
            screen = open_notebook(browser, CELL.format(folder=str(events / "anchorage_2009")))
            screen.run_all()
            rows = measure(screen)
            screen.close()
    method = f"""Chromium without a graphics card drives JupyterLab, on the records of the 2009
        Anchorage earthquake. 33 of its 67 live stations are repeated, to make 300 traces of 20,000
        samples. The CPU time is the kernel's for a pick, and the page's for a frame. The wait
        runs from the user's action until the result is drawn, and grows with the machine's load.
        Each is of 5 picks or {FRAMES} frames.
        The load average was {os.getloadavg()[0]:.1f}, this benchmark included."""
    return publish("Record picker", method, rows)


if __name__ == "__main__":
    main()
