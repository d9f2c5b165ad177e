"""What the tools' own controls cost beside Panel's. Needs `chromium` on PATH."""

import sys
import time

import numpy as np
import panel as pn
import param

from _report import ROOT, Row, publish
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.state import State
from seisdepth_widgets.tool import Key, Tool

sys.path.append(str(ROOT / "tests"))
from browser import find_chromium, launch_chromium, serve_tool

CHANGES, EACH = 12, 4
_TOP = """(tool) => [...Bokeh.index.all_views()].find((view) => view.model.name === "plot 0")
    .el.getBoundingClientRect().top - tool.getBoundingClientRect().top - 30"""


class Counting(State):
    count = param.Integer()


class Ours(Tool):
    """Rows of a button, a number, a menu and a line of text, over four figures."""

    def view(self):
        figures = [plots.figure(f"plot {n}", "x", "y") for n in range(4)]
        for plot in figures:
            plot.line(np.arange(2000), np.random.default_rng(0).normal(size=2000))
        body = pn.Row(*figures, sizing_mode="stretch_both")
        return pn.Column(self.strip(), body, height=600, sizing_mode="stretch_width")

    def strip(self):
        state = self.state
        row = (
            c.button("Next", print, enabled=lambda: state.count % 2 == 0),
            c.number("Count", state.param.count),
            c.choice("Event", lambda: [state.count, "other"], state.param.count, menu=True),
            c.readout(lambda: f"{state.count} decided"),
            c.line_break(),
        )
        return self.controls(*row * EACH, height=28 * EACH)

    def keys(self):
        return [Key("n", "Next", lambda: self.state.param.update(count=self.state.count + 1))]


class Panels(Ours):
    """The same with Panel's widgets."""

    def strip(self):
        w = pn.widgets
        self.rows = [
            pn.Row(w.Button(label="Next"), w.IntInput(label="Count"), w.Select(), w.StaticText())
            for _ in range(EACH)
        ]
        return pn.Column(*self.rows)

    def refresh(self):
        count = self.state.count
        for button, number, menu, text in self.rows:
            button.disabled, number.value, text.value = count % 2 == 1, count, f"{count} decided"
            menu.param.update(options=[count, "other"], value=count)


def measure(browser, kind):
    """Return the browser's and Python's CPU milliseconds for a change, and the strip's height."""
    with serve_tool(browser, lambda: kind(Counting())) as screen:
        session = screen.page.context.new_cdp_session(screen.page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def spent_s():
            metrics = {
                m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]
            }
            return np.array([metrics["TaskDuration"], time.process_time()])

        screen.hover("plot 0", 1000, 0)
        screen.press("n", "n")
        before = spent_s()
        screen.press(*"n" * CHANGES)
        browser_ms, python_ms = 1000 * (spent_s() - before) / CHANGES
        return browser_ms, python_ms, screen.within.evaluate(_TOP)


def main():
    if not find_chromium():
        return print("Skipped controls.py: there is no chromium on PATH.")
    with launch_chromium() as browser:
        ours, panels = (measure(browser, kind) for kind in (Ours, Panels))
    names = (
        ("The browser's CPU for a change", "ms"),
        ("Python's CPU for it", "ms"),
        ("Height", "px"),
    )
    rows = [
        Row(what, f"{a:.0f} {unit} against {b:.0f}, or {a / b:.2f} of it")
        for (what, unit), a, b in zip(names, ours, panels, strict=True)
    ]
    method = f"""The tools' own controls against Panel's widgets at their default sizes, in a
        served page: {4 * EACH} controls over four figures. A key changes all, {CHANGES} times."""
    return publish("Controls of the tools", method, rows)


if __name__ == "__main__":
    main()
