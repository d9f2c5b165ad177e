import pytest

from seisdepth.depth.catalog import CatalogSettings, sequence_depths
from seisdepth.depth.catalog.section import along_strike
from seisdepth.depth.combined import find_depth
from seisdepth.io.events import read_events
from seisdepth.widgets import DepthReview

pytest_plugins = ["browser"]


@pytest.fixture
def fresh(copy, monkeypatch):
    """A catalog whose files may change. The workbench runs only its quick method."""
    quick = lambda records, **_: find_depth(records, "pn")  # noqa: E731
    monkeypatch.setattr("seisdepth_widgets.workbench.state.find_depth", quick)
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
