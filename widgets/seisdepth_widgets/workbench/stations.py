"""Stations: the map with the fan, and what the source radiates toward it."""

import math
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, FixedTicker, HoverTool, Range1d

from seisdepth.depth.review import Review, pn_radiation
from seisdepth.depth.review.source import pn_takeoff_deg
from seisdepth.earth.geodesy import KM_PER_DEGREE, azimuth_difference_deg, east_north_km
from seisdepth.errors import counted
from seisdepth.figures.beachball import piercing_points
from seisdepth.figures.style import BLUE, GREY, PHASE_COLOURS, SKY, VERMILION
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.workbench import pane as p

_EDGE_DEG = 5  # within which a drag takes hold of the fan's edge
_MAP_PX = 400
_MOST_NAMES = 20  # of more stations, the pointer tells
_DASHES = {"Pn": "solid", "pPn": "dashed", "sPn": "dashdot"}
_ROLES = {"stacked": (BLUE, BLUE), "other fans": (SKY, SKY), "not stacked": (None, GREY)}


def dragged_fan(fan: tuple[float, float], start_deg: float, end_deg: float) -> tuple[float, float]:
    """Return the fan after a drag, which turns it, moves its edge or, outside it, draws anew."""
    centre, width = fan
    side, moved = azimuth_difference_deg([start_deg, end_deg], [centre, start_deg]).tolist()
    if width >= 360 or abs(side) > width / 2 + _EDGE_DEG:
        return start_deg + moved / 2, abs(moved)
    if abs(side) > max(width / 2 - _EDGE_DEG, width / 4):
        return centre + moved / 2, abs(width + math.copysign(1, side) * moved)
    return centre + moved, width


class Stations(p.Pane):
    """A map on which distances and azimuths from the epicentre are true."""

    gestures = {"drag": "Turn the fan, move its edge, or sweep out a new one"}  # noqa: RUF012

    def build(self) -> list[Any]:
        state, pn_shows = self.state, lambda: self.state.opened().section is not None
        strip = self.tool.controls(
            self.fan_menu(),
            *(
                c.number(label, value, on, step=step, unit=unit, enabled=pn_shows)
                for label, value, on, step, unit in (
                    ("Azimuth", lambda: state.fan_deg[0], self._turn, 5, "°"),
                    ("Width", lambda: state.fan_deg[1], self._widen, 5, "°"),
                    ("From", lambda: self._span_km()[0], lambda km: self._limit(0, km), 25, ""),
                    ("To", lambda: self._span_km()[1], lambda km: self._limit(1, km), 25, "km"),
                )
            ),
            c.readout("Drag the fan or its edges.", muted=True, grow=True, shown=pn_shows),
        )
        self._ball = p.Ball("rays")
        self._rays = {phase: p.source("text") for phase in PHASE_COLOURS}
        for phase, rays in self._rays.items():
            look = {"fill_color": PHASE_COLOURS[phase], "line_color": "#000000"}
            self._ball.plot.scatter(source=rays, size=9, **look)
            p.caption(
                self._ball.plot, rays, text_color="#000000", text_align="center", y_offset=-11
            )
        words = self.tool.controls(
            c.readout(self._headline, strong=True),
            c.line_break(),
            c.readout(self._radiated, wrap=True),
            height=160,
        )
        top = p.row(p.placed(self._ball.plot, width=160, height=160), words, height=160)
        side = pn.Column(top, p.placed(self._build_radiation()), sizing_mode="stretch_both")
        return [
            strip,
            p.row(p.placed(self._build_map(), width=_MAP_PX + 56, height=_MAP_PX + 42), side),
        ]

    def _build_map(self) -> Any:
        borders = {"min_border_left": 52, "min_border_bottom": 38}
        self._map = plot = p.figure("map", "East (km)", "North (km)", **borders)
        self._coasts = plots.Coastlines(plot)
        columns = ("inner", "outer", "start", "end", "centre", "width")
        self._wedge = ColumnDataSource({name: [] for name in columns}, syncable=False)
        angles = {"start_angle_units": "deg", "end_angle_units": "deg"}
        look = {"fill_color": BLUE, "fill_alpha": 0.13, "line_color": BLUE}
        plot.annular_wedge(0, 0, *columns[:4], source=self._wedge, **angles, **look)
        self._stations = {role: p.source("code", "note") for role in _ROLES}
        marks = [
            plot.scatter(
                source=self._stations[role],
                marker="triangle",
                size=9,
                fill_color=fill,
                line_color=line,
                legend_label=role,
            )
            for role, (fill, line) in reversed(_ROLES.items())
        ]
        self._names = p.source("text")
        p.caption(plot, self._names, text_font_size="9px", text_color=plots.MUTED, x_offset=7)
        plot.scatter([0], [0], marker="star", size=16, color=VERMILION)
        plot.add_tools(HoverTool(renderers=marks, tooltips="<b>@code</b> @note"))
        p.small_legend(plot, "top_left")
        self.on_stroke(plot, self._drag, p.script("fan", fan=self._wedge, edge_deg=_EDGE_DEG))
        return plot

    def _build_radiation(self) -> Any:
        ranges = {"x_range": Range1d(0, 360), "y_range": Range1d(-1.05, 1.3)}
        plot = p.figure("radiation", "Azimuth (°)", "Radiation; 0 is nodal", **ranges)
        plot.min_border_right = 12
        plot.xaxis.ticker = FixedTicker(ticks=list(range(0, 361, 45)))
        self._bands = [p.shade(plot, BLUE) for _ in range(2)]
        plot.line([0, 360], [0, 0], color=GREY)
        self._curves = {phase: p.source() for phase in PHASE_COLOURS}
        for phase, curve in self._curves.items():
            look = {"color": PHASE_COLOURS[phase], "line_dash": _DASHES[phase], "line_width": 2}
            plot.line(source=curve, legend_label=phase, **look)
        p.small_legend(plot, "top_right")
        return plot

    def draw(self, review: Review) -> None:
        centre, width = self.state.fan_deg
        if self.changed("map", review.records):
            self._draw_base(review)
        if self.changed("stations", review.records, review.fan(), review.edits.fan_deg):
            self._draw_stations(review)
        near, far = self._span_km() if review.section else (0, 0)
        values = (near, far, 90 - centre - width / 2, 90 - centre + width / 2 - 0.01, centre, width)
        self._wedge.data = {name: [v] for name, v in zip(self._wedge.data, values, strict=True)}
        self._wedge.trigger("data", None, self._wedge.data)  # the browser may have its own
        left = (centre - width / 2) % 360
        for band, start in zip(self._bands, (left, left - 360), strict=True):
            band.update(left=start, right=start + width, visible=review.section is not None)

        mechanism, azimuths = self.state.mechanism, np.arange(0, 361, 3)
        depth_km, model = self.state.depth_km, review.model
        self._ball.show(mechanism)
        known = mechanism is not None and model.has_mantle
        curves = pn_radiation(model, mechanism, depth_km, azimuths) if mechanism and known else {}
        for phase, curve in self._curves.items():
            curve.data = p.lines(azimuths, curves[phase]) if known else {"x": [], "y": []}
            rays = [pn_takeoff_deg(model, depth_km)[phase]] if known and review.section else []
            x, y = piercing_points(rays, centre).T.tolist()
            self._rays[phase].data = {"x": x, "y": y, "text": [phase] * len(x)}

    def _draw_base(self, review: Review) -> None:
        event, geometry = review.records.event, review.records.geometry
        shown = geometry if review.section is None else review.section.stations
        reach_km = 1.12 * max(float(shown["distance_km"].max()), 20)
        for axis in (self._map.x_range, self._map.y_range):
            plots.set_range(axis, -reach_km, reach_km)
        reach_deg = 1.5 * reach_km / KM_PER_DEGREE
        south, north = max(event.latitude - reach_deg, -90), min(event.latitude + reach_deg, 90)
        across = min(reach_deg / max(np.cos(np.radians(max(-south, north))), 1e-3), 180)

        def place(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            x, y = east_north_km(latitude, longitude, event.latitude, event.longitude)
            return np.where(np.hypot(x, y) < 17_000, x, np.nan), y  # the antipode is a circle

        self._coasts.show(event.longitude - across, event.longitude + across, south, north, place)

    def _draw_stations(self, review: Review) -> None:
        table, fan = review.records.geometry, review.fan()
        reasons = dict(review.automatic_pn.section.skipped) if review.automatic_pn else {}
        roles = dict.fromkeys((code for codes in review.fan_codes for code in codes), "other fans")
        for code, member in fan.members.iterrows() if fan else ():
            roles[code] = "stacked" if member["used"] else "not stacked"
            reasons[code] = member["reason"]
        for role, marks in self._stations.items():
            part = table[[roles.get(code, "not stacked") == role for code in table.index]]
            distance, azimuth = part["distance_km"].to_numpy(), part["azimuth_deg"].to_numpy()
            marks.data = {
                "x": (distance * np.sin(np.radians(azimuth))).round(1).tolist(),
                "y": (distance * np.cos(np.radians(azimuth))).round(1).tolist(),
                "code": list(part.index),
                "note": [
                    f"{km:.0f} km, {deg:.0f}°. {reasons.get(code, '')}"
                    for code, km, deg in zip(part.index, distance, azimuth, strict=True)
                ],
            }
        drawn = [marks.data for marks in self._stations.values()]
        shown = [place for d in drawn for place in zip(d["x"], d["y"], d["code"], strict=True)]
        self._names.data = p.columns(("x", "y", "text"), shown * (len(shown) <= _MOST_NAMES))

    def _drag(self, *points: tuple[float, float]) -> None:
        if self.state.opened().section is not None:
            start_deg, end_deg = (math.degrees(math.atan2(*point)) for point in points)
            self.state.set_fan(*dragged_fan(self.state.fan_deg, start_deg, end_deg))

    def _turn(self, azimuth_deg: float) -> None:
        self.state.set_fan(azimuth_deg, self.state.fan_deg[1])

    def _widen(self, width_deg: float) -> None:
        self.state.set_fan(self.state.fan_deg[0], width_deg)

    def _span_km(self) -> tuple[float, float]:
        review = self.state.opened()
        if review.edits.distance_km or review.section is None:
            return review.edits.distance_km or review.settings.distance_km
        distance = review.section.stations["distance_km"]
        return 10 * math.floor(distance.min() / 10 - 1), 10 * math.ceil(distance.max() / 10 + 1)

    def _limit(self, end: int, km: float) -> None:
        near, far = self._span_km()
        self.state.edit(distance_km=(near, km) if end else (km, far))

    def _headline(self) -> str:
        review = self.state.opened()
        if review.section is None:
            return "No station shows Pn"
        fan = review.fan()
        used, count = (int(fan.members["used"].sum()), len(fan.members)) if fan else (0, 0)
        return f"{used} of {counted(count, 'station')} in the fan stacked"

    def _radiated(self) -> str:
        review, mechanism = self.state.opened(), self.state.mechanism
        if review.section is None:
            return p.no_pn(review)
        if mechanism is None:
            return "The mechanism is unknown, so all are tried. Give one on the Pick page."
        azimuth_deg, depth_km = self.state.fan_deg[0], self.state.depth_km
        sizes = pn_radiation(review.model, mechanism, depth_km, azimuth_deg)
        listed = "".join(
            f"\n{phase}: {float(size):+.2f}{', nearly nodal' if abs(size) < 0.15 else ''}"
            for phase, size in sizes.items()
        )
        return f"From {depth_km:.1f} km toward {azimuth_deg:.0f}°, {mechanism} radiates{listed}"
