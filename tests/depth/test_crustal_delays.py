import numpy as np
import pytest

from seisdepth.depth.crustal import CrustalSettings, depth_from_delay, phase_delay_s
from seisdepth.depth.crustal.crusts import rival_crusts
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import named_model
from seisdepth.errors import InputError

LAYER = VelocityModel.from_layers([0, 30], [6.0, 8.0], [3.6, 4.6])


def test_spg_delay_matches_hand_calculation():
    # S climbs 10 km at the critical angle (cosine 0.8) and runs along the surface as P.
    expected_s = 10 * 0.8 / 3.6 + 60 / 6 - np.hypot(10, 60) / 6
    assert phase_delay_s(LAYER, "sPg", 10, 60) == pytest.approx(expected_s, abs=1e-3)


def test_reflections_come_from_image_sources():
    expected_s = (np.hypot(120, 60 + 8) - np.hypot(120, 60 - 8)) / 3.6
    assert phase_delay_s(LAYER, "sSmS", 8, 120, after="SmS") == pytest.approx(expected_s)
    pick = depth_from_delay(LAYER, "sSmS", expected_s, 120, after="SmS")
    assert pick.depth_km == pytest.approx(8, abs=0.03)
    assert pick.low_km < 8 < pick.high_km < 10


def test_an_uncertain_moho_widens_a_reflection_timed_from_the_direct_wave():
    widths = []
    for after in ("P", "PmP"):
        delay_s = phase_delay_s(LAYER, "sPmP", 8, 70, after=after)
        pick = depth_from_delay(LAYER, "sPmP", delay_s, 70, after=after)
        widths.append(pick.high_km - pick.low_km)
    assert widths[0] > 1.3 * widths[1]


@pytest.mark.parametrize("delay_s", [-1, 40, np.nan])
def test_a_delay_that_no_source_gives_is_unresolved(delay_s):
    assert not depth_from_delay(LAYER, "sPg", delay_s, 80).resolved


def test_a_model_without_a_moho_has_spg_but_no_reflection():
    half_space = VelocityModel.from_layers([0], [6.0], [3.6])
    assert depth_from_delay(half_space, "sPg", 2, 80).resolved
    assert "no sPmP" in depth_from_delay(half_space, "sPmP", 2, 80).reason


@pytest.mark.parametrize(
    "call",
    [
        lambda: depth_from_delay(LAYER, "sP", 2, 80),
        lambda: depth_from_delay(LAYER, "sPg", 2, -80),
        lambda: CrustalSettings(band_hz=(2, 1)),
        lambda: CrustalSettings(distance_km=(40e3, 250e3)),
        lambda: CrustalSettings(max_stations=0),
        lambda: CrustalSettings(model_error=4),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize(
    "model",
    [
        LAYER,
        named_model("yu2019-sediments"),
        VelocityModel.from_layers([0], [6.0], [3.6]),
        VelocityModel.from_layers([0, 5, 6, 8], [3.0, 5.0, 6.5, 8.0], [1.5, 2.8, 3.7, 4.5]),
        VelocityModel.from_layers([0, 2], [3.0, 4.0], [1.5, 2.2]),
    ],
)
def test_rival_crusts_exist_for_any_model_and_keep_its_deepest_rock(model):
    crusts = [crust for covers in rival_crusts(model, 0.04) for crust in covers]
    assert len(crusts) == 9
    assert len({crust.key for crust in crusts}) >= 3
    for crust in crusts:
        assert crust.vp_km_s[-1] == pytest.approx(model.vp_km_s[-1], rel=0.041)
