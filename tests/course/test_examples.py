"""The real examples: their list, their download from a loopback server, and the reference data."""

import gzip
import hashlib
import io
import json
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import numpy as np
import pytest

from reference import skipping_what_it_lacks
from seisdepth import InputError, read_folder, read_model
from seisdepth.cli import main
from seisdepth.datasets import example_folder, examples, load_example
from seisdepth.datasets.real import folders, listing, reference
from seisdepth.earth.named_models import NAMED_MODELS, named_model

COMMIT = "0123456789" * 4
CATALOG = b"event_id,time,latitude,longitude,depth_km,mag\na,2001-02-03T04:05:06,33,-116,7.5,2\n"


def packed(**members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            (member := tarfile.TarInfo(f"deep/{name}")).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


SERVED = {"in/a b#.csv": CATALOG, "in/both.tar": packed(one=b"1" * 700, two=b"22")}
FILES = [
    ("a.csv.gz", "in/a b#.csv", "gzip"),
    *((n, "in/both.tar", "unpack") for n in ("one", "two")),
]


class Source(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path).removeprefix(f"/owner/project/{COMMIT}/")
        self.server.asked.append(path)
        content, fault = SERVED[path], self.server.fault if path.endswith(".tar") else None
        self.send_response(fault if isinstance(fault, int) else 200)
        if fault != "cut off, of unknown length":
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        if fault == "changed":
            content = content[:-1] + b"x"
        self.wfile.write(content[:100] if "cut off" in str(fault) else content)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISDEPTH_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("SEISDEPTH_REFERENCE_DATA", raising=False)


@pytest.fixture
def server(monkeypatch):
    """A source on loopback, and a list that holds nothing but its two examples."""
    row = {"kind": "catalog", "use": "lessons", "folder": "some/toy", "title": "A toy"}
    row |= {"source": "owner/project", "commit": COMMIT, "licence": "MIT", "credit": "By us"}
    tables = {
        "examples.csv": [
            row | {"name": "toy", "only": ""},
            row | {"name": "a", "only": "a.csv.gz"},
        ],
        "checksums/toy.csv": [
            {"file": file, "path": path, "step": step, "bytes": len(SERVED[path])}
            | {"sha256": hashlib.sha256(SERVED[path]).hexdigest()}
            for file, path, step in FILES
        ],
        "origins.csv": [],
        "not_built.csv": [{"path": "some/toy/answers.csv"}],
    }
    with ThreadingHTTPServer(("127.0.0.1", 0), Source) as server:
        server.asked, server.fault = [], None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for module in (listing, reference):
            monkeypatch.setattr(module, "table", tables.__getitem__)
        monkeypatch.setenv("SEISDEPTH_EXAMPLES_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("SEISDEPTH_OFFLINE")
        yield server
        server.shutdown()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_example_is_downloaded_once_and_mended_when_damaged(server):
    assert not examples()["ready"].any()
    whole = contents(folder := example_folder("toy"))
    assert (whole["one"], whole["two"]) == (b"1" * 700, b"22")
    assert gzip.decompress(whole["a.csv.gz"]) == CATALOG
    assert example_folder("TOY") == folder
    assert sorted(server.asked) == sorted(SERVED)
    (folder / "two").write_bytes(b"33")
    assert contents(example_folder("toy")) == whole
    assert server.asked[2:] == ["in/both.tar"]
    folder.with_suffix(".json").write_text("[")
    assert contents(example_folder("toy")) == whole
    assert load_example("a")["depth_km"].tolist() == [7.5]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("changed", "expected checksum"),
        ("cut off", "cut off|expected checksum"),  # urllib3 1 does not count the bytes
        ("cut off, of unknown length", "expected checksum"),
        (404, "status 404.*withdrawn"),
        (503, "status 503.*Try again"),
    ],
)
def test_a_bad_download_is_never_kept_and_the_next_try_goes_on(server, tmp_path, fault, words):
    server.fault = fault
    with pytest.raises(InputError, match=f"toy: .*({words})"):
        example_folder("toy")
    assert [path.name for path in tmp_path.glob("cache/examples/*/toy/*")] == ["a.csv.gz"]
    server.fault, server.asked = None, []
    assert contents(example_folder("toy"))["two"] == b"22"
    assert server.asked == ["in/both.tar"]


def test_without_a_network_a_lesson_says_so_and_goes_on(server, capsys):
    example_folder("a")
    server.shutdown()
    server.server_close()
    assert load_example("toy", fallback="scene") == "scene"
    assert "cannot be reached" in capsys.readouterr().out
    assert len(load_example("a", fallback=None)) == 1
    assert "By us. From owner/project@012345678901; licence: MIT." in capsys.readouterr().out
    assert main(["examples", "toy"]) == 2
    assert "Check the network" in capsys.readouterr().err


def test_offline_asks_for_nothing(server, monkeypatch):
    monkeypatch.setenv("SEISDEPTH_OFFLINE", "1")
    with pytest.raises(InputError, match="SEISDEPTH_OFFLINE"):
        example_folder("toy")
    assert not server.asked


def test_a_copy_replaces_none_of_the_users_files(server, tmp_path, capsys):
    command = ["examples", "toy", "--out", str(tmp_path / "mine")]
    assert main(command) == main(command) == 0
    assert contents(tmp_path / "mine") == contents(example_folder("toy"))
    (tmp_path / "mine" / "one").write_text("edited")
    assert main(command) == 2
    assert "was kept" in capsys.readouterr().err
    assert (tmp_path / "mine" / "one").read_text() == "edited"


def test_built_reference_data_are_used_in_place_and_what_they_lack_skips(
    server, tmp_path, monkeypatch, capsys
):
    out = tmp_path / "reference"
    command = ["examples", "--reference-data", "--json", "--out", str(out)]
    server.fault = 503
    assert main(command) == 2
    with pytest.raises(pytest.skip.Exception, match="toy"):
        skipping_what_it_lacks(out) / "some" / "toy"
    server.fault = None
    assert main(command) == 0
    assert "some/toy/answers.csv" in json.loads(capsys.readouterr().out)["lacking"]
    folder = skipping_what_it_lacks(out) / "some" / "toy"
    assert (folder / "two").read_text() == "22"
    with pytest.raises(pytest.skip.Exception, match="answers"):
        folder / "answers.csv"

    monkeypatch.setenv("SEISDEPTH_REFERENCE_DATA", str(out))
    server.asked = []
    assert example_folder("toy") == out / "some" / "toy"
    assert list(contents(example_folder("a"))) == ["a.csv.gz"]
    assert not server.asked
    assert main([*command[:-1], str(out / "some")]) == 2
    assert "holds other files" in capsys.readouterr().err


def test_the_checksums_are_those_of_the_reference_data(reference_data):
    for example in reference.parts():
        folder = reference_data / example.folder
        for item in example.downloads:
            if item.step in ("", "gzip") and not item.file.startswith("hypoDD."):  # ours is a rerun
                raw = (folder / item.file).read_bytes()
                raw = gzip.decompress(raw) if item.step else raw
                assert (len(raw), hashlib.sha256(raw).hexdigest()) == (item.bytes, item.sha256)
        for name, content in folders.own_tables(example, blind=True).items():
            assert (folder / name).read_text().split() == content.decode().split()


def test_every_example_has_its_credit_and_a_pinned_source():
    table = examples()
    assert table[["title", "credit", "licence"]].map(bool).all(axis=None)
    assert table["source"].str.fullmatch(r"qopen|[\w.-]+/[\w.-]+@[0-9a-f]{40}").all()
    assert table["ready"].equals(table["source"] == "qopen")
    with pytest.raises(InputError, match=r"Choose from cushing_2014a, cushing_2014b\."):
        load_example("cushing")


@pytest.mark.parametrize(
    ("name", "size"),
    [("scedc_1994", None), ("calaveras", 2), ("srcmod", 17), ("land_refraction", 1786)],
)
def test_each_kind_loads_in_place(reference_data, monkeypatch, name, size):
    monkeypatch.setenv("SEISDEPTH_REFERENCE_DATA", str(reference_data))
    found = load_example(name)
    if size is None:
        assert found["magnitude"].max() == 6.7  # Northridge
    else:
        assert len(getattr(found, "picks", found)) == size


def test_qopens_events_are_those_of_the_reference_data_and_of_its_catalog(reference_data):
    ours, theirs = load_example("alsdorf_2002"), read_folder(reference_data / "depth/alsdorf_2002")
    assert [trace.id for trace in ours.stream] == [trace.id for trace in theirs.stream]
    assert all(map(np.array_equal, ours.stream, theirs.stream))
    assert (ours.event.depth_km, ours.folder) == (17.6, None)
    for name in ("voerendaal_2001", "rambervillers_2003", "albstadt_2003", "waldkirch_2004"):
        records = load_example(name)
        assert len(records.stream) == 3 * len(records.stations) >= 12
        assert all(abs(records.event.time - t.stats.starttime - 10) < 0.1 for t in records.stream)


def test_without_qopen_the_demo_is_synthetic_and_says_how_to_get_the_real_one(monkeypatch, capsys):
    monkeypatch.setattr("seisdepth.cli._depth_output.describe", lambda *_: ({}, []))
    monkeypatch.setattr("seisdepth.cli.demo._synthetic", lambda _: (None, {}, ["A made-up event."]))
    assert main(["demo"]) == 0
    assert "real records" in capsys.readouterr().out
    monkeypatch.setenv("SEISDEPTH_CACHE", f"{example_folder('alsdorf_2002').parent}-empty")
    monkeypatch.setattr(folders, "find_spec", lambda _: None)
    assert main(["demo"]) == 0
    said = capsys.readouterr().out
    assert "A made-up event" in said
    assert "pip install qopen" in said
    assert main(["demo", "--example", "alsdorf_2002"]) == 2


def test_the_named_models_read_like_any_users_table_and_keep_their_numbers():
    assert {name: named_model(name).key[:8] for name in NAMED_MODELS} == {
        "ak135": "f8d9cd9c",
        "c11m": "43e82f3d",
        "mvm": "82a702a9",
        "smvm": "f9b5b45c",
        "yu2019": "d30f2076",
        "yu2019-sediments": "b2c4cc6a",
    }
    for name, path in NAMED_MODELS.items():
        np.testing.assert_allclose(read_model(path).to_frame(), named_model(name).to_frame())
