"""Depths keep their place in the Earth between the ground and sea level, on synthetic data."""

import numpy as np
import obspy
import pandas as pd
import pytest

from seisdepth import read_catalog, write_quakeml
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.export import depth_row
from seisdepth.earth.datum import catalog_depths_km, ground_from_stations_m, with_datum
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import event_from_row, read_arrivals, read_bulletin, read_events
from seisdepth.io.table.write import write_table
from seisdepth.location import LocationSettings, RelocationSettings, locate, relocate

MODEL = VelocityModel.from_layers([0], [6.0], [3.5])
START = pd.Timestamp("2020-01-01", tz="UTC")


@pytest.fixture(scope="module")
def plateau():
    """Events 5 to 7 km below sea level, stations 2 km above it, and picks along straight rays."""
    rng = np.random.default_rng(4)
    turn, reach = np.radians(137.5 * np.arange(9)), np.linspace(0.03, 0.3, 9)
    place = {"latitude": 40 + reach * np.cos(turn), "longitude": -110 + reach * np.sin(turn)}
    codes = {"network": "XX", "station": list("ABCDEFGHI")}
    stations = pd.DataFrame(codes | place | {"elevation_m": 2000.0})
    events = pd.DataFrame(
        {
            "event_id": [f"e{n}" for n in range(8)],
            "time": START + pd.to_timedelta(np.arange(8), "h"),
            "latitude": rng.normal(40, 0.005, 8),
            "longitude": rng.normal(-110, 0.005, 8),
            "depth_km": rng.uniform(5, 7, 8).round(2),
            "magnitude": 3.0,
        }
    )
    rows = []
    for event in events.itertuples():
        apart_km = distance_azimuth(event.latitude, event.longitude, *place.values())[0]
        for name, km in zip(codes["station"], np.hypot(apart_km, event.depth_km + 2), strict=True):
            for phase, speed in (("P", 6.0), ("S", 3.5)):
                time = event.time + pd.Timedelta(seconds=km / speed)
                rows.append((event.event_id, "XX", name, phase, time))
    picks = pd.DataFrame(rows, columns=["event_id", "network", "station", "phase", "time"])
    return events, stations, picks


def estimates(events, ground_m):
    """Exact depths of three events, as depth phases give them."""
    return {
        event.event_id: DepthEstimate(
            method="pn",
            depth_km=event.depth_km + 2,
            low_km=event.depth_km + 1.9,
            high_km=event.depth_km + 2.1,
            quality="good",
            reason="",
            model_name="",
            ground_elevation_m=ground_m,
        )
        for event in events[:3].itertuples()
    }


def depth_table(events, ground_m=2000.0):
    found = estimates(events, ground_m).values()
    rows = (event_from_row(row) for _, row in events.iterrows())
    return pd.DataFrame([depth_row(*pair) for pair in zip(rows, found, strict=False)])


@pytest.mark.parametrize("datum_m", [0.0, 2000.0])
@pytest.mark.parametrize("form", ["estimates", "table", "older table", "below sea level"])
def test_exact_anchors_leave_a_right_cluster_where_it_is(plateau, tmp_path, form, datum_m):
    events, stations, picks = plateau
    table = depth_table(events)
    if form == "older table":
        table = table.drop(columns=["depth_datum", "ground_elevation_m"])
    write_table(with_datum(table) if form == "below sea level" else table, tmp_path / "depth.csv")
    depths = estimates(events, None) if form == "estimates" else tmp_path / "depth.csv"
    settings = RelocationSettings(resamples=0, datum_m=datum_m)
    found = relocate(events, stations, MODEL, picks=picks, depths=depths, settings=settings)
    assert found.clusters["anchor_shift_km"][0] == pytest.approx(0, abs=0.02)
    assert np.allclose(found.events["depth_km"], events["depth_km"] + datum_m / 1000, atol=0.02)
    assert set(found.catalog["depth_datum"]) == {"ground" if datum_m else "sea level"}
    assert set(found.catalog["ground_elevation_m"]) == {2000}


@pytest.mark.parametrize("datum_m", [0.0, 2000.0])
def test_located_events_start_a_relocation_in_another_datum(plateau, datum_m):
    events, stations, picks = plateau
    settings = LocationSettings(datum_m=datum_m, max_depth_km=20)
    found = locate(picks, stations, MODEL, depths=estimates(events, None), settings=settings).events
    assert np.allclose(found["depth_km"], events["depth_km"] + datum_m / 1000, atol=0.05)
    other = RelocationSettings(resamples=0, datum_m=2000 - datum_m)
    moved = relocate(found, stations, MODEL, picks=picks, settings=other).events
    assert np.allclose(moved["depth_km"], events["depth_km"] + 2 - datum_m / 1000, atol=0.05)


def test_an_anchor_above_the_models_top_is_named(plateau):
    events, stations, picks = plateau
    depths = pd.DataFrame({"event_id": ["e0"], "depth_km": 1.0, "low_km": 0.0, "high_km": 9.0})
    settings = RelocationSettings(resamples=0)
    with pytest.warns(SeisdepthWarning, match="e0 lie above the model's top.*datum_m="):
        relocate(events, stations, MODEL, picks=picks, depths=depths, settings=settings)


def test_quakeml_is_below_sea_level_and_reads_back_to_the_same_depth(plateau, tmp_path):
    true_km, table = plateau[0]["depth_km"][:3], depth_table(plateau[0])
    write_quakeml(table, path := tmp_path / "depth.xml")
    for event, km in zip(obspy.read_events(path), true_km, strict=True):
        assert [origin.depth for origin in event.origins] == pytest.approx([1000 * km] * 2)
        assert event.preferred_origin().depth_errors.lower_uncertainty == pytest.approx(100)
    for back in (read_catalog(path), read_bulletin(path)[0], read_arrivals(path)[0]):
        assert np.allclose(back["depth_km"], true_km + 2)
        assert set(back["depth_datum"]) == {"ground"}
        event = event_from_row(back.iloc[0])
        assert (event.depth_km, event.ground_elevation_m) == pytest.approx((true_km[0], 2000))
    assert np.allclose(catalog_depths_km(table), table["depth_km"])


def test_changing_the_datum_and_back_moves_nothing():
    rng = np.random.default_rng(0)
    ground_m, depth_km = rng.uniform(-5000, 5000, 50), rng.uniform(0, 30, 50)
    datums = rng.choice(["ground", "sea level", ""], 50)
    table = pd.DataFrame(
        {"depth_km": depth_km, "depth_datum": datums, "ground_elevation_m": ground_m}
    )
    back = with_datum(with_datum(with_datum(table, 1234.0)))
    assert np.allclose(back["depth_km"], depth_km - (datums == "ground") * ground_m / 1000)


def test_the_ground_is_that_of_near_stations_only():
    stations = pd.DataFrame({"latitude": [0, 0.5, 0.5], "longitude": 0, "elevation_m": [900, 0, 0]})
    assert ground_from_stations_m(0, 0, stations) == pytest.approx(900, abs=1)
    assert ground_from_stations_m(0.25, 0, stations) == 450  # two rows of one site count once
    assert ground_from_stations_m(3, 0, stations) is None


def test_a_table_of_events_may_name_its_datum(tmp_path):
    text = (
        "time,lat,lon,depth,Depth datum,Ground elevation (m)\n2020-01-01T00:00:00,1,2,8,{},1500\n"
    )
    for word, below_sea_km in (("Ground", 6.5), ("sea_level", 8), ("", 8)):
        (path := tmp_path / "event.csv").write_text(text.format(word))
        event = event_from_row(read_events(path).iloc[0])
        assert (event.depth_km, event.ground_elevation_m) == (below_sea_km, 1500)
    path.write_text(text.format("moon"))
    with pytest.raises(InputError, match=r"line 2.*'moon'.*'sea level'"):
        read_events(path)


@pytest.mark.parametrize(
    ("columns", "depth_km", "ground_m"),
    [
        ("MT2100  420", 4.2, 2100),
        ("MH2100", 4.2, 2100),
        ("GT2100  630", 6.3, 2100),
        ("GE   0  630", 6.3, None),
        ("", 6.3, None),
    ],
)
def test_hypoinverse_datum_columns_are_read(tmp_path, columns, depth_km, ground_m):
    summary = "198404242120234837 1712121 3977  630".ljust(168) + columns
    (path := tmp_path / "a.arc").write_text(f"{summary}\nCCO  NC  EHZ IPU0198404242120 2500\n")
    event = event_from_row(read_arrivals(path)[0].iloc[0])
    assert (event.depth_km, event.ground_elevation_m) == (pytest.approx(depth_km), ground_m)
