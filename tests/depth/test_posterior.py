"""The one prior, interval and grade, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from seisdepth import DepthEstimate, combine_depths
from seisdepth.depth import posterior
from seisdepth.depth.crustal import CrustalSettings
from seisdepth.depth.methods import METHODS
from seisdepth.depth.pn import PnSettings
from seisdepth.earth.named_models import named_model
from seisdepth.io.models import read_model, write_model

DEPTHS = np.arange(0, 300, 0.05)
BLANK = DepthEstimate(method="any", reason="It fits.", model_name="m")


def result(*peaks, visible_km=(0, 300), unseen=None, error_km=0.0):
    values = sum(share * stats.norm.pdf(DEPTHS, km, sigma) for km, sigma, share in peaks)
    likelihood = posterior.likelihood_of(
        DEPTHS, values, visible_km=visible_km, unseen=unseen, error_km=error_km
    )
    return posterior.graded(BLANK, likelihood, visible_km)


def test_the_models_error_adds_in_quadrature():
    found = result((10, 0.6, 1), error_km=0.8)
    assert (found.low_km, found.depth_km, found.high_km) == pytest.approx(
        (10 - 1.645, 10, 10 + 1.645), abs=0.03
    )
    assert found.quality == "good"


def test_a_source_at_the_surface_gets_an_interval_that_starts_there():
    found = result((0, 1, 1))
    assert (found.low_km, found.high_km) == pytest.approx((0, 1.645), abs=0.03)


@pytest.mark.parametrize(
    ("sigma_km", "quality"), [(1, "good"), (2.2, "fair"), (3.5, "poor"), (9, "unresolved")]
)
def test_the_grade_follows_the_width(sigma_km, quality):
    assert result((12, sigma_km, 1)).quality == quality


def test_a_rival_peak_is_named():
    found = result((6, 0.5, 0.6), (15, 0.5, 0.4))
    assert not found.resolved
    assert "6.0 and 15.0 km" in found.reason


def test_what_could_not_be_seen_is_not_ruled_out():
    short = result((4, 0.5, 1), visible_km=(0, 10), unseen=0.1)
    assert not short.resolved and "0 to 10 km" in short.reason
    assert np.ptp(short.likelihood.sel(depth_km=slice(11, None)).to_numpy()) == 0
    both = combine_depths({"pn": short, "arrivals": result((16, 1, 1))})
    assert both.depth_km == pytest.approx(16, abs=0.1)


def test_the_prior_is_applied_once_however_many_methods_say_nothing():
    deep = result((100, 8, 1))
    flat = posterior.graded(BLANK, posterior.likelihood_of(DEPTHS, DEPTHS * 0 + 1), (0, 300))
    both = combine_depths({"teleseismic": deep, "pn": flat, "crustal": flat, "mechanism": flat})
    assert both.depth_km == pytest.approx(deep.depth_km, abs=0.01)
    assert deep.depth_km == pytest.approx(100 - 2 * 8**2 / 100, abs=0.2)  # under depth ** -2


def test_far_apart_depths_never_agree_because_one_interval_is_wide():
    wide = DepthEstimate(
        **{"method": "pn", "reason": "", "model_name": "m", "quality": "poor"},
        **{"depth_km": 22.0, "low_km": 1.0, "high_km": 24.0},
    )
    both = combine_depths({"pn": wide, "crustal": result((0.7, 0.6, 1))})
    assert "agree:" not in both.reason.replace("disagree:", "")
    assert both.method != "pn+crustal"


def test_the_interval_holds_the_truth_nine_times_in_ten():
    rng = np.random.default_rng(2)
    truths = rng.choice(posterior.DEPTHS_KM, 200, p=posterior.prior_mass())
    found = [(km, result((km + rng.normal(0, 1.5), 1.5, 1))) for km in truths if km < 280]
    assert np.mean([f.low_km <= km <= f.high_km for km, f in found]) == pytest.approx(0.9, abs=0.05)


def test_a_models_error_follows_its_speeds_and_not_its_name(tmp_path):
    write_model(named_model("ak135"), tmp_path / "local.csv")
    saved = read_model(tmp_path / "local.csv")
    for settings, generic, local in ((PnSettings(), 0.05, 0.03), (CrustalSettings(), 0.06, 0.04)):
        assert settings.crust_error(saved) == generic
        assert settings.crust_error(named_model("yu2019")) == local


@pytest.mark.parametrize("name", METHODS)
def test_every_method_takes_a_band(name):
    settings = METHODS[name].in_band((0.5, 1.0))
    assert all(getattr(settings, field) == (0.5, 1.0) for field in METHODS[name].band_fields)
