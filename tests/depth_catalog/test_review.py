import pytest

from seisdepth.depth.catalog import CatalogSettings, sequence_depths
from seisdepth.depth.catalog.section import along_strike
from seisdepth.depth.methods import METHODS
from seisdepth.io.events import read_events
from seisdepth.widgets import DepthReview

pytest_plugins = ["browser"]


@pytest.fixture
def fresh(copy, monkeypatch):
    """A catalog whose files may change. The workbench adds only quick methods to the catalog's."""
    quick = {name: METHODS[name] for name in ("pn", "teleseismic")}
    monkeypatch.setattr("seisdepth.depth.catalog.explain.METHODS", quick)
    return sequence_depths(*copy, CatalogSettings(methods=["pn"]), workers=1, progress=False)


def test_a_decision_reaches_the_catalog_and_undo_takes_it_back(fresh):
    review, master = DepthReview(fresh), fresh.review_queue[-1]
    assert review.state.event_id == fresh.review_queue[0]
    review.open(master)
    bench = review.state.workbench.state
    assert (bench.event_id, bench.event_ids) == (master, fresh.review_queue)
    bench.decide("unresolved")
    assert review.state.event_id == bench.event_id == fresh.review_queue[0]
    assert master not in set(review.result.ties["master_id"])
    assert read_events(fresh.out / "events.csv").set_index("event_id")["depth_km"].isna()[master]
    bench.undo()
    assert review.result.events.equals(fresh.events)
    exec(review.script(), again := {})
    assert again["catalog"].events.equals(fresh.events)


def test_the_workbench_shows_the_catalog_s_own_answer_for_a_master_and_a_tied_event(fresh):
    review = DepthReview(fresh)
    for group in "AB":
        row = fresh.events[fresh.events["group"] == group].iloc[0]
        review.open(row["event_id"])
        bench = review.state.workbench
        names = ["depth_km", "low_km", "high_km", "quality", "method"]
        assert [bench.result.to_dict()[name] for name in names] == row[names].tolist()
    assert bench.result.automatic.methods["relative"].resolved
    exec(bench.script(), again := {"catalog": fresh})
    assert again["result"].to_dict() == bench.result.to_dict()
    bench.state.decide("accepted")
    assert review.result.events.loc[row.name, "depth_km"] == row["depth_km"]


@pytest.mark.browser
def test_a_click_on_the_section_opens_the_event_in_the_workbench(served, fresh, scene, tmp_path):
    screen = served(lambda: DepthReview(fresh, scene.slip))
    event = fresh.events.query("group == 'B'").iloc[0]
    along_km = along_strike(fresh.events, scene.slip).along_km(event.latitude, event.longitude)
    screen.click("section", along_km, event.depth_km)
    screen.within.get_by_label("Event", exact=True).wait_for()
    screen.settle()
    assert screen.tool.state.workbench.records.event.event_id == event.event_id
    assert len(read_events(screen.export("events.csv", tmp_path))) == len(fresh.events)
