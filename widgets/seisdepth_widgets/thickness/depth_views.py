"""The explorer's panels against depth: a cell or polygon, and a section."""

from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, PrintfTickFormatter, Range1d

from seisdepth.figures.style import BLUE, GREY, VERMILION
from seisdepth.figures.thickness import ASSUMED
from seisdepth.figures.thickness_sections import along_label, section_bottom_km
from seisdepth_widgets import plots
from seisdepth_widgets.thickness.sides import Detail

_MOST_DOTS = 6000
_MEASURES = {"moment": VERMILION, "hypocentre": BLUE}
_LABELS = {"moment": "Moment", "hypocentre": "Hypocentres"}
_SIDES = ("solid", "dashed")


def _source(*names: str, **options: Any) -> ColumnDataSource:
    return ColumnDataSource({name: [] for name in names}, **options)


def _fill(source: ColumnDataSource, **columns: Any) -> None:
    source.data = {name: np.asarray(columns.get(name, []), np.float32) for name in source.data}


def _small_legend(plot: Any, location: str) -> None:
    plot.legend.update(
        location=location,
        label_text_font_size="10px",
        glyph_height=10,
        label_height=10,
        glyph_width=14,
        padding=3,
        margin=3,
        spacing=0,
        border_line_color=None,
        background_fill_alpha=0.7,
    )


class ColumnView:
    """Moment and hypocentres against depth, and the share of each that lies deeper."""

    def __init__(self) -> None:
        self._depths, self._shares = Range1d(start=20, end=0), Range1d(start=0, end=1)
        self.shares = plots.figure(
            "shares", "Share (% per km)", "Depth (km)", x_range=self._shares, y_range=self._depths
        )
        tail: dict[str, Any] = {
            "x_axis_type": "log",
            "x_range": (0.005, 130),
            "y_range": self._depths,
        }
        self.tails = plots.figure("tails", "Share that lies deeper (%)", **tail)
        self.tails.yaxis.visible = False
        self.tails.xaxis.formatter = PrintfTickFormatter(format="%g")
        self._bars = [_source("depth", *_MEASURES) for _ in _SIDES]
        self._curves = [_source("depth", *_MEASURES, name=f"tail {n}") for n in range(2)]
        self._bases = [
            _source("base", "low", "high", "without", name=f"base {n}") for n in range(2)
        ]
        for dash, bars, curves, base in zip(
            _SIDES, self._bars, self._curves, self._bases, strict=True
        ):
            for name, colour in _MEASURES.items():
                style: dict[str, Any] = {"color": colour, "line_dash": dash, "line_width": 1.5}
                label: dict[str, Any] = {"legend_label": _LABELS[name]} if dash == "solid" else {}
                self.shares.line(name, "depth", source=bars, **style)
                self.tails.line(name, "depth", source=curves, **style, **label)
            for plot in (self.shares, self.tails):
                plot.hstrip("low", "high", source=base, color=GREY, alpha=0.2, line_color=None)
                plot.hspan("base", source=base, line_color=plots.INK, line_dash=dash)
                plot.hspan("without", source=base, line_color=ASSUMED, line_dash="dotted")
        _small_legend(self.tails, "top_left")

    def show(self, details: list[Detail]) -> None:
        """Draw up to two sides; the second is dashed."""
        ends, widest = [], 1.0
        for number, (bars, curves, base) in enumerate(
            zip(self._bars, self._curves, self._bases, strict=True)
        ):
            detail = details[number] if number < len(details) else Detail("")
            if (column := detail.column) is None or column.distribution is None:
                for source in (bars, curves, base):
                    _fill(source)
                continue
            depth = column.distribution["depth_km"].to_numpy()
            below = {name: column.distribution[f"{name}_percent"].to_numpy() for name in _MEASURES}
            per_km = {name: -np.diff(v[::16]) / np.diff(depth[::16]) for name, v in below.items()}
            steps = {name: np.pad(np.repeat(values, 2), 1) for name, values in per_km.items()}
            _fill(bars, depth=np.repeat(depth[::16], 2), **steps)
            _fill(curves, depth=depth, **{name: np.maximum(v, 1e-6) for name, v in below.items()})
            without = column.without_assumed_km if column.assumed_event != "" else np.nan
            levels = {"low": [column.low_km], "high": [column.high_km], "without": [without]}
            _fill(base, base=[column.thickness_km], **levels)
            ends += [depth[0], np.nanmax([depth[-1], column.high_km + 0.5])]
            widest = max(widest, *(values.max() for values in per_km.values()))
        if ends:
            plots.set_range(self._depths, max(ends), min(ends))
            plots.set_range(self._shares, 0, 1.05 * widest)


class SectionView:
    """Events near a trace, with the base in each bin and smoothed."""

    def __init__(self) -> None:
        self._along, self._depths = Range1d(start=0, end=100), Range1d(start=20, end=0)
        ranges: dict[str, Any] = {"x_range": self._along, "y_range": self._depths}
        self.plot = plots.figure("section", "Distance along the trace (km)", "Depth (km)", **ranges)
        self._dots = _source("along", "depth", "size", name="section events")
        lines = ("along", "raw", "smoothed", "without")
        self._bins = [_source(*lines, name=f"bins {n}") for n in range(2)]
        self._marks = [_source("along", "sparse", "assumed") for _ in range(2)]
        self._bands = _source("left", "right", "low", "high")
        self.plot.scatter(
            "along", "depth", "size", source=self._dots, color=GREY, line_color=None, alpha=0.55
        )
        band: dict[str, Any] = {"color": VERMILION, "alpha": 0.15, "line_color": None}
        self.plot.quad("left", "right", "low", "high", source=self._bands, **band)
        for bins, marks, colour in zip(self._bins, self._marks, (VERMILION, BLUE), strict=True):
            dotted: dict[str, Any] = {"line_width": 1.5, "line_dash": "dotted"}
            self.plot.line("along", "without", source=bins, color=colour, **dotted)
            self.plot.line("along", "raw", source=bins, color=colour, line_width=0.8)
            self.plot.line("along", "smoothed", source=bins, color=colour, line_width=2.5)
            hollow: dict[str, Any] = {"line_color": colour, "fill_color": plots.PAPER}
            self.plot.scatter("along", "sparse", 5, source=marks, **hollow)
            self.plot.scatter("along", "assumed", 9, source=marks, marker="x", color=plots.INK)

    def show(self, details: list[Detail]) -> None:
        """Draw up to two sides; the parts of a fault that do not join follow one another."""
        found = [detail.profiles for detail in details if detail.profiles]
        for source in (self._dots, self._bands, *self._bins, *self._marks):
            _fill(source)
        if not found:
            return
        self.plot.xaxis.axis_label = along_label(found[0].traces[0][0], found[0].traces[-1][-1])
        lengths = found[0].segments.groupby("chain")["length_km"].sum()
        offset = lengths.cumsum() - lengths
        for profiles, source, marks in zip(found, self._bins, self._marks, strict=False):
            bins = profiles.bins
            edges = (
                bins[["start_km", "end_km"]].to_numpy() + offset[bins["chain"]].to_numpy()[:, None]
            )
            raw, assumed = bins["thickness_km"], bins["assumed_magnitude"].notna()
            without = bins["smoothed_without_assumed_km"] * (1 if assumed.any() else np.nan)
            lines = {"raw": raw, "smoothed": bins["smoothed_km"], "without": without}
            _fill(source, along=edges.ravel(), **{n: np.repeat(v, 2) for n, v in lines.items()})
            sparse = raw.mask(bins["reliable"])
            _fill(marks, along=edges.mean(axis=1), sparse=sparse, assumed=raw.where(assumed))
            if len(found) == 1:
                left, right = edges.T
                _fill(self._bands, left=left, right=right, low=bins["low_km"], high=bins["high_km"])
        near = found[0].events if len(found) == 1 else pd.concat([each.events for each in found])
        near = near[near["is_event"]].nlargest(_MOST_DOTS, "magnitude")
        along = near["along_km"].to_numpy() + offset[near["chain"]].to_numpy()
        size = np.clip(2.2 * 1.5 ** (near["magnitude"] - 2), 1.8, 12)
        _fill(self._dots, along=along, depth=near["depth_km"], size=size)
        plots.set_range(self._along, 0, lengths.sum())
        bottom = section_bottom_km([each.bins for each in found])
        plots.set_range(self._depths, bottom, np.min([0, *near["depth_km"]]))
