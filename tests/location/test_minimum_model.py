"""The minimum 1-D model against synthetic truth and Calaveras, and the use of its spread."""

import json
from dataclasses import replace

import numpy as np
import pytest

from seisdepth import VelocityModel, read_model, write_model
from seisdepth.cli import main
from seisdepth.datasets import fault_cluster, local_network
from seisdepth.depth import teleseismic
from seisdepth.depth.crustal import CrustalSettings
from seisdepth.depth.pn import PnSettings
from seisdepth.depth.recipe import _layers
from seisdepth.earth.rays import layer_times_s, trace_phase
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import read_events
from seisdepth.io.table.write import write_table
from seisdepth.location import LocationSettings, ModelSettings, locate, minimum_model


@pytest.fixture(scope="module")
def scene():
    return local_network(60, seed=2, stations=14)


@pytest.fixture(scope="module")
def fit(scene):
    return minimum_model(scene.picks, scene.stations, scene.model, settings=ModelSettings(starts=3))


def with_spread(model, share):
    return replace(
        model, vp_spread_km_s=share * model.vp_km_s, vs_spread_km_s=share * model.vs_km_s
    )


@pytest.mark.parametrize("name", ["smvm", "mvm"])
@pytest.mark.parametrize("phase", ["P", "Sn", "PmP", "sPg"])
def test_time_in_a_layer_is_the_change_of_time_with_its_slowness(name, phase):
    model, rng = read_model(name), np.random.default_rng(0)
    rays, station_km = rng.uniform(0.2, [[15], [150]], (2, 60)), rng.uniform(-1, 0.1, 60)
    station_km *= phase[0].isupper()
    times = layer_times_s(model, phase, *rays, station_km)
    for wave, layer in np.ndindex(times.shape[1:]):
        factor = np.exp(-1e-6 * (np.arange(model.top_km.size) == layer))
        columns = [f"v{'ps'[wave]}_{unit}" for unit in ("km_s", "gradient_per_s")]
        slower = replace(model, **{column: getattr(model, column) * factor for column in columns})
        old, new = (
            trace_phase(m, phase, *rays, station_depth_km=station_km) for m in (model, slower)
        )
        change = (new.time_s - old.time_s) / 1e-6
        exists = np.isfinite(change)
        np.testing.assert_allclose(times[exists, wave, layer], change[exists], atol=0.01)


def test_layers_10_percent_wrong_come_within_2_percent_and_depths_within_half_a_km(scene, fit):
    sampled = scene.true_model.top_km < scene.truth["depth_km"].max()
    for name in ("vp_km_s", "vs_km_s"):
        start, found, true = (getattr(m, name) for m in (scene.model, fit.model, scene.true_model))
        assert np.abs(found / true - 1)[sampled].max() < 0.02 < np.abs(start / true - 1).min()
    miss_km = (fit.locations.events["depth_km"] - scene.truth["depth_km"]).abs()
    assert miss_km.median() < 0.25 and miss_km.quantile(0.8) < 0.5
    held = scene.truth["depth_km"].between(
        *fit.locations.events[["low_km", "high_km"]].T.to_numpy()
    )
    assert held.mean() > 0.85 and fit.rms_s < fit.start_rms_s / 2
    assert (fit.stations["p_delay_s"] - scene.delays["p_delay_s"]).std() < 0.03


def test_layers_without_rays_are_named_and_keep_a_wide_spread(scene, fit):
    assert fit.unresolved[-1] == "below 22 km" and "No ray reaches: below 22 km" in fit.summary
    assert fit.layers["vp_resolved"].tolist()[1:] == [True, True, True, False, False]
    miss = np.abs(fit.model.vp_km_s - scene.true_model.vp_km_s)
    assert (miss[-2:] < 1.5 * fit.model.vp_spread_km_s[-2:]).all()
    assert "Not resolved" in fit._repr_html_() and not fit.doubts


def test_the_command_writes_what_locate_takes_and_needs_no_model(scene, tmp_path, capsys):
    picks = scene.picks[(scene.picks["event_id"] < "1031") & (scene.picks["phase"] == "P")]
    write_table(picks, tmp_path / "picks.csv")
    write_table(scene.stations, tmp_path / "stations.csv")
    out, flags = tmp_path / "out", ["--layers", "3,7,12", "--starts", "3", "--json"]
    assert main(["minimum-model", str(tmp_path), *flags, "--out", str(out)]) == 0
    values, model = json.loads(capsys.readouterr().out), read_model(out / "model.csv")
    assert model.top_km.tolist() == [0, 3, 7, 12, 35]
    miss = np.abs(model.vp_km_s[:4] - scene.true_model.vp_km_s[:4])
    assert (miss < 3 * model.vp_spread_km_s[:4]).all() and miss[2] < 0.15
    assert not any(layer["vs_resolved"] for layer in values["layers"])  # there is no S pick
    assert PnSettings().crust_error(model) == values["crust_error"]
    again = locate(picks, out / "stations.csv", out / "model.csv").events
    np.testing.assert_allclose(
        again["depth_km"], read_events(out / "events.csv")["depth_km"], atol=0.02
    )
    assert (out / "model.png").stat().st_size > 10_000
    assert main(["minimum-model", str(tmp_path), "--max-gap", "20"]) == 2
    assert "loosen --min-picks or --max-gap" in capsys.readouterr().err
    assert main(["minimum-model", str(tmp_path), "--layers", "7,3"]) == 2
    assert main(["minimum-model", str(tmp_path), "--out", str(tmp_path)]) == 2


def test_known_depths_hold_one_cluster_in_a_half_space():
    rock = VelocityModel.from_layers([0], [6.0], [3.5])
    scene = fault_cluster(12, model=rock, delay_s=0.15)
    slow, once = VelocityModel.from_layers([0], [5.5], [3.2]), ModelSettings(starts=1)
    depths = scene.truth.eval("low_km = depth_km - 0.2\nhigh_km = depth_km + 0.2")[:4]
    with pytest.warns(SeisdepthWarning):
        fit = minimum_model(scene.picks, scene.stations, slow, depths=depths, settings=once)
    assert fit.one_cluster and fit.unresolved == ["all depths"]
    error_km = scene.errors_km(fit.locations.events, relative=False)[:, 2]
    assert abs(np.median(error_km)) < 0.3 and fit.depth_error_km < 0.3


def test_calaveras_fits_better_and_its_depths_are_said_to_be_loose(reference_data):
    folder = reference_data / "location" / "calaveras"
    files = [folder / name for name in ("Calaveras.pha", "station.dat", "hypoDD.inp")]
    quick = ModelSettings(max_events=50, starts=2, location=LocationSettings(max_distance_km=80))
    with pytest.warns(SeisdepthWarning) as caught:
        fit = minimum_model(*files, settings=quick)
    assert any("hold for this cluster alone" in str(each.message) for each in caught)
    assert fit.rms_s < fit.start_rms_s / 3 and not fit.layers["vp_resolved"][:10].any()
    miss_km = (fit.locations.events["depth_km"] - read_events(files[0])["depth_km"]).median()
    assert abs(miss_km) < 1.5 < fit.depth_error_km


def test_a_spread_is_written_read_and_kept_through_changes_of_layering(tmp_path):
    plain = read_model("yu2019-sediments")
    model = with_spread(plain, 0.0625)
    write_model(model, path := tmp_path / "model.csv")
    np.testing.assert_allclose(read_model(path).to_frame(), model.to_frame())
    assert VelocityModel(**json.loads(json.dumps(_layers(model)))).key == model.key != plain.key
    assert model.uniform_layers().vs_spread_km_s[0] == model.vs_spread_km_s[0]
    assert "spread" not in str(_layers(plain)) + str(plain.to_frame().columns)
    path.write_text("top_km,vp_error,vp,vs\n0,0.3,6,3.5\n30,0.4,8,4.5\n")
    assert read_model(path).vs_spread_km_s == pytest.approx([0.175, 0.225])
    path.write_text("top_km,vp,vs,vp_spread\n0,6,3.5,0.1\n30,8,4.5,10\n")
    with pytest.raises(InputError, match="line 3: a spread is not between 0 and its speed"):
        read_model(path)


def test_the_methods_take_the_spread_in_place_of_their_guesses(scene):
    plain = read_model("yu2019")  # one layer, so its spread is the crust's
    for share in (0, 0.08):
        for settings in (PnSettings(), CrustalSettings()):
            wanted = np.hypot(share, 0.02)
            assert settings.crust_error(with_spread(plain, share)) == pytest.approx(
                wanted, abs=1e-4
            )
    assert PnSettings(model_error=0.01).crust_error(with_spread(plain, 0.08)) == 0.01
    picks, widths = scene.picks[scene.picks["event_id"] < "1006"], []
    for model in (with_spread(plain, 0.002), plain, with_spread(plain, 0.15)):
        events = locate(picks, scene.stations, model).events
        far = teleseismic.depth_from_delay(model, "pP", 6, 60)
        widths.append([(events["high_km"] - events["low_km"]).mean(), far.high_km - far.low_km])
    assert (np.diff(widths, axis=0) > 0).all()
