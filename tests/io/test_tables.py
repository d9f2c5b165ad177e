import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import read_events, read_picks
from seisdepth.io.stations import read_stations
from seisdepth.io.table.write import write_table

HEADER = "event_id,time,latitude,longitude,depth_km,magnitude\n"
ROW = "007,2008-04-18T09:36:59.1Z,38.45,-87.89,10.125,5.2\n"
TIME = pd.Timestamp("2008-04-18T09:36:59.1Z")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROW,
        (HEADER + ROW).encode("utf-8-sig"),
        (HEADER + ROW).replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        (HEADER + ROW).encode("utf-16-be"),
        "sep=;\n" + (HEADER + ROW).replace(",", ";").replace(".", ","),
        "Events, by time and latitude\n\n" + HEADER + ",,,,,\n# a remark\n" + ROW + HEADER + ROW,
        "#EventID | Time | Latitude | Longitude | Depth/km | MagType | Magnitude\n"
        "007|2008-04-18T09:36:59.1|38.45|-87.89|10.125|mw|5.2\n",
        "ID  Time  Lat  Lon  Depth (km)  Mag\n007 2008-04-18 09:36:59.1 38.45 272.11 10.125 5.2\n",
        "id,date,time,lat,lon,depth_m,mw\n007,18.04.2008,09:36:59.1,38.45°N,87.89 W,10125,5.2\n",
        "id,year,month,day,hour,min,sec,lat,lon,depth,mag\n"
        '="007",2008,4,18,9,36,59.1,"38,45",−87.89,10.125,5.2\n',
    ],
)
def test_a_table_reads_alike_however_it_was_saved(saved, content):
    (event,) = read_events(saved(content)).itertuples()
    assert (event.event_id, event.time) == ("007", TIME)
    place = (event.latitude, event.longitude, event.depth_km, event.magnitude)
    assert place == pytest.approx((38.45, -87.89, 10.125, 5.2))


@pytest.mark.parametrize(
    "text",
    [
        "2008/04/18 09:36:59.100",
        "2008-04-18T11:36:59.1+02:00",
        "2008-04-18 04:36:59.1 -0500",
        "4/18/2008 9:36:59.1 AM",
        "18/04/2008 09:36:59.1",
        "18-Apr-2008 09:36:59.1 UTC",
        '"Friday, April 18, 2008 09:36:59.1"',
        "20080418T093659.1",
        "2008-109T09:36:59.1",
        "2008 4 18 9 36 59.1",
    ],
)
def test_times_are_read_in_their_usual_spellings(saved, text):
    assert read_events(saved(f"{HEADER}a,{text},1,2,3,4\n"))["time"][0] == TIME


def test_second_sixty_is_the_next_minute(saved):
    events = read_events(saved(f"{HEADER}a,2008-12-31T23:59:60.00,1,2,3,4\n"))
    assert events["time"][0] == pd.Timestamp("2009-01-01", tz="UTC")


def test_other_rows_settle_whether_the_day_comes_first(saved):
    rows = "a,04/05/2008 01:02:03,1,2,3,4\nb,13/05/2008 01:02:03,1,2,3,4\n"
    assert list(read_events(saved(HEADER + rows))["time"].dt.month) == [5, 5]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,04/05/2008 01:02:03,1,2,3,4", "day or the month"),
        ("b,4/18/2008 9:36,1,2,3,4", "no seconds"),
        ("b,18/04/08 09:36:59,1,2,3,4", "four digits"),
        ("b,2008-02-30T01:02:03,1,2,3,4", "out of range"),
        ("b,2008-04-18 01:02:03 PST,1,2,3,4", "zone"),
        ("b,39556.4,1,2,3,4", "cannot be read as a time"),
        ("b,2008-04-18T01:02:03,-117,33,3,4", "swapped"),
        ("b,2008-04-18T01:02:03,1,2,12000,4", "depth_m"),
        ("b,2008-04-18T01:02:03,38,45,-87,89,3,4", "8 values under 6"),
        ("#REF!,#REF!,#REF!,#REF!,#REF!,#REF!", "#REF!"),
    ],
)
def test_a_doubtful_row_costs_its_line_and_is_refused_if_alone(saved, row, message):
    good = "".join(ROW.replace("007", f"e{n}") for n in range(11))
    with pytest.warns(SeisdepthWarning, match=rf"table\.csv, line 13: .*{message}"):
        assert len(read_events(saved(HEADER + good + row + "\n"))) == 11
    if "12000" not in row:  # alone, it is metres
        with pytest.raises(InputError, match=r"table\.csv"):
            read_events(saved(HEADER + row + "\n"))


def test_a_word_for_a_depth_costs_the_depth(saved):
    with pytest.warns(SeisdepthWarning, match="line 2: depth_km is 'deep', not a number"):
        assert np.isnan(read_events(saved(HEADER + ROW.replace("10.125", "deep")))["depth_km"][0])


def test_two_events_with_one_id_are_refused(saved):
    with pytest.raises(InputError, match=r"line 3: the id 007 is a duplicate of line 2"):
        read_events(saved(HEADER + ROW + "007,2008-04-18T01:02:03,1,2,3,4\n"))


def test_a_short_row_is_read_with_a_warning(saved):
    with pytest.warns(SeisdepthWarning, match="line 2: the row is short"):
        events = read_events(saved(HEADER + "a,2008-04-18T01:02:03,1,2\n"))
    assert np.isnan(events["depth_km"][0])


def test_western_code_pages_are_read_and_others_refused(saved):
    with pytest.warns(SeisdepthWarning, match="Windows-1252"):
        events = read_events(saved((HEADER + ROW.replace("007", "Mérida")).encode("cp1252")))
    assert events["event_id"][0] == "Mérida"
    with pytest.raises(InputError, match=r"line 2: .*UTF-8"):
        read_events(saved((HEADER + ROW.replace("007", "Байкал")).encode("cp1251")))


def test_codes_stay_text(saved):
    stations = read_stations(saved("net,sta,loc,lat,lon\nNA,007,00,1,2\n1E,NAN,--,3,4\n"))
    assert stations[["network", "station", "location"]].to_numpy().tolist() == [
        ["NA", "007", "00"],
        ["1E", "NAN", ""],
    ]
    assert list(stations["elevation_m"]) == [0, 0]


def test_a_comma_in_an_elevation_follows_the_rest_of_the_table(saved):
    assert read_stations(saved('sta,lat,lon,elev\nA,1.5,2.5,"1,365"\n'))["elevation_m"][0] == 1365
    with pytest.warns(SeisdepthWarning, match="may be km"):
        assert (
            read_stations(saved("sta;lat;lon;elev_m\nA;1,5;2,5;1,365\n"))["elevation_m"][0] == 1.365
        )


def test_picks_weigh_one_unless_told(saved):
    picks = read_picks(saved("station,phase,time\nA,sPn,2008-04-18T09:36:59.1\n"))
    assert picks.iloc[0].tolist() == ["", "", "A", "sPn", TIME, 1.0]


def test_a_dataframe_is_checked_like_a_file():
    frame = pd.DataFrame({"Lat": [1.0], "Lon": [2.0], "time": [TIME.tz_convert("Asia/Tokyo")]})
    assert read_events(frame)["time"][0] == TIME
    with pytest.raises(InputError, match=r"row 0: .*latitude is '100'"):
        read_events(frame.assign(Lat=100))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.text("=+-@#'\",;é 0aN", min_size=1, max_size=6).filter(lambda text: text == text.strip()),
    st.floats(-90, 90),
)
def test_what_is_written_is_no_formula_and_reads_back(tmp_path_factory, text, latitude):
    path = tmp_path_factory.mktemp("table") / "events.csv"
    row = {"event_id": text, "time": TIME, "latitude": latitude, "longitude": -2.5, "reason": text}
    write_table(pd.DataFrame([row]), path)
    cells = pd.read_csv(path, dtype=str, keep_default_na=False).iloc[0]
    assert cells["event_id"][0] not in "=+-@"
    assert cells["longitude"] == "-2.5"
    assert read_events(path).iloc[0][list(row)].to_dict() == row


def test_thousands_points_units_and_ids_are_read_as_a_spreadsheet_leaves_them(saved):
    stations = read_stations(
        saved("station;lat;lon;elevation\n;deg;deg;m\nA;34,17;-118,18;1.280\n")
    )
    assert stations["elevation_m"].tolist() == [1280]
    picks = read_picks(saved("event_id,station,phase,time\n12.0,A,P,2020-01-01T00:00:00\n"))
    assert picks["event_id"].tolist() == ["12"]
