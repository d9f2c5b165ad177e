"""What headings, units and odd lines mean, in tables and in the other formats."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy import UTCDateTime
from obspy.core import event as qml

import fuzz_samples as samples
from seisdepth import (
    InputError,
    SeisdepthWarning,
    read_catalog,
    read_catalog_with_report,
    read_model,
)
from seisdepth.io.events import read_arrivals, read_events, read_picks
from seisdepth.io.stations import read_stations
from seisdepth.io.table import read

pytestmark = pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning")

TIME = pd.Timestamp("2010-04-24T22:40:42.36Z")
ISO = "2010-04-24T22:40:42.36"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        "Time (JST),lat,lon,depth\n2010-04-25 07:40:42.36,-32.25,-115.5,10.5",
        "Date,Time (UTC+5:30),lat,lon,depth\n2010-04-25,04:10:42.36,-32.25,-115.5,10.5",
        "Time (+09:00),lat,lon,depth\n2010-04-25 07:40:42.36,-32.25,-115.5,10.5",
        "Time (America/Tijuana),lat,lon,depth\n2010-04-24 15:40:42.36,-32.25,-115.5,10.5",
        "Time (Philippine Time),lat,lon,depth\n2010-04-25 06:40:42.36,-32.25,-115.5,10.5",
        "time,timezone,lat,lon,depth\n2010-04-25 07:40:42.36,JST,-32.25,-115.5,10.5",
        "Date (dd/mm/yy),time,lat,lon,depth\n24/04/10,22:40:42.36,-32.25,-115.5,10.5",
        "Tarih Saat Enlem(N) Boylam(E) Der(km)\n2010.04.24 22:40:42.36 -32.25 -115.5 10.5",
        "time_gmt-7,lat,lon,depth\n2010-04-24 15:40:42.36,-32.25,-115.5,10.5",
        f"Time (UTC+8),lat,lon,depth\n{ISO}Z,-32.25,-115.5,10.5",
        "time,lat,lon,depth\n2010-04-25 05:40:42.36 WIB,-32.25,-115.5,10.5",
        f"Time (WIB),Time (UTC),lat,lon,depth\n2010-04-25 05:40:42,{ISO},-32.25,-115.5,10.5",
        f"time,Latitude (°S),Longitude (°W),depth\n{ISO},32.25,115.5,10.5",
        f"time,South latitude,Lon [deg W],depth\n{ISO},32.25,115.5,10.5",
        f"time,lat,N/S,lon,E/W,depth\n{ISO},32.25,S,115.5,W,10.5",
        f"time,lat_deg,lat_min,lon_deg,lon_min,depth\n{ISO},-32,15,-115,30,10.5",
        f"time,lat,lon,depth\n{ISO},32°15′S,115°30'00''W,10500 m",
        f"time,lat,lon,Depth (ft)\n{ISO},-32.25,-115.5,34448.819",
        f"time,lat,lon,depth (m asl)\n{ISO},-32.25,-115.5,-10500",
        f"time,lat,lon,depth\nUTC,deg,deg,m\n{ISO},-32.25,-115.5,10500",
        f"time,lat,lon,depth_km\n{ISO},-32.25,-115.5,10500",
        f"time,lat,lon,depth_km,depth_m\n{ISO},-32.25,-115.5,10,10500",
        f"time,origin_time,lat,lon,depth\n2010-04-24 22:40,{ISO},-32.25,-115.5,10.5",
        f"time,latitude,longitude,lat,lon,depth\n{ISO},-32.2,-115.5,-32.25,-115.5,10.5",
        "date,time,sec,lat,lon,depth\n2010-04-24,22:40,42.36,-32.25,-115.5,10.5",
        "date,time,msec,lat,lon,depth\n2010-04-24,22:40:42,360,-32.25,-115.5,10.5",
        f"Event ID Origin Time Lat Lon Focal Depth\n7 {ISO} -32.25 -115.5 10.5",
        "Event ID Origin Time Lat Lon Depth km Mag Type\n7 2010-04-24 22:40:42.36 -32.25 -115.5 "
        "10.5 ML",
        f"Origin Time  Our Own Name  Lat  Lon  Depth\n{ISO}  x  -32.25  -115.5  10.5",
    ],
    ids=lambda text: text.partition("\n")[0],
)
@pytest.mark.parametrize("reader", [read_catalog, read_events])
def test_what_a_heading_says_counts(saved, reader, text):
    (event,) = reader(saved(f"{text}\n")).itertuples()
    assert event.time == TIME
    assert (event.latitude, event.longitude, event.depth_km) == pytest.approx(
        (-32.25, -115.5, 10.5)
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"Time (IST),lat,lon\n{ISO},1,2", "no one time zone called IST"),
        (f"time,lat,lon,depth (fathoms)\n{ISO},1,2,3", "no unit 'fathoms'"),
        (f"Aika,lat,lon\n{ISO},1,2", "among Aika, lat, lon .* time"),
    ],
)
@pytest.mark.parametrize("reader", [read_catalog, read_events])
def test_what_a_heading_leaves_in_doubt_is_refused(saved, reader, text, words):
    with pytest.raises(InputError, match=words):
        reader(saved(text))


@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [
        (read_catalog, f"Time (Pacific),lat,lon\n{ISO},1,2", "said to be pacific"),
        (read_events, f"time,lat,lon,depth_yd\n{ISO},1,2,3", "'depth_yd' is not understood"),
        (read_stations, "sta,lat,lon,elev_yards\nA,1,2,3", "'elev_yards' is not understood"),
    ],
)
def test_what_a_heading_may_mean_is_not_passed_over(saved, reader, text, words):
    with pytest.warns(SeisdepthWarning, match=words):
        reader(saved(text))


@pytest.mark.parametrize(
    ("text", "depths_km", "words"),
    [
        (samples.PHASES.replace(" 6.3 ", " 6300 "), [6.3], "read as metres"),
        (samples.QUAKEML.replace("14200", "14.2").replace("/seisdepth", ""), [14.2], "read as km"),
        (
            f"time,lat,lon,depth\n{ISO},1,2,-500\n{ISO},3,4,-40\n{ISO},5,6,300\n",
            [-0.5, -0.04, 0.3],
            "as metres",
        ),
        (f"time,lat,lon,depth\n{ISO},1,2,-1500\n", [-1.5], "read as metres"),
        (f"time,lat,lon,depth\n{ISO},1,2,350\n", [350], "may be metres"),
    ],
    ids=["pha", "QuakeML", "some negative", "negative", "either"],
)
def test_depths_in_another_unit_are_converted_aloud(saved, text, depths_km, words):
    with pytest.warns(SeisdepthWarning, match=words):
        assert list(read_catalog(saved(text))["depth_km"][: len(depths_km)]) == depths_km


@pytest.mark.parametrize(
    "text",
    [
        "ABC -33.5 -151.25 1.234\n",
        "-151.25 -33.5 XX ABC HHZ 1.234\n",
        "XX ABC -33.5 -151.25 1234\n",
        "GTSRCE ABC LATLON -33.5 -151.25 0.1 1.334\n",
        "(a4,f7.4,a1,1x,f8.4,a1,1x,i4)\nABC 33.5000S 151.2500W 1234 1   1  0.00  0.00\n",
        "station,Lat (S),Lon (W),Elev (km)\nABC,33.5,151.25,1.234\n",
        "id,latitude,longitude,elevation(m)\nXX.ABC..HH,-33.5,-151.25,1234\n",
        "Station Code Latitude Longitude Elevation\nABC -33.5 -151.25 1.234\n",
        "station,lat,lon,elevation,burial\nABC,-33.5,-151.25,1334,100\n",
    ],
    ids=lambda text: text[:24],
)
def test_a_station_has_one_place_in_every_layout(saved, text):
    (station,) = read_stations(saved(text)).itertuples()
    assert station[2:6] == ("ABC", -33.5, -151.25, pytest.approx(1234))


@pytest.mark.parametrize(
    "pair", ["U,D", "C,D", "+,-", "up,down", "positive,Negative", "1,-1", "0.9,-0.8"]
)
def test_polarities_are_read_in_their_usual_spellings(saved, pair):
    rows = "".join(f"A,P,{ISO},{word},20\n" for word in [*pair.split(","), ""])
    picks = read_picks(saved(f"station,phase,time,First motion,uncertainty (ms)\n{rows}"))
    assert (list(picks["polarity"]), list(picks["error_s"])) == ([1, -1, 0], [0.02] * 3)


@pytest.mark.parametrize(
    "text",
    [
        " 2019  3 4 0506  7.2 L  32.100-115.200  8.5  TST\n ABC  SZ IP     D  5 6  9.50\n",
        " 2019  3 4 0506  7.2 L  32.100-115.200  8.5  TST\n ABC  HHZ XX00 IP         0506  "
        "9.500      D\n",
        "ABC  XX  HHZ IPD02019 3 4 5 6  950\n",
        "ABC ? ? ? P D 20190304 0506 9.5 GAU 0.02 -1 -1 -1\n",
    ],
    ids=["Nordic", "new Nordic", "HYPOINVERSE", "NonLinLoc"],
)
def test_first_motions_are_read_from_bulletins(saved, text):
    (pick,) = read_picks(saved(text)).itertuples()
    assert (pick.station, pick.time.second, pick.polarity) == ("ABC", 9, -1)


def test_quakemls_levels_of_confidence_types_and_unused_picks(saved):
    time, where = UTCDateTime(ISO), qml.WaveformStreamID
    used = qml.Pick(
        time=time + 2, waveform_id=where("XX", "A"), polarity="negative", phase_hint="P"
    )
    used.time_errors = qml.QuantityError(uncertainty=0.196, confidence_level=95)
    others = [
        qml.Pick(time=time + 3, waveform_id=where("XX", name), phase_hint="P") for name in "AB"
    ]
    origin = qml.Origin(time=time, latitude=1, longitude=2, depth=9000)
    origin.depth_errors = qml.QuantityError(uncertainty=1645, confidence_level=90)
    origin.arrivals = [qml.Arrival(pick_id=used.resource_id, phase="Pg")]
    qml.Catalog(
        [qml.Event(origins=[origin], picks=[*others, used], event_type="earthquake")]
    ).write(path := saved(""), format="QUAKEML")
    events, picks = read_arrivals(saved(path.read_text().replace(">earthquake<", ">tremor swarm<")))
    assert events["event_type"].item() == "tremor swarm"
    assert events["depth_error_km"].item() == pytest.approx(1, abs=1e-3)
    assert picks[["station", "weight", "polarity"]].to_numpy().tolist() == [
        ["B", 0, 0],
        ["A", 1, -1],
    ]
    assert picks["error_s"][1] == pytest.approx(0.1, abs=1e-3)


def test_the_picks_of_an_unreadable_event_go_to_no_other(saved):
    good = "# 2010 4 24 22 40 42.36 32 -115 6 1 0 0 0 1\nA 1.5 1 P\n"
    with pytest.warns(SeisdepthWarning, match="line 3: month"):
        events, picks = read_arrivals(saved(good + good.replace(" 4 ", " 14 ").replace("A", "B")))
    assert (len(events), list(picks["station"])) == (1, ["A"])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a", "LAYER -2 6 0 3.5 0 2.7 0\nLAYER 30 8 0 4.5 0 3.3 0\n"),
        ("a", "t\n 2\n 6.00 -3.00 1.0\n 8.00 30.00 1.0\n 2\n 3.50 -3.00 1.0\n 4.50 30.00 1.0\n"),
        (
            "a",
            "  A   32 1.20N11459.40W   0\n\n  6.0    0.0    3.5\n  8.0   30.0    4.5  N\n\n10.0 "
            "1100.2200. 1.71\n",
        ),
        ("a.csv", "Top (m),Vp (m/s),Vs (m/s)\n0,6000,3500\n30000,8000,4500\n"),
    ],
    ids=["NonLinLoc", "VELEST", "SEISAN", "metres"],
)
def test_a_model_is_the_same_in_every_form(saved, name, text):
    model = read_model(saved(text, name))
    assert np.array([model.top_km, model.vp_km_s, model.vs_km_s]).T.tolist() == [
        [0, 6, 3.5],
        [30, 8, 4.5],
    ]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(["#{}", "<{}>", "# {}", '"a\n{}"', "{},", "{}", "%{}"]), max_size=8),
    st.integers(40, 400),
)
def test_every_row_is_an_event_or_is_counted_wherever_the_blocks_end(tmp_path_factory, ids, block):
    rows = [
        f"{name.format(n)},{2000 + n}-01-01T00:00:01,1,2,3,4\n"
        for n, name in enumerate(["a", *ids])
    ]
    path = tmp_path_factory.getbasetemp() / "counted.csv"
    path.write_text("event_id,time,lat,lon,depth,mag\n" + "".join(rows))
    whole, report = read_catalog_with_report(path)
    assert report.rows == len(rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(read, "_BLOCK_LETTERS", block)
        pd.testing.assert_frame_equal(read_catalog(path), whole)
