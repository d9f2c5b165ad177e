"""An analyst's edits and picks go through the same code as the automatic depth."""

from dataclasses import replace

import pytest

import review_scene
from seisdepth import find_depth, read_model
from seisdepth.depth import crustal, pn
from seisdepth.depth.review import Edits, Pick, Review

pytestmark = pytest.mark.xdist_group("pn")


def test_an_edit_and_a_pick_keep_the_local_profile():
    records, profile = review_scene.records(), read_model("yu2019-sediments")
    review = Review(records, find_depth(records, "pn", profile=profile))
    code = review.automatic.stations_used[0]
    edited = review.edited(Edits(used={code: False})).result.manual
    assert review.automatic.depth_km < review_scene.DEPTH_KM - 0.5
    assert edited.depth_km == pytest.approx(review.automatic.depth_km, abs=0.2)
    delay_s = review_scene.SPN_S_KM * review_scene.DEPTH_KM
    picked = review.depth_of(Pick("pn", "sPn", delay_s))
    assert picked.depth_km == pytest.approx(review.automatic.depth_km, abs=0.3)


def test_a_pn_pick_may_carry_its_distance():
    review = Review(review_scene.records(), review_scene.automatic())
    found = review.depth_of(Pick("pn", "sPn", 9 * review_scene.SPN_S_KM, 400.0))
    assert found.depth_km == pytest.approx(9, abs=0.01)
    assert isinstance(found, pn.PickedDepth)


def test_a_crustal_pick_has_the_default_models_larger_error():
    records = replace(review_scene.records(), model=None)
    found = Review(records, find_depth(records, "crustal")).depth_of(Pick("crustal", "sPg", 3, 70))
    wanted = crustal.depth_from_delay(records.model_or_default, "sPg", 3, 70, model_error=0.06)
    assert (found.low_km, found.high_km) == (wanted.low_km, wanted.high_km)
