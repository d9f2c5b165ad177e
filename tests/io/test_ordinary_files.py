"""Files in the forms of public bug reports and of agencies, each with its right values."""

import warnings

import numpy as np
import pytest
from obspy import UTCDateTime

from seisdepth import SeisdepthWarning, read_folder, write_folder
from seisdepth.signal.gather import cut_gather

ORIGIN = UTCDateTime("2021-03-04T05:06:07.25")


@pytest.fixture
def inputs(reference_data):
    return reference_data / "inputs"


def peaks(records):
    gather = cut_gather(
        records, start_s=-20, duration_s=100, dt_s=0.05, components="ZRT", band_hz=(0.1, 5)
    )
    return np.abs(gather.data[0]).max(axis=1), gather


@pytest.mark.parametrize(
    "name",
    [
        "sac-cmpinc-is-dip",
        "sac-v7-footer",
        "stationxml-overlapping-epochs",
        "response-gain-above-nyquist",
        "units-gal-or-g",
        "sac-kiknet-ud2",
        "sac-nzmsec-overflow",
        "mseed-leading-noise-record",
        "mseed3",
    ],
)
def test_a_folder_gives_the_true_time_and_velocity_and_keeps_them(inputs, tmp_path, name):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", SeisdepthWarning)
        records = read_folder(inputs / name)
    assert ["microseconds" in str(w.message) for w in told] == [True] * ("nzmsec" in name)
    write_folder(records, tmp_path)
    for each in (records, read_folder(tmp_path)):
        assert (each.event.time, each.stream[0].stats.starttime) == (ORIGIN, ORIGIN - 30)
        found, gather = peaks(each)
        wanted = [1e-6, 3e-6, 2e-6] if "dip" in name else [1e-6, 0, 0]
        assert found == pytest.approx(wanted, rel=0.02)
        assert gather.stations["units"].item() == "m/s"


@pytest.mark.parametrize("name", ["gzip-other-waveform-format", "short-slist-waveform"])
def test_a_rare_format_is_read_though_packed_or_short(inputs, name):
    records = read_folder(inputs / name)
    assert (records.stream[0].id, records.model) == ("XX.AAA..BHZ", None)
    assert peaks(records)[0][0] == pytest.approx(1000, rel=0.02)
