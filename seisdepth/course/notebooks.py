"""The notebooks that come with seisdepth, put where a user can run and change them."""

import itertools
import json
import os
import re
import tempfile
from pathlib import Path

import platformdirs

from seisdepth._files import atomic_path, cache_dir, is_writable, shipped
from seisdepth.errors import InputError, SeisdepthError
from seisdepth.io.folders.assemble import folder_name

FIRST = "01-tour.ipynb"

_SHIPPED = shipped("notebooks")


def lessons() -> list[Path]:
    """Return the notebooks of the course, in order."""
    return sorted(_SHIPPED.glob("*.ipynb"))


def copy_notebooks(out: Path) -> list[Path]:
    """Copy the notebooks that a folder lacks, and return the new ones. No file is replaced."""
    new = [lesson for lesson in lessons() if not os.path.lexists(out / lesson.name)]
    for lesson in new:
        _create(out / lesson.name, lesson.read_text("utf-8"))
    return [out / lesson.name for lesson in new]


def fill_cache(lesson: Path) -> None:
    """Run a notebook out of sight, so that its Green's functions and compiled code are cached."""
    import nbformat
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError

    if os.environ.get("SEISDEPTH_CACHE"):
        cache_dir("compiled").mkdir(parents=True, exist_ok=True)  # see `share_compiled_code`
    notebook = nbformat.read(lesson, as_version=4)
    with tempfile.TemporaryDirectory() as scratch:
        place = {"metadata": {"path": scratch}}
        try:
            NotebookClient(notebook, kernel_name="python3", resources=place).execute()
        except CellExecutionError as error:
            raise SeisdepthError(
                f"{lesson.name} stopped with {error.ename}: {error.evalue}. "
                "Check that Jupyter's python3 kernel is the Python that has seisdepth."
            ) from None


def prepare_notebooks(folder: Path | None = None, out: Path | None = None) -> Path:
    """Copy the notebooks that are missing into a working folder, and return the one to open.

    That is the tour or, given the `folder` of a user's records, a copy that points at them. No
    file is ever replaced. In the root of a checkout, the tour is opened where it is.
    """
    if folder is not None and not folder.expanduser().is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}. Give the folder that holds the waveforms.")
    in_checkout = Path.cwd().resolve() == _SHIPPED.parent and Path("pyproject.toml").is_file()
    if folder is None and out is None and in_checkout:
        return _SHIPPED / FIRST
    home = Path.cwd() if is_writable(Path.cwd()) else platformdirs.user_data_path("seisdepth")
    out = (out or home / "seisdepth-notebooks").expanduser().absolute()
    copy_notebooks(out)
    if folder is None:
        return out / FIRST

    folder = folder.expanduser().resolve()
    tour = json.loads((_SHIPPED / FIRST).read_text("utf-8"))
    line = f"FOLDER = {str(folder)!r}"
    for cell in tour["cells"]:
        cell["source"] = re.sub(r"(?m)^FOLDER = None", lambda _: line, "".join(cell["source"]))
    tour["metadata"]["seisdepth"] = {"folder": str(folder)}
    for number in itertools.count(1):
        path = out / f"{folder_name(folder.name)}{f'-{number}' if number > 1 else ''}.ipynb"
        _create(path, json.dumps(tour, indent=1))
        if _folder_of(path) == str(folder):
            break
    return path


def _create(path: Path, text: str) -> None:
    if not os.path.lexists(path):
        with atomic_path(path) as temporary:
            temporary.write_text(text, "utf-8")


def _folder_of(notebook: Path) -> str | None:
    try:
        return json.loads(notebook.read_bytes())["metadata"]["seisdepth"]["folder"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
