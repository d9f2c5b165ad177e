"""Relocation as a hypoDD control file asks for it."""

import math
from dataclasses import replace
from pathlib import Path

from seisdepth.errors import InputError, warn
from seisdepth.io.events import read_events
from seisdepth.io.formats.fields import plain_id
from seisdepth.io.formats.hypodd import read_times
from seisdepth.io.formats.hypodd_control import Control, read_control
from seisdepth.io.stations import read_stations
from seisdepth.location._inputs import DepthSource, event_rows, named_inputs
from seisdepth.location.double_difference import relocate
from seisdepth.location.relocation import Relocation
from seisdepth.location.settings import RelocationSettings, Stage, Weighting

_STRAIGHT_RAYS = 5  # the IMOD in which stations may lie below the datum


def relocate_hypodd(
    control_file: str | Path,
    *,
    depths: "DepthSource | None" = None,
    resamples: int = RelocationSettings.resamples,
    own_stages: bool = False,
    datum_m: float = 0.0,
) -> Relocation:
    """Run a hypoDD folder as it is: version 1 or 2 of `hypoDD.inp`, and the files that it names.

    Parameters
    ----------
    depths
        Depth-phase depths that anchor the clusters, as for `relocate`.
    resamples
        Of the bootstrap.
    own_stages
        Choose the stages and damping, in place of those in the file, and leave out weak events.
    datum_m
        Elevation of the model's top, from which the new depths count.

    Raises
    ------
    InputError
        If a line is malformed, or an option is one that seisdepth lacks; it is named.
    """
    control = read_control(control_file)
    values = control.values
    events, stations = (
        read_events(control.event_file),
        read_stations(control.station_file, lines=True),
    )
    if values["IMOD"] != _STRAIGHT_RAYS:
        stations = stations.assign(elevation_m=stations["elevation_m"].clip(datum_m))
    files = {"correlation": control.correlation_file, "pick": control.pick_file}
    tables = [read_times(path, kind) for kind, path in files.items() if path]
    if values["IPHA"] != 3:
        tables = [table[table["phase"] == "PS"[int(values["IPHA"]) - 1]] for table in tables]
    if len(control.event_ids) > 1:
        known = events["event_id"].map(plain_id)
        for name, line in control.event_ids.items():
            if not (known == plain_id(name)).any():
                warn(f"{control_file}, line {line}: event {name} is not in {control.event_file}.")
        events = events[known.isin(map(plain_id, control.event_ids))]
        tables = [
            table[
                (event_rows(table["event_1"], events) >= 0)
                & (event_rows(table["event_2"], events) >= 0)
            ]
            for table in tables
        ]
    try:
        settings = replace(_settings(control), resamples=resamples, datum_m=datum_m)
    except InputError as error:
        raise InputError(f"{control_file}: {error}") from None
    if own_stages:
        settings = replace(settings, stages=None, hold_centroid=True, min_arrivals=None)
    found = relocate(
        events, stations, control.model, times=tables, depths=depths, settings=settings
    )
    return replace(found, inputs=named_inputs(control_file=control_file, depths=depths))


def _settings(control: Control) -> RelocationSettings:
    """Return the settings that a control file stands for; a negative value turns a limit off."""
    values = control.values
    undamped = values["ISOLV"] == 1  # hypoDD's SVD, which also holds the centroid

    def limit(name: str, otherwise: float) -> float:
        return values[name] if values[name] >= 0 else otherwise

    def weighting(row: dict[str, float], kind: str) -> Weighting:
        cutoff, reach = (
            row[name + kind] if row[name + kind] > 0 else None for name in ("WR", "WD")
        )
        p, s = (max(row[f"WT{kind}{wave}"], 0) for wave in "PS")
        return Weighting(p=p, s=s, cutoff=cutoff, max_separation_km=reach)

    stages = tuple(
        Stage(
            iterations=abs(int(row["NITER"])),
            picks=weighting(row, "CT"),
            correlation=weighting(row, "CC"),
            damping=0.0 if undamped else abs(row["DAMP"]),
        )
        for row in control.stages
    )
    links = limit("OBSCC", 0) * (values["IDAT"] != 2) + limit("OBSCT", 0) * (values["IDAT"] != 1)
    return RelocationSettings(
        stages=stages,
        min_links=int(links),
        min_arrivals=0,
        cluster=int(values["CID"]) or None,
        max_distance_km=limit("DIST", math.inf),
        pair_distance_km=(limit("MINDIST", 0), limit("MAXDIST", math.inf)),
        max_gap_deg=limit("MAXGAP", 360),
        start_at_centroid=values["ISTART"] == 1,
        hold_centroid=undamped,
        remove_airquakes=values["IAQ"] == 1,
    )
