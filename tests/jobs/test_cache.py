from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from seisdepth._cache import cached


@dataclass
class Input:
    samples: np.ndarray
    table: pd.DataFrame


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISDEPTH_CACHE", str(tmp_path))


def counted(calls, *inputs):
    return cached(lambda: calls.append(1) or {"calls": np.array(len(calls))}, *inputs)["calls"]


def test_a_step_is_repeated_only_when_one_of_its_inputs_changes():
    calls, samples, table = [], np.zeros(6000), pd.DataFrame({"a": [1.0]}, index=["x"])
    assert counted(calls, Input(samples, table)) == 1
    assert counted(calls, Input(samples.copy(), table.copy())) == 1
    changed = samples.copy()
    changed[3000] = 1e-30  # where a repr would not show it
    others = [(changed, table), (samples.reshape(2, -1), table), (samples, table.set_axis(["y"]))]
    assert [counted(calls, Input(*other)) for other in others] == [2, 3, 4]


def test_a_damaged_cache_is_only_slower(tmp_path):
    calls = []
    counted(calls, 1)
    (file,) = tmp_path.rglob("*.npz")
    file.write_bytes(file.read_bytes()[:100])
    assert [counted(calls, 1), counted(calls, 1)] == [2, 2]
