import gzip
import io
import pickle

import numpy as np
import pytest
from obspy import Stream, Trace, UTCDateTime
from obspy.clients.filesystem.sds import Client

from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.folders import archive as module
from seisdepth.io.folders.archive import open_archive

MIDNIGHT = UTCDateTime(2021, 1, 1)


def ramp(first, count, station="A", channel="BHZ"):
    """Ten samples a second, each holding its own number counted from midnight."""
    header = {"network": "XX", "station": station, "channel": channel, "sampling_rate": 10}
    data = np.arange(first, first + count, dtype=np.int32)
    return Trace(data, {**header, "starttime": MIDNIGHT + first / 10})


def mseed(trace, **options):
    trace.write(buffer := io.BytesIO(), format="MSEED", **options)
    return buffer.getvalue()


def add_to_sds(root, trace):
    day = trace.stats.starttime
    folder = root / str(day.year) / "XX" / trace.stats.station / f"{trace.stats.channel}.D"
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f"{trace.id}.D.{day.year}.{day.julday:03d}").open("ab") as file:
        file.write(mseed(trace, reclen=512))


def test_any_window_of_a_mixed_file_is_read_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_BLOCK_BYTES", 2048)
    rng = np.random.default_rng(0)
    parts = [
        mseed(ramp(first, 3000, station), reclen=int(rng.choice([256, 4096])), encoding="INT32")
        for first in range(0, 30000, 3000)
        for station in "AB"
    ]
    (tmp_path / "all").write_bytes(b"".join(parts[n] for n in rng.permutation(len(parts))))
    archive = open_archive(tmp_path)
    assert archive.span == (MIDNIGHT, MIDNIGHT + 2999.9)
    for first, last in np.sort(rng.integers(0, 30000, (15, 2))).tolist():
        window = MIDNIGHT + first / 10, MIDNIGHT + last / 10
        (trace,) = pickle.loads(pickle.dumps(archive.subset(*window))).read(*window, ["XX.B.*"])
        assert trace.data.tolist() == list(range(first, last + 1))
        assert trace.stats.starttime == window[0]


def test_formats_and_nesting_mix_and_gaps_stay(tmp_path):
    (tmp_path / "deep" / "er").mkdir(parents=True)
    (tmp_path / "deep" / "er" / "a.gz").write_bytes(gzip.compress(mseed(ramp(0, 100))))
    (tmp_path / "b").write_bytes(mseed(ramp(50, 150)))
    (tmp_path / "c").write_bytes(mseed(ramp(300, 100)))
    ramp(0, 400, "S").write(str(tmp_path / "s.sac"), format="SAC")
    ramp(0, 400, "T").write(str(tmp_path / "t.asc"), format="SLIST")
    (tmp_path / "stations.csv").write_text("network,station,latitude,longitude\nXX,A,0,0\n")
    archive = open_archive(tmp_path)
    assert archive.sampling_rates_hz == {"XX.A..BHZ": 10, "XX.S..BHZ": 10, "XX.T..BHZ": 10}
    stream = archive.read(MIDNIGHT + 1, MIDNIGHT + 35)
    ends = [(t.stats.station, t.data[0], t.data[-1]) for t in stream]
    assert ends == [("A", 10, 199), ("A", 300, 350), ("S", 10, 350), ("T", 10, 350)]
    assert archive.companions().tables == {"station": [tmp_path / "stations.csv"]}


def test_sds_reads_as_obspy_reads_it_across_new_year(tmp_path):
    for trace in (ramp(-5000, 5100), ramp(100, 5000)):
        add_to_sds(tmp_path, trace)
    archive = open_archive(tmp_path)
    assert archive.span == (MIDNIGHT - 500, MIDNIGHT + 509.9)
    for window in ((MIDNIGHT - 20, MIDNIGHT + 20), (MIDNIGHT + 1, MIDNIGHT + 5)):
        (theirs,) = Client(str(tmp_path)).get_waveforms("XX", "A", "", "BHZ", *window)
        (ours,) = archive.read(*window)
        assert ours.data.tolist() == theirs.data.tolist()


def test_a_refreshed_index_sees_late_data_and_changes_only_their_key(tmp_path):
    for trace in (ramp(-5_000_000, 100), ramp(0, 100), ramp(200, 100)):
        add_to_sds(tmp_path, trace)
    before = open_archive(tmp_path)
    add_to_sds(tmp_path, ramp(100, 100))
    after = before.refreshed()
    today, earlier = (MIDNIGHT, MIDNIGHT + 60), (MIDNIGHT - 500_000, MIDNIGHT - 499_000)
    assert [len(trace) for trace in after.read(*today)] == [300]
    assert after.span[1] == MIDNIGHT + 29.9
    assert after.subset(*today).key != before.subset(*today).key
    assert after.subset(*earlier).key == before.subset(*earlier).key


def test_a_lost_file_is_a_warning_and_a_missing_folder_an_error(tmp_path):
    assert not open_archive(tmp_path)
    (tmp_path / "a").write_bytes(mseed(ramp(0, 100)))
    archive = open_archive(tmp_path)
    (tmp_path / "a").unlink()
    with pytest.warns(SeisdepthWarning, match="cannot be read"):
        assert archive.read(MIDNIGHT, MIDNIGHT + 5) == Stream()
    with pytest.raises(InputError, match="no such folder"):
        open_archive(tmp_path / "nowhere")
