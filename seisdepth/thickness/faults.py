"""Thickness along faults, as in Table 1 of Nazareth and Hauksson (2004)."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth._result import Result, plain
from seisdepth.earth.geodesy import KM_PER_DEGREE, destination, distance_azimuth, east_north_km
from seisdepth.errors import InputError, counted, listing, warn
from seisdepth.io.formats.geojson import Shape, ShapeSource, read_lines
from seisdepth.thickness.assumed import decided, warn_of_assumed
from seisdepth.thickness.columns import describe_columns
from seisdepth.thickness.grid import western_limit, wrapped
from seisdepth.thickness.moment import Sources
from seisdepth.thickness.settings import ThicknessSettings
from seisdepth.thickness.slip import SlipSource, make_sources

_JOINED_KM = 1.0  # a trace that starts this near to the end of the last one continues it
SECTIONS_A_PAGE, _MOST_PAGES = 16, 4
_MOST_BINS = 200_000
_BOTTOM_KEYS = ("bottom_km", "LowDepth", "lower_depth", "lower_seis_depth")


def magnitude_change(old_km: ArrayLike, new_km: ArrayLike) -> np.ndarray:
    """Return the change in a rupture's magnitude with a new thickness, by the paper's equation 1.

    Length and slip stay the same, so the moment goes with the thickness.
    """
    old, new = (np.where(np.asarray(km, dtype=float) > 0, km, np.nan) for km in (old_km, new_km))
    return 2 / 3 * np.log10(new / old)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FaultProfiles(Result):
    """Seismogenic thickness along fault traces.

    Attributes
    ----------
    segments
        A row for each subsegment: `name`, `subsegment` (from 1), `chain` (the same for those
        that join end to end), `length_km`; the fields of `SeismogenicDepth` for all its events;
        `mean_km`, `min_km` and `max_km` of its smoothed bins; `mean_without_assumed_km`; and,
        where the trace states a rupture bottom, `reference_km` and the `magnitude_change` that
        `mean_km` implies, with `magnitude_change_without_assumed`.
    bins
        `name`, `subsegment`, `chain`; `start_km` and `end_km` along the chain; the centre's
        `longitude` and `latitude`; the fields of `SeismogenicDepth`; `smoothed_km` and
        `smoothed_without_assumed_km`.
    events
        Those near each subsegment, and slip models' subfaults: `subsegment`, `chain`,
        `along_km`, `depth_km`, `magnitude`, `event_id` and `is_event`.
    traces
        The longitudes and latitudes of each subsegment.
    """

    _stem = "fault_profiles"
    _figure = "plot_fault_profiles"

    segments: pd.DataFrame
    bins: pd.DataFrame
    events: pd.DataFrame
    traces: tuple[np.ndarray, ...]
    settings: ThicknessSettings

    @property
    def headline(self) -> str:
        """The range of the smoothed base, and how much was measured."""
        bins, base = self.bins, self.bins["smoothed_km"]
        extent = f"{counted(len(bins), 'bin')} along {counted(len(self.segments), 'subsegment')}"
        if base.isna().all():
            return f"No event lies within {self.settings.fault_distance_km:g} km of the {extent}."
        return f"The smoothed base runs from {base.min():.1f} to {base.max():.1f} km, in {extent}."

    def to_dict(self) -> dict[str, Any]:
        """Return the subsegments, ready for JSON."""
        return {"faults": plain(self.segments.to_dict("records"))}

    def write(self, folder: str | Path) -> None:
        """Write `faults.csv`, `fault_bins.csv`, `fault_profiles.json` and the sections.

        The sections go into `faults.png`, and after sixteen into `faults-2.png` and so on. Of
        more than four pages would hold, those with fewest events are left out, with a warning.
        """
        super().write(folder)
        chains = self._busiest(SECTIONS_A_PAGE * _MOST_PAGES)
        rest = self.segments[~self.segments["chain"].isin(chains)]
        where = "They are on the other pages"
        if len(rest):
            where += f", but for {len(rest):,} that are only in faults.csv"
            warn(
                f"No section is drawn for {counted(len(rest), 'subsegment')} with fewer events: "
                f"{listing(list(dict.fromkeys(rest['name'])))}. The tables have them; to draw "
                "them, give fewer traces in `faults=`."
            )
        pages = [chains[i : i + SECTIONS_A_PAGE] for i in range(0, len(chains), SECTIONS_A_PAGE)]
        for page, own in enumerate(pages, 1):
            name = "faults.png" if page == 1 else f"faults-{page}.png"
            note = f"{where}. This is page {page} of {len(pages)}."
            self._write_plot(Path(folder, name), chains=own, note=note)

    def _busiest(self, count: int) -> list[int]:
        """Return the chains with most events, in their order."""
        return sorted(self.segments.groupby("chain")["n_events"].sum().nlargest(count).index)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"faults.csv": self.segments, "fault_bins.csv": self.bins}

    def _remarks(self) -> list[str]:
        bins, lines = self.bins, []
        if count := len(decided(bins)):
            deepest = float(bins["smoothed_without_assumed_km"].max())
            lines.append(
                f"Assumed ruptures of large events decide {counted(count, 'bin')}."
                + f" Without them the smoothed base reaches {deepest:.1f} km." * (deepest > -99)
            )
        if count := int((~bins["reliable"]).sum()):
            lines.append(
                f"Under {self.settings.min_events} events lie in {counted(count, 'bin')}, "
                "where the base may be too shallow."
            )
        return lines

    def __repr__(self) -> str:
        names = ["name", "length_km", "n_events", "thickness_km", "low_km", "high_km", "mean_km"]
        names += ["min_km", "max_km"] + ["without_assumed_km"] * bool(len(decided(self.segments)))
        table = self.segments.set_index("subsegment")[names].round(1)
        return "\n".join([self.headline, *self._remarks(), table.to_string(max_rows=60, na_rep="")])


def _steps_km(trace: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the length and the azimuth of each straight piece."""
    return distance_azimuth(trace[:-1, 1], trace[:-1, 0], trace[1:, 1], trace[1:, 0])[:2]


def _points_along(trace: np.ndarray, along_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lengths, azimuths = _steps_km(trace)
    starts = np.cumsum(lengths) - lengths
    piece = np.searchsorted(starts, along_km, side="right") - 1
    return destination(trace[piece, 1], trace[piece, 0], along_km - starts[piece], azimuths[piece])


def _in_reach(sources: Sources, places: np.ndarray, trace: np.ndarray, km: float) -> np.ndarray:
    """Return those of some sources that lie in a box round a trace, which may bow on the sphere."""
    latitude, longitude = _points_along(trace, np.linspace(0, _steps_km(trace)[0].sum(), 50))
    latitude, longitude = np.append(latitude, trace[:, 1]), np.append(longitude, trace[:, 0])
    margin = 1.05 * km / KM_PER_DEGREE + 0.001 * np.ptp(latitude) + 0.001
    north = sources.latitude[places]
    places = places[(north >= latitude.min() - margin) & (north <= latitude.max() + margin)]
    margin /= max(np.cos(np.radians(min(np.abs(latitude).max() + margin, 90))), 1e-9)
    longitude = wrapped(longitude, western_limit(longitude))
    east = wrapped(sources.longitude[places], longitude.min() - min(margin, 360))
    return places[east <= longitude.max() + margin]


def project(sources: Sources, trace: np.ndarray, within_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the places of the sources beside a trace, and how far along it each lies."""
    near = _in_reach(sources, np.arange(len(sources)), trace, within_km)
    lengths, azimuths = _steps_km(trace)
    nearest, along_km = np.full(near.size, np.inf), np.zeros(near.size)
    for piece, (length, azimuth) in enumerate(zip(lengths, np.radians(azimuths), strict=True)):
        places = _in_reach(sources, near, trace[piece : piece + 2], within_km)
        east, north = east_north_km(
            sources.latitude[places], sources.longitude[places], *trace[piece, ::-1]
        )
        along = east * np.sin(azimuth) + north * np.cos(azimuth)
        foot = np.clip(along, 0, length)
        distance = np.hypot(east * np.cos(azimuth) - north * np.sin(azimuth), along - foot)
        beyond = ((along < 0) & (piece == 0)) | ((along > length) & (piece == lengths.size - 1))
        rows = np.searchsorted(near, places)
        closer = distance < nearest[rows]
        nearest[rows[closer]] = distance[closer]
        along_km[rows[closer]] = np.where(beyond, np.nan, lengths[:piece].sum() + foot)[closer]
    kept = (nearest <= within_km) & np.isfinite(along_km)
    return near[kept], along_km[kept]


def _trend_line(sources: Sources) -> np.ndarray:
    """Return the long axis of the epicentres, from its northern end."""
    longitude = wrapped(sources.longitude, western_limit(sources.longitude))
    centre = float(np.median(sources.latitude)), float(np.median(longitude))
    points = np.array(east_north_km(sources.latitude, longitude, *centre))
    axis = np.linalg.eigh(points @ points.T)[1][:, 1]
    axis = axis if axis[1] < 0 else -axis
    ends = np.array([(axis @ points).min() - 0.05, (axis @ points).max() + 0.05])
    return np.column_stack(destination(*centre, ends, np.degrees(np.arctan2(*axis)))[::-1])


def _subsegments(shapes: list[Shape], s: ThicknessSettings) -> list[tuple[Shape, np.ndarray]]:
    parts = []
    for shape in shapes:
        trace = shape.geometry
        coarse = s.subsegments == "auto" and _steps_km(trace)[0].mean() >= 1.5 * s.bin_km
        straight = coarse or s.subsegments == "straight"
        parts += [(shape, np.array(t)) for t in (pairwise(trace) if straight else [trace])]
    return parts


def _running_mean(depths_km: pd.Series, chain: pd.Series, bins: int) -> np.ndarray:
    """Return the mean over some bins round each, within its chain and without the empty ones."""
    return depths_km.groupby(chain).rolling(bins, 1, center=True).mean().round(3).to_numpy()


def _stated_bottom_km(shape: Shape) -> float:
    values = (shape.properties.get(key) for key in _BOTTOM_KEYS)
    return next((float(v) for v in values if isinstance(v, int | float)), np.nan)


def fault_profiles(
    events: pd.DataFrame,
    faults: ShapeSource | None = None,
    settings: ThicknessSettings | None = None,
    *,
    slip_models: SlipSource = (),
) -> FaultProfiles:
    """Return the thickness along faults, from the events within 5 km of their traces.

    Bins are 5 km long; a last one under half of that joins the one before. Smoothing is a
    five-point mean that skips empty bins and runs on into a subsegment that is joined.

    Parameters
    ----------
    events, settings, slip_models
        As for `seismogenic_depth`.
    faults
        A GeoJSON file or object, a shapely line, or the longitudes and latitudes of a trace.
        By default, the long axis of the epicentres.

    Returns
    -------
    FaultProfiles
        With a warning if the assumed rupture of a large event decides a bin or a subsegment.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.fault_zone_seismicity(1000)  # synthetic
    >>> profiles = fault_profiles(scene.events, scene.faults, slip_models=scene.slip_models)
    >>> profiles.segments["name"][0]
    'Main fault'
    """
    settings = settings or ThicknessSettings()
    profiles = profiles_of_sources(make_sources(events, settings, slip_models), faults, settings)
    warn_of_assumed_faults(profiles)
    return profiles


def warn_of_assumed_faults(profiles: FaultProfiles) -> None:
    """Warn of the bins and the subsegments that an assumed rupture decides."""
    bins, segments = decided(profiles.bins), decided(profiles.segments)
    places = (f"{row.name} at {row.start_km:.0f}-{row.end_km:.0f} km:" for row in bins.itertuples())
    warn_of_assumed(bins, "fault bin", places)
    warn_of_assumed(segments, "subsegment", segments["name"])


def profiles_of_sources(
    sources: Sources, faults: ShapeSource | None, s: ThicknessSettings
) -> FaultProfiles:
    """Return the profiles of sources that are already made."""
    if faults is None and not len(sources):
        raise InputError("No event has both a depth and a magnitude. Check the catalog.")
    shapes = read_lines(_trend_line(sources) if faults is None else faults)
    parts = _subsegments(shapes, s)
    lengths = [float(_steps_km(trace)[0].sum()) for _, trace in parts]
    if sum(lengths) / s.bin_km > _MOST_BINS:
        raise InputError(
            f"{sum(lengths):,.0f} km of trace would make {sum(lengths) / s.bin_km:,.0f} bins. "
            "Use longer bins, or fewer faults."
        )
    segments, bins, members = [], [], []
    chain, offset_km, first_bin = 0, 0.0, 0
    for number, ((shape, trace), length) in enumerate(zip(parts, lengths, strict=True), 1):
        if number == 1 or _steps_km(np.array([parts[number - 2][1][-1], trace[0]]))[0] > _JOINED_KM:
            chain, offset_km = chain + 1, 0.0
        label = {"name": shape.name, "subsegment": number, "chain": chain}
        edges = np.append(s.bin_km * np.arange(max(int(length / s.bin_km + 0.5), 1)), length)
        latitude, longitude = _points_along(trace, (edges[:-1] + edges[1:]) / 2)
        spans = {"start_km": offset_km + edges[:-1], "end_km": offset_km + edges[1:]}
        bins.append(pd.DataFrame({**label, **spans, "longitude": longitude, "latitude": latitude}))
        places, along = project(sources, trace, s.fault_distance_km)
        own = first_bin + np.searchsorted(edges[1:-1], along, side="right")
        members.append((places, offset_km + along, own))
        segments.append({**label, "length_km": round(length, 3)})
        offset_km, first_bin = offset_km + length, first_bin + edges.size - 1

    places, along, group = map(np.concatenate, zip(*members, strict=True))
    near, table = sources.take(places), pd.concat(bins, ignore_index=True)
    table = table.round({"start_km": 3, "end_km": 3, "longitude": 5, "latitude": 5})
    table = table.join(describe_columns(near, group, len(table), s))
    table["smoothed_km"], table["smoothed_without_assumed_km"] = (
        _running_mean(table[name], table["chain"], s.smoothing_bins)
        for name in ("thickness_km", "without_assumed_km")
    )
    subsegment, chains = (table[name].to_numpy()[group] for name in ("subsegment", "chain"))
    summary = pd.DataFrame(segments).join(describe_columns(near, subsegment - 1, len(parts), s))
    spread = table.groupby("subsegment")["smoothed_km"].agg(["mean", "min", "max"])
    summary = summary.join(spread.add_suffix("_km").round(3), on="subsegment")
    without = table.groupby("subsegment")["smoothed_without_assumed_km"].mean().round(3)
    summary["mean_without_assumed_km"] = without.to_numpy()
    summary["reference_km"] = [_stated_bottom_km(shape) for shape, _ in parts]
    summary["magnitude_change"], summary["magnitude_change_without_assumed"] = (
        magnitude_change(summary["reference_km"], summary[name]).round(3)
        for name in ("mean_km", "mean_without_assumed_km")
    )
    projected = {
        "subsegment": subsegment,
        "chain": chains,
        "along_km": along,
        "depth_km": near.depth_km,
        "magnitude": near.magnitudes[near.owner],
        "event_id": near.names[near.owner],
        "is_event": near.is_event,
    }
    return FaultProfiles(
        segments=summary,
        bins=table,
        events=pd.DataFrame(projected),
        traces=tuple(trace for _, trace in parts),
        settings=s,
    )
