"""The whole chain, on a synthetic fault and on real records."""

import json
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from seisdepth.cli import main
from seisdepth.datasets import remote_fault
from seisdepth.depth.decisions import WORKSHEET_KIND, default_worksheet
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.catalog import read_catalog
from seisdepth.io.events import read_events
from seisdepth.io.table.write import write_table
from seisdepth.io.worksheet import Worksheet
from seisdepth.study import read_study, relocation, run_study

pytestmark = pytest.mark.xdist_group("study")

TITLE = "<script>alert(1)</script> & $x$"


@pytest.fixture(scope="module")
def scene():
    return remote_fault(1)


@pytest.fixture(scope="module")
def first(scene, tmp_path_factory):
    root = tmp_path_factory.mktemp("étude 1")
    path = scene.write(root / "in")
    text = path.read_text("utf-8").replace('title = "', f'title = "{TITLE}')
    text = text.replace("[stress_drops]", "[stress_drops]\nmax_candidates = 4\nresamples = 50")
    path.write_text(text + '[depths]\nmethods = ["pn"]\n', "utf-8")
    return run_study(path, root / "out", workers=1)


@pytest.fixture
def undrawn(monkeypatch):
    """Figures take most of a small study's time, and `first` has drawn them all."""
    monkeypatch.setattr(Figure, "savefig", lambda _, path: path.write_bytes(b""))


@pytest.fixture
def again(first, tmp_path, undrawn):
    """Run a changed study in a copy of the finished one's folder."""
    out = shutil.copytree(first.out, tmp_path / "out")
    return lambda **changes: run_study(replace(first.study, **changes), out, workers=1)


def chain(first, **changes):
    """Return the study's chain without the slow steps that nothing rests on."""
    return replace(first.study.chain, families=False, stress_drops=False, **changes)


def true_rows(scene, events):
    return [(scene.truth["time"] - time).abs().argmin() for time in events["time"]]


def computed(result):
    return [name for name, step in result.steps.items() if not step.skipped]


def test_the_scene_is_as_hard_as_it_claims(scene):
    place = scene.truth[["latitude", "longitude"]].to_numpy().T[..., None]
    sites = scene.stations["latitude"], scene.stations["longitude"]
    assert distance_azimuth(*place, *sites)[0].min() > 40
    both = scene.events.merge(scene.truth, on="event_id")
    assert (both["depth_km_x"] - both["depth_km_y"]).mean() == pytest.approx(3, abs=0.6)


def test_the_base_is_found_within_a_kilometre(scene, first):
    assert first.anchored
    assert first.base.thickness_km == pytest.approx(scene.base_km, abs=1)
    assert first.base.low_km < scene.base_km < first.base.high_km < first.routine_base_km


def test_hidden_events_come_once_and_near_their_true_depths(scene, first):
    events, truth = first.events, scene.truth
    rows = true_rows(scene, events)
    assert len(set(rows)) == len(rows) >= 0.75 * len(truth)
    assert np.median(np.abs(events["depth_km"] - truth["depth_km"].to_numpy()[rows])) < 0.7
    for table in read_events(first.out / "events.csv"), read_catalog(first.out / "events.xml"):
        assert table["depth_km"].tolist() == pytest.approx(events["depth_km"].tolist())


def test_without_anchors_most_of_the_routine_bias_stays(scene, first, again):
    with pytest.warns(SeisdepthWarning, match="not anchored"):
        free = again(chain=chain(first, anchors=False))
    used = free.events.query("used")
    true_km = scene.truth["depth_km"].to_numpy()[true_rows(scene, used)]
    assert (used["depth_km"] - true_km).mean() > 2  # the catalog starts 2.6 km too deep
    assert free.base.thickness_km > scene.base_km + 1 and not free.anchored
    assert computed(free) == ["depths", "relocation", "thickness", "families", "stress_drops"]
    assert not any((free.out / "families").iterdir()) and "family" not in free.events
    assert not (free.out / "depths" / "events.csv").exists()
    assert "Yu, C." not in free.report.read_text("utf-8")


def test_only_what_a_change_touches_is_computed_again(first, again):
    same = again(title="Another title")
    assert computed(same) == [] and same.headline == first.headline
    pd.testing.assert_frame_equal(same.events, first.events, check_dtype=False)
    assert computed(again(thickness=replace(first.study.thickness, percent=95))) == ["thickness"]
    brief = again(chain=replace(first.study.chain, min_span_days=1))
    assert computed(brief) == ["thickness"] and "lasts only" in brief.headline


def test_families_are_the_true_patches(scene, first):
    patch = scene.truth["patch"].to_numpy()[true_rows(scene, first.events)]
    joined = first.events.assign(patch=patch).query("family > 0")
    assert len(joined) > 15 and (joined.groupby("family")["patch"].nunique() == 1).all()


def test_a_rejected_detection_leaves_every_later_step(first, again, tmp_path):
    new = first.events.query("new and used").nlargest(2, "depth_km")["event_id"].tolist()
    listed = first.events.query("not new")["event_id"].iloc[0]
    assert set(new) < set(first.detections.events["event_id"])
    files = replace(first.study.input, review=tmp_path / "review.json")

    def reviewed(decisions):
        Worksheet(files.review, "detections").save({"decisions": decisions})
        return again(input=files)

    with pytest.warns(SeisdepthWarning, match=f"rejects {listed}, of the catalog"):
        assert computed(reviewed({new[0]: "accepted", listed: "rejected"})) == ["review"]
    result = reviewed(dict.fromkeys(new, "rejected"))
    assert set(result.steps) - set(computed(result)) == {"detection", "depths"}
    assert set(first.events["event_id"]) - set(result.events["event_id"]) == set(new)
    assert "rejects 2 detections" in result.report.read_text("utf-8")
    for path in ("relocation/events.csv", "families/families.csv", "stress_drops/no_egf.csv"):
        assert new[0] not in (result.out / path).read_text("utf-8")
    assert result.to_dict()["statistics"]["events"] == len(first.events) - 2


def test_a_changed_record_is_noticed(first, again, tmp_path):
    records = shutil.copytree(first.study.input.records, tmp_path / "records")
    files = replace(first.study.input, records=records)
    assert computed(again(input=files)) == []
    (records / "XX.S06..BHE.mseed").unlink()
    assert computed(again(input=files, chain=chain(first)))[:6] == list(first.steps)[:6]


def test_an_interrupted_study_ends_as_an_unbroken_one(first, again, monkeypatch, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(relocation, "plot_relocation", interrupt)  # its tables are written by then
        again(relocation=replace(first.study.relocation, resamples=0))
    resumed = again()
    assert computed(resumed) == ["relocation"]
    for name in ("events.csv", "relocation/events.csv"):
        assert (resumed.out / name).read_bytes() == (first.out / name).read_bytes()


def test_an_analysts_depth_becomes_an_anchor(scene, first, again, tmp_path):
    name = scene.events["event_id"][scene.events["magnitude"].idxmin()]
    depth = scene.truth.set_index("event_id").at[name, "depth_km"]
    decision = {"depth_km": depth, "low_km": depth - 0.3, "high_km": depth + 0.3}
    sheet = default_worksheet(tmp_path)
    Worksheet(sheet, WORKSHEET_KIND).save(
        {"events": {name: {"decision": decision | {"status": "overridden", "quality": "good"}}}}
    )
    files = replace(first.study.input, worksheet=sheet)
    events = again(input=files, chain=chain(first)).events.set_index("event_id")
    assert events.at[name, "anchor"] and not first.events.set_index("event_id").at[name, "anchor"]


def test_a_study_goes_on_when_nothing_links_or_nothing_is_selected(first, again):
    with pytest.warns(SeisdepthWarning) as caught:
        result = again(
            relocation=replace(first.study.relocation, min_links=10_000),
            thickness=replace(first.study.thickness, min_magnitude=8),
            chain=chain(first),
        )
    assert any("No event could be relocated" in str(warning.message) for warning in caught)
    assert result.base is None and "unresolved" in result.report.read_text("utf-8")
    assert json.loads((result.out / "study.json").read_text())["base_km"] is None
    assert not any((result.out / "relocation").iterdir())


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_keeps_text_as_text(first):
    page = Page(first.report)
    assert "script" not in page.tags and TITLE in page.text
    assert len(page.links) == len(first.figures) >= 9
    assert all(link.startswith("data:image/png;base64,iVBOR") for link in page.links)
    wanted = [first.headline, "threshold_mad = 12", f"numpy {np.__version__}"]
    for words in [*wanted, "Yao, D.", "Yu, C.", "Waldhauser, F.", "Nazareth, J."]:
        assert words in page.text


def test_the_command_repeats_a_study_from_its_saved_settings(first, capsys):
    arguments = ["study", str(first.out / "settings.toml"), "--out", str(first.out), "--json"]
    assert main(arguments) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["base_km"] == first.base.thickness_km
    assert all(step["skipped"] for step in answer["steps"].values())


def test_input_is_never_overwritten(first, capsys):
    folder = first.study.input.events.parent
    for arguments, words in (
        ([folder, "--out", folder], "overwrite"),
        ([folder, "--out", folder / "waveforms"], "overwrite"),
        (["--example", "--out", folder], "not empty"),
        ([folder], "--out"),
    ):
        assert main(["study", *map(str, arguments)]) == 2
        assert words in capsys.readouterr().err


def test_a_catalog_of_another_day_or_place_is_refused(scene, first, again, tmp_path):
    files = replace(first.study.input, events=tmp_path / "other.csv")
    for change, words in (
        ({"time": scene.events["time"] + pd.Timedelta(hours=9)}, "must be in UTC"),
        ({"longitude": -scene.events["longitude"]}, "station_distance_km"),
    ):
        write_table(scene.events.assign(**change), files.events)
        with pytest.raises(InputError, match=words):
            again(input=files)


def test_real_records_without_depth_phases_go_through(reference_data, tmp_path, undrawn):
    folder = reference_data / "sequence" / "fukushima_2012"
    (tmp_path / "study.toml").write_text(
        f"format_version = 1\n[input]\nrecords = '{folder}'\n"
        "[detection]\nreversed_every = 0\nsearch_km = 0\n[depths]\nmethods = ['pn']\n"
        "[relocation.correlation]\nmax_neighbours = 20\n"
        "[stress_drops]\nmax_candidates = 3\nresamples = 50\n"
    )
    with pytest.warns(SeisdepthWarning) as caught:
        result = run_study(read_study(tmp_path), tmp_path / "out", workers=1)
    assert any("define no base" in str(warning.message) for warning in caught)
    assert "too compact" in result.headline and "minutes" in result.headline
    answer = json.loads((result.out / "study.json").read_text("utf-8"))
    assert answer["base_km"] is None and len(answer["shortcomings"]) == 2
    assert f"{result.base.thickness_km:.1f}" not in result.headline and not result.base.reliable
    assert result.events["family"].max() > 2 and answer["statistics"]["events"] == answer["events"]
    assert answer["stress_drops"]["corners"] == result.events["stress_drop_mpa"].count()
    assert "No depth phases" in result.steps["depths"].summary and not result.anchored
    assert result.events["new"].sum() > 100 and result.base.n_events > 50
    # Stations lie within 11 km here, so the network's own depths, down to 8.4 km, are good.
    assert result.base.thickness_km == pytest.approx(8.4, abs=1)
