"""Against a separate computation of the method, and the tables of Nazareth and Hauksson (2004)."""

import numpy as np
import pandas as pd
import pytest

from seisdepth import thickness
from seisdepth.io.catalog import read_catalog
from seisdepth.io.formats.fsp import read_fsp

pytestmark = pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning")
SETTINGS = thickness.ThicknessSettings(
    quality="A",
    event_type="le",
    min_magnitude=0,
    start="1981-04-01",
    end="2000-08-01",
    resamples=40,
)


@pytest.fixture(scope="module")
def folder(reference_data):
    return reference_data / "catalogs"


@pytest.fixture(scope="module")
def catalog(folder):
    return read_catalog(sorted((folder / "scedc_1981_2010").iterdir())[:20])


@pytest.fixture(scope="module")
def result(catalog):
    return thickness.find_thickness(catalog, SETTINGS)


def test_every_cell_matches_the_reference_grid(folder, result):
    assert (result.events_used, len(result.reliable)) == (186_289, 598)
    assert result.mean_km == pytest.approx(14.81, abs=0.005)
    theirs = pd.read_csv(folder / "reference" / "grid_0p1deg.csv").set_index(["lat", "lon"])
    ours = result.cells.set_index(["latitude", "longitude"]).loc[theirs.index]
    assert ours["n_events"].tolist() == theirs["n_events"].tolist()
    np.testing.assert_allclose(
        ours[["thickness_km", "d90_km", "d95_km", "hypocentre_km"]],
        theirs[["d999_moment_km", "d90_hypo_km", "d95_hypo_km", "d983_hypo_km"]],
        atol=0.005,
    )


def test_one_event_controls_the_cell_at_the_salton_sea(result):
    (cell,) = result.cells.query("latitude == 33.05 and longitude == -115.65").itertuples()
    assert (cell.controlling_magnitude, cell.controlling_depth_km) == (5.75, 18.8)
    assert cell.low_km < cell.thickness_km - 5


def test_landers_square_is_flagged_until_its_slip_model_is_given(folder, result):
    landers = result.cell(34.2, -116.44)
    assert (landers.assumed_magnitude, round(landers.thickness_km)) == (7.3, 44)
    events = result.selection.events.query(
        "34.2 <= latitude < 34.3 and -116.5 <= longitude < -116.4"
    )
    small = thickness.seismogenic_depth(events.query("magnitude < 5.5"))
    assert landers.without_assumed_km == pytest.approx(small.thickness_km, abs=0.002)
    model = folder / "srcmod" / "s1992LANDER01WALD.fsp"
    modelled = thickness.seismogenic_depth(events, slip_models=model)
    assert (modelled.assumed_event, round(modelled.thickness_km)) == ("", 15)  # their Table A3


def test_fault_segments_match_the_reference_and_follow_table_1(folder, result):
    traces = folder / "faults" / "cdmg1996_segments.geojson"
    profiles = thickness.fault_profiles(result.selection.events, traces, SETTINGS)
    ours = profiles.segments
    titles = " ".join(axes.get_title("left") for axes in profiles.plot().axes).replace("\n", " ")
    assert all(name in titles for name in ours["name"])
    theirs = pd.read_csv(folder / "reference" / "fault_subsegments.csv")
    np.testing.assert_allclose(ours["thickness_km"], theirs["wss_km"], atol=0.1)
    # The reference measures on a plane, which moves a few events from one bin to the next.
    assert (ours["mean_km"] - theirs["mean_km"]).abs().quantile(0.9) < 0.05
    assert ours["mean_km"].corr(theirs["paper_mean_km"]) > 0.8


@pytest.mark.parametrize(
    ("name", "subfaults", "bottom_km", "percent"),
    [
        ("s1987WHITTI01HART", [100], 17.0, 100),
        ("s1991SIERRA01WALD", [36], 13.08, 94.4),
        ("s1992LANDER01WALD", [48, 54, 66], 15.0, 99.3),
        ("s1994NORTHR01WALD", [182], 20.43, 98.3),
    ],
)
def test_trimming_matches_table_a3(folder, name, subfaults, bottom_km, percent):
    whole = read_fsp(folder / "srcmod" / f"{name}.fsp")
    trimmed = thickness.trim_slip_model(whole)
    assert trimmed.segments["subfaults"].tolist() == subfaults
    assert trimmed.corners()[2].max() == pytest.approx(bottom_km, abs=0.02)
    assert 100 * trimmed.moment_nm / whole.moment_nm == pytest.approx(percent, abs=0.3)


def test_calibration_comes_near_the_papers_percentiles(folder, catalog):
    found = thickness.calibrate(catalog, folder / "srcmod", SETTINGS)
    models = found.models.set_index("name")
    assert {"s1987WHITTI01HART", "s1991SIERRA01WALD"} <= set(models.index[models["excluded"] != ""])
    # One model, Elmore Ranch, pulls the mean down in the network's catalog; the median is firm.
    assert models["moment_percent"][models["excluded"] == ""].median() == pytest.approx(
        99.9, abs=0.1
    )
    assert found.hypocentre_percent == pytest.approx(98.3, abs=1.8)
    assert found.moment_error < found.hypocentre_error
