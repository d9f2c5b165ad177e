import ipywidgets
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from seisdepth.datasets import fault_cluster
from seisdepth.errors import InputError
from seisdepth.figures.sequence import AXES
from seisdepth.io.table.write import write_table
from seisdepth.location import fault_plane, locate, relocate
from seisdepth.sequence.source_size import SourceSizeSettings, source_sizes
from seisdepth.widgets import SequenceView

pytest_plugins = ["browser"]
pytestmark = pytest.mark.xdist_group("sequence_view")


@pytest.fixture(scope="module")
def cluster():
    return fault_cluster(20, stations=4, distance_km=(6, 25), waveforms=True)


@pytest.fixture(scope="module")
def results(cluster):
    network = (cluster.stations, cluster.model)
    relocation = relocate(cluster.events, *network, times=cluster.times)
    settings = SourceSizeSettings(resamples=50, max_egfs=2)
    return {
        "events": relocation,
        "locations": locate(cluster.picks, *network),
        "sizes": source_sizes(relocation.events, cluster.waveforms, *network, settings=settings),
    }


def test_stepping_keeps_to_the_selection_and_to_events_with_ratios(results):
    state = SequenceView(**results).state
    assert state.event["magnitude"] == state.events["magnitude"].max()
    state.param.update(chosen=[9, 2, 5], current=2)
    state.show_until(0)
    state.step(1)
    assert state.current == 5 and state.selection["event_id"].tolist() == ["1003", "1006"]
    state.param.update(chosen=[], current=0, detail="spectral ratios")
    state.step(1)
    assert state.event["event_id"] == min(set(results["sizes"].fits) - {"1001"})
    with pytest.raises(InputError, match="no event '7'"):
        state.show_event("7")


def test_the_plane_is_fitted_turned_undone_and_kept(cluster, tmp_path):
    tool = SequenceView(cluster.truth, worksheet=tmp_path / "work.json")
    assert (tool.plane.strike_deg, tool.plane.dip_deg) == pytest.approx((320, 75), abs=1)
    assert tool.state.places()["off_plane_km"].abs().max() < 0.05
    tool.state.turn(-90)
    tool.state.turn(dip_deg=30)
    tool.state.undo()
    place = tool.state.places()
    np.testing.assert_allclose(place["along_km"], -place["east_km"], atol=1e-9)
    assert SequenceView(cluster.truth, worksheet=tmp_path / "work.json").plane == tool.plane
    with pytest.raises(InputError, match="no plane"):
        tool.state.turn(dip_deg=120)


def test_clusters_are_shown_one_at_a_time(cluster):
    one, two = (cluster.times[name].astype(int) > 1008 for name in ("event_1", "event_2"))
    times = cluster.times[one == two]
    tool = SequenceView(relocate(cluster.events, cluster.stations, cluster.model, times=times))
    tool.panel()
    assert tool.state.clusters == [1, 2] and len(tool.result) == 12
    tool.state.show_event("1002")
    assert (tool.state.cluster, len(tool.result), tool.state.status.message) == (2, 8, "")


def test_bare_catalogs_and_single_events_can_be_drawn(cluster, results):
    bare = cluster.truth.assign(magnitude=np.nan)
    tools = [SequenceView(bare[:1]), SequenceView(results["locations"])]
    for tool in (*tools, SequenceView(bare, before=cluster.events[5:])):
        tool.panel()
        for course in tool.state.param.course.objects:
            tool.state.param.update(course=course, stage="before", colour="depth")
            assert tool.state.status.message == ""
    assert tool.state.places(before=True)["east_km"].isna().sum() == 5
    with pytest.raises(InputError, match="0 events have a place"):
        SequenceView(bare.assign(depth_km=np.nan))


def test_exports_and_the_script_give_what_the_view_shows(results, tmp_path, monkeypatch):
    tool, figures = SequenceView(**results), {}
    state = tool.state
    tool.panel()
    state.turn(100, 60)
    state.param.update(stage="before", colour="depth", course="depth")
    state.show_until(state.time[11])
    state.show_event(next(iter(results["sizes"].fits)))
    for name, write in tool.exports().items():
        monkeypatch.setattr(
            Figure, "savefig", lambda it, path, n=name: (figures.update({n: it}), path.touch())
        )
        write(tmp_path / name)
    table = pd.read_csv(tmp_path / "events.csv", dtype={"event_id": str})
    screen = pd.DataFrame(tool._panels.dots.data)[:12]
    np.testing.assert_allclose(table["depth_km"], screen["depth_km"])
    np.testing.assert_allclose(table["depth_km"], results["events"].start["depth_km"][:12])
    names = {"relocation": results["events"], "sizes": results["sizes"]}
    exec(tool.script(), names)
    for figure in (figures["sequence.pdf"], names["figure"]):
        for axes, (name, columns) in zip(figure.axes, AXES.items(), strict=False):
            np.testing.assert_allclose(axes.collections[0].get_offsets(), screen[list(columns)])
            assert axes.get_title("left") == tool._panels.plots[name].title.text
        shades = tool._panels._shades
        assert figure.axes[-1].get_ylim() == pytest.approx((shades.low, shades.high))
        radii_km = [patch.radius for patch in figure.axes[3].patches]
        np.testing.assert_allclose(radii_km, table["radius_m"].dropna() / 1000)
    assert len(figures["relocation.pdf"].axes[0].collections[0].get_offsets()) == 12
    corners = figures["stress-drops.pdf"].axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(corners.astype(float), table["corner_hz"].dropna())


def test_events_that_were_not_relocated_are_marked_and_fit_no_plane(cluster, tmp_path):
    lost = ["1003", "1007", "1011"]
    times = cluster.times[~cluster.times[["event_1", "event_2"]].isin(lost).any(axis=1)]
    start = cluster.events.assign(depth_km=lambda t: t["depth_km"] + 6 * t["event_id"].isin(lost))
    relocation = relocate(start, cluster.stations, cluster.model, times=times)
    write_table(relocation.catalog, tmp_path / "catalog.csv")
    for source in (tmp_path / "catalog.csv", relocation):
        tool = SequenceView(source)
        tool.panel()
        state, drawn = tool.state, tool._panels.dots.data
        assert state.events["event_id"][drawn["cross"] > 0].tolist() == lost
        assert np.array_equal(np.isnan(drawn["shade"]), drawn["cross"] > 0)
        assert tool.plane.dip_deg == pytest.approx(fault_plane(relocation.events).dip_deg)
    picker = ipywidgets.SelectMultiple(options=start["event_id"])
    tool.link("selection", picker)
    picker.value = ("1002", "1003", "1009")
    with pytest.raises(InputError, match="has 2 relocated events"):
        state.fit_plane()
    state.show_others(False)
    assert picker.value == ("1002", "1009") and len(tool._panels.dots.data["tip"]) == 17
    state.show_event("1007")
    assert "not relocated" in tool._describe() and "nan" not in tool._describe()
    assert state.others and state.status.message == ""
    picker.value = tuple(start["event_id"][:16])
    state.fit_plane()
    assert state.attitude == pytest.approx((320, 75), abs=5) and "±" in state.status.message


@pytest.mark.browser
def test_a_click_shows_the_evidence_and_the_figures_are_linked_and_to_scale(results, served):
    screen = served(lambda: SequenceView(**results))
    state, sizes = screen.tool.state, results["sizes"]
    name = next(name for name in sizes.fits if name != state.event["event_id"])
    row = int(np.argmax(state.events["event_id"] == name))
    place = state.places()
    screen.click("fault", *place.loc[row, ["along_km", "down_dip_km"]])
    picks = results["locations"].picks.query("event_id == @name")
    drawn = screen.model("residual dots", "[...model.data.y]")
    np.testing.assert_allclose(drawn, picks["residual_s"])
    screen.press("d")
    assert screen.model("residual dots", "model.data.y.length") > 4 * len(picks)
    screen.button("spectral ratios")
    drawn = screen.model("ratio curves", "[...model.data.y[0]]")
    np.testing.assert_allclose(drawn, sizes.fits[name][0][0].ratio)
    assert screen.model("ratios", "model.visible")
    assert sizes.headline(name) in screen.within.locator(".readout").last.text_content()

    widths = screen.model("patches", "[...model.data.width]")
    np.testing.assert_allclose(widths, sizes.events["radius_m"] / 500)
    for figure in ("map", "fault"):
        across, down = np.abs(np.subtract(screen.pixel(figure, 1, 1), screen.pixel(figure, 0, 0)))
        assert across == pytest.approx(down, rel=0.02)

    screen.press("v")
    drawn = screen.model("events", "[...model.data.depth_km]")
    np.testing.assert_allclose(drawn, results["events"].start["depth_km"])
    screen.press("v")
    between = state.time[7:9].mean()
    screen.drag("time", (state.time[-1], 0), (between, 0))
    assert screen.model("shown", "model.indices.length") == len(screen.tool.result) == 8

    screen.fill("Until", 1)
    screen.fill("Event", "1020")
    screen.model(
        "along", "model.toolbar.tools.find((t) => t.type == 'LassoSelectTool').active = true"
    )
    screen.hover("along", -2.2, 8)
    screen.page.mouse.down()
    for corner in ((0, 8), (0, 10.2), (-2.2, 10.2)):
        screen.hover("along", *corner)
    screen.page.mouse.up()
    screen.settle()
    inside = place.query("along_km < 0 and depth_km > 8")
    assert sorted(state.chosen) == inside.index.tolist()
    screen.press("x")
    assert screen.model("events", "model.selected.indices.length") == 0 and screen.status == ""


@pytest.mark.browser
def test_the_view_works_in_jupyterlab_and_shows_ids_as_text(lab):
    screen = lab(
        "from seisdepth.datasets import fault_cluster\n"
        "from seisdepth.widgets import SequenceView\n"
        "truth = fault_cluster(12).truth.assign(event_id=lambda t: '<b>' + t.event_id)\n"
        "tool = SequenceView(truth)\n"
        "tool"
    )
    screen.click(
        "time", *screen.python("tool.state.places().loc[3, ['time', 'along_km']].tolist()")
    )
    screen.press("n")
    assert screen.within.get_by_label("Event", exact=True).input_value() == "<b>1005"
    assert len(screen.cells) == 1 and screen.python("tool.state.current") == 4
