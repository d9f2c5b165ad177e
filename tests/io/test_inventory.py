from pathlib import Path

import numpy as np
import obspy
import pytest

from seisdepth.io.stations import read_inventory, read_stations

FREQUENCY_HZ = np.array([0.05, 0.5, 2.0])


def velocity_response(channel):
    return channel.response.get_evalresp_response_for_frequencies(FREQUENCY_HZ, "VEL")


def test_a_pole_zero_file_of_many_channels_gives_their_responses(tmp_path):
    original = obspy.read_inventory().select(station="FUR", channel="BH?")
    original.write(str(tmp_path / "all.pz"), format="SACPZ")
    inventory = read_inventory(tmp_path / "all.pz")
    assert inventory.get_contents()["channels"] == original.get_contents()["channels"]
    for network, channel in zip(inventory, original[0][0], strict=True):
        ours = network[0][0]
        assert (ours.dip, ours.azimuth) == (channel.dip, channel.azimuth)
        np.testing.assert_allclose(velocity_response(ours), velocity_response(channel), rtol=0.01)
    assert read_stations(inventory)["latitude"][0] == original[0][0].latitude


def test_a_bare_pole_zero_file_is_known_by_its_name_and_its_zeros_are_implied(tmp_path):
    path = tmp_path / "SAC_PZs_XX_A_BHZ__2020.001"
    path.write_text("ZEROS 2\nPOLES 1\n-1.0 0.0\nCONSTANT 5e8\n")
    inventory, s = read_inventory(path), 2j * np.pi * FREQUENCY_HZ
    assert inventory.get_contents()["channels"] == ["XX.A..BHZ"]
    np.testing.assert_allclose(velocity_response(inventory[0][0][0]), 5e8 * s / (s + 1))
    assert read_stations(inventory).empty


def test_a_resp_file_gives_a_response_but_no_place():
    path = Path(obspy.__file__).parent / "io/xseed/tests/data/RESP.BW.FURT..EHZ"
    if not path.exists():
        pytest.skip("this ObsPy was installed without its test data")
    inventory = read_inventory(path)
    assert inventory[0][0][0].response.response_stages
    assert read_stations(inventory).empty


def test_sensors_without_waveforms_are_not_built(tmp_path):
    obspy.read_inventory().write(str(tmp_path / "s.xml"), format="STATIONXML")
    inventory = read_inventory(tmp_path / "s.xml", {"GR.FUR..BHZ"})
    assert inventory.get_contents()["channels"] == [f"GR.FUR..BH{c}" for c in "ENZ"]
    assert set(read_stations(inventory)["station"]) == {"FUR", "WET", "RJOB"}
