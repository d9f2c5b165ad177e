import gzip
import json
import warnings
from datetime import datetime

import numpy as np
import obspy
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.core import event as qml

from seisdepth.cli import main
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.catalog import read_catalog, read_catalog_with_report
from seisdepth.io.catalog_checks import piled_depths
from seisdepth.io.events import read_bulletin
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table

TIMES = pd.to_datetime(["2010-04-24T22:40:42.36Z", "2010-12-31T23:59:59.50Z"])
VALUES = [[32.286, -115.295, 10.5, 4.2], [-17.5, 179.9, -1.2, 2.0]]
NUMBERS = ["latitude", "longitude", "depth_km", "magnitude"]
HEAD = "time,latitude,longitude,depth,mag\n"
GOOD = "2010-04-24T22:40:42.36,32.286,-115.295,10.5,4.2\n"

SAMPLES = {
    "ComCat CSV": """\
time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type,\
horizontalError,depthError
2010-04-24T22:40:42.360Z,32.286,-115.295,10.5,4.2,ml,12,80,0.1,0.2,ci,ci1,2020-01-01T00:00:00Z,\
"9 km S of A, MX",earthquake,0.3,0.8
2010-12-31T23:59:59.500Z,-17.5,179.9,-1.2,2,md,,,,,us,us2,2020-01-01T00:00:00Z,"Fiji",earthquake,,
""",
    "FDSN text": """\
#EventID | Time | Latitude | Longitude | Depth/km | Author | Catalog | Contributor | \
ContributorID | MagType | Magnitude | MagAuthor | EventLocationName
1|2010-04-24T22:40:42.36|32.286|-115.295|10.5|ci|NEIC|ci|1,2|ML|4.2|ci|5" FROM "A, B
2|2010-12-31T23:59:59.5|-17.5|179.9|-1.2||||||2.0||FIJI | TONGA
""",
    "SCEDC": """\
<html><body><pre>
#YYY/MM/DD HH:mm:SS.ss ET GT MAG  M     LAT       LON     DEPTH Q  EVID      NPH NGRM
2010/04/24 22:40:42.36 eq l  4.20 l   32.28600 -115.29500  10.5 A 14607652   30  161
2010/12/31 23:59:59.50 qb r  2.00 h  -17.50000  179.90000  -1.2 C 14607653    9    0

Number of events: 2
</pre></body></html>
""",
    "hypoDD": """\
   1  32.286000 -115.295000  10.500  1.0 2.0 3.0  300.0  20.0  800.0 2010  4 24 22 40 42.360 \
4.2 1 2 3 4 0.007 0.043 1
   2 -17.500000  179.900000  -1.200  1.0 2.0 3.0    2.3   1.5******* 2010 12 31 23 59 59.500 \
2.0 1 2 3 4 -9.000 0.043 1
""",
    "GrowClust": """\
2010  4 24 22 40 42.360 1  32.28600 -115.29500 10.500 4.20 1 1 9 5 9 9 0.01 0.02 0.300 0.800 \
0.01 32.3 -115.3 6.0
2010 12 31 23 60 -0.500 2 -17.50000  179.90000 -1.200 2.00 2 7 1 0 0 0 0.00 0.00 -1.000 -1.000 \
-1.000 -17.5 179.9 -1.2
""",
    "ZMAP": """\
244.705\t32.286\t2010.3122\t4\t24\t4.2\t10.5\t22\t40\t42.36
179.900\t-17.50\t2011.0000\t12\t31\t2.0\t-1.2\t23\t59\t59.5
""",
}
TABLES = [
    """\
"Catálogo de sismos del 2010-04-01 al 2011-01-01, magnitud 2.0 a 9.9"
"Total: 2 eventos"
Fecha,Hora,Magnitud,Latitud,Longitud,Profundidad,Referencia de localizacion,Fecha UTC,Hora UTC
2010-04-24,17:40:42,4.2,32.286,-115.295,10.5,9 km al SUR de A, BC,2010-04-24,22:40:42.36
2010-12-31,17:59:59,2.0,-17.5,179.9,-1.2,"Fiyi, FJ",2010-12-31,23:59:59.5
"Fecha y hora local en tiempo del centro."
""",
    """\
Evento;Fecha;Hora;Latitud;Longitud;Prof. (Km);Mag.;Tipo Mag.
es1;  24/04/2010;  22:40:42,36;  32,286;  -115,295;  10,5;  4,2;  mbLg
es2;  31/12/2010;  23:59:59,5;  -17,5;  179,9;  -1,2;  2;  mbLg
""",
    """\
Año\tMes\tDía\tHora\tMinuto\tSegundo\tLatitud (°)\tLongitud (°)\tProfundidad (m)\tML\tMw
2010\t4\t24\t22\t40\t42.36\t32.286\t-115.295\t10500\t3.9\t4.2
2010\t12\t31\t23\t59\t59.5\t-17.5\t179.9\t-1200\t2.0\t
""",
    """\
ID,FECHA_UTC,HORA_UTC,LATITUD,LONGITUD,PROFUNDIDAD,MAGNITUD
0,20100424,224042.36,32.286 N,115.295 W,10.5 km,4.2 Ml
1,20101231,235959.5,17.5 S,179.9 E,-1.2 km,2.0 Mw
""",
    """\
% origin_time           lat      lon   depth  M  region
2010-04-24 22:40:42.36  32.286 244.705 10.5 4.2 Baja California
2010-12-31 23:59:59.5   -17.5  179.9   -1.2 2.0 Fiji
""",
    """\
Date,Time,Lat,Lon,Depth,Mag
4/24/2010,10:40:42.36 PM,32.286,-115.295,10.5,4.2
12/31/2010,11:59:59.5 PM,-17.5,179.9,-1.2,2
""",
    """\
YYYY MM DD HH MM SS LAT LON DEP MAG
2010 04 24 22 40 42.36 32.286 -115.295 10.5 4.2
2010 12 31 23 59 59.50 -17.50 179.9000 -1.2 2.0
""",
    """\
Origin Time             Lat     Lon      Depth (km) Mag
2010/04/24 22:40:42.36  32.286  -115.295 10.5       4.2
2010/12/31 23:59:59.50  -17.5   179.9    -1.2       2.0
""",
    """\
Fecha Local;Fecha UTC;Latitud;Longitud;Profundidad [m];Magnitud;
24.04.2010 18:40:42;24.04.2010 22:40:42,36;32,286;-115,295;10.500;4,2;
31.12.2010 20:59:59;31.12.2010 23:59:59,5;-17,5;179,9;-1.200;2,0;
""",
    f"{HEAD}1272148842360,32.286,-115.295,10.5,4.2\n1293839999500,-17.5,179.9,-1.2,2\n",
    f"""{HEAD}2010-04-24T15:40:42.36-07:00,32.286,-115.295,10.5,4.2
31 de diciembre de 2010 23:59:59.5,-17.5,179.9,-1.2,2""",
]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="catalog"):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return tmp_path / name

    return save


def assert_is_the_sample(events):
    assert list(events["time"]) == list(TIMES)
    np.testing.assert_allclose(events[NUMBERS], VALUES, atol=1e-9)
    assert events["event_id"].is_unique


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_is_told_by_its_content_even_when_packed(saved, name):
    events, report = read_catalog_with_report(saved(gzip.compress(SAMPLES[name].encode())))
    assert_is_the_sample(events)
    assert list(report.formats.values()) == [name]


@pytest.mark.parametrize("text", TABLES)
def test_tables_are_read_by_their_headings(saved, text):
    assert_is_the_sample(read_catalog_with_report(saved(text))[0])


@pytest.mark.parametrize("name", ["ComCat CSV", "hypoDD", "GrowClust"])
def test_errors_come_in_km_and_unknown_ones_are_empty(saved, name):
    events = read_catalog(saved(SAMPLES[name]))
    np.testing.assert_allclose(events["depth_error_km"], [0.8, np.nan])
    assert events["horizontal_error_km"][0] == 0.3
    if name == "ComCat CSV":
        assert events["nearest_station_km"][0] == pytest.approx(11.12, abs=0.01)


def obspy_catalog():
    events = []
    for time, (latitude, longitude, depth, mag) in zip(TIMES, VALUES, strict=True):
        place = {"time": obspy.UTCDateTime(time), "latitude": latitude, "longitude": longitude}
        origin = qml.Origin(**place, depth=1000 * depth, depth_errors={"uncertainty": 800})
        magnitude = qml.Magnitude(mag=mag, magnitude_type="ML")
        events.append(
            qml.Event(
                origins=[qml.Origin(**place, depth=99e3), origin],
                magnitudes=[qml.Magnitude(mag=9), magnitude],
                preferred_origin_id=origin.resource_id,
                preferred_magnitude_id=magnitude.resource_id,
            )
        )
    return qml.Catalog(events)


@pytest.mark.parametrize("kind", ["QUAKEML", "ZMAP"])
def test_what_obspy_writes_is_read_by_its_preferred_origins(tmp_path, kind):
    obspy_catalog().write(str(tmp_path / "x"), format=kind)
    assert_is_the_sample(read_catalog(tmp_path / "x"))


def test_obspys_own_catalog_is_accepted():
    assert_is_the_sample(read_catalog(obspy_catalog()))


def test_one_bad_origin_costs_one_event(tmp_path, saved):
    obspy_catalog().write(str(tmp_path / "x"), format="QUAKEML")
    text = (tmp_path / "x").read_text().replace("<value>-17.5<", "<value>south<")
    events, report = read_catalog_with_report(saved(text))
    assert (len(events), report.left_out) == (1, {"no latitude or longitude": 1})
    assert events["depth_error_km"][0] == 0.8
    with pytest.raises(InputError, match="cut short"):
        read_catalog(saved(text[:-300]))


@pytest.mark.parametrize("padding", [0, 20_000])
@pytest.mark.parametrize("read", [read_catalog, read_bulletin])
def test_entities_are_refused(saved, read, padding):
    text = f"""<?xml version="1.0"?><!--{" " * padding}-->
        <!DOCTYPE q [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><quakeml>&b;</quakeml>"""
    with pytest.raises(InputError, match="DOCTYPE"):
        read(saved(text))


def test_a_workbook_is_read_with_its_dates_and_from_every_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this catalog"])
    for time, values in zip(TIMES, VALUES, strict=True):
        sheet = book.create_sheet()
        sheet.append(["Sismos"])
        sheet.append(["Fecha", "Hora", "Latitud", "Longitud", "Profundidad", "Magnitud"])
        sheet.append([datetime(time.year, time.month, time.day), time.time(), *values])
    book.save(tmp_path / "x.xlsx")
    assert_is_the_sample(read_catalog(tmp_path / "x.xlsx"))


def test_second_sixty_is_the_next_minute(saved):
    events = read_catalog(saved(f"{HEAD}1999-12-31 23:59:60.00,1,2,3,4\n"))
    assert events["time"][0] == pd.Timestamp("2000-01-01", tz="UTC")


def test_empty_seconds_are_zero_with_a_warning_and_garbled_ones_are_not_guessed(saved):
    rows = "".join(f"2010,4,24,22,{n},{s},1,2,3,4\n" for n, s in enumerate(["7.5", "", "4x.1"]))
    path = saved(f"year,month,day,hour,minute,second,lat,lon,depth,mag\n{rows}")
    with pytest.warns(SeisdepthWarning, match="1 without a second .the first: line 3"):
        events, report = read_catalog_with_report(path)
    assert events["time"].dt.strftime("%M:%S").tolist() == ["00:07", "01:00"]
    assert report.left_out == {"no usable time": 1}


@pytest.mark.parametrize("cells", [",", "NaN,NaN", "-999,-9.99", "en revision,no calculable"])
def test_an_event_without_depth_or_magnitude_is_kept_and_counted(saved, cells):
    events, report = read_catalog_with_report(saved(f"{HEAD}{GOOD}2011-01-01,1,2,{cells}\n"))
    assert events[["depth_km", "magnitude"]].iloc[1].isna().all()
    assert (report.without_depth, report.without_magnitude) == (1, 1)


def test_a_blank_in_fixed_columns_shifts_nothing(saved):
    events = read_catalog(saved(SAMPLES["SCEDC"].replace("2.00 h", "      ").split("\nNumber")[0]))
    assert events[NUMBERS[:3]].iloc[1].tolist() == VALUES[1][:3]
    assert np.isnan(events["magnitude"][1])


def with_depths(*depths):
    return HEAD + "".join(f"2010-01-{n + 1:02},1,2,{depth},3\n" for n, depth in enumerate(depths))


@pytest.mark.parametrize(
    ("depths", "note"), [((500, 8000, 12_000), "metres"), ((-0.5, -8, -12), "sign")]
)
def test_metres_and_heights_are_converted_with_a_warning(saved, depths, note):
    with pytest.warns(SeisdepthWarning, match=note):
        assert read_catalog(saved(with_depths(*depths)))["depth_km"].tolist() == [0.5, 8, 12]


@pytest.mark.parametrize(
    ("text", "flag", "option", "column", "expected"),
    [
        (f"{HEAD}04/05/2010 10:00,1,2,3,4\n", "date-order", "mdy", "time", "2010-04-05 10:00"),
        (f"{HEAD}04/05/2010 10:00,1,2,3,4\n", "date-order", "dmy", "time", "2010-05-04 10:00"),
        (f"{HEAD}24/05/98 10:00,1,2,3,4\n", "date-order", "dmy", "time", "1998-05-24 10:00"),
        (with_depths(*range(100, 1200, 100)), "depth-unit", "m", "depth_km", "0.1"),
        (with_depths(-1, -2, -3), "depth-positive", "up", "depth_km", "1.0"),
    ],
)
def test_what_is_ambiguous_is_refused_and_the_flag_settles_it(
    saved, text, flag, option, column, expected
):
    with pytest.raises(InputError, match=f"`{flag.replace('-', '_')}="):
        read_catalog(saved(text))
    events = read_catalog(saved(text), **{flag.replace("-", "_"): option})
    assert str(events[column][0]).startswith(expected)


def test_columns_can_be_named_by_heading_or_number(saved):
    rows = "2010-04-24 22:40:42.36;32.286;-115.295;10.5;4.2\n"
    rows += "2010-12-31 23:59:59.5;-17.5;179.9;-1.2;2\n"
    fields, headings = ["time", *NUMBERS], ["Aika", "Leveys", "Pituus", "Syvyys", "Koko"]
    for text, places in ((f"{';'.join(headings)}\n{rows}", headings), (rows, range(1, 6))):
        with pytest.raises(InputError, match="`columns="):
            read_catalog(saved(text))
        assert_is_the_sample(
            read_catalog(saved(text), columns=dict(zip(fields, places, strict=True)))
        )


def test_every_row_left_out_is_counted_with_its_reason_and_line(saved):
    bad = {
        "2010-02-30T00:00:00,1,2,3,4": "no usable time",
        "2010-01-01T00:00:00,,2,3,4": "no latitude or longitude",
        "2010-01-01T00:00:00,91,2,3,4": "latitude or longitude out of range",
        "2010-01-01T00:00:00,1,2,6371,4": "depth out of range",
        "2010-01-01T00:00:00,1,2,3,4,5": "more or fewer values than columns",
        GOOD.strip(): "the same event as an earlier row",
        "End of the list": "a line of text, not an event",
    }
    path = saved(HEAD + GOOD + "\n".join(bad) + f"\n\n# a remark\n{HEAD}")
    events, report = read_catalog_with_report(path)
    assert (len(events), report.rows) == (1, 8)
    assert report.first_left_out == {
        why: f"{path}, line {n}" for n, why in enumerate(bad.values(), 3)
    }
    with pytest.warns(SeisdepthWarning) as caught:
        read_catalog(path)
    assert len(caught) == 7


def test_a_row_that_a_download_cut_off_is_left_out(saved):
    events, report = read_catalog_with_report(
        saved(HEAD + GOOD + "2011-01-01T00:00:00,32.1,-115.2,1")
    )
    assert (len(events), report.rows) == (1, 2)


def test_a_bad_first_row_of_a_format_without_a_header_is_counted(saved):
    _, report = read_catalog_with_report(saved(SAMPLES["ZMAP"].replace("244.705", "about 244.7")))
    assert (report.events, report.rows) == (1, 2)


def test_swapped_coordinates_are_refused(saved):
    with pytest.raises(InputError, match="out of range"):
        read_catalog(saved(HEAD + "2010-01-01,-115,32,5,3\n"))


def test_an_event_in_two_files_counts_once_under_any_id(saved):
    head = f"id,{HEAD}"
    first = head + "1,2010-01-01T00:00:00,10,179.99,5,3\n2,2010-01-01T00:00:01,10,179.99,5,3\n"
    second = head + (
        "1,2010-01-01T00:00:20,10,179.99,9,3\n"  # revised
        "us7,2010-01-01T00:00:01.4,10.02,-179.98,9,3.2\n"  # another agency's
        "us8,2010-01-01T00:00:01,40,20,9,3\n"  # at the same time, elsewhere
        "2,2015-01-01T00:00:00,10,179.99,9,3\n"  # another event, numbered anew
    )
    events, report = read_catalog_with_report([saved(first, "a"), saved(second, "b")])
    assert events["event_id"].tolist() == ["1", "2", "us8", "2-2"]
    assert events["depth_km"].tolist() == [5, 5, 9, 9]
    assert report.left_out == {"the same event as an earlier row": 2}


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_a_pile_is_flagged_and_rounding_is_not(decimals):
    depths = np.random.default_rng(decimals).gamma(8, 1.2, 3000).round(decimals)
    assert piled_depths(depths) == {}
    assert piled_depths(np.append(depths, depths[:1500].round())) == {}
    assert list(piled_depths(np.append(depths, [33.0] * 90))) == [33]


def test_our_csv_and_quakeml_keep_every_column(saved, tmp_path):
    events = read_catalog(saved(SAMPLES["ComCat CSV"])).assign(
        group=["=A", "007"], cc=[0.5, np.nan]
    )
    for write in (write_table, write_quakeml):
        write(events, tmp_path / "again")
        pd.testing.assert_frame_equal(read_catalog(tmp_path / "again"), events, check_like=True)
    pd.testing.assert_frame_equal(read_catalog(events), events)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([*SAMPLES.values(), *TABLES]),
    st.floats(0, 1),
    st.text(',;"|# \n\t-x0', max_size=3),
)
def test_damage_never_gives_a_traceback(tmp_path_factory, text, where, junk):
    path, place = tmp_path_factory.getbasetemp() / "damaged", int(where * len(text))
    path.write_text(text[:place] + junk + text[place + 2 :], encoding="utf-8")
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", SeisdepthWarning)
        try:
            events = read_catalog(path)
        except InputError:
            return
    assert events["latitude"].between(-90, 90).all()


def test_the_command_merges_and_never_overwrites_its_input(saved, tmp_path, capsys):
    files = [str(saved(SAMPLES[name], name)) for name in ("hypoDD", "ZMAP")]
    assert main(["catalog", *files, "--out", str(tmp_path / "x.csv"), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["events"], answer["rows"]) == (2, 4)
    assert_is_the_sample(read_catalog(tmp_path / "x.csv"))
    for arguments in ([*files, "--out", files[0]], ["absent"], [files[0], "--column", "deep=3"]):
        assert main(["catalog", *arguments]) == 2
        assert capsys.readouterr().err.count("\n") == 1


def test_real_relocations_are_read_whole(reference_data):
    path = reference_data / "location" / "calaveras" / "hypoDD.reloc"
    np.testing.assert_allclose(read_catalog(path)[NUMBERS], np.loadtxt(path)[:, [1, 2, 3, 16]])
