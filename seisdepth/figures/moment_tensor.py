"""A source on one page: its beach ball with first motions, its place on the lune, and the bands."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from seisdepth.depth.mechanism import MechanismSolution, TensorFit
from seisdepth.earth.source import double_couple, lune_deg
from seisdepth.errors import InputError
from seisdepth.figures.beachball import nodal_patches, piercing_points
from seisdepth.figures.style import (
    BLACK,
    BLUE,
    GREY,
    METHOD_COLOURS,
    VERMILION,
    literal,
    page,
    tidy,
)

LUNE_COLOURS = "YlOrBr"

_COLOUR = METHOD_COLOURS["mechanism"]
_OUTLINES = 30  # of the bootstrap's sources
# Sources by their eigenvalues, with where to name them. The cracks are in a Poisson solid.
_LANDMARKS = {
    "Explosion": ((1, 1, 1), (0, 7)),
    "Implosion": ((-1, -1, -1), (0, -8)),
    "Opening\ncrack": ((3, 1, 1), (-21, 4)),
    "Closing\ncrack": ((-3, -1, -1), (21, -4)),
    "+CLVD": ((2, -1, -1), (-19, 0)),
    "−CLVD": ((-2, 1, 1), (19, 0)),
    "DC": ((1, 0, -1), (-11, -7)),
}


def plot_moment_tensor(solution: MechanismSolution) -> Figure:
    """Return the beach ball with its first motions, the lune, and how well each band fits.

    The lune is drawn if a tensor other than a double couple was asked for, or fits better.
    """
    asked, shown = solution.moment_tensor, drawn_tensor(solution)
    if shown is None:
        raise InputError(f"There is no mechanism to draw. {solution.reason}")
    has_bands = solution.bands is not None and not solution.bands.empty
    widths = [3.6, *[2.9] * (shown.source != "dc"), *[3.3] * has_bands]
    figure = page(max(sum(widths), 6.4), 4.7)
    panels = list(figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0])
    _draw_ball(panels.pop(0), solution, shown)
    if shown.source != "dc":
        _draw_lune(panels.pop(0), shown)
    if solution.bands is not None and has_bands:
        _draw_bands(
            panels.pop(0), solution.bands, "" if shown is asked else " of the double couple"
        )
    title = solution.source_headline
    if shown.source != "dc":
        size = "" if shown.mw is None else f", Mw {shown.mw:.2f}"
        title = f"{(solution.source_type or 'source').capitalize()}{size}: {shown.headline}"
    figure.suptitle(literal(title), fontsize=10, fontweight="bold")
    return figure


def drawn_tensor(solution: MechanismSolution) -> TensorFit | None:
    """Return the tensor that was asked for or, in place of a double couple, a better full one."""
    asked = solution.moment_tensor
    return (asked and asked.source == "dc" and solution.full_tensor) or asked


def _draw_ball(axes: Axes, solution: MechanismSolution, fit: TensorFit) -> None:
    turn = np.linspace(0, 2 * np.pi, 181)
    pushes, patches = nodal_patches(fit.tensor)
    axes.fill(np.sin(turn), np.cos(turn), color="white" if pushes else _COLOUR, linewidth=0)
    for patch in patches:
        axes.fill(*patch.T, color=_COLOUR if pushes else "white", linewidth=0)
    keys = []
    if fit.source == "dc" and solution.bootstrap is not None:
        angles = solution.bootstrap[["strike", "dip", "rake"]].to_numpy()[:_OUTLINES]
        for tensor in double_couple(*angles.T):
            for patch in nodal_patches(tensor)[1]:
                axes.fill(*patch.T, fill=False, edgecolor=BLACK, linewidth=0.4, alpha=0.25)
        keys.append(Line2D([], [], color=GREY, linewidth=0.8, label="Bootstrap"))
    axes.plot(np.sin(turn), np.cos(turn), color=BLACK, linewidth=1)
    axes.text(0, 1.03, "N", ha="center", va="bottom", fontsize=8)
    motions = solution.first_motions
    if motions is not None and len(motions):
        points = piercing_points(motions["takeoff_deg"], motions["azimuth_deg"])
        for sign, face, label in ((1, BLACK, "P up"), (-1, "white", "P down")):
            own = points[motions["polarity"] == sign]
            style = {"marker": "o", "ms": 5, "mfc": face, "mec": BLACK, "mew": 0.7, "ls": ""}
            keys += axes.plot(*own.T, label=label, **style)  # type: ignore[arg-type]
        against = ~motions["agrees"].to_numpy()
        if fit is solution.moment_tensor and against.any():
            east, north = points[against].T
            keys += axes.plot(east, north, "o", ms=9, mfc="none", mec=BLUE, label="Against")
    axes.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.14), aspect=1)
    axes.set_axis_off()
    axes.legend(
        handles=keys,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=4,
        fontsize=8,
        frameon=False,
        columnspacing=0.8,
        handletextpad=0.3,
    )
    tidy(axes, "Lower hemisphere")


def hammer(longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return Hammer's equal-area projection."""
    lon, lat = np.radians(np.broadcast_arrays(longitude_deg, latitude_deg))
    scale = np.sqrt(2 / (1 + np.cos(lat) * np.cos(lon / 2)))
    return 2 * scale * np.cos(lat) * np.sin(lon / 2), scale * np.sin(lat)


def lune_grid() -> Iterator[tuple[tuple[np.ndarray, np.ndarray], bool]]:
    """Yield the lune's parallels and meridians, and whether each is its edge."""
    for latitude in range(-60, 61, 30):
        yield hammer(np.linspace(-30, 30, 13), latitude), False
    for longitude in range(-30, 31, 10):
        yield hammer(longitude, np.linspace(-90, 90, 91)), abs(longitude) == 30


def lune_landmarks() -> Iterator[tuple[str, tuple[float, float], tuple[int, int]]]:
    """Yield the name of each well-known source, its place, and its label's offset in points."""
    for name, (values, offset) in _LANDMARKS.items():
        x, y = hammer(*lune_deg([*values, 0, 0, 0]))
        yield name, (float(x), float(y)), offset


def _draw_lune(axes: Axes, fit: TensorFit) -> None:
    for line, is_edge in lune_grid():
        axes.plot(*line, color=BLACK if is_edge else "0.85", lw=0.8, zorder=0)
    trials = fit.lune.sort_values("log_likelihood")
    dots = axes.scatter(
        *hammer(trials["longitude_deg"], trials["latitude_deg"]),
        c=np.exp(trials["log_likelihood"]),
        s=7,
        cmap=LUNE_COLOURS,
        vmin=0,
        vmax=1,
        linewidths=0,
        rasterized=True,
    )
    for name, place, offset in lune_landmarks():
        axes.plot(*place, "o", color=BLACK, ms=3)
        axes.annotate(
            name,
            place,
            offset,
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7,
        )
    axes.plot(*hammer(*lune_deg(fit.tensor)), "*", mfc="white", mec=BLACK, ms=12)
    axes.set(xlim=(-0.95, 0.95), ylim=(-1.58, 1.58), aspect=1)
    axes.set_axis_off()
    tidy(axes, "Source type")
    bar = axes.figure.colorbar(dots, ax=axes, location="bottom", shrink=0.6, pad=0.01, aspect=18)
    bar.set_label("Likelihood, against the best (star)", fontsize=8)
    bar.ax.tick_params(labelsize=7)


def _draw_bands(axes: Axes, bands: pd.DataFrame, whose: str) -> None:
    spans = sorted(set(zip(bands["low_hz"], bands["high_hz"], strict=True)))
    for wave, name, colour, lift in (
        ("pnl", "Pnl", BLUE, -0.19),
        ("surface", "Surface waves", VERMILION, 0.19),
    ):
        own = bands[bands["wave"] == wave]
        rows = [
            spans.index(span) + lift for span in zip(own["low_hz"], own["high_hz"], strict=True)
        ]
        shares = 100 * own["variance_reduction"]
        faces = [(colour, 0.15 + 0.85 * w if w else 0) for w in own["weight"]]
        bars = axes.barh(rows, shares, 0.34, color=faces, edgecolor=colour, linewidth=0.7)
        labels = [f"{w:.1f}" if w else "left out" for w in own["weight"]]
        axes.bar_label(bars, labels, padding=2, fontsize=7)
        if len(own):
            axes.plot([], [], "s", color=colour, label=name)
    axes.set_yticks(range(len(spans)), [f"{low:g}-{high:g}" for low, high in spans])
    axes.set(xlim=(0, 108), ylim=(max(len(spans), 3) - 0.1, -0.6))
    axes.legend(loc="lower right", fontsize=8, frameon=False, ncols=2, handletextpad=0)
    axes.spines[["right", "top"]].set_visible(False)
    tidy(axes, "Bands, with their weights", f"Variance reduction{whose} (%)", "Band (Hz)")
