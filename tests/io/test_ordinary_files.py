"""Files in the forms of public bug reports and of agencies, each with its right values."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from obspy import UTCDateTime

from seisdepth import SeisdepthWarning, read_catalog_with_report, read_folder, write_folder
from seisdepth.cli import main
from seisdepth.signal.gather import cut_gather

ORIGIN = UTCDateTime("2021-03-04T05:06:07.25")


@pytest.fixture
def inputs():
    return Path(__file__).parent.parent / "data" / "inputs"  # all synthetic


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


MODELS = "model-velest-crh-growclust-station0"


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("quakeml-superseded-picks", ""),
        ("stationxml-borehole-depth", ""),
        ("pha-nan-magnitude", ""),
        ("station0-heading-line", ""),
        ("picks-station-id", ""),
        ("stations-real-layout", "--stations station.dat"),
        *(
            (MODELS, f"--model {f}")
            for f in ("velest.mod", "model.crh", "vzmodel.txt", "STATION0.HYP")
        ),
    ],
)
def test_locate_finds_the_true_hypocentre(inputs, monkeypatch, tmp_path, name, flags):
    monkeypatch.chdir(inputs / name)
    assert main(["locate", ".", *flags.split(), "--out", str(tmp_path)]) == 0
    (event,) = pd.read_csv(tmp_path / "events.csv").itertuples()
    assert (event.latitude, event.longitude) == pytest.approx((32, -115), abs=0.001)
    # A HYPOINVERSE crust gives no Vp/Vs, and the usual one is 1 % from the truth.
    assert event.depth_km == pytest.approx(6, abs=0.25 if "crh" in flags else 0.1)


CATALOGS = {
    "iscgem-strike/cat.csv": {
        **{"strike": [26, 200], "dip": [73, 80], "rake": [95, -2]},
        **{"depth_error_km": [3.8, 25], "magnitude": [5.66, 5.68]},
    },
    "catalog-zone-in-heading/cat.csv": {"time": ["2024-01-01T08:10:22"]},
    "catalog-zero-magnitude/cat.txt": {"magnitude": [6.7, 3.4], "depth_km": [5, 10]},
    "catalog-type-is-magnitude-type/afad.csv": {"magnitude_type": ["MW", "MW"]},
    "catalog-type-is-magnitude-type/isc.csv": {
        "magnitude": [7.2, 4.6, np.nan],
        "magnitude_type": ["MW", "mb", ""],
    },
    "catalog-row-dropped-uncounted/cat.csv": {"event_id": ["ev1", "<NA>", "<b>ev3</b>", "ev4"]},
    "nordic-compact/collect.out": {"depth_km": [8.5, 13.9, 6.7], "magnitude": [2.6, 1.2, 3.1]},
    "catalog-formats-locate-reads/select.out": {"time": ["2019-03-04T05:06:07.2"]},
    "catalog-formats-locate-reads/phase.pha": {"depth_km": [6], "magnitude": [1.5]},
    "catalog-formats-locate-reads/evlist.txt": {"event_id": ["1001"], "longitude": [-115]},
    "catalog-bulletin-formats/cmt.ndk": {"event_id": ["C201004042240A"], "strike": [222]},
    "catalog-bulletin-formats/bulletin.isf": {"depth_km": [18.2], "magnitude": [4.6]},
    "catalog-bulletin-formats/loc.hyp": {"time": ["2021-03-04T05:06:07"], "depth_km": [6]},
    "catalog-bulletin-formats/events.sc3ml": {"latitude": [32]},
    "catalog-ingv-rcmt/cat.csv": {
        **{"time": ["2019-01-15T01:25:05"], "latitude": [38.93], "longitude": [20.55]},
        **{"depth_km": [10], "magnitude": [4.5]},
    },
    "catalog-bmkg-tgl/cat.csv": {"time": ["2021-01-21T23:24:25.033", "2021-01-22T20:35:22.166"]},
    "catalog-other-languages/cenc.csv": {"time": ["2021-05-21T18:04:11"], "magnitude": [7.4]},
    "catalog-other-languages/jma.csv": {
        **{"time": ["2024-01-01T07:10:22.5"], "latitude": [37.495], "longitude": [137.27]},
        **{"depth_km": [16], "magnitude": [7.6]},
    },
    "catalog-other-languages/koeri.txt": {
        "time": ["2020-01-24T17:55:11.61", "1999-01-01T01:01:01"],
        **{"latitude": [38.3922, 40.1], "depth_km": [5, 10], "magnitude": [6.7, 3.4]},
    },
}


@pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning")
@pytest.mark.parametrize("name", CATALOGS)
def test_a_catalog_gives_its_right_values_and_loses_no_row(inputs, capsys, name):
    events, report = read_catalog_with_report(inputs / name)
    for column, values in CATALOGS[name].items():
        if column == "time":
            assert list(events["time"]) == [pd.Timestamp(each, tz="UTC") for each in values]
        else:
            assert list(events[column]) == pytest.approx(values, nan_ok=True)
    assert report.rows == len(events) + ("isc.csv" in name)  # which ends with STOP
    assert main(["catalog", str(inputs / name), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["events"] == len(events)
