import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core import event as qml
from obspy.io.quakeml.core import _validate

from seisdepth.earth.source import Mechanism
from seisdepth.io.events import read_bulletin
from seisdepth.io.formats.quakeml_writer import write_quakeml

IDS = ["ci123", "a b/c?d=é&<#>%~41~", "=1+1", "smi:x/y", "地震"]


@pytest.fixture
def written(tmp_path):
    events = pd.DataFrame({"event_id": IDS, "depth_km": [8.0, np.nan, 1, 2, 3]}).assign(
        time=pd.Timestamp("2010-04-04T22:40:42.36Z"),
        latitude=32.3,
        longitude=-115.3,
        magnitude=4.5,
        catalog_depth_km=10.0,
        low_km=7.5,
        high_km=9.0,
        method="Pn depth phases",
        group="A",
        reason="a < b \x01",
        strike=10,
        dip=20,
        rake=30,
    )
    write_quakeml(events, tmp_path / "depth.xml")
    return tmp_path / "depth.xml"


def test_any_id_validates_and_reads_back(written):
    assert _validate(str(written))
    events, _ = read_bulletin(written)
    assert list(events["event_id"]) == IDS
    assert events.loc[0, ["depth_km", "magnitude", "dip"]].tolist() == [8, 4.5, 20]


def test_the_new_origin_is_preferred_and_the_old_kept(written):
    resolved, unresolved, *_ = obspy.read_events(str(written), format="QUAKEML")
    assert [origin.depth for origin in resolved.origins] == [10_000, 8000]
    errors = resolved.preferred_origin().depth_errors
    assert (errors.lower_uncertainty, errors.upper_uncertainty) == (500, 1000)
    assert errors.confidence_level == 90
    assert "group: A" in [comment.text for comment in resolved.comments]
    assert [origin.depth for origin in unresolved.origins] == [10_000]
    assert "quality: unresolved" in [comment.text for comment in unresolved.comments]


def test_a_tensor_and_picks_are_read():
    time = obspy.UTCDateTime(2020, 1, 1)
    pick = qml.Pick(time=time + 9, phase_hint="P", waveform_id=qml.WaveformStreamID("XX", "A"))
    arrival = qml.Arrival(pick_id=pick.resource_id, phase="Pn", time_weight=0.5)
    # The Global CMT solution of Tohoku, 2011, whose published plane is 203/10/88.
    tensor = qml.Tensor(m_rr=1.73, m_tt=-0.281, m_pp=-1.45, m_rt=2.12, m_rp=4.55, m_tp=-0.657)
    event = qml.Event(
        resource_id="smi:service/fdsnws/event/1/query?eventid=42&format=xml",
        origins=[qml.Origin(time=time, latitude=1, longitude=2, arrivals=[arrival])],
        picks=[pick],
        focal_mechanisms=[qml.FocalMechanism(moment_tensor=qml.MomentTensor(tensor=tensor))],
    )
    events, picks = read_bulletin(event)
    assert (
        Mechanism(*events.loc[0, ["strike", "dip", "rake"]]).kagan_deg(Mechanism(203, 10, 88)) < 2
    )
    assert picks.drop(columns="time").iloc[0].tolist() == ["42", "XX", "A", "Pn", 0.5]


def test_a_located_event_has_one_origin_and_keeps_every_column(tmp_path):
    extras = {"template id": "007", "cc<sum>": 3.25, "picked": pd.Timestamp("2021-01-01", tz="UTC")}
    events = pd.DataFrame({"event_id": ["a", "b"], "depth_km": [4.0, np.nan]}).assign(
        time=obspy.UTCDateTime(2020, 1, 1),
        latitude=-20,
        longitude=181.0,
        depth_error_km=[0.4, np.inf],
        horizontal_error_km=0.2,
        station_count=12.0,
        event_type=["qb", "a swarm"],
        **extras,
    )
    write_quakeml(events, tmp_path / "located.xml")
    assert _validate(str(tmp_path / "located.xml"))
    event = obspy.read_events(str(tmp_path / "located.xml"), format="QUAKEML")[0]
    (origin,) = event.origins
    assert (origin.longitude, origin.epicenter_fixed) == (-179, None)
    assert (origin.depth_errors.uncertainty, origin.quality.used_station_count) == (400, 12)
    assert origin.origin_uncertainty.horizontal_uncertainty == 200
    assert event.event_type == "quarry blast"
    texts = {comment.text for comment in event.comments}
    assert {"template id: 007", "cc<sum>: 3.25", "picked: 2021-01-01T00:00:00.000000Z"} <= texts


def test_an_empty_table_validates(tmp_path):
    write_quakeml(pd.DataFrame(), tmp_path / "none.xml")
    assert _validate(str(tmp_path / "none.xml"))


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("method", "pn+mechanism", "constrained by depth phases"),
        ("method", "mechanism", "from moment tensor inversion"),
        ("method", "analyst", "operator assigned"),
        ("depth_constrained", True, "from location"),
        ("depth_type", "fixed", "operator assigned"),
        ("group", "A", None),
    ],
)
def test_how_a_depth_was_found_is_written(tmp_path, column, value, words):
    row = {"time": pd.Timestamp(0), "latitude": 1, "longitude": 2, "depth_km": 3, column: value}
    write_quakeml(pd.DataFrame([row]), tmp_path / "a.xml")
    assert _validate(str(tmp_path / "a.xml"))
    assert obspy.read_events(str(tmp_path / "a.xml"))[0].origins[0].depth_type == words
