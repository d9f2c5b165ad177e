"""Our readers and our responses against ObsPy's, on the sample files that it ships."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import obspy
import pytest

from seisdepth import read_catalog
from seisdepth.io.events import read_bulletin
from seisdepth.io.folders.contents import Contents, sort_by_content
from seisdepth.io.stations import read_stations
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


@pytest.mark.parametrize(
    "name",
    [
        "io.quakeml/neries_events.xml",
        "io.quakeml/iris_events.xml",
        "io.quakeml/qml-example-1.2-RC3.xml",
        "io.ndk/multiple_events.ndk",
        "io.cmtsolution/CMTSOLUTION",
        "io.iaspei/19670130012028.isf",
        "io.nlloc/nlloc.hyp",
        "io.gse2/bulletin/gse_2.0_standard.txt",
        "io.pde/mchedr.dat",
        "io.nied/FNETMTCATALOG",
        "io.scardec/test.scardec",
        "io.hypodd/example.pha",
        "io.nordic/select.out",
    ],
)
def test_events_are_those_that_obspy_reads(name):
    theirs = obspy.read_events(sample(name))
    origins = [event.preferred_origin() or event.origins[0] for event in theirs]
    for ours in (read_catalog(sample(name)), read_bulletin(sample(name))[0]):
        if len(ours) < len(origins):  # a catalog counts an event once, and this file repeats some
            assert name.endswith("select.out")
            continue
        assert ours["event_id"].is_unique and not ours["event_id"].str.match("event").any()
        for our, their in zip(ours.itertuples(), origins, strict=True):
            assert our.time.timestamp() == pytest.approx(their.time.timestamp, abs=1e-3)
            assert (our.latitude, our.longitude) == pytest.approx((their.latitude, their.longitude))
            assert 1000 * our.depth_km == pytest.approx(
                np.nan if their.depth is None else their.depth, nan_ok=True
            )


@pytest.mark.parametrize("name", ["io.nlloc/nlloc.hyp", "io.iaspei/19670130012028.isf"])
def test_picks_are_those_that_obspy_reads(name):
    picks = [pick for pick in obspy.read_events(sample(name))[0].picks if pick.phase_hint]
    ours = read_bulletin(sample(name))[1]
    assert list(ours["station"]) == [pick.waveform_id.station_code for pick in picks]
    times = [time.timestamp() for time in ours["time"]]
    assert times == pytest.approx([pick.time.timestamp for pick in picks], abs=1e-3, rel=0)


@pytest.mark.parametrize(
    "name",
    [
        "core/IU_ANMO_BH.xml",
        "io.xseed/dataless.seed.BW_FURT",
        "io.xseed/dataless.seed.BW_FURT.xml",
        "io.seiscomp/EB_response_sc3ml",
        "io.stationtxt/channel_level_fdsn.txt",
        "io.stationtxt/station_level_fdsn.txt",
    ],
)
def test_stations_are_where_obspy_puts_them(name):
    theirs = obspy.read_inventory(sample(name))
    places = {
        (network.code, station.code, round(each.latitude, 4), round(each.longitude, 4))
        for network in theirs
        for station in network
        for each in station.channels or [station]
    }
    ours = read_stations(sample(name)).round({"latitude": 4, "longitude": 4})
    assert (
        set(map(tuple, ours[["network", "station", "latitude", "longitude"]].to_numpy())) == places
    )
