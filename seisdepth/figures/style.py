"""The colours and page that all figures share."""

import textwrap
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisdepth._files import atomic_path
from seisdepth.depth.methods import METHODS, PICKED

# From the palette of Okabe and Ito (2008), which survives colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY, BLACK = "#56B4E9", "#CC79A7", "#8A8A8A", "#1A1A1A"

OBSERVED, SYNTHETIC, LEFT_OUT = BLACK, VERMILION, GREY
PHASE_COLOURS = {"Pn": BLUE, "pPn": GREEN, "sPn": PURPLE}
METHOD_COLOURS = {method.name: method.colour for method in (*METHODS.values(), PICKED)}


def page(width_in: float, height_in: float) -> Figure:
    """Return an empty figure that belongs to no window."""
    return Figure(figsize=(width_in, height_in), dpi=150, layout="constrained")


def tidy(axes: Axes, title: str = "", xlabel: str = "", ylabel: str = "") -> None:
    """Label a panel in the common style."""
    axes.set_title(literal(title), loc="left", fontsize=10, fontweight="bold")
    axes.set_xlabel(xlabel, fontsize=9)
    axes.set_ylabel(ylabel, fontsize=9)
    axes.tick_params(labelsize=8)


def heading(figure: Figure, *paragraphs: str, size: float = 10, most_lines: int = 4) -> None:
    """Write text over a figure, each paragraph wrapped to its width."""
    width = int(128 * figure.get_figwidth() / size)
    lines = [textwrap.fill(each, width, max_lines=most_lines) for each in paragraphs if each]
    figure.suptitle(literal("\n".join(lines)), x=0.01, ha="left", fontsize=size)


def mark_pick(axes: Axes, phase: str, x: float, y: float) -> None:
    """Mark and name an analyst's pick."""
    axes.plot(x, y, "D", color=SYNTHETIC, mec="white", ms=6, zorder=5, gid="pick")
    paper = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8}
    look = {"textcoords": "offset points", "fontsize": 7, "color": SYNTHETIC, "bbox": paper}
    axes.annotate(f"picked {phase}", (x, y), (5, 3), zorder=5, **look)  # type: ignore[arg-type]


def literal(text: str) -> str:
    """Keep a user's text from being read as a formula."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure, in the format that the suffix names."""
    with atomic_path(path) as temporary:
        figure.savefig(temporary)
