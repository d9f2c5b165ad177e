"""Each kind of damage with which `tests/fuzz.py` once broke a reader."""

import pytest

from fuzz_readers import READERS, fault
from seisdepth.errors import InputError, SeisdepthWarning

pytestmark = pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning")

REFUSED = [
    ("model", "0.1,", "1e308,", "line 2: vp_gradient is '1e308'"),
    ("model", "6.2,3.6", "3.6,6.2", "line 3: Vp is under 1.2 times Vs"),
    ("model", "35,8.0", "3,8.0", "line 4: layer tops must increase"),
    ("model", "3.3", "900", "line 4: density reaches 900"),
    ("model", "0,5.0", "0,0", "line 2: Vp is under"),
    ("fk", "6.2", "62", "line 2: Vp reaches 62"),
    ("fk", "8.0", "4.0", "line 3: the third column"),
    ("nd", "120", "20", "line 5: depths must increase"),
    ("tvel", "4.7", "0", "line 6: Vs is not above 0"),
    ("model96", "3.3", "0", "line 7: density, Qp and Qs"),
    ("fsp", "33.0838", "330.838", "line 11: LAT, LON or Z"),
    ("fsp", "DIP", "DIB", "from line 1: the header gives no DIP"),
    ("lines", "-116", "9" * 400, "a.geojson: this is not GeoJSON"),
    ("students", "Li Wei", "ana núñez", "line 2: ana núñez is there twice"),
    ("reloc", "12 31", "12 1e30", "format is not known"),
    ("r.in", "1.2,", "1e308,", "line 4, column 18: ray is '1e308'"),
    ("tx.csv", "\n0,", "\n# 0,", "there is no pick"),
    ("d.in", "0.1", "1e9", r"line 1, column 40: velunc=1e\+09"),
    ("d.in", "0.1", "9" * 5000 + "*1", "line 1, column 40: velunc is"),
    ("study", "[relocation.", "[melocation.", "line 13: the key 'melocation'"),
    ("worksheets-thickness.json", "33.05", '"x"', "the worksheet is damaged"),
    ("worksheets-thickness.json", '"line": []', '"line": [null, null]', "the worksheet is damaged"),
    ("worksheets-depth.json", '"manual": {', '"manual": 1, "x": {', "the worksheet is damaged"),
    ("detection-detection.json", '"min_stations": 3', '"min_stations": null', "cannot be read"),
    ("backprojection-calibration.json", '"paths": [', '"paths": [[],', "not a calibration"),
    ("backprojection-monitor.json", '"withdrawn"', '"x"', "monitor.json is damaged"),
    ("study", '"ak135"', f'"{"x" * 300}"', "line 5: input.model is too long"),
]
TOLD = [  # these cost a value or a line
    ("events", "14.2", "[" * 5000, r"line 2: depth_km is '\[+', not a number"),
    ("events", "38.48", "x" * 140_000, "line 3: it has no latitude"),
    ("events", 'two"', "two" + "\nx" * 7000, "line 2: it has more or fewer values"),
    ("quakeml-event", ">83<", ">-18<", "event 1: the mechanism is not whole or is out of range"),
    ("pha", "2.35", "1e308", "line 5: '1e308' is not a number"),
    ("pha", "2.35", "1e15", "line 5: it has no usable time"),
    ("pha", "2.35", "2_35", "line 5: '2_35' is not a number"),
    ("event.dat", "20000102", "9" * 20, "line 2: the date is out of range"),
    ("archive", " 6075", " 9e90", "line 2: it has no usable time"),
]
READ = [
    ("nordic", "58.512", "      "),
    ("fsp", "A synthetic fault", "x" * 140_000),  # took minutes
    ("control-1", "event.dat", "x" * 5000),
    ("crh", "A crust", "x" * 60_000 + " y"),  # took minutes
    ("scedc", " MAG ", " XXX "),
    ("zmap", "-116.5", "1e308"),
    ("model", ",35\n", ",NA\n"),
    ("quakeml-catalog", "~20~", "~d800~"),
]


def damage(folder, name, old, new):
    reader = READERS[name]
    assert old.encode() in reader.sample
    (path := reader.write(folder)).write_bytes(reader.sample.replace(old.encode(), new.encode()))
    return reader, path


def short(value):
    return value[:12]


@pytest.mark.parametrize("name", READERS)
def test_the_fuzzers_sample_is_sound(tmp_path, name):
    assert READERS[name].read(READERS[name].write(tmp_path)) is not None


@pytest.mark.parametrize(("name", "old", "new", "words"), REFUSED, ids=short)
def test_damage_is_refused_with_its_place(tmp_path, name, old, new, words):
    reader, path = damage(tmp_path, name, old, new)
    assert fault(reader, path) is None
    with pytest.raises(InputError, match=words):
        reader.read(path)


@pytest.mark.parametrize(("name", "old", "new", "words"), TOLD, ids=short)
def test_damage_to_one_line_is_told_with_its_place(tmp_path, name, old, new, words):
    reader, path = damage(tmp_path, name, old, new)
    assert fault(reader, path) is None
    with pytest.warns(SeisdepthWarning, match=f"{path.name}, {words}"):
        reader.read(path)


@pytest.mark.parametrize(("name", "old", "new"), READ, ids=short)
def test_damage_that_does_not_matter_is_passed_over(tmp_path, name, old, new):
    reader, path = damage(tmp_path, name, old, new)
    assert fault(reader, path) is None
    assert repr(reader.read(path)).encode()


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ({"nzjday": 999}, "no origin time"),
        ({"nzmsec": 2**31 - 1}, "no origin time"),
        ({"o": 1e30}, "no origin time"),
        ({"evlo": float("inf")}, "evlo is inf"),
    ],
)
def test_an_impossible_sac_header_is_named(header, words):
    from obspy import Stream, Trace

    from seisdepth.io.formats.sac import event_from_headers

    sound = {"nzyear": 2008, "nzjday": 109, "nzhour": 9, "nzmin": 0, "nzsec": 0, "nzmsec": 0}
    trace = Trace(header={"sac": sound | {"o": 0, "evla": 38, "evlo": -88} | header})
    with pytest.raises(InputError, match=f"here: .*{words}"):
        event_from_headers(Stream([trace]), "a", "here")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("study", " = ", "\xa0=\xa0"), ("tx.csv", "20.5,1,3.64", "20.5 km,1,3.64 s")],
)
def test_a_file_as_people_type_it_reads_like_a_clean_one(tmp_path, name, old, new):
    clean = repr(READERS[name].read(READERS[name].write(tmp_path)))
    reader, path = damage(tmp_path, name, old, new)
    assert repr(reader.read(path)) == clean
