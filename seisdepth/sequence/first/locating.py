"""Hypocentres for associated picks (`event`, `site`, `phase`, `time_s`), by `locate`."""

from concurrent.futures import Executor
from dataclasses import replace

import pandas as pd

from seisdepth._jobs import Task
from seisdepth.io.table.times import utc
from seisdepth.location import Locations, LocationSettings, locate
from seisdepth.sequence._hours import run_hours
from seisdepth.sequence.first.volume import Volume

CODES = ["network", "station"]
_FEWEST, _MOST = 10, 200  # events from which the stations' delays are solved for
_BATCH = 2000  # events in a task


def _named(picks: pd.DataFrame, volume: Volume) -> pd.DataFrame:
    codes = volume.stations[CODES].iloc[picks["site"]].set_axis(picks.index)
    return picks.join(codes).assign(event_id=picks["event"].map(str), time=utc(picks["time_s"]))


def located(picks: pd.DataFrame, volume: Volume, solve_delays: bool = False) -> Locations:
    """Locate events with the errors of a model that no one has fitted to these stations."""
    names = ["event_id", *CODES, "phase", "time", *{"error_s", "weight"} & set(picks)]
    settings = LocationSettings(
        max_depth_km=volume.depth_km,
        model_error=volume.path_error,
        shared_error=0.5,  # `locate` doubles it for such a `model_error`
        solve_delays=solve_delays,
    )
    return locate(_named(picks, volume)[names], volume.stations, volume.model, settings=settings)


def _batch(picks: pd.DataFrame, volume: Volume) -> tuple[pd.DataFrame, pd.DataFrame]:
    found, named = located(picks, volume), _named(picks, volume)
    scores = named.groupby("event_id")["log_likelihood"].first().round(1)
    keys = ["event_id", *CODES, "phase"]
    own = [name for name in ("error_s", "snr", "polarity", "score") if name in picks]
    fitted = found.picks.drop(columns=["error_s", "model_residual_s"])
    return found.events.join(scores, on="event_id"), fitted.merge(named[keys + own], on=keys)


def final_locations(
    picks: pd.DataFrame, volume: Volume, executor: Executor | None
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the events, their picks, and the stations with the delays that the best events show.

    Without delays, a slow site is an outlier for some events and drags the others towards it.
    """
    best = picks.groupby("event")["log_likelihood"].first().nlargest(_MOST)
    if len(best) >= _FEWEST:
        solved = located(picks[picks["event"].isin(best.index)], volume, solve_delays=True)
        delays = solved.stations[["p_delay_s", "s_delay_s"]].round(3)
        volume = replace(volume, stations=volume.stations.join(delays))
    batches = picks.groupby(pd.factorize(picks["event"])[0] // _BATCH)
    tasks = [Task(f"events from number {_BATCH * n}", (own, volume)) for n, own in batches]
    parts = run_hours(_batch, tasks, executor if tasks[1:] else None, None, None)[0]
    events, fitted = (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    return events.sort_values("time", ignore_index=True), fitted, volume.stations
