"""Differential times against ph2dt's, and against the delays that were put into waveforms."""

import numpy as np
import pandas as pd
import pytest

from seisdepth.datasets import fault_cluster
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.rays import trace_phase
from seisdepth.errors import InputError
from seisdepth.io.formats.hypodd import read_times
from seisdepth.location import (
    CorrelationSettings,
    PairSettings,
    times_from_picks,
    times_from_waveforms,
)


@pytest.fixture(scope="module")
def cluster():
    return fault_cluster(10, stations=5, distance_km=(10, 40), waveforms=True)


def scatter_s(times):
    # A larger source lasts longer and so lags; that is one shift a pair, as its origin time is.
    pairs = times.groupby(["event_1", "event_2"], observed=True)
    return times["error_s"] - pairs["error_s"].transform("median")


def correlated(cluster, waveforms=None, **settings):
    records = cluster.waveforms if waveforms is None else waveforms
    data = (cluster.truth, records, cluster.stations, cluster.model)
    times = times_from_waveforms(
        *data, picks=cluster.picks, settings=CorrelationSettings(**settings)
    )
    sites = cluster.stations.set_index("station").loc[times["station"]]

    def travel_s(column):
        events = cluster.truth.set_index("event_id").loc[times[column]]
        place = (table[name] for table in (events, sites) for name in ("latitude", "longitude"))
        ray = (events["depth_km"], distance_azimuth(*place)[0])
        below = -sites["elevation_m"].to_numpy() / 1000
        p, s = (trace_phase(cluster.model, w, *ray, station_depth_km=below).time_s for w in "PS")
        return np.where(times["phase"] == "P", p, s)

    return times.assign(error_s=times["dt_s"] - travel_s("event_1") + travel_s("event_2"))


@pytest.mark.filterwarnings("ignore:.*is unknown")
def test_picks_are_paired_as_ph2dt_paired_calaveras(reference_data):
    folder = reference_data / "location" / "calaveras"
    phases, settings = folder / "Calaveras.pha", PairSettings(max_separation_km=15, min_times=8)
    tables = [
        times_from_picks(phases, phases, folder / "station.dat", settings=settings),
        read_times(folder / "dt.ct"),
    ]

    def ordered(table):
        one, two = (table[name].astype(int) for name in ("event_1", "event_2"))
        return table.astype({"station": str, "phase": str}).assign(
            one=np.minimum(one, two),
            two=np.maximum(one, two),
            dt=np.sign(two - one) * table["dt_s"],
        )

    both = pd.merge(*map(ordered, tables), on=["one", "two", "station", "phase"])
    assert len(both) > 0.995 * max(map(len, tables))
    np.testing.assert_allclose(both["dt_x"], both["dt_y"], atol=1e-3)
    np.testing.assert_allclose(both["weight_x"], both["weight_y"], atol=1e-3)


def test_correlation_finds_delays_to_a_fraction_of_a_sample(cluster):
    times = correlated(cluster)
    own = scatter_s(times)
    assert len(times) > 350 and own.abs().quantile(0.9) < 0.002  # a sample is 0.01 s
    assert times["error_s"].abs().median() < 0.01
    assert (times["cc"] > np.where(times["phase"] == "P", 0.8, 0.7)).all()
    assert times.groupby(["event_1", "event_2"], observed=True).size().min() >= 4


def test_a_clipped_event_is_timed_by_its_first_p_alone(cluster):
    event, records = (
        cluster.truth.loc[cluster.truth["magnitude"].idxmax()],
        cluster.waveforms.copy(),
    )
    for trace in records:
        if abs(trace.stats.starttime.timestamp - event["time"].timestamp()) < 10:
            limit = int(np.abs(trace.data).max() / 8)
            trace.data = trace.data.clip(-limit, limit)
    for times in (
        correlated(cluster, records, min_times=2),
        correlated(cluster, clipped=(event["event_id"],), min_times=2),
    ):
        own = times[
            (times["event_1"] == event["event_id"]) | (times["event_2"] == event["event_id"])
        ]
        assert set(own["phase"]) == {"P"} and len(own) >= 20
        assert scatter_s(own).abs().median() < 0.005  # half a sample


def test_noise_gives_no_times_and_records_of_another_day_are_refused(cluster):
    rng, records = np.random.default_rng(0), cluster.waveforms.copy()
    for trace in records:
        trace.data = rng.normal(size=len(trace))
    assert times_from_waveforms(cluster.truth, records, cluster.stations, cluster.model).empty
    for trace in records:
        trace.stats.starttime += 30 * 86_400
    with pytest.raises(InputError, match="No record covers"):
        correlated(cluster, records)
