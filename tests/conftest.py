import os
from pathlib import Path

import matplotlib
import pytest

from reference import skipping_what_it_lacks

matplotlib.use("Agg")
os.environ["SEISDEPTH_OFFLINE"] = "1"


def pytest_addoption(parser):
    parser.addoption(
        "--real-examples",
        action="store_true",
        help="let the lessons use the reference data, and check their exercises on those",
    )


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache, and the user's cache out of the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEISDEPTH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real records and peers' answers."""
    folder, strict = os.environ.get("SEISDEPTH_REFERENCE_DATA"), os.environ.get("CI")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve() if strict else skipping_what_it_lacks(Path(folder).resolve())
    stop = pytest.fail if strict else pytest.skip
    return stop("run `make reference-data`, or set SEISDEPTH_REFERENCE_DATA to such a folder")
