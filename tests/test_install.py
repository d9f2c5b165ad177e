"""The wheel works away from the checkout, from a read-only folder with an awkward name."""

import json
import os
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.xdist_group("install")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip, quiet = [sys.executable, "-m", "pip"], ["--quiet", "--no-deps", "--no-index"]
    subprocess.run([*pip, "wheel", *quiet, "--no-build-isolation", ROOT], cwd=folder, check=True)
    site = folder / "sismología y más"
    wheel = next(folder.glob("*.whl"))
    subprocess.run([*pip, "install", *quiet, "--no-compile", "--target", site, wheel], check=True)
    for path in site.rglob("*"):
        path.chmod(0o555)
    return site


def run(site, cwd, *arguments):
    environment = os.environ | {"PYTHONPATH": str(site)}
    return subprocess.check_output([sys.executable, *arguments], cwd=cwd, env=environment)


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


def test_the_wheel_holds_the_package_the_notebooks_and_the_licence(site):
    notebooks = {path.relative_to(ROOT) for path in ROOT.glob("notebooks/*.ipynb")}
    tables = {"data" / path for path in files(ROOT / "data")}
    assert files(site / "seisdepth") == files(ROOT / "seisdepth") | notebooks | tables
    assert files(site / "seisdepth_widgets") == files(ROOT / "widgets" / "seisdepth_widgets")
    assert "BSD 3-Clause" in next(site.glob("*.dist-info/licenses/LICENSE")).read_text()


def test_the_demo_and_the_notebooks_come_from_the_wheel(site, tmp_path):
    where = run(site, tmp_path, "-c", "import seisdepth; print(ascii(seisdepth.__file__))")
    assert "y m" in where.decode()
    found = json.loads(run(site, tmp_path, "-m", "seisdepth", "demo", "--json"))
    assert found["low_km"] < found["true_depth_km"] < found["high_km"]
    run(site, tmp_path, "-m", "seisdepth", "notebooks", "leçons")
    assert files(tmp_path / "leçons") == files(site / "seisdepth" / "notebooks")


def test_all_that_we_import_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [project["optional-dependencies"][name] for name in ("dask", "examples")]
    declared = {
        canonicalize_name(Requirement(line).name)
        for lines in (project["dependencies"], *extras)
        for line in lines
    }
    imported = {
        name
        for path in (*ROOT.glob("seisdepth/**/*.py"), *ROOT.glob("widgets/**/*.py"))
        for name in re.findall(
            r"^ *(?:import (?=[\w.]+(?: as \w+)?(?:  #.*)?$)|from (?=[\w.]+ import ))(\w+)",
            path.read_text("utf-8"),
            re.M,
        )
    } - {*sys.stdlib_module_names, "seisdepth", "seisdepth_widgets"}
    homes = metadata.packages_distributions()
    assert len(imported) > 20
    assert not [n for n in imported if not declared & set(map(canonicalize_name, homes[n]))]


def test_help_loads_nothing_heavy(site, tmp_path):
    code = "import sys, seisdepth.cli; seisdepth.cli.main(['--help']); print(*sys.modules)"
    loaded = set(run(site, tmp_path, "-c", code).decode().split())
    assert "seisdepth.cli.depth" in loaded
    assert not loaded & {"numpy", "pandas", "obspy", "numba", "matplotlib", "panel"}
