"""A folder in which hypoDD and GrowClust repeat a relocation, from its start and its times."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.io.formats import relocation_input as files
from seisdepth.io.stations import StationIndex
from seisdepth.io.table.times import seconds
from seisdepth.io.table.write import write_table
from seisdepth.location._inputs import event_rows
from seisdepth.location._selection import centre, placed
from seisdepth.location.settings import Stage

if TYPE_CHECKING:
    from seisdepth.location.relocation import Relocation

_OFF = -9  # hypoDD's mark of a limit that is not used


def write_crosscheck(result: "Relocation", model: VelocityModel, folder: Path) -> None:
    """Write the relocated events as they began, with their times, stations, model and stages."""
    events = placed(result.start)
    events = events[events["event_id"].isin(result.events["event_id"])].reset_index(drop=True)
    times = result.times[result.times["residual_s"].notna()]
    one, two = (event_rows(times[name], events) for name in ("event_1", "event_2"))
    if not (both := (one >= 0) & (two >= 0)).any():
        return
    times, one, two, origin_s = times[both], one[both], two[both], seconds(events["time"])
    site, rows = pd.factorize(StationIndex(result.stations).rows(times, "times", origin_s[one]))
    stations = result.stations.iloc[rows]
    stations = stations.assign(
        name=_names(stations["station"]),
        elevation_m=stations["elevation_m"] - result.settings.datum_m,
    )
    # The lists hold origin times to 10 ms, so the travel times take up the rest.
    events = events.assign(
        number=_numbers(events["event_id"]), time=events["time"].dt.round("10ms")
    )
    early_s, picked = origin_s - seconds(events["time"]), (times["kind"] == "pick").to_numpy()
    travel_s = times["travel_s"].to_numpy(copy=True)
    for wave in "PS":  # where only the difference was given, the model supplies the first time
        if (lack := picked & np.isnan(travel_s) & (times["phase"] == wave).to_numpy()).any():
            source, sites = events.iloc[one[lack]], stations.iloc[site[lack]]
            travel_s[lack] = trace_phase(model, wave, source["depth_km"], _km(source, sites)).time_s
    times = times[["phase", "weight"]].assign(
        one=events["number"].to_numpy()[one],
        two=events["number"].to_numpy()[two],
        name=stations["name"].to_numpy(dtype=object)[site],
        dt_s=times["dt_s"] + early_s[one] - early_s[two],
        travel_s=travel_s + early_s[one],
    )
    files.write_times(times[~picked], folder / "dt.cc", picked=False)
    files.write_times(times[picked], folder / "dt.ct", picked=True)
    files.write_lists(events, stations, folder)
    write_table(events[["number", "event_id"]], folder / "event_numbers.csv")
    write_table(stations[["name", "network", "station"]], folder / "station_names.csv")
    middle = pd.DataFrame([centre(events)], columns=["latitude", "longitude"])
    farthest_km = _km(middle, stations).max() + _km(middle, events).max()
    stages = list(map(_stage_values, result.stages))
    values = {
        "IDAT": (~picked).any() + 2 * picked.any(),
        "IPHA": 3,
        "DIST": np.ceil(farthest_km + 1),
    }
    values |= {"OBSCC": 0, "OBSCT": 0, "MINDIST": _OFF, "MAXDIST": _OFF, "MAXGAP": _OFF}
    values["OBSCT" if picked.any() else "OBSCC"] = result.settings.min_links
    values |= {"ISTART": 2 - result.settings.start_at_centroid, "ISOLV": 2, "NSET": len(stages)}
    values["IAQ"] = int(result.settings.remove_airquakes)
    files.write_hypodd_control(folder, values, stages, model)
    files.write_growclust_control(folder, model, events["depth_km"].max(), farthest_km)


def _km(first: pd.DataFrame, second: pd.DataFrame) -> np.ndarray:
    places = (
        table[name].to_numpy() for table in (first, second) for name in ("latitude", "longitude")
    )
    return distance_azimuth(*places)[0]


def _numbers(ids: pd.Series) -> np.ndarray:
    """Return the ids if both programs can take them all, or else the events' places in the list."""
    if ids.str.fullmatch(r"[1-9][0-9]{0,7}").all():
        return ids.astype(int).to_numpy()
    return np.arange(1, len(ids) + 1)


def _names(codes: pd.Series) -> list[str]:
    """Return each station's code without a prefix, or a number if that is too long or is taken."""
    names = [code.upper().rpartition(".")[2] for code in codes]
    spare = (name for n in range(1, 10_000) if (name := f"S{n:04d}") not in names)
    return [
        name if re.fullmatch("[A-Z0-9]{3,5}", name) and names.count(name) == 1 else next(spare)
        for name in names
    ]


def _stage_values(stage: Stage) -> dict[str, float]:
    values: dict[str, float] = {"NITER": stage.iterations}
    for kind, weighting in (("CC", stage.correlation), ("CT", stage.picks)):
        values |= {f"WT{kind}P": weighting.p, f"WT{kind}S": weighting.s}
        values[f"WR{kind}"] = weighting.cutoff or _OFF
        values[f"WD{kind}"] = weighting.max_separation_km or _OFF
    return values | {"DAMP": stage.damping or 0}
