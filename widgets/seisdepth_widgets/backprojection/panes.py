"""The review's four figures."""

# Bokeh's stubs lack models and arguments that it has.
# mypy: disable-error-code="arg-type, attr-defined, call-arg, operator, union-attr, assignment"

import numpy as np
import pandas as pd
from bokeh.models import (
    CDSView,
    ColumnDataSource,
    CustomJS,
    DataRange1d,
    FixedTicker,
    IndexFilter,
    LinearAxis,
    LinearColorMapper,
    Range1d,
    Span,
)
from bokeh.palettes import YlOrBr9, interp_palette

from seisdepth.backprojection import Evidence
from seisdepth.backprojection.result import seconds
from seisdepth.figures.maps import near_longitude
from seisdepth.figures.style import BLUE, GREEN, GREY, PURPLE, SKY, VERMILION
from seisdepth.io.verdicts import ACCEPTED, REJECTED, UNSURE
from seisdepth_widgets import plots
from seisdepth_widgets.backprojection.state import ReviewState

_HEAT = interp_palette(YlOrBr9[::-1], 64)
_ON_HEAT = "#202020"  # the pictures stay light in the dark theme, so this stays dark
_LOOKS = {
    "": (BLUE, "circle"),
    ACCEPTED: (GREEN, "circle"),
    REJECTED: (VERMILION, "x"),
    UNSURE: (PURPLE, "diamond"),
}
_TRACE_POINTS, _BREAK_MS = 6000, 2 * 86_400_000
_MOST_NAMES = 30
_SWITCH = """
const far = Array.from(frames.data.time_s, (time) => Math.abs(time - cb_obj.location))
shown.indices = [far.indexOf(Math.min(...far))]
"""


def _source(*columns: str) -> ColumnDataSource:
    return ColumnDataSource({name: [] for name in columns})


def _padded(start_ms: float, end_ms: float) -> tuple[float, float]:
    margin_ms = max(0.02 * (end_ms - start_ms), 1000)
    return float(start_ms - margin_ms), float(end_ms + margin_ms)


def _spread(rising: np.ndarray, room: float) -> list[int]:
    """Return the places of those values that leave room for a label each."""
    kept = [0]
    for place, value in enumerate(rising):
        if value - rising[kept[-1]] >= room:
            kept.append(place)
    return kept


def _marks(state: ReviewState) -> dict[str, list]:
    looks = [_LOOKS[verdict] for verdict in state.verdicts]
    return {"colour": [look[0] for look in looks], "marker": [look[1] for look in looks]}


def _catalog(state: ReviewState) -> pd.DataFrame:
    """Return each entry's partner in the catalog, or the entry itself if it was missed."""
    entries = state.entries
    if state.comparison is None:
        return entries[:0]
    missed = entries["status"] == "missed"
    place = {
        n: entries[f"catalog_{n}"].where(~missed, entries[n]) for n in ("latitude", "longitude")
    }
    return entries.assign(**place)[entries["status"] != "new"]


class StackMap:
    """The stack at one origin time. All frames are in the browser, where `cursor` picks one."""

    def __init__(self, state: ReviewState, cursor: Span) -> None:
        west, east, south, north = state.found.grid.region
        self._middle = (west + east) / 2
        squeeze = max(np.cos(np.radians((south + north) / 2)), 0.1)
        ranges = {name: DataRange1d(range_padding=0) for name in ("x_range", "y_range")}
        self.plot = plot = plots.figure(
            "map",
            "Longitude",
            "Latitude",
            title=" ",
            match_aspect=True,
            aspect_scale=squeeze,
            **ranges,
        )
        self._frames, self._colours = _source("image", "time_s"), LinearColorMapper(_HEAT, low=0)
        self._shown = IndexFilter([], name="frame")
        image = plot.image(
            "image",
            x=west,
            y=south,
            dw=east - west,
            dh=north - south,
            source=self._frames,
            color_mapper=self._colours,
            view=CDSView(filter=self._shown),
        )
        plot.x_range.renderers = plot.y_range.renderers = [image]
        plot.add_layout(
            image.construct_color_bar(width=8, padding=4, major_label_text_font_size="10px"),
            "right",
        )
        arguments = {"frames": self._frames, "shown": self._shown}
        cursor.js_on_change("location", CustomJS(args=arguments, code=_SWITCH))
        plots.Coastlines(plot).show(west, east, south, north)
        look = {"marker": "triangle", "size": 8, "line_color": _ON_HEAT}
        plot.scatter(**self._xy(state.found.stations), fill_color=plots.WHITE, **look)
        self._station, self._here = _source("x", "y"), _source("x", "y")
        plot.scatter("x", "y", source=self._station, fill_color=SKY, **look | {"size": 12})
        self._events = _source("x", "y", "colour", "marker")
        plot.scatter(
            "x", "y", source=self._events, color="colour", marker="marker", size=7, line_width=2
        )
        plot.scatter(**self._xy(_catalog(state)), marker="cross", size=10, color=_ON_HEAT)
        plot.scatter(
            "x", "y", source=self._here, size=17, fill_alpha=0, line_color=SKY, line_width=2
        )

    def _xy(self, rows: pd.DataFrame) -> dict[str, np.ndarray]:
        longitude = near_longitude(rows["longitude"].to_numpy(float), self._middle)
        return {"x": longitude, "y": rows["latitude"].to_numpy(float)}

    def show_evidence(self, evidence: Evidence, threshold: float) -> None:
        """Send an origin's frames."""
        self._frames.data = {"image": list(evidence.stack), "time_s": evidence.frame_s}
        self._colours.high = max(float(evidence.stack.max()), threshold)
        latitude, longitude = evidence.epicentre
        self._here.data = {"x": [float(near_longitude(longitude, self._middle))], "y": [latitude]}

    def show_verdicts(self, state: ReviewState) -> None:
        """Draw the detections."""
        x, y = self._xy(state.entries).values()
        y = np.where(state.entries["status"] == "missed", np.nan, y)
        self._events.data = {"x": x, "y": y, **_marks(state)}

    def show_choice(self, state: ReviewState) -> None:
        """Show the chosen frame and station."""
        evidence = state.evidence
        self._shown.indices = [int(np.abs(evidence.frame_s - state.frame_s).argmin())]
        self._station.data = self._xy(evidence.stations.iloc[[state.station]])
        time = evidence.time + pd.Timedelta(seconds=evidence.frame_s[self._shown.indices[0]])
        self.plot.title.text = f"Stack at {time:%H:%M:%S}" + "; + is the catalog" * bool(
            state.comparison
        )


class Timeline:
    """The stack's maximum through the scan, with the detections and, under them, the catalog."""

    def __init__(self, state: ReviewState) -> None:
        found = state.found
        top = max(found.trace["score"].max(), *found.events["score"][:1], found.settings.threshold)
        self.plot = plot = plots.figure("timeline", "", "Score", x_axis_type="datetime")
        plot.update(
            y_range=Range1d(-0.14 * top, 1.1 * top), sizing_mode="stretch_width", height=135
        )
        time_ms, score = 1000 * seconds(found.trace["time"]), found.trace["score"].to_numpy()
        firsts = np.arange(0, score.size, score.size // _TRACE_POINTS + 1)
        time_ms, score = time_ms[firsts], np.maximum.reduceat(score, firsts)
        steps = np.diff(time_ms, prepend=time_ms[0])
        breaks = np.flatnonzero(steps > _BREAK_MS)
        self._stretches = np.column_stack(
            [time_ms[np.r_[0, breaks]], time_ms[np.r_[breaks - 1, -1]]]
        )
        self._stretch = -1
        plot.x_range = Range1d()
        plots.set_range(plot.x_range, *_padded(time_ms[0], time_ms[-1]))
        starts, ends = (1000 * seconds(found.distant[name]) for name in ("time", "end_time"))
        plot.vstrip(starts, ends, color=GREY, alpha=0.2, line_width=0)
        plot.line(time_ms, np.where(steps > 3 * np.median(steps), np.nan, score), color=GREY)
        plot.add_layout(
            Span(location=found.settings.threshold, line_dash="dashed", line_color=GREY)
        )
        self.x = 1000 * seconds(state.entries["time"])
        self.y = state.entries["score"].fillna(-0.07 * top).to_numpy()
        listed = self.x[_catalog(state).index]
        plot.scatter(
            listed, np.full(listed.size, -0.07 * top), marker="cross", size=9, color=plots.INK
        )
        self._events = _source("x", "y", "colour", "marker")
        plot.scatter(
            "x",
            "y",
            source=self._events,
            color="colour",
            marker="marker",
            size=8,
            line_width=2,
            name="events",
        )
        self._here = Span(dimension="height", line_color=SKY, line_width=2, level="underlay")
        plot.add_layout(self._here)

    def show_verdicts(self, state: ReviewState) -> None:
        """Draw the detections."""
        self._events.data = {"x": self.x, "y": state.entries["score"].to_numpy(), **_marks(state)}

    def show_evidence(self, evidence: Evidence) -> None:
        """Mark the time in view. Of records that lie days apart, show its own; Reset shows all."""
        self._here.location = time_ms = 1000 * evidence.time.timestamp()
        stretch = int(np.abs(np.clip(time_ms, *self._stretches.T) - time_ms).argmin())
        if stretch != self._stretch:
            self._stretch = stretch
            shown = self.plot.x_range
            shown.start, shown.end = _padded(*self._stretches[stretch])


class Waves:
    """The record section with the predicted move-out, over one station's spectrogram."""

    def __init__(self, cursor: Span) -> None:
        time = Range1d(0, 1)
        self.section = plots.figure(
            "section", "", "Distance (km)", title=" ", x_range=time, y_range=Range1d(0, 1)
        )
        self._lines = {
            name: _source("x", "y") for name in ("unseen", "seen", "chosen", "short", "long")
        }
        looks = ((GREY, 0.8), (plots.INK, 0.8), (SKY, 1.8), (VERMILION, 1.3), (BLUE, 1.3))
        for (name, source), (colour, width) in zip(self._lines.items(), looks, strict=True):
            self.section.line("x", "y", source=source, color=colour, line_width=width, name=name)
        self.section.add_layout(cursor)
        bare = {"axis_line_color": None, "major_tick_line_color": None, "major_label_standoff": 0}
        self._names = LinearAxis(
            ticker=FixedTicker(), major_label_text_font_size="9px", name="names", **bare
        )
        self.section.add_layout(self._names, "right")
        self.spectrogram = plot = plots.figure(
            "spectrogram",
            "Time after the origin (s)",
            "Period (s)",
            title=" ",
            x_range=time,
            y_range=Range1d(0, 1),
        )
        plot.update(sizing_mode="stretch_width", height=165)
        plot.min_border_left = self.section.min_border_left = 52
        plot.min_border_right = self.section.min_border_right = 60
        self._picture, self._arrival = _source("image", "x", "dw"), _source("x", "y")
        colours = LinearColorMapper(_HEAT, low=0, high=1, nan_color=plots.FAINT)
        plot.image("image", x="x", dw="dw", y=0, dh=1, source=self._picture, color_mapper=colours)
        plot.line("x", "y", source=self._arrival, color=BLUE, line_width=1.5)

    def show_evidence(self, evidence: Evidence) -> None:
        """Draw an origin's records."""
        self._traces, self._pictures = evidence.section(), evidence.pictures()
        seen, distance_km = (evidence.stations[name].to_numpy() for name in ("seen", "distance_km"))
        for name, rows in (("seen", seen), ("unseen", ~seen)):
            x = plots.joined([evidence.time_s] * rows.sum())
            self._lines[name].data = {"x": x, "y": plots.joined(self._traces[rows])}
        for name, column in (("short", 0), ("long", -1)):
            self._lines[name].data = {"x": evidence.arrival_s[:, column], "y": distance_km}
        short, long = evidence.period_s[[0, -1]]
        self.section.title.text = f"Move-out at {short:.0f} s (red) and {long:.0f} s (blue)"
        named = _spread(distance_km, max(np.ptp(distance_km), 50) / _MOST_NAMES)
        places = distance_km[named].round(1).tolist()
        self._names.ticker.ticks = places
        names = map(plots.literal, evidence.stations.index[named])
        self._names.major_label_overrides = dict(zip(places, names, strict=True))
        margin_km = 0.08 * max(np.ptp(distance_km), 50)
        plots.set_range(self.section.x_range, *evidence.time_s[[0, -1]])
        plots.set_range(
            self.section.y_range, distance_km[0] - margin_km, distance_km[-1] + margin_km
        )
        self._heights = (np.arange(evidence.period_s.size) + 0.5) / evidence.period_s.size
        periods = np.geomspace(short, long, 4).round()
        ticks = np.interp(periods, evidence.period_s, self._heights).round(3).tolist()
        self.spectrogram.yaxis.ticker = FixedTicker(ticks=ticks)
        labels = {tick: f"{period:g}" for tick, period in zip(ticks, periods, strict=True)}
        self.spectrogram.yaxis.major_label_overrides = labels

    def show_station(self, evidence: Evidence, row: int) -> None:
        """Draw one station's spectrogram, and pick out its trace."""
        time_s, station = evidence.time_s, evidence.stations.iloc[row]
        self._lines["chosen"].data = {"x": time_s, "y": self._traces[row]}
        self._picture.data = {
            "image": [self._pictures[row]],
            "x": time_s[:1],
            "dw": [np.ptp(time_s)],
        }
        self._arrival.data = {"x": evidence.arrival_s[row], "y": self._heights}
        self.spectrogram.title.text = (
            f"{station.name}: {station['distance_km']:.0f} km at {station['azimuth_deg']:.0f}°"
            f"{'' if station['seen'] else ', no wave above its noise'}"
        )
