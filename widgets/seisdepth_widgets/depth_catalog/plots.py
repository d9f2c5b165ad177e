"""The review's three figures: the map, the section, and the misfits of one event's ties."""

import numpy as np
import pandas as pd
from bokeh.models import (
    BoxAnnotation,
    ColorBar,
    ColumnDataSource,
    HoverTool,
    LinearColorMapper,
    Range1d,
    Span,
)
from matplotlib.colors import to_hex

from seisdepth.depth.catalog import DepthCatalog
from seisdepth.depth.catalog.section import Section, slip_patches
from seisdepth.earth.datum import catalog_depths_km
from seisdepth.earth.geodesy import KM_PER_DEGREE, east_north_km
from seisdepth.figures.depth_catalog import GROUP_COLOURS, SLIP_COLOURS, marker_size
from seisdepth.figures.style import GREEN, GREY
from seisdepth.io.formats.fsp import SlipModel
from seisdepth_widgets import plots

_MARKERS = {"A": "circle", "B": "square", "C": "triangle", "": "x"}
_TIPS = [("event", "@event_id"), ("depth", "@text")]


class Events:
    """Events as points on one figure, with a ring round the one in hand."""

    def __init__(self, name: str, x_label: str, y_label: str, **options: object) -> None:
        ranges = {"x_range": Range1d(0, 1), "y_range": Range1d(0, 1)}
        self.plot = plots.figure(name, x_label, y_label, **ranges, **options)
        names = ("x", "y", "low", "high", "colour", "marker", "size", "event_id", "text")
        self.points = ColumnDataSource({name: [] for name in names})
        self._ring = ColumnDataSource({"x": [], "y": []})

    def draw_points(self) -> None:
        """Add the points, over whatever has been drawn."""
        look = {"color": "colour", "marker": "marker", "size": "size", "line_width": 1.2}
        points = self.plot.scatter("x", "y", source=self.points, **look)
        self.plot.add_tools(HoverTool(renderers=[points], tooltips=_TIPS, visible=False))
        self.plot.scatter(
            "x", "y", source=self._ring, size=20, fill_color=None, line_color=plots.INK
        )

    def show(self, events: pd.DataFrame, x: np.ndarray, y: np.ndarray) -> None:
        """Place the events."""
        self.points.data = {
            "x": x,
            "y": y,
            "low": events["low_km"].to_numpy(),
            "high": events["high_km"].to_numpy(),
            "colour": events["group"].map(GROUP_COLOURS).tolist(),
            "marker": events["group"].map(_MARKERS).tolist(),
            "size": 1.5 * marker_size(events),
            "event_id": events["event_id"].tolist(),
            "text": [describe(row) for _, row in events.iterrows()],
        }

    def ring(self, event_id: str) -> None:
        """Mark one event."""
        data = self.points.data
        row = list(data["event_id"]).index(event_id)
        self._ring.data = {"x": [data["x"][row]], "y": [data["y"][row]]}

    def nearest(self, x: float, y: float) -> str | None:
        """Return the event under a click, judged by the scale that is on show."""
        data, plot = self.points.data, self.plot
        width, height = (abs(r.end - r.start) for r in (plot.x_range, plot.y_range))
        apart = np.hypot((data["x"] - x) / width, (data["y"] - y) / height / 2)
        return data["event_id"][np.nanargmin(apart)] if (apart < 0.04).any() else None


def describe(row: pd.Series) -> str:
    """Return an event's depth and group in a few words."""
    if not row["group"]:
        return "unresolved"
    low, depth, high = row[["low_km", "depth_km", "high_km"]]
    return f"{depth:.1f} km ({low:.1f} to {high:.1f}), group {row['group']}"


class Map(Events):
    """Epicentres in km from the middle of the sequence."""

    def __init__(self, events: pd.DataFrame, section: Section) -> None:
        size = {"sizing_mode": "fixed", "width": 245, "height": 240}
        borders = {"min_border_left": 41, "min_border_bottom": 36}  # leave a square
        super().__init__("map", "East (km)", "North (km)", **size, **borders)
        centre = (section.latitude, section.longitude)
        self.x, self.y = east_north_km(events["latitude"], events["longitude"], *centre)
        reach = 1.15 * max(np.abs([self.x, self.y]).max(), 2)
        for axis in (self.plot.x_range, self.plot.y_range):
            plots.set_range(axis, -reach, reach)
        degrees = min(3 * reach / KM_PER_DEGREE, 60)
        west, east = section.longitude - degrees, section.longitude + degrees
        plots.Coastlines(self.plot).show(
            *(west, east, section.latitude - degrees, section.latitude + degrees),
            place=lambda longitude, latitude: east_north_km(latitude, longitude, *centre),
        )
        line = east_north_km(*section.place([-2 * reach, 2 * reach]), *centre)
        self.plot.line(*line, color=GREY, line_dash="dashed")
        self.draw_points()


class Cut(Events):
    """The section along strike, over the slip. Unresolved events lie along the top."""

    def __init__(self, events: pd.DataFrame, section: Section, slip: SlipModel | None) -> None:
        super().__init__("section", section.label, "Depth (km)")
        self.x = reach = section.along_km(events["latitude"], events["longitude"])
        self._floor_km, self._shown_km = 10.0, 0.0
        if slip is not None:
            x, z, slip_m = slip_patches(slip, section)
            palette = [to_hex(colour) for colour in SLIP_COLOURS(np.linspace(0, 1, 32))]
            scale = LinearColorMapper(palette=palette, low=0, high=max(slip_m.max(), 1e-3))
            source = ColumnDataSource({"x": list(x), "y": list(z), "slip": slip_m})
            colour = {"field": "slip", "transform": scale}
            self.plot.patches("x", "y", source=source, fill_color=colour, line_color=colour)
            look = {"width": 8, "padding": 4, "title_text_font_style": "normal"}
            look |= dict.fromkeys(("title_text_font_size", "major_label_text_font_size"), "10px")
            self.plot.add_layout(ColorBar(color_mapper=scale, title="Slip (m)", **look), "right")
            reach, self._floor_km = np.append(reach, x), float(z.max())
        margin = 0.04 * np.ptp(reach) + 1
        plots.set_range(self.plot.x_range, reach.min() - margin, reach.max() + margin)
        self._old = ColumnDataSource({"x": [], "old": [], "new": []})
        self.plot.segment("x", "old", "x", "new", source=self._old, color=GREY, line_dash="dotted")
        self.plot.scatter("x", "old", source=self._old, fill_color=None, line_color=GREY, size=6)
        self.plot.segment("x", "low", "x", "high", source=self.points, color="colour")
        self.draw_points()

    def show_depths(self, events: pd.DataFrame, with_old: bool) -> None:
        """Draw the depths, and if asked the catalog's too."""
        new, old = events["depth_km"].to_numpy(), catalog_depths_km(events).to_numpy()
        self.show(events, self.x, np.nan_to_num(new))
        self._old.data = {"x": self.x, "old": np.where(with_old, old, np.nan), "new": new}
        depths = np.append(events["high_km"], old if with_old else [])
        floor_km = 5 * np.ceil(np.fmax.reduce(depths, initial=self._floor_km) / 5 + 0.02)
        if floor_km != self._shown_km:
            self._shown_km = floor_km
            plots.set_range(self.plot.y_range, floor_km, -0.05 * floor_km)


class Ties:
    """Misfit against depth for each master of one event, on the section's depth axis."""

    def __init__(self, depths: Range1d) -> None:
        size: dict = {"sizing_mode": "stretch_height", "width": 150}
        ranges = {"x_range": Range1d(0, 0.4), "y_range": depths}
        self.plot = plot = plots.figure("ties", "Misfit of ties (s)", tools="", **size, **ranges)
        plot.yaxis.visible, plot.toolbar_location = False, None
        plot.xaxis.ticker = [0, 0.1, 0.2, 0.3]
        self._interval = BoxAnnotation(fill_color=GREY, fill_alpha=0.2, line_color=None)
        self._depth = Span(dimension="width", line_color=plots.INK)
        plot.add_layout(self._interval)
        plot.add_layout(self._depth)
        self._curves = {used: ColumnDataSource({"x": [], "y": []}) for used in (False, True)}
        for used, source in self._curves.items():
            plot.line("x", "y", source=source, color=GREEN if used else GREY)

    def show(self, catalog: DepthCatalog, event_id: str, row: pd.Series) -> None:
        """Draw the curves; those of ties that gave no depth are grey."""
        ties, depths_km = catalog.ties, catalog.misfits["depth_km"].to_numpy()
        for used, source in self._curves.items():
            chosen = (ties["event_id"] == event_id) & (ties["depth_km"].notna() == used)
            curves = catalog.misfits.to_numpy()[chosen.to_numpy(dtype=bool)]
            source.data = {"x": plots.joined(curves), "y": plots.joined([depths_km] * len(curves))}
        self._interval.visible = self._depth.visible = bool(row["group"])
        if row["group"]:
            self._interval.update(bottom=row["low_km"], top=row["high_km"])
            self._depth.location = row["depth_km"]
