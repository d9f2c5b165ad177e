"""No command writes over its input."""

import shutil
from pathlib import Path

import click
import pandas as pd
import pytest

from seisdepth.cli import _seisdepth, main
from seisdepth.io.table.write import write_table

CONTEXT = click.Context(_seisdepth)
COMMANDS = [_seisdepth.get_command(CONTEXT, name) for name in _seisdepth.list_commands(CONTEXT)]
INPUTS = [
    pytest.param(command, each, id=f"{command.name} {each.opts[0]}")
    for command in COMMANDS
    if any(each.name == "out" for each in command.params)
    for each in command.params
    if (isinstance(each.type, click.Path) or each.metavar == "FILE")
    and each.name not in ("out", "worksheet")
]


@pytest.mark.parametrize(("command", "parameter"), INPUTS)
@pytest.mark.parametrize("written", ["given.txt", "stations.csv"])
def test_every_input_of_every_command_is_guarded(
    tmp_path, monkeypatch, command, parameter, written
):
    for name in ("given.txt", "stations.csv"):
        (tmp_path / name).write_text("the user's")
    value = tmp_path / "given.txt"
    context = click.Context(command)
    context.params = {parameter.name: (value,) if parameter.multiple else value, "out": tmp_path}
    table = pd.DataFrame({"a": [1]})
    monkeypatch.setattr(command, "callback", lambda out, **_: write_table(table, out / written))
    with pytest.raises(ValueError, match=f"{written}: this input would be overwritten"):
        command.invoke(context)
    assert {path.read_text() for path in tmp_path.iterdir()} == {"the user's"}


def test_locate_replaces_its_own_events_among_the_input_but_not_the_users(tmp_path, capsys):
    inputs = Path(__file__).parent.parent / "data" / "inputs"
    folder = tmp_path / "in"
    folder.mkdir()
    for name in ("picks.csv", "stations.csv", "model.csv"):
        shutil.copyfile(inputs / "stations-real-layout" / name, folder / name)
    command = ["locate", str(folder), "--out", str(folder)]
    assert main(command) == main([*command, "--max-depth", "3"]) == 0
    edited = (folder / "events.csv").read_text() + "# checked\n"
    (folder / "events.csv").write_text(edited)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for source in (folder, folder / "picks.csv"):
        assert main(["locate", str(source), "--out", str(folder)]) == 2
        assert "events.csv: this input would be overwritten" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_catalog_in_a_folder_or_a_pattern_is_input_too(tmp_path):
    (path := tmp_path / "2020.csv").write_text(text := "time,lat,lon\n2020-01-01T00:00:01,1,2\n")
    for source in (tmp_path, tmp_path / "*.csv"):
        assert main(["catalog", str(source), "--out", str(path)]) == 2
    assert path.read_text() == text
