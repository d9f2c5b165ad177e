import numpy as np
import pytest

from seisdepth.errors import InputError
from seisdepth.io.formats.fsp import read_fsp

ONE_SEGMENT = """% EventTAG: synthetic
% Loc  : LAT  = 0.0  LON = 0.0  DEP = 3.0
% Size : LEN  = 4.0 km  WID =  4.0 km  Mw = 6.0  Mo = 1.44e+18 Nm
% Mech : STRK = 0.0  DIP = 30.0  RAKE = 90.0  Htop = 1.0 km
% Invs :  Dx  =  2.00 km  Dz  = 4.00 km
% Invs :  Ntw =  1  Nsg =  1
%  Nsbfs = 2 subfaults
%   Coordinates are given for top-center of each subfault or segment
%    LAT  LON  X==EW  Y==NS  Z  SLIP
  0.0000  0.0  0.0  0.0  1.0  2.0
  0.0181  0.0  0.0  2.0  1.0  4.0
"""


def test_subfaults_hang_down_dip_from_their_tops(tmp_path):
    (tmp_path / "a.fsp").write_text(ONE_SEGMENT)
    model = read_fsp(tmp_path / "a.fsp")
    first = model.subfaults.iloc[0]
    # Half the width is 2 km: 1 km down, and 1.732 km to the east, at 111.32 km a degree.
    assert (first.depth_km, first.longitude * 111.32) == pytest.approx((2, 1.732), abs=1e-3)
    assert model.moment_nm == pytest.approx(3e10 * model.potency_m3)
    latitude, longitude, depth = (values[0] for values in model.corners())
    np.testing.assert_allclose(latitude * 110.57, [-1, 1, 1, -1], atol=1e-3)
    np.testing.assert_allclose(longitude * 111.32, [0, 0, 3.464, 3.464], atol=1e-3)
    np.testing.assert_allclose(depth, [1, 1, 3, 3])


@pytest.mark.parametrize(("cut", "message"), [(35, "1 of its 2"), (6, "line 11"), (500, "missing")])
def test_a_file_cut_short_is_refused(tmp_path, cut, message):
    (tmp_path / "a.fsp").write_text(ONE_SEGMENT[:-cut])
    with pytest.raises(InputError, match=message):
        read_fsp(tmp_path / "a.fsp")


def test_every_srcmod_file_implies_the_rigidity_of_crust(reference_data):
    paths = sorted((reference_data / "catalogs" / "srcmod").glob("*.fsp"))
    rigidity = [(model := read_fsp(path)).moment_nm / model.potency_m3 for path in paths]
    assert 1.5e10 < min(rigidity) < max(rigidity) < 5e10
    assert np.median(rigidity) == pytest.approx(3.3e10, rel=0.05)


def test_el_mayor_has_its_stated_moment_in_its_own_crust(reference_data):
    model = read_fsp(reference_data / "catalogs" / "srcmod" / "s2010ELMAYO01WEIx.fsp")
    cells = model.subfaults
    layer = np.searchsorted([5.5, 16], cells["depth_km"])
    rigidity = (np.array([2400, 2670, 2800]) * np.array([3180, 3640, 3870]) ** 2)[layer]
    moment = (rigidity * cells["slip_m"] * cells["length_km"] * cells["width_km"]).sum() * 1e6
    assert moment == pytest.approx(model.moment_nm, rel=0.12)
    assert model.segments.iloc[:2].to_numpy().tolist() == [[355, 45, 77], [312, 75, 119]]
