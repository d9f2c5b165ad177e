"""How fast the depth workbench answers in JupyterLab, on a real event and a fan of 100 stations.

Needs `chromium` on PATH, and the reference records. With `--screenshot`,
it takes docs/images/workbench.png instead.
"""

import os
import statistics
import sys
import tempfile
import time

from PIL import Image

from _report import ROOT, Row, publish, reference_data

sys.path.append(str(ROOT / "tests"))
from browser import find_chromium, launch_chromium, run_jupyterlab

STATIONS = 100
CELL = """from seisdepth.datasets import pn_event
from seisdepth.widgets import DepthWorkbench

scene = pn_event(6, depth_km=12, stations={stations}, snr=15, mechanism_known=True)
workbench = DepthWorkbench(scene.records)
workbench"""
IMPORT = "from seisdepth.widgets import DepthWorkbench"
OPEN = "workbench = DepthWorkbench({folder!r}, worksheet=False)\nworkbench"

_HAS_RECORDS = """async (sheet) => {
    while (!sheet.scene.rows?.length || sheet.scene.lacking().length) {
        await new Promise((done) => sheet.addEventListener("painted", done, {once: true}))
    }
}"""

# From the user's action until `plot` has been painted with other data than it had.
_TIME = """async (tool, [plot, act, label, value]) => {
    const views = [...Bokeh.index.all_views()]
    const view = views.findLast((view) => view.model.name === plot && view.frame)
    const sources = view.model.renderers.map((renderer) => renderer.data_source).filter(Boolean)
    const find = (selector) => views.flatMap(
        (view) => [...view.shadow_el?.querySelectorAll(selector) ?? []])
    const field = act === "click"
        ? find("button").find((button) => button.textContent === label)
        : find(`input[aria-label="${label}"]`)[0]
    const data = () => sources.filter((s) => act === "slide" || s.syncable).map((s) => s.data)
    const before = data()
    const painted = new Promise((done) => {
        const check = () => {
            if (data().every((columns, i) => columns === before[i])) return
            view.repainted.disconnect(check)
            setTimeout(() => done(performance.now()))
        }
        view.repainted.connect(check)
    })
    const start = performance.now()
    if (act === "click") field.click()
    else field.value = value
    const events = {slide: ["input"], type: ["input", "change"], click: []}[act]
    for (const name of events) field.dispatchEvent(new Event(name))
    const drawn = await painted
    if (act !== "slide") await tool.settled()
    return [drawn - start, performance.now() - start]
}"""


def timed(screen, plot, act, label, value=None):
    """Return the milliseconds until a plot is redrawn, and until all work is done."""
    screen.settle()
    return screen.within.first.evaluate(_TIME, [plot, act, label, value])


def opening(browser, open_notebook, cache):
    """Yield the rows of a real event's first seconds, in a new kernel with no stored results."""
    fresh = f"import os; os.environ['SEISDEPTH_CACHE'] = {cache!r}"
    folder = str(reference_data() / "depth" / "lahabra_2014")
    screen = open_notebook(browser, fresh, IMPORT, OPEN.format(folder=folder))
    screen.wait_for_kernel()
    times = []
    for _ in range(3):
        times.append(time.perf_counter())
        screen.command("notebook:run-cell-and-select-next")
    screen.within.locator(".sheet").evaluate(_HAS_RECORDS)
    records_s = time.perf_counter() - times[2]
    screen.settle()
    yield Row("Its import, once for a kernel", f"{times[2] - times[1]:.1f} s")
    yield Row("From its cell to the records", f"{records_s:.1f} s", "3 s", records_s <= 3)
    yield Row("Until every method has ended", f"{time.perf_counter() - times[2]:.1f} s")
    screen.close()


def measure(screen):
    distances = screen.python("sorted(workbench.state.review.section.stations['distance_km'])")
    reach_km = sum(distances[STATIONS - 1 : STATIONS + 1]) / 2
    screen.python(f"workbench.state.edit(fan_deg=(0, 360), distance_km=(200, {reach_km}))")
    slider = [timed(screen, "synthetics", "slide", "Depth", 4 + n / 2) for n in range(25)]
    screen.fill("Depth", 12)
    mechanism = [timed(screen, "synthetics", "type", "Strike", 20 * n) for n in range(1, 6)]
    screen.button("Align")
    screen.fill("Rows", f"All {STATIONS}")
    band = [timed(screen, "section", "type", "High corner", 1.2 + n / 10) for n in range(5)]
    realign = []
    for row in range(5):
        screen.hover("section", 0, 10 * row + 5)
        screen.press("x")
        realign.append(timed(screen, "section", "click", "Realign"))
    return {
        "Depth slider": (slider, 50),
        "New band: filter, align, stack and draw": (band, 300),
        "Realign": (realign, 300),
        "New mechanism: synthetics at every depth": (mechanism, 300),
    }


def rows(trials):
    for what, (times, limit_ms) in trials.items():
        drawn = [first for first, _ in times]
        median = statistics.median(drawn)
        measured = f"{median:.0f} ms (slowest {max(drawn):.0f})"
        yield Row(what, measured, f"{limit_ms} ms", median <= limit_ms)
    rescans = [
        last for what, (times, _) in trials.items() if what != "Depth slider" for _, last in times
    ]
    yield Row("Until the misfit curve has followed", f"{statistics.median(rescans) / 1000:.1f} s")


def photograph(screen):
    screen.command("application:toggle-left-area")
    screen.settle()
    screen.button("Best fit")
    screen.within.first.evaluate("(tool) => tool.scrollIntoView({block: 'center'})")
    screen.hover("pick", screen.model("Pn", "model.location") + 6.0, 0)
    screen.press("s")
    path = ROOT / "docs" / "images" / "workbench.png"
    path.parent.mkdir(exist_ok=True)
    screen.screenshot(path)
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path)


def main():
    if not find_chromium():
        return print("Skipped workbench.py: there is no chromium on PATH.")
    picture = "--screenshot" in sys.argv
    with (
        tempfile.TemporaryDirectory() as folder,
        launch_chromium() as browser,
        run_jupyterlab(folder) as open_notebook,
    ):
        first = [] if picture else list(opening(browser, open_notebook, f"{folder}/cache"))
        real = f"{IMPORT}\n{OPEN.format(folder=str(reference_data() / 'depth' / 'alsdorf_2002'))}"
        screen = open_notebook(browser, real if picture else CELL.format(stations=STATIONS + 10))
        screen.run_all()
        trials = photograph(screen) if picture else measure(screen)
        screen.close()
    method = f"""Chromium without a graphics card drives JupyterLab. The first three rows are
        one opening of the 2014 La Habra earthquake, with 17 three-component stations. The others
        are for a synthetic event with
        {STATIONS} stations in one fan, all on show. Each time runs from the user's action until the
        figure is painted, and is the median of 5 tries (25 for the slider). The scan that gives the
        misfit curve follows in the background, with progress and Cancel. The load
        average was {os.getloadavg()[0]:.1f}, this benchmark included."""
    return trials and publish("Depth workbench", method, [*first, *rows(trials)])


if __name__ == "__main__":
    main()
