"""The source itself: its first motions by station, and its place on the lune."""

import numpy as np
from bokeh.models import ColorBar, ColumnDataSource, LinearColorMapper
from matplotlib import colormaps
from matplotlib.colors import to_hex

from seisdepth.depth.mechanism import MechanismSolution
from seisdepth.earth.source import lune_deg
from seisdepth.figures import moment_tensor as page
from seisdepth.figures.beachball import piercing_points
from seisdepth.figures.style import BLUE
from seisdepth_widgets import plots
from seisdepth_widgets.mechanism.panes import OUTLINE, Ball

_MOST_NAMES = 30  # of more first motions, only those against the source are named


class Motions(Ball):
    """A large beach ball on which the stations are named."""

    def __init__(self) -> None:
        super().__init__("motions", 340)
        self._names = ColumnDataSource({"x": [], "y": [], "text": []})
        self._against = ColumnDataSource({"x": [], "y": []})
        ring = {"size": 15, "fill_color": None, "line_color": BLUE, "line_width": 2}
        self.plot.scatter(source=self._against, **ring)
        look = {"text_font_size": "10px", "text_align": "center", "y_offset": -6}
        paper = {"background_fill_color": plots.PAPER, "background_fill_alpha": 0.6}
        self.plot.text(source=self._names, text_color=plots.INK, **look, **paper)

    def show(self, solution: MechanismSolution) -> None:
        """Draw a solution."""
        super().show(solution)
        x, y, codes, against = np.zeros(0), np.zeros(0), np.zeros(0, str), np.zeros(0, bool)
        if (motions := solution.first_motions) is not None:
            x, y = piercing_points(motions["takeoff_deg"], motions["azimuth_deg"]).T
            codes = np.array([code.partition(".")[2] for code in motions.index], str)
            judged = page.drawn_tensor(solution) is solution.moment_tensor
            against = ~motions["agrees"].to_numpy(bool) & judged
        named = against | (codes.size <= _MOST_NAMES)
        self._names.data = {"x": x[named], "y": y[named], "text": codes[named].tolist()}
        self._against.data = {"x": x[against], "y": y[against]}


class Lune:
    """The likely sources on the lune of Tape and Tape (2012), and the best as a star."""

    def __init__(self) -> None:
        ranges: dict = {"x_range": (-1.15, 1.15), "y_range": (-1.62, 1.62)}
        self.plot = plot = plots.figure("lune", tools="", **ranges)
        plot.update(sizing_mode="fixed", width=290, height=340, frame_width=230, frame_height=324)
        plot.min_border_top = plot.min_border_bottom = 8
        plot.min_border_right = 56  # the colour bar's room, also while it is hidden
        plot.axis.visible, plot.outline_line_color, plot.toolbar_location = False, None, None
        for line, is_edge in page.lune_grid():
            plot.line(*line, color=plots.INK if is_edge else plots.FAINT)
        palette = [to_hex(c) for c in colormaps[page.LUNE_COLOURS](np.linspace(0, 1, 32))]
        scale = LinearColorMapper(palette=palette, low=0, high=1)
        self._trials = ColumnDataSource({"x": [], "y": [], "likelihood": []})
        colour = {"field": "likelihood", "transform": scale}
        plot.scatter(source=self._trials, size=4, fill_color=colour, line_color=None)
        for name, (x, y), (right, up) in page.lune_landmarks():
            plot.scatter([x], [y], size=4, color=plots.INK)
            place = {"x_offset": 1.4 * right, "y_offset": -1.4 * up, "text_baseline": "middle"}
            look = {"text_font_size": "10px", "text_align": "center", "text_color": plots.INK}
            plot.text([x], [y], [name], **place, **look)
        self._best = ColumnDataSource({"x": [], "y": []})
        star = {"marker": "star", "size": 15, "fill_color": plots.WHITE, "line_color": OUTLINE}
        plot.scatter(source=self._best, **star)
        fonts = dict.fromkeys(("title_text_font_size", "major_label_text_font_size"), "10px")
        bar = {"width": 8, "padding": 4, "title_text_font_style": "normal", **fonts}
        self._bar = ColorBar(color_mapper=scale, title="Likelihood", **bar)
        plot.add_layout(self._bar, "right")

    def show(self, solution: MechanismSolution) -> None:
        """Draw a solution; a double couple has no trials off the centre."""
        fit = page.drawn_tensor(solution)
        x, y, likelihood = np.zeros((3, 0))
        if fit and fit.source != "dc":
            trials = fit.lune.sort_values("log_likelihood")
            x, y = page.hammer(trials["longitude_deg"], trials["latitude_deg"])
            likelihood = np.exp(trials["log_likelihood"].to_numpy())
        self._trials.data = {"x": x, "y": y, "likelihood": likelihood}
        self._bar.visible = bool(len(x))
        x, y = page.hammer(*lune_deg(fit.tensor)) if fit else np.zeros((2, 0))
        self._best.data = {"x": np.ravel(x), "y": np.ravel(y)}
