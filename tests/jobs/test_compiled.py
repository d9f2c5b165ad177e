import runpy
from pathlib import Path

import numba
import pytest

from seisdepth import _files
from seisdepth._compiled import njit

KERNEL = """
from seisdepth._compiled import njit

@njit(cache=True)
def double(x):
    return 2 * x
"""
DAMAGES = {
    "empty": lambda raw: b"",
    "cut short": lambda raw: raw[: len(raw) // 2],
    "one byte": lambda raw: raw[: (n := len(raw) // 3)] + bytes([raw[n] ^ 255]) + raw[n + 1 :],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (path := tmp_path / "kernel.py").write_text(KERNEL)

    def hits():
        double = runpy.run_path(str(path), run_name="seisdepth")["double"]
        assert double(2) == 4
        return sum(double.stats.cache_hits.values())

    assert hits() == 0
    (file,) = (tmp_path / "cache").rglob(f"*.{suffix}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert [hits(), hits()] == [0, 1]


def test_code_is_compiled_where_there_is_no_place_for_a_cache():
    exec("def double(x): return 2 * x", names := {})
    assert njit(cache=True)(names["double"])(2) == 4


def test_a_user_without_a_home_has_a_cache_for_the_run(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("SEISDEPTH_CACHE")
    monkeypatch.setattr(_files.platformdirs, "user_cache_path", lambda _: Path(tmp_path, "file/x"))
    _files.cache_dir("locks").mkdir(exist_ok=True)
    assert not _files.cache_dir("locks").is_relative_to(tmp_path)
