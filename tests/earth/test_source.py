import numpy as np
import pandas as pd
import pytest

from seisdepth.earth import source
from seisdepth.earth.source import (
    TENSOR_COLUMNS,
    Mechanism,
    lune_deg,
    source_shares,
    tensors_of,
    up_south_east,
)
from seisdepth.errors import InputError

SPREAD = [Mechanism(*angles) for angles in source.spread_mechanisms(40)]


def test_tensors_are_those_of_aki_and_richards():
    assert Mechanism(0, 90, 0).tensor == pytest.approx([0, 0, 0, 1, 0, 0], abs=1e-12)
    assert Mechanism(0, 45, 90).tensor == pytest.approx([0, -1, 1, 0, 0, 0], abs=1e-12)


def test_the_other_plane_is_the_one_that_obspy_finds():
    from obspy.imaging.beachball import aux_plane

    for m in SPREAD[1:]:  # ObsPy gives the wrong sense for the first, whose rake is exactly 0
        turn = np.subtract(aux_plane(m.strike, m.dip, m.rake), list(vars(m.auxiliary).values()))
        assert (turn + 180) % 360 == pytest.approx(180, abs=1e-4)


def test_a_tensor_gives_its_mechanism_back():
    for m in SPREAD:
        assert Mechanism.from_tensor(3 * m.tensor).tensor == pytest.approx(m.tensor, abs=1e-9)


def test_kagan_angles_of_known_turns():
    fault = Mechanism(10, 90, 0)
    assert fault.kagan_deg(Mechanism(35, 90, 0)) == pytest.approx(25)
    assert fault.kagan_deg(Mechanism(10, 90, 180)) == pytest.approx(90)
    assert fault.kagan_deg(fault.auxiliary) == pytest.approx(0, abs=1e-4)
    assert max(a.kagan_deg(b) for a in SPREAD[:12] for b in SPREAD) <= 120


def test_mean_radiation_has_its_textbook_size():
    rng = np.random.default_rng(0)
    rays = np.degrees(np.arccos(rng.uniform(-1, 1, 50_000))), rng.uniform(0, 360, 50_000)
    p, sv, sh = source.radiation(SPREAD[7].tensor, *rays)
    assert np.mean(p**2) == pytest.approx(4 / 15, rel=0.02)
    assert np.mean(sv**2 + sh**2) == pytest.approx(2 / 5, rel=0.02)


def test_magnitude_and_moment():
    assert source.moment_nm(6) == pytest.approx(1.259e18, rel=1e-3)
    assert source.moment_magnitude(1.259e18) == pytest.approx(6, abs=1e-3)


@pytest.mark.parametrize("text", ["10/20", "a/b/c", "10/120/0", "nan/10/0"])
def test_text_that_is_no_mechanism_is_refused(text):
    with pytest.raises(InputError, match="strike"):
        Mechanism.parse(text)


@pytest.mark.parametrize(
    ("values", "shares", "lune"),
    [
        ((1, 0, -1), (0, 0, 1), (0, 0)),
        ((2, -1, -1), (0, 1, 0), (-30, 0)),
        ((1, 1, -2), (0, -1, 0), (30, 0)),
        # An opening crack in a Poisson solid is 5/9 isotropic, and lies at 60.5° on the lune.
        ((3, 1, 1), (5 / 9, 4 / 9, 0), (-30, 60.5)),
    ],
)
def test_shares_and_lune_of_textbook_sources_in_any_orientation(values, shares, lune):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    tensor = (turn * values @ turn.T)[(0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)]
    assert source_shares(tensor) == pytest.approx(shares, abs=1e-9)
    assert lune_deg(tensor) == pytest.approx(lune, abs=0.05)


def test_catalog_components_are_those_of_aki_and_richards_box_4_4():
    # A thrust that strikes north shortens the east and lifts the vertical.
    assert up_south_east(Mechanism(0, 45, 90).tensor) == pytest.approx([1, 0, -1, 0, 0, 0])
    # On a vertical fault that strikes north, left-lateral slip is Mxy = 1, and so Mtp = -1.
    assert up_south_east(Mechanism(0, 90, 0).tensor) == pytest.approx([0, 0, 0, 0, 0, -1])
    tensor = np.random.default_rng(0).normal(size=6)
    table = pd.DataFrame([up_south_east(tensor)], columns=TENSOR_COLUMNS)
    assert tensors_of(table)[0] == pytest.approx(tensor)
