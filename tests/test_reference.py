"""The everyday functions are documented whole, and every example in a docstring runs."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

from seisdepth import figures
from seisdepth._result import Result

DOCS = Path(__file__).parent.parent / "docs"
pytestmark = pytest.mark.xdist_group("reference")  # the examples share their synthetics


def named(page):
    return re.findall(r"^::: (\S+)", (DOCS / page).read_text("utf-8"), re.M)


def function(path):
    package, _, name = path.rpartition(".")
    return getattr(importlib.import_module(package), name)


WITH_EXAMPLES = {
    value: f"{package.__name__}.{name}"
    for package in map(importlib.import_module, reversed(named("api.md")))
    if not package.__name__.endswith(("figures", "widgets"))
    for name in package.__all__
    if callable(value := getattr(package, name)) and ">>> " in (value.__doc__ or "")
}


@pytest.mark.parametrize("path", named("everyday.md"))
def test_an_everyday_function_has_parameters_returns_and_an_example(path):
    text = inspect.getdoc(function(path))
    assert re.findall(r"^(Parameters|Returns|Examples)\n-+$", text, re.M) == [
        "Parameters",
        "Returns",
        "Examples",
    ]
    described = re.search(r"Parameters\n-+\n(.*?)\n\n\w+\n-", text, re.S)[1]
    names = set(re.findall(r"\w+", " ".join(re.findall(r"^\S.*", described, re.M))))
    assert set(inspect.signature(function(path)).parameters) <= names


@pytest.mark.parametrize("path", named("everyday.md"))
def test_an_everyday_function_returns_a_result_or_an_input(path):
    kind = inspect.signature(function(path)).return_annotation
    reads = re.search(r"\.(read_|load_|fetch_|records_from|pick_|synthesize|fault_plane)", path)
    assert reads or issubclass(kind, Result)
    if not reads:
        assert kind.__dataclass_params__.frozen and isinstance(kind.headline, property)
        assert kind.plot is not Result.plot or kind._figure in figures.__all__
        assert kind.to_dict is not Result.to_dict


@pytest.mark.parametrize("path", sorted(WITH_EXAMPLES.values()))
def test_the_example_runs_as_written(path, tmp_path, monkeypatch):
    """An example sees its function and the public names of its package, and nothing private."""
    monkeypatch.chdir(tmp_path)
    value, package = function(path), importlib.import_module(path.rpartition(".")[0])
    names = {name: getattr(package, name) for name in package.__all__}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(value), names, path, None, None)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)
