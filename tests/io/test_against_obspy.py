"""Our readers and our responses against ObsPy's, on the sample files that it ships."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import obspy
import pytest

from seisdepth.io.folders.contents import Contents, sort_by_content
from seisdepth.signal.response import instrument_of

pytestmark = pytest.mark.filterwarnings("ignore")


def sample(name):
    package, _, rest = name.partition("/")
    path = Path(obspy.__file__).parent / package.replace(".", "/") / "tests" / "data" / rest
    if not path.exists():
        pytest.skip("this ObsPy does not ship the file")
    return path


@pytest.mark.parametrize(
    "name",
    [
        "io.sac/test.sac",
        "io.sac/test.sac.swap",
        "io.sac/seism.sac",
        "io.sac/testxy.sac",
        "io.mseed/fullseed.mseed",
        "io.mseed/various_noise_records.mseed",
        "io.mseed/single_record_plus_noise_record.mseed",
        "io.mseed/gaps.mseed",
        "io.ascii/slist.ascii",
        "io.ascii/tspair.ascii",
        "io.gse2/loc_RJOB20050831023349.z",
        "io.seisan/2001-01-13-1742-24S.KONO__004",
        "io.sh/TEST_090101_0101.ASC",
        "io.nied/test.knet",
        "io.gcf/20160603_1910n.gcf",
        "io.win/10030302.00",
        "io.ah/st.ah",
    ],
)
@pytest.mark.parametrize("packed", [False, True])
def test_waveforms_are_those_that_obspy_reads(tmp_path, name, packed):
    theirs, path = obspy.read(sample(name)), tmp_path / "file"
    path.write_bytes((gzip.compress if packed else bytes)(sample(name).read_bytes()))
    sort_by_content(path, True, contents := Contents())
    assert len(contents.stream) == len(theirs)
    for our, their in zip(contents.stream, theirs, strict=True):
        assert abs(our.stats.starttime - their.stats.starttime) < 1e-4
        assert our.stats.delta == pytest.approx(their.stats.delta, rel=1e-5)
        np.testing.assert_array_equal(our.data, their.data)


@pytest.mark.parametrize(
    "name",
    [
        "core/DK.BSD..BHZ.xml",
        "core/SL_BOJS_LHZ.xml",
        "core/IU_ANMO_00_BHZ.xml",
        "core/IU_ULN_00_LH1.xml",
        "core/XM.05.xml",
        "core/AU.MEEK.xml",
        "io.xseed/dataless.seed.BW_FURT",
        "io.xseed/RESP.BW.FURT..EHZ",
    ],
)
def test_responses_are_evalresps(name):
    with warnings.catch_warnings(action="ignore"):
        channel = obspy.read_inventory(sample(name))[0][0][0]
    frequency = np.geomspace(0.02, 0.3 * (channel.sample_rate or 20), 12)
    ours = instrument_of(obspy.Trace(np.arange(9)), channel.response, "").transfer(frequency)
    theirs = channel.response.get_evalresp_response_for_frequencies(frequency, "VEL")
    np.testing.assert_allclose(ours, theirs, rtol=0.05)
