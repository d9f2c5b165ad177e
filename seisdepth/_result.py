"""What every top-level result has: `headline`, `to_dict`, `write`, `plot` and an HTML repr."""

import dataclasses
import datetime
import importlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import seisdepth
from seisdepth._files import atomic_path

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ROWS_SHOWN = 5


class Result:
    """The base of a frozen dataclass, declared with `eq=False, repr=False`, that holds an answer.

    It defines `headline`, `to_dict` and `_stem`, names its figure in `_figure`, and may give
    `_tables` and `_remarks`. The layers above it are reached by name, when they are needed.
    """

    _stem: ClassVar[str]  # of the JSON file
    _figure: ClassVar[str]  # a public name of `seisdepth.figures`
    _format_version: ClassVar[int] = 1

    @property
    def headline(self) -> str:
        """The answer in a line."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, ready for JSON."""
        raise NotImplementedError

    def plot(self, **options: Any) -> "Figure":
        """Draw the result's figure; `options` go to its function in `seisdepth.figures`."""
        return figures(self._figure)(self, **options)

    def write(self, folder: str | Path) -> None:
        """Write the tables as CSV, and the answer with what it was made from as JSON."""
        tables = importlib.import_module("seisdepth.io.table.write")
        for name, table in self._tables().items():
            tables.write_table(table, Path(folder, name))
        stamp = {"format_version": self._format_version, "seisdepth_version": seisdepth.__version__}
        write_json(stamp | self.to_dict() | self._made_from(), Path(folder, f"{self._stem}.json"))

    def _write_plot(self, path: Path, **options: Any) -> None:
        """Write the figure, for a `write` that adds it."""
        importlib.import_module("seisdepth.figures.style").save_figure(self.plot(**options), path)

    def _tables(self) -> Mapping[str, "pd.DataFrame"]:
        """Return the tables by file name. A notebook shows the head of the first."""
        return {}

    def _remarks(self) -> Sequence[str]:
        """Return the sentences that belong under the headline, warnings first."""
        return ()

    def _made_from(self) -> dict[str, Any]:
        """Return the settings, the model and the inputs; by default the fields of those names."""
        names = {"settings": "settings", "model": "velocity_model", "inputs": "inputs"}
        held = {key: getattr(self, name, None) for name, key in names.items()}
        return {key: plain(value) for key, value in held.items() if value is not None}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.headline}>"

    def _repr_html_(self) -> str:
        lines = "".join(f"<br>{escape(line)}" for line in self._remarks())
        html = f"<p class='tex2jax_ignore'><b>{escape(self.headline)}</b>{lines}</p>"
        table = next(iter(self._tables().values()), None)
        if table is None or table.empty:
            return html
        more = f"<small>{_ROWS_SHOWN} of {len(table):,} rows</small>" * (len(table) > _ROWS_SHOWN)
        head = table.head(_ROWS_SHOWN).to_html(
            index=False, border=0, na_rep="", float_format="{:.6g}".format, classes="tex2jax_ignore"
        )
        return head.join((html, more))


def figures(name: str, module: str = "") -> Any:
    """Return a function of `seisdepth.figures`, or of one of its modules."""
    return getattr(importlib.import_module(f"seisdepth.figures.{module}".rstrip(".")), name)


def plain(value: Any, inf: str | None = None) -> Any:
    """Return a value as JSON holds it. NaN becomes None, as does infinity unless it is named."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "M":
        value = value.tolist()
    if isinstance(value, float):
        if math.isinf(value) and inf:
            return inf if value > 0 else f"-{inf}"
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(each, inf) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each, inf) for each in value]
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name), "inf") for f in dataclasses.fields(value)}
    if isinstance(value, datetime.datetime):
        return value.isoformat() if value == value else None  # NaT differs from itself
    if isinstance(value, PurePath) or not callable(value):
        return str(value)
    return getattr(value, "__qualname__", type(value).__name__)


def write_json(content: Mapping[str, Any], path: str | Path) -> None:
    """Write values as readable JSON, whole or not at all."""
    with atomic_path(path) as temporary:
        text = json.dumps(plain(content), indent=2, ensure_ascii=False)
        temporary.write_text(text + "\n", "utf-8", "backslashreplace")


def html_table(rows: Iterable[Iterable[str]], heading: Iterable[str] = ()) -> str:
    """Return rows of text as a table in which all text stays text."""

    def row(tag: str, cells: Iterable[str]) -> str:
        inner = "".join(f"<{tag} style='text-align:left'>{escape(c)}</{tag}>" for c in cells)
        return inner and f"<tr>{inner}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f"<table class='tex2jax_ignore'>{row('th', heading)}{body}</table>"
