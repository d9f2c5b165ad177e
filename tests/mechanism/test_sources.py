"""Full tensors, the type of source, and first motions."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from obspy import Stream, Trace, read_events
from obspy.imaging.beachball import MomentTensor, mt2plane
from obspy.io.quakeml.core import _validate

from seisdepth import EventRecords, find_depth
from seisdepth.cli import main
from seisdepth.datasets import _imperfections as flaws
from seisdepth.depth.export import depth_row
from seisdepth.depth.mechanism import MechanismSettings, find_mechanism
from seisdepth.earth.geodesy import destination
from seisdepth.earth.named_models import named_model
from seisdepth.earth.source import Mechanism, moment_nm, radiation
from seisdepth.earth.synthetics import synthesize
from seisdepth.figures import plot_moment_tensor, plot_waveform_fits
from seisdepth.io.folders.event import write_folder
from seisdepth.io.formats.gcap import read_weights, write_weights
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.widgets import MechanismExplorer

pytestmark = pytest.mark.xdist_group("mechanism")

SETTINGS = MechanismSettings(depths_km=(1, 3, 6, 9, 13, 18), units="m/s")
FAULT = Mechanism(40, 60, -50)
VOLUME = np.array([1.0, 1, 1, 0, 0, 0])


def ring(event, distances_km, azimuths_deg):
    latitude, longitude = destination(event.latitude, event.longitude, distances_km, azimuths_deg)
    names = [f"S{number:02}" for number in range(len(azimuths_deg))]
    places = {"latitude": latitude, "longitude": longitude, "elevation_m": 0.0}
    return pd.DataFrame({"network": "XX", "station": names, **places})


def records_of(scene, tensor, depth_km):
    """Noisy synthetic records of any tensor, with a model that is 3 % wrong."""
    rng, model, dt_s = np.random.default_rng(1), named_model("yu2019"), 0.5
    distances_km, azimuths_deg = np.arange(60.0, 190, 20), 137.5 * np.arange(7)
    event = replace(scene.truth, magnitude=4.5, mechanism=None)
    stations = ring(event, distances_km, azimuths_deg)
    motion = synthesize(
        model, depth_km, distances_km, tensor, azimuths_deg, dt_s=dt_s, npts=340, fmax_hz=0.6
    ).to_numpy()[0]
    motion = np.pad(motion * moment_nm(4.5), [(0, 0), (0, 0), (300, 0)])
    stream, level = Stream(), 0.002 * np.median(np.abs(motion).max(axis=-1))
    for name, traces in zip(stations["station"], motion, strict=True):
        for letter, data in zip("ZRT", traces, strict=True):
            header = {"network": "XX", "station": name, "channel": f"BH{letter}", "delta": dt_s}
            noise = level * rng.normal(size=data.size)
            stream += Trace(data + noise, header | {"starttime": event.time - 300 * dt_s})
    wrong = flaws.mistaken_model(model, 0.03, rng)
    return EventRecords(event=event, stream=stream, stations=stations, model=wrong)


def test_an_opening_fault_gives_its_shares_and_stays_an_earthquake(scene, tmp_path, capsys):
    # Eigenvalues (1.5, 0.5, -0.5): a third isotropic, and no CLVD.
    write_folder(records_of(scene, FAULT.tensor + VOLUME / 2, 9), tmp_path / "in")
    flags = ["--source", "full", "--depths", "3:15:3", "--units", "m/s", "--json"]
    assert main(["mechanism", str(tmp_path / "in"), *flags, "--out", str(tmp_path / "out")]) == 0
    answer = json.loads(capsys.readouterr().out)
    fit = answer["moment_tensor"]
    assert fit["shares"]["isotropic"] == pytest.approx(1 / 3, abs=0.1)
    assert 0 < fit["intervals"]["isotropic"][0] < 1 / 3 < fit["intervals"]["isotropic"][1]
    assert fit["intervals"]["clvd"][0] < 0 < fit["intervals"]["clvd"][1]
    assert answer["source_type"] == "earthquake" and "significantly" in answer["source_note"]

    # ObsPy reads the same fault out of both files.
    assert _validate(tmp_path / "out" / "mechanism.xml")
    (event,) = read_events(tmp_path / "out" / "mechanism.xml")
    written = event.preferred_focal_mechanism().moment_tensor
    assert written.inversion_type == "general" and written.iso == fit["shares"]["isotropic"]
    size_nm = moment_nm(4.5) * np.sqrt((1.5**2 + 0.5**2 + 0.5**2) / 2)
    assert written.scalar_moment == pytest.approx(size_nm, rel=0.25)
    in_quakeml = [written.tensor[f"m_{name}"] for name in ("rr", "tt", "pp", "rt", "rp", "tp")]
    meca = np.loadtxt(tmp_path / "out" / "mechanism.meca", usecols=range(10))
    assert meca[3:9] * 10 ** (meca[9] - 7) == pytest.approx(in_quakeml, abs=0.005 * size_nm)
    plane = mt2plane(MomentTensor(meca[3:9] - meca[3:6].mean() * VOLUME, 0))
    assert Mechanism(plane.strike, plane.dip, plane.rake).kagan_deg(FAULT) < 15


def test_a_deviatoric_tensor_finds_a_clvd_and_no_change_of_volume(scene):
    records = records_of(scene, [2, -1, -1, 0, 0, 0], 9)
    fit = find_mechanism(records, replace(SETTINGS, source="deviatoric")).moment_tensor
    assert fit.shares["isotropic"] == pytest.approx(0, abs=1e-5)
    assert fit.shares["clvd"] > 0.75


@pytest.mark.parametrize(("sign", "kind"), [(1, "explosion"), (-1, "collapse")])
def test_a_change_of_volume_at_the_surface_is_noticed_unasked(scene, tmp_path, sign, kind):
    records = records_of(scene, sign * VOLUME + 0.3 * FAULT.tensor, 0.7)
    answer = find_depth(records, ["mechanism", "crustal"], settings={"mechanism": SETTINGS})
    solution = answer.methods["mechanism"]
    assert solution.source_type == kind and kind in solution.reason
    assert solution.low_km < 0.7 < solution.high_km < 4 and not solution.well_constrained
    assert "no depth phases" in answer.methods["crustal"].reason
    assert plot_moment_tensor(solution).get_suptitle().lower().startswith(kind)
    write_quakeml(pd.DataFrame([depth_row(records.event, answer)]), tmp_path / "depth.xml")
    (event,) = read_events(tmp_path / "depth.xml")
    source = event.preferred_focal_mechanism()
    assert event.event_type == kind and source.nodal_planes is None
    assert sign * source.moment_tensor.tensor.m_tt > 0


def test_a_fault_is_an_earthquake_and_every_band_can_be_drawn(solution):
    assert (solution.source_type, solution.source_note) == ("earthquake", "")
    assert solution.full_tensor is None
    figure = plot_waveform_fits(solution, (0.12, 0.3))
    assert figure.axes[-1].get_xlabel().endswith("0.12-0.3 Hz")


def test_a_nuclear_test_is_an_explosion(reference_data):
    solution = find_mechanism(reference_data / "depth" / "punggyeri_2017a")
    assert solution.source_type == "explosion"
    assert solution.low_km < 0.8 < solution.high_km


def test_a_band_that_flat_layers_cannot_fit_does_not_decide(reference_data):
    solution = find_mechanism(reference_data / "depth" / "missouri_2021")
    assert solution.mechanism.kagan_deg(Mechanism(292, 80, -24)) < 15
    assert solution.mw == pytest.approx(4.05, abs=0.15)
    weights = solution.bands.set_index(["wave", "high_hz"])["weight"]
    assert weights["surface", 0.12] > 0.9 and weights["surface", 0.3] < 0.4


def picked(scene, count, reversed_stations):
    """Records that hold nothing but first motions, along straight rays from 12 km."""
    distances_km, azimuths_deg = np.geomspace(3, 60, count), 137.5 * np.arange(count)
    takeoff_deg = 180 - np.degrees(np.arctan2(distances_km, 12))
    p_wave = radiation(FAULT.tensor, takeoff_deg, azimuths_deg)[0]
    signs, wrong = np.sign(p_wave), np.argsort(-np.abs(p_wave))[:reversed_stations]
    signs[wrong] *= -1
    event = replace(scene.truth, mechanism=None)
    stations = ring(event, distances_km, azimuths_deg)
    delays = pd.to_timedelta(np.hypot(distances_km, 12) / 6.4, unit="s")
    picks = stations[["network", "station"]].assign(
        phase="P", time=pd.Timestamp(event.time.ns, tz="UTC") + delays, weight=1.0, polarity=signs
    )
    model = named_model("yu2019")
    records = EventRecords(
        event=event, stream=Stream(), stations=stations, picks=picks, model=model
    )
    return records, {f"XX.S{number:02}" for number in wrong}


def test_first_motions_alone_give_a_mechanism_in_spite_of_reversed_stations(scene):
    records, wrong = picked(scene, 40, 2)
    solution = find_mechanism(records)
    assert solution.mechanism.kagan_deg(FAULT) < 20
    assert solution.mw is None and not solution.resolved and solution.likelihood is None
    assert wrong <= set(solution.to_dict()["first_motions_against"])
    explorer = MechanismExplorer(solution)
    explorer.panel()
    assert explorer.state.shows == "source" and not explorer._misfit.plot.visible
    assert not explorer._source[1]._bar.visible
    assert find_mechanism(picked(scene, 7, 0)[0]).mechanism is None
    assert not find_mechanism(picked(scene, 9, 0)[0]).well_constrained


def test_a_weight_files_first_motions_win_and_are_written_back(scene, settings, solution, tmp_path):
    ours = solution.first_motions["polarity"]
    code = ours.index[0]
    lines = [f"{code}/{-ours[code]:+d}/-3 0 0 0 0 0 0"]
    lines += [f"{other} 0 1 1 1 1 1" for other in solution.stations_used if other != code]
    (tmp_path / "weight.dat").write_text("\n".join(lines))
    found = find_mechanism(scene.records, settings, weights=tmp_path / "weight.dat")
    assert found.first_motions.at[code, "polarity"] == -ours[code]
    assert found.mechanism.kagan_deg(scene.truth.mechanism) < 10
    write_weights(solution.weight_table(), tmp_path / "again.dat")
    assert read_weights(tmp_path / "again.dat").attrs["polarity"] == ours.to_dict()


def test_resampled_counts_of_unlike_sensors_are_found_out(scene, settings):
    stream = scene.records.stream.copy()
    for trace in stream:
        trace.data = trace.data * 3e11 * 4.0 ** (int(trace.stats.station[-1]) % 3)
    solution = find_mechanism(replace(scene.records, stream=stream), settings)
    assert solution.mw is None and "counts" in solution.reason
    assert len(solution.stations_used) == 7
    assert solution.mechanism.kagan_deg(scene.truth.mechanism) < 15


def test_a_small_earthquake_has_the_published_mechanism_without_long_periods(reference_data):
    solution = find_mechanism(reference_data / "depth" / "uturuncu_2010")
    assert solution.bands_hz["surface"][0] > 0.1 and not solution.resolved
    assert solution.mechanism.kagan_deg(Mechanism(150, 76, -75)) < 30
    assert solution.mw == pytest.approx(2.8, abs=0.25)


def test_a_large_earthquake_is_fitted_at_long_periods_for_its_centroid(reference_data):
    solution = find_mechanism(reference_data / "depth" / "samos_2020")
    assert solution.bands_hz["surface"] == (0.005, 0.05) and "centroid" in solution.reason
    assert solution.mechanism.kagan_deg(Mechanism(276, 34, -90)) < 20
    assert solution.mw == pytest.approx(7.0, abs=0.15)
    assert solution.source_type == "earthquake"
