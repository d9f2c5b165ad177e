"""Picks on single records: their times, the depth and mechanism that they give, and the answer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from obspy import Stream, UTCDateTime

from review_scene import MODEL, PPN_S_KM, SPN_S_KM
from seisdepth.depth.combined import combine_depths
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.picked.times import phase_named, travel_times_s
from seisdepth.depth.review import Edits, StationPick, first_motion_mechanism
from seisdepth.depth.review.arrivals import automatic_picks, pick_table, replay_picks
from seisdepth.earth.geodesy import KM_PER_DEGREE, destination
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError
from seisdepth.records import Event, EventRecords

ORIGIN = UTCDateTime(2020, 1, 1)


def network(distance_km, azimuth_deg=0.0, model=MODEL):
    """Return an event with the stations XX.0, XX.1 and so on, and no waveforms."""
    latitude, longitude = destination(0.0, 0.0, *np.broadcast_arrays(distance_km, azimuth_deg))
    stations = pd.DataFrame({"latitude": latitude, "longitude": longitude, "elevation_m": 0.0})
    stations = stations.assign(network="XX", station=stations.index.astype(str))
    event = Event(event_id="e", time=ORIGIN, latitude=0.0, longitude=0.0, depth_km=300)
    return EventRecords(event=event, stream=Stream(), stations=stations, model=model)


def pair(station, phase, delay_s, parent="P", **more):
    first = StationPick(f"XX.{station}", parent, ORIGIN + 50)
    return [first, StationPick(first.station, phase, ORIGIN + 50 + delay_s, **more)]


def picked(records, picks, **options):
    return replay_picks(records, {}, picks, **options)["picked"]


@pytest.mark.parametrize("depth_km", [4, 13, 25])
@pytest.mark.parametrize("phase", ["pPn", "sPn", "sPL", "sPg", "sPmP", "pPmP"])
def test_delays_worked_out_by_hand_give_their_depth(phase, depth_km):
    distance_km = {"n": 400, "L": 45, "g": 45, "P": 110}[phase[-1]]
    direct_s = np.hypot(distance_km, depth_km) / 6
    # sPmP rises as S at the slowness of its P leg; the least time over its bounce point finds it.
    bounce_km = np.linspace(0, 60, 6001)
    rising_s = np.hypot(bounce_km, depth_km) / (3.5 if phase[0] == "s" else 6)
    delay_s = {
        "pPn": PPN_S_KM * depth_km,
        "sPn": SPN_S_KM * depth_km,
        "sPL": distance_km / 6 + depth_km * np.sqrt(3.5**-2 - 6.0**-2) - direct_s,
        "PmP": (rising_s + np.hypot(distance_km - bounce_km, 64) / 6).min() - direct_s,
    }[{"sPg": "sPL", "sPmP": "PmP", "pPmP": "PmP"}.get(phase, phase)]
    parent = "Pg" if phase.endswith("PmP") else "P"
    found = picked(network([distance_km]), pair(0, phase, delay_s, parent))
    peak_km = float(found.likelihood.idxmax())
    assert peak_km == pytest.approx(depth_km, abs=0.6 + 0.05 * depth_km)
    assert found.quality in ("poor", "unresolved")  # one pick


def test_far_times_are_those_of_taup():
    from obspy.taup import TauPyModel

    taup, model = TauPyModel("ak135"), network([1], model=None).model_or_default
    for depth_km, degrees, names in [
        (100, 20, "P pP sP S"),
        (550, 45, "P pP sP S"),
        (12, 130, "PKIKP pPKIKP sPKIKP"),
    ]:
        arrivals = taup.get_travel_times(depth_km, degrees, names.split())
        expected = [min(a.time for a in arrivals if a.name == name) for name in names.split()]
        phases = names.replace("KIKP", "").split()
        times_s = travel_times_s(model, phases, depth_km, degrees * KM_PER_DEGREE).ravel()
        assert times_s == pytest.approx(expected, abs=0.4)
    records = network([45 * KM_PER_DEGREE] * 2, [0, 90], model=None)
    found = picked(records, pair(0, "pP", 99.6) + pair(1, "sP", 160.8))  # TauP's, from 550 km
    assert found.depth_km == pytest.approx(550, abs=6)


def test_a_misnamed_pick_is_outvoted_and_two_at_odds_resolve_nothing():
    records = network([300, 350, 400, 450])
    right = [*pair(0, "sPn", 3.67), *pair(1, "sPn", 3.7), *pair(2, "pPn", 2.2)]
    wrong = pair(3, "pPn", 4.9)
    found = picked(records, right + wrong)
    assert found.depth_km == pytest.approx(10, abs=0.3) and found.quality == "good"
    assert "At odds with the rest: pPn at XX.3" in found.reason
    assert not picked(records, right[:2] + wrong).resolved


def test_weight_widens_a_pick_and_none_rejects_it():
    records = network([300])
    sharp, blunt = (picked(records, pair(0, "sPn", 3.67, weight=w)) for w in (1, 0.25))
    assert blunt.high_km - blunt.low_km > 1.3 * (sharp.high_km - sharp.low_km)
    assert "picked" not in replay_picks(records, {}, pair(0, "sPn", 3.67, weight=0))


def test_a_local_profile_changes_the_depth_of_a_pn_delay():
    slow = VelocityModel.from_layers([0], [4.8], [2.8])  # sin i = 0.6, so 1/3 s a km for pPn
    found = picked(network([300]), pair(0, "pPn", 3.0), profile=slow)
    assert found.depth_km == pytest.approx(9, abs=0.2)


@pytest.mark.parametrize(
    ("picks", "words"),
    [
        (pair(0, "sPn", 3.0)[1:], "Pick the direct wave too, for sPn at XX.0"),
        (pair(0, "sPn", 30.0), "No depth gives the delay of sPn at XX.0"),
        (pair(0, "sPn", -0.1), "No depth gives"),
    ],
)
def test_a_pick_that_cannot_count_says_why_and_replaces_nothing(picks, words):
    methods = replay_picks(network([300]), {"pn": estimate("pn", 20)}, picks)
    assert words in methods["picked"].reason
    assert combine_depths(methods).depth_km == 20


def estimate(method, depth_km, *codes):
    span = {"depth_km": depth_km, "low_km": depth_km - 2, "high_km": depth_km + 2}
    return DepthEstimate(
        method=method, quality="fair", reason="", model_name="", stations_used=codes, **span
    )


def test_the_same_arrivals_count_once_and_other_evidence_still_counts():
    records, picks = network([300, 350]), pair(0, "sPn", 3.67) + pair(1, "sPn", 3.67)
    alone = picked(records, picks)
    for same in (estimate("pn", 10), estimate("pn", 25), estimate("crustal", 10, "XX.0")):
        answer = combine_depths(replay_picks(records, {same.method: same}, picks))
        assert (answer.headline, answer.method) == (alone.headline, "picked")
        assert answer.methods[same.method] is same
    other = {"crustal": estimate("crustal", 10.5, "XX.near")}
    assert combine_depths(replay_picks(records, other, picks)).method == "crustal+picked"
    other = {"mechanism": estimate("mechanism", 25, "XX.0")}
    assert "disagree" in combine_depths(replay_picks(records, other, picks)).reason


def test_a_pick_takes_the_place_of_the_same_arrival_only():
    records = network([300])
    given = pd.DataFrame({"phase": ["eP", "S", "IAML"], "time": [45, 80, 90]})
    given["time"] = pd.Timestamp("2020", tz="UTC") + pd.to_timedelta(given["time"], unit="s")
    records = replace(records, picks=given.assign(event_id="e", network="XX", station="0"))

    def phases(phase, time_s):
        own = [StationPick("XX.0", phase, ORIGIN + time_s)]
        return sorted(pick_table(records, automatic_picks(records, {}), own)["phase"])

    assert phases("P", 52) == ["IAML", "P", "S"]
    assert phases("Pn", 45.3) == ["IAML", "Pn", "S"]
    assert phases("Pg", 50) == ["IAML", "Pg", "S", "eP"]
    labels = ["iPG", "PP", "pP", "SPN", "sPN", "p", "AML"]
    assert [*map(phase_named, labels)] == ["Pg", "PP", "pP", "", "sPn", "P", ""]


def test_first_motions_in_four_quadrants_give_a_strike_slip():
    azimuths = np.arange(10, 360, 15)
    records = network(np.resize([12, 30, 90], azimuths.size), azimuths)
    # A left-lateral fault that strikes north pushes to the north-east and the south-west.
    signs = np.sign(np.sin(np.radians(2 * azimuths))).astype(int).tolist()
    picks = [StationPick(f"XX.{k}", "P", ORIGIN + 9, polarity=s) for k, s in enumerate(signs)]
    table = pick_table(records, automatic_picks(records, {}), picks)
    assert first_motion_mechanism(records, table, 10).mechanism.kagan_deg(Mechanism(0, 90, 0)) < 20
    few = first_motion_mechanism(records, table[:5], 10)
    assert few.mechanism is None and len(few.first_motions) == 5


@pytest.mark.parametrize(
    "change",
    [{"station": "BFO"}, {"phase": "sPx"}, {"time": 12.5}, {"time": "noon"}, {"weight": -1}],
)
def test_a_bad_pick_is_refused_and_a_good_one_is_stored_whole(change):
    good = {"station": "GR.BFO", "phase": "P", "time": ORIGIN, "polarity": -1, "error_s": 0.2}
    edits = Edits(station_picks=(StationPick(**good),))
    assert Edits.from_dict(edits.to_dict()) == edits == eval(repr(edits))
    with pytest.raises(InputError):
        StationPick(**good | change)
