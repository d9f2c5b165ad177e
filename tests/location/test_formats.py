"""The files of hypoDD, HYPOINVERSE and SEISAN, and QuakeML's picks."""

from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

from seisdepth.cli import main
from seisdepth.datasets import fault_cluster
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import read_arrivals, read_events
from seisdepth.io.formats.differential import read_times_table
from seisdepth.io.formats.hypodd import read_times
from seisdepth.io.formats.hypodd_control import read_control
from seisdepth.io.stations import read_stations
from seisdepth.io.table.write import write_table
from seisdepth.location import relocate, relocate_hypodd

NORDIC = Path(obspy.__file__).parent / "io" / "nordic" / "tests" / "data"
PHASES = """# 1999 12 31 23 59 58.50 37.25 -121.6 6.3 2.1 0.1 0.2 0.05 17
NCAAA 2.25 1.0 P
NCAAA 4.00 -0.5 S
"""
FILES = "dt.cc\n\nevent.dat\nstation.dat\n\nhypoDD.reloc\n\n\n\n"
STAGE = "8 1 0.5 -9 -9 -9 -9 -9 -9 5\n"
VERSION_1 = f"* old\n{FILES}1 3 400\n4 0\n2 2 1\n{STAGE}2 1.75\n0 30\n6 8\n0\n"
VERSION_2 = (
    f"hypoDD_2\n{FILES}1 3 400\n4 0 -9 -9 -9\n2 2 1 1\n{STAGE}1\n0 30 -9\n6 8\n1.75 1.75\n0\n"
)


def saved(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def stamps(picks):
    return np.sort([time.timestamp() for time in picks["time"]])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A hypoDD folder of a synthetic cluster, and the cluster."""
    folder = tmp_path_factory.mktemp("hypodd")
    model = read_control(saved(folder, "m.inp", VERSION_1), need_files=False).model
    cluster = fault_cluster(12, model=model)
    events = [
        f"{e.time:%Y%m%d %H%M%S}{e.time.microsecond / 1e4:05.2f} {e.latitude} {e.longitude} "
        f"{e.depth_km} {e.magnitude} 0 0 0 {e.event_id}\n"
        for e in cluster.events.itertuples()
    ]
    sites = cluster.stations.drop(columns="network").to_string(header=False, index=False)
    times = [
        f"# {one} {two} 0.25\n"
        + "".join(f"{t.station} {t.dt_s + 0.25} {t.weight} {t.phase}\n" for t in own.itertuples())
        for (one, two), own in cluster.times.groupby(["event_1", "event_2"], observed=True)
    ]
    for name, lines in (("event.dat", events), ("station.dat", sites), ("dt.cc", times)):
        saved(folder, name, "".join(lines))
    return folder, cluster


@pytest.mark.parametrize("text", [VERSION_1, VERSION_2], ids=["version 1", "version 2"])
def test_both_versions_of_the_control_file_recover_a_cluster(folder, text):
    path, cluster = saved(folder[0], "hypoDD.inp", text.replace("\n", "\r\n")), folder[1]
    events = relocate_hypodd(path).events
    assert len(events) == 12 and np.abs(cluster.errors_km(events)).max() < 0.06
    some = relocate_hypodd(saved(folder[0], "some.inp", f"{text}1001 1002 1003\n1004\n"))
    assert some.events["event_id"].tolist() == ["1001", "1002", "1003", "1004"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (f"{STAGE}1\n", f"{STAGE}9\n", "line 15: IMOD=9 (a 3-D model) is not supported"),
        (f"{STAGE}1\n", f"{STAGE}4\n", "line 15: IMOD=4 (a model for each station)"),
        ("1 3 400", "0 3 400", "line 11: IDAT=0 (synthetic times) is not supported"),
        ("2 2 1 1", "2 3 1 1", "line 13: ISOLV=3 is not supported"),
        (STAGE, "8 1 0.5\n", "line 14: NITER WTCCP"),
        ("event.dat", "gone.dat", "line 4: the file of events gone.dat does not exist"),
    ],
)
def test_what_a_control_file_cannot_have_is_refused_by_name(folder, capsys, old, new, message):
    path = saved(folder[0], "bad.inp", VERSION_2.replace(old, new))
    assert main(["relocate", str(path)]) == 2
    assert f"bad.inp, {message}" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("change", [("\n", "\r\n\r\n"), (" ", "\t"), (".", ","), ("# ", "#")])
def test_a_phase_file_reads_alike_however_it_was_saved(tmp_path, encoding, change):
    events, picks = read_arrivals(saved(tmp_path, "a", PHASES.replace(*change), encoding))
    assert events.iloc[0, [0, 2, 3, 4, 5]].tolist() == ["17", 37.25, -121.6, 6.3, 2.1]
    assert picks["time"][1] == pd.Timestamp("2000-01-01T00:00:02.5Z")
    assert picks["weight"].tolist() == [1, 0.5] and picks["keep"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_arrivals, f"{PHASES}NCBBB 2.x 1 P\n", "line 4: '2.x' is not a number"),
        (read_arrivals, f"{PHASES}NCBBB 2.5\n", "line 4: it is not a whole pick"),
        (
            read_arrivals,
            PHASES + PHASES.replace("6.3", "7"),
            "line 4: the id 17 is a duplicate of line 1",
        ),
        (read_arrivals, PHASES.replace("12 31", "13 31"), "line 1: month"),
        (read_arrivals, "Dear colleague,\nhere they are.\n", "not a file of picks"),
        (read_times, "# 1 2 0\nAAA 0.1 1 P\nBBB 0.1 1\n", "line 3: this is no time"),
        (read_times, "# 1 2 0\nAAA 0.1 1 P\n# 1 3 0\nAAA nan 1 P\n", "line 4: 'nan' is not"),
        (read_times, "# 1 2\nAAA 2.1 2.0 1 X\n", "line 2: the phase is 'X'"),
        (read_stations, "AAA 37.1 -121.5\nBBB -121.5 37.1\n", "line 2: .*latitude is '-121.5'"),
        (read_events, "19991231 23595850 37 -121 6 2 0 0 0 17\n19991231 2\n", "line 2: it has 2"),
    ],
)
def test_a_malformed_line_is_named(tmp_path, read, text, message):
    ends_it = "duplicate" in message or "month" in message or "not a file" in message
    told = pytest.raises if ends_it or "phase is" in message else pytest.warns
    with told(
        InputError if told is pytest.raises else SeisdepthWarning, match=f"broken.*{message}"
    ):
        assert len(read(saved(tmp_path, "broken", text)))


def test_pairs_without_an_origin_correction_are_skipped_aloud(tmp_path):
    path = saved(tmp_path, "dt.cc", "# 1 2 -999\nAAA 0.1 1 P\n# 1 3 0.5\nAAA 0.75 0.9 S\n")
    with pytest.warns(SeisdepthWarning, match="line 1: 1 pairs have no origin-time correction"):
        assert read_times(path)["dt_s"].tolist() == [0.25]


def test_a_table_of_times_comes_back_from_under_a_title(tmp_path):
    cluster, path = fault_cluster(6), tmp_path / "times.csv"
    write_table(cluster.times, path)
    path.write_text(f"# Exported: 2020-04-06\n# Source: us\n{path.read_text()}")
    np.testing.assert_allclose(read_times_table(path)["dt_s"], cluster.times["dt_s"])
    assert len(relocate(cluster.events, cluster.stations, cluster.model, times=path).events) == 6


def test_the_calaveras_archive_holds_the_picks_that_ncsn2pha_took_from_it(reference_data):
    folder = reference_data / "location" / "calaveras"
    events, picks = read_arrivals(folder / "Calaveras.arc")
    converted, theirs = read_arrivals(folder / "Calaveras.pha")
    assert events["event_id"].tolist() == converted["event_id"].tolist()
    for name in ("latitude", "longitude", "depth_km"):
        np.testing.assert_allclose(events[name], converted[name], atol=1e-4)
    ours = picks.assign(station=picks["network"] + picks["station"])
    both = theirs.reset_index().merge(ours, on=["event_id", "station", "phase"])
    same = (both["time_x"] - both["time_y"]).abs() < pd.Timedelta(2, "ms")
    same &= np.isclose(both["weight_x"], both["weight_y"])
    assert both["index"][same].nunique() > 0.999 * len(theirs)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "01-0411-15L.S201309",
        "03-0345-23L.S202101",
        "Sfile_extra_header",
        "Sfile_no_location",
        "sfile_high_precision_picks",
        "sfile_over_day",
        "sfile_seconds_overflow",
    ],
)
def test_nordic_and_quakeml_picks_are_those_that_obspy_reads(name, tmp_path):
    catalog = obspy.read_events(NORDIC / name, "NORDIC")
    times = sorted(p.time.timestamp for p in catalog[0].picks if (p.phase_hint or "-")[0] in "PSps")
    catalog.write(tmp_path / "picks.xml", "QUAKEML")
    for source in (NORDIC / name, tmp_path / "picks.xml", catalog):
        picks = read_arrivals(source)[1]
        found = stamps(picks[picks["phase"].str.match("[PSps]")])
        np.testing.assert_allclose(found, times, rtol=0, atol=1e-3)


def test_a_folder_of_s_files_is_read_whole(tmp_path):
    for name in ("01-0411-15L.S201309", "03-0345-23L.S202101"):
        (tmp_path / name[-6:]).mkdir()
        (tmp_path / name[-6:] / name).write_bytes((NORDIC / name).read_bytes())
    events, picks = read_arrivals(tmp_path)
    assert events["time"].dt.year.tolist() == [2013, 2021]
    assert picks.groupby("event_id").size().tolist() == [10, 33]


def test_nordic_events_that_share_an_id_are_told_apart_aloud():
    with pytest.warns(SeisdepthWarning) as said:
        events, picks = read_arrivals(NORDIC / "select.out")
    assert "select.out, line 24: the id 20130901041117 is a duplicate" in str(said[0].message)
    assert len(events) == picks["event_id"].nunique() == 50


@pytest.mark.parametrize(
    "text",
    [
        "ABC -33.5 151.25 120\n",
        "ABC -33:30:00 151:15:00 120\n",
        "RESET TEST(02)=500.0\n\n  ABC 3330.00S15115.00E 120\n\n  6.2  0.0\n",
        "ABC   AU  EHZ  33 30.0000S151 15.0000E 120\n",
    ],
    ids=["hypoDD", "hypoDD 1", "SEISAN", "HYPOINVERSE"],
)
def test_each_kind_of_station_file_gives_the_same_place(tmp_path, text):
    (station,) = read_stations(saved(tmp_path, "sites", text)).itertuples()
    assert station[2:6] == ("ABC", -33.5, 151.25, 120)
