"""The explorer's three figures: the waveforms, the beach ball, and misfit against depth."""

from collections.abc import Mapping, Sequence

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker, Range1d
from bokeh.models.annotations.geometry import BoxAnnotation

from seisdepth.depth.mechanism import MechanismSolution, WindowFit
from seisdepth.depth.mechanism.solution import WindowKey
from seisdepth.figures.beachball import beachball_polygons, nodal_patches, piercing_points
from seisdepth.figures.mechanism import (
    WINDOW_TITLES,
    band_label,
    fit_label,
    scaled_pairs,
    usual_bands,
)
from seisdepth.figures.moment_tensor import drawn_tensor
from seisdepth.figures.style import BLACK, GREY, METHOD_COLOURS, SYNTHETIC
from seisdepth_widgets import plots

OUTLINE = "#000000"  # of marks on a ball; it stays black in the dark theme

_COLOUR = METHOD_COLOURS["mechanism"]
_EDGES = np.cumsum([0, 1, 1, 1.4, 1.4, 1.4])  # of the columns; the stations' names lie to the left
_DISC = piercing_points(90, np.arange(0, 360, 3))
_NAMES_X = -0.85
_TICKS_KM: list[float] = [1, 2, 5, 10, 20, 50, 100, 200, 500]


def _source(*more: str) -> ColumnDataSource:
    return ColumnDataSource({name: [] for name in ("x", "y", *more)})


def _as_line(lines: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    x, y = plots.joined(lines).reshape(-1, 2).T.copy()
    return {"x": x, "y": y}


class Fits:
    """A row for each station and a column for each window. Row 0 is at y = 0, and y runs down."""

    def __init__(self) -> None:
        self._rows = Range1d(start=1, end=-1)
        across = (_NAMES_X, _EDGES[-1])
        self.plot = plot = plots.figure("fits", x_range=across, y_range=self._rows, tools="")
        plot.axis.visible, plot.outline_line_color, plot.toolbar_location = False, None, None
        self._lines = {(on, record): _source() for on in (False, True) for record in (True, False)}
        for (on, record), source in self._lines.items():
            colour = (plots.INK if record else SYNTHETIC) if on else GREY
            dash = "solid" if on or record else "dotted"
            plot.line("x", "y", source=source, color=colour, line_dash=dash, alpha=0.8 + 0.2 * on)
        self._titles, self._names, self._labels = (_source("text") for _ in range(3))
        for source, size, colour, style, baseline in (
            (self._titles, "11px", plots.INK, "bold", "middle"),
            (self._names, "10px", plots.INK, "normal", "middle"),
            (self._labels, "9px", plots.MUTED, "normal", "bottom"),
        ):
            plot.text(
                source=source,
                text_font_size=size,
                text_color=colour,
                text_font_style=style,
                text_baseline=baseline,
                text_line_height=1.1,
            )

    @staticmethod
    def cell(x: float, y: float) -> tuple[int | None, str | None]:
        """Return the row and the window at a point; None on the titles and on the names."""
        column = int(np.searchsorted(_EDGES[:-1], x, side="right")) - 1
        row = int(np.floor(y + 0.5))
        return row if row >= 0 else None, list(WINDOW_TITLES)[column] if column >= 0 else None

    def show(
        self,
        windows: Sequence[WindowFit],
        stations: Sequence[WindowFit],
        in_use: Mapping[WindowKey, bool],
    ) -> None:
        """Draw a page of stations."""
        rows = {fit.code: row for row, fit in enumerate(stations)}
        usual, windows = usual_bands(windows), [fit for fit in windows if fit.code in rows]
        longest_s = {
            name: max((np.ptp(fit.time_s) for fit in windows if fit.name == name), default=0)
            for name in WINDOW_TITLES
        }
        lines: dict[tuple[bool, bool], list[np.ndarray]] = {kind: [] for kind in self._lines}
        labels: dict[str, list] = {"x": [], "y": [], "text": []}
        for fit, pair in scaled_pairs(windows):
            column, row = list(WINDOW_TITLES).index(fit.name), rows[fit.code]
            left, right = _EDGES[column : column + 2]
            x = left + (right - left - 0.08) * (fit.time_s - fit.time_s[0]) / longest_s[fit.name]
            for record, trace in zip((True, False), pair, strict=True):
                y = row - 0.1 - 0.36 * trace
                lines[in_use[fit.key], record].append(np.column_stack([x, y]))
            # A narrow column has no room for an unusual band beside the numbers.
            text = "\n".join(reversed(fit_label(fit, usual, "\n").split("\n")))
            for key, value in zip(labels, (left, row + 0.46, text), strict=True):
                labels[key].append(value)
        for kind, source in self._lines.items():
            source.data = _as_line(lines[kind])
        self._labels.data = labels
        self._names.data = {
            "x": [_NAMES_X] * len(rows),
            "y": list(rows.values()),
            "text": [f"{f.code}\n{f.distance_km:.0f} km, {f.azimuth_deg:.0f}°" for f in stations],
        }
        top = -0.5 - 0.07 * max(len(rows), 6)
        titles = [
            f"{title.replace('vertical', 'Z').replace('radial', 'R')}, {longest_s[name]:.0f} s\n"
            + band_label(usual[name])
            if longest_s[name]
            else ""
            for name, title in WINDOW_TITLES.items()
        ]
        self._titles.data = {"x": _EDGES[:-1], "y": [top / 2 - 0.25] * 5, "text": titles}
        plots.set_range(self._rows, max(len(rows), 5) - 0.45, top - 0.05)


class Ball:
    """The best mechanism, the outlines of its rivals, and the first motions, black for up."""

    def __init__(self, name: str = "ball", size_px: int = 140) -> None:
        span, frame = (-1.12, 1.12), dict.fromkeys(("frame_width", "frame_height"), size_px - 10)
        self.plot = plot = plots.figure(name, tools="", x_range=span, y_range=span)
        plot.update(sizing_mode="fixed", width=size_px, height=size_px, **frame)
        plot.axis.visible, plot.outline_line_color, plot.toolbar_location = False, None, None
        self._patches, self._rivals, self._motions = _source("fill"), _source(), _source("fill")
        plot.patches("x", "y", source=self._patches, fill_color="fill", line_color=None)
        plot.line("x", "y", source=self._rivals, color=GREY, line_width=0.7)
        plot.circle([0], [0], radius=1, fill_color=None, line_color=plots.INK)
        plot.scatter(
            "x",
            "y",
            source=self._motions,
            size=4 + size_px // 100,
            fill_color="fill",
            line_color=OUTLINE,
        )

    def show(self, solution: MechanismSolution) -> None:
        """Draw a solution."""
        fit = drawn_tensor(solution)
        pushes, patches = nodal_patches(fit.tensor) if fit else (True, [])
        ground, ink = (plots.WHITE, _COLOUR) if pushes else (_COLOUR, plots.WHITE)
        x, y = ([p[:, axis] for p in (_DISC, *patches)] for axis in (0, 1))
        self._patches.data = {"x": x, "y": y, "fill": [ground, *[ink] * len(patches)]}
        rivals = solution.alternatives if fit and fit.source == "dc" else ()
        outlines = [p for rival in rivals for p in beachball_polygons(rival)]
        self._rivals.data = _as_line([np.vstack([p, p[:1]]) for p in outlines])
        columns, motions = ["takeoff_deg", "azimuth_deg", "polarity"], solution.first_motions
        takeoff, azimuth, signs = (
            np.empty((3, 0)) if motions is None else motions[columns].to_numpy().T
        )
        east, north = piercing_points(takeoff, azimuth).T.copy()
        fills = [BLACK if sign > 0 else plots.WHITE for sign in signs]
        self._motions.data = {"x": east, "y": north, "fill": fills}


class Misfit:
    """Misfit against depth, beside that of the automatic choice; the 90 % interval is shaded."""

    def __init__(self) -> None:
        self._depths = Range1d(start=100, end=1)
        self.plot = plot = plots.figure(
            "misfit",
            "Misfit",
            "Depth (km)",
            x_range=(0, 1),
            y_range=self._depths,
            y_axis_type="log",
        )
        plot.yaxis.ticker = FixedTicker(ticks=_TICKS_KM)
        plot.yaxis.major_label_overrides = {km: f"{km:g}" for km in _TICKS_KM}
        self._interval = BoxAnnotation(fill_color=_COLOUR, fill_alpha=0.15, line_color=None)
        plot.add_layout(self._interval)
        self._before, self._now = _source(), _source()
        plot.line("x", "y", source=self._before, color=GREY, line_dash="dashed")
        plot.line("x", "y", source=self._now, color=_COLOUR, line_width=2)
        plot.scatter("x", "y", source=self._now, color=_COLOUR, size=5)

    def show(self, solution: MechanismSolution, automatic: MechanismSolution) -> None:
        """Draw a solution, and set the depth axis if this is its first."""
        for source, scan in ((self._now, solution.scan), (self._before, automatic.scan)):
            source.data = (
                {"x": scan["misfit"].values, "y": scan["depth_km"].values} if scan else _as_line([])
            )
        self.plot.visible = bool(solution.scan or automatic.scan)
        depths_km = solution.settings.depths_km
        if self._depths.reset_start != 1.1 * depths_km[-1]:
            plots.set_range(self._depths, 1.1 * depths_km[-1], 0.85 * depths_km[0])
        self._interval.visible = solution.resolved
        if solution.low_km is not None:
            self._interval.update(top=solution.high_km, bottom=max(solution.low_km, 0.1))
