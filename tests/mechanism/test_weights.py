import numpy as np
import pandas as pd
import pytest

from seisdepth.depth.mechanism import find_mechanism
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.formats.gcap import read_weights, weights_by_code, write_weights

pytestmark = pytest.mark.xdist_group("mechanism")

GCAP = "WCI/+1  140 1 0 2 1 0.5 23.1 -1.5\nSLM 206 0 0 1 1 1 0 0\n"
ALASKA = "20090407201255351.YV.BIGB..BH 16 1 1 1 0 1 5.9 0 0 0 1.2 -0.4\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "weight.dat").write_text(text, encoding)
    return read_weights(tmp_path / "weight.dat")


def test_both_layouts_are_read_and_written_back(tmp_path):
    gcap, alaska = read(tmp_path, GCAP), read(tmp_path, ALASKA)
    assert gcap.loc["WCI"].tolist() == [1, 0, 2, 1, 0.5, 23.1, -1.5, -1.5]
    assert np.isnan(gcap.at["SLM", "p_time_s"])
    assert alaska.iloc[0].tolist() == [1, 1, 1, 0, 1, 5.9, 1.2, -0.4]
    for table in (gcap, alaska):
        write_weights(table, tmp_path / "again.dat")
        pd.testing.assert_frame_equal(read_weights(tmp_path / "again.dat"), table)


def test_a_file_saved_on_windows_with_a_title_reads_the_same(tmp_path):
    messy = "Mt Carmel weights\r\n\r\n" + GCAP.replace(" ", "\t")
    pd.testing.assert_frame_equal(read(tmp_path, messy, "utf-16"), read(tmp_path, GCAP))


@pytest.mark.parametrize(
    "text", [GCAP + "FVM 228 1 1\n", GCAP + "SLM 206 1 1 1 1 1\n", "WCI 140 1 1 -2 1 1\n", ""]
)
def test_a_broken_file_is_refused_by_name(tmp_path, text):
    with pytest.raises(InputError, match=r"weight\.dat"):
        read(tmp_path, text)


@pytest.mark.parametrize("name", ["WCI", "IU.WCI", "IU_WCI", "wci_iu", "2008041809.IU.WCI.00.BH"])
def test_stations_are_known_by_every_usual_name(tmp_path, name):
    weights = read(tmp_path, f"{name} 140 1 1 1 1 1\n")
    assert weights_by_code(weights, ["NM.SLM", "IU.WCI"]).index.tolist() == ["IU.WCI"]


def test_ambiguous_and_foreign_names_are_not_guessed(tmp_path):
    weights = read(tmp_path, GCAP)
    with pytest.raises(InputError, match="Add its network"):
        weights_by_code(weights, ["IU.WCI", "US.WCI"])
    with pytest.raises(InputError, match="this event's"):
        weights_by_code(weights, ["AK.PMR"])
    with pytest.warns(SeisdepthWarning, match="SLM"):
        weights_by_code(weights, ["IU.WCI"])


def test_weights_choose_the_windows_and_come_back_unchanged(scene, settings, tmp_path):
    lines = ["S02 0 0 0 1 1 2", "S03 0 1 1 1 1 1", "S04 0 1 1 0 0 1 0 1.5", "S06 0 1 1 1 1 1"]
    weights = read(tmp_path, "\n".join(lines))
    solution = find_mechanism(scene.records, settings, weights=weights)
    assert solution.stations_used == ("XX.S02", "XX.S03", "XX.S04", "XX.S06")
    assert solution.skipped["XX.S01"] == "not in the weight file"
    assert solution.mechanism.kagan_deg(scene.truth.mechanism) < 20
    np.testing.assert_array_equal(solution.weight_table()[weights.columns], weights)
