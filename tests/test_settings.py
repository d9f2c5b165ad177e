"""Every class of settings refuses nonsense in the same way, and names the setting."""

import ast
import importlib
import json
import math
import re
from dataclasses import FrozenInstanceError, fields, replace
from pathlib import Path

import numpy as np
import pytest

from seisdepth import InputError
from seisdepth.cli import main
from seisdepth.depth.pn import PnSettings
from seisdepth.errors import reworded
from seisdepth.location import PairSettings
from seisdepth.thickness import ThicknessSettings

PINNED = (Path(__file__).parent / "data" / "public.txt").read_text("utf-8")
KINDS = [
    getattr(importlib.import_module(package), name)
    for package, name in re.findall(r"^(\S+)\.(\w+Settings)\(", PINNED, re.M)
]
each_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)


@each_kind
def test_no_number_may_be_nan_or_text(kind):
    numeric = [each.name for each in fields(kind) if re.search("float|int", str(each.type))]
    assert numeric
    for name in numeric:
        default = getattr(kind(), name)
        is_pair = "tuple" in str(kind.__dataclass_fields__[name].type)
        for bad in (math.nan, "many"):
            value = (bad,) * len(default or (0, 0)) if is_pair else bad
            with pytest.raises(InputError, match=name):
                kind(**{name: value})


@each_kind
def test_settings_are_frozen_plain_and_shown(kind):
    settings = kind()
    first = fields(kind)[0].name
    with pytest.raises(FrozenInstanceError):
        setattr(settings, first, None)
    assert list(json.loads(json.dumps(settings.to_dict(), allow_nan=False))) == list(vars(settings))
    assert first in settings._repr_html_()
    assert replace(settings) == settings


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"min_correlation": 50}, "min_correlation=50 cannot be used. Give -1 to 1."),
        ({"band_hz": (2, 0.5)}, "band_hz=(2, 0.5) cannot be used. Give the lower end first"),
        ({"band_hz": 2}, "Give 2 numbers"),
        ({"max_fans": 2.5}, "Give a whole number"),
        ({"max_shift_s": 0}, "Give more than 0."),
        ({"model_error": 3}, "such as 0.03 for 3 %"),
        ({"choose_band": "no"}, "Give True or False"),
    ],
)
def test_a_refusal_names_the_setting_and_what_it_takes(given, said):
    with pytest.raises(InputError, match=re.escape(said)):
        PnSettings(**given)


def test_lists_and_numpy_numbers_give_the_same_settings():
    assert PnSettings(band_hz=np.array([0.5, 2]), max_fans=np.float64(8)) == PnSettings()
    assert hash(PnSettings(window_s=[-3, 9])) == hash(PnSettings())
    assert PairSettings(max_distance_km=math.inf).to_dict()["max_distance_km"] == "inf"
    assert ThicknessSettings(min_events=9.5).min_events == 10


@pytest.mark.parametrize(
    ("library", "command"),
    [
        ("Choose one with `model=`.", "Choose one with --model."),
        ("Give `depth_unit='m'` or `other=1`.", "Give --depth-unit m or `other=1`."),
        ("`columns={'time': 1, 'depth_km': 'Z, km'}`", "--column time=1 --column depth_km=Z, km"),
        ("`drop=True` helps", "--drop helps"),
        ("model=3 cannot be used; model=4 may", "--model 3 cannot be used; model=4 may"),
    ],
)
def test_arguments_become_flags(library, command):
    flags = {"model": "--model", "depth_unit": "--depth-unit", "columns": "--column"}
    assert reworded(library, flags | {"drop": "--drop"}) == command


def test_a_command_names_its_flag(tmp_path, capsys):
    assert main(["thickness", str(tmp_path), "--cell", "-1"]) == 2
    assert "--cell -1 cannot be used" in capsys.readouterr().err


def test_the_library_names_no_flag_outside_a_whole_command():
    package = Path(__file__).parent.parent / "seisdepth"
    for_commands = {package / "io/stored.py", package / "depth/files.py", *package.glob("cli/*.py")}
    found = [
        (path.name, node.value)
        for path in set(package.rglob("*.py")) - for_commands
        if "--" in (source := path.read_text("utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if re.search(r"(^|[ (])--[a-z]{2}", re.sub(r"seisdepth [a-z-]+ [^`\n]*", "", node.value))
    ]
    assert not found
