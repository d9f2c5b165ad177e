"""A result that writes its figures beside its tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from seisdepth._result import Result, figures


class Drawn(Result):
    """`_figures` gives by file name a caption, a name in `seisdepth.figures`, and its arguments."""

    _optional: ClassVar[tuple[str, ...]]  # files that an earlier result may have left behind

    def _figures(self) -> Mapping[str, tuple[Any, ...]]:
        raise NotImplementedError

    def write(self, folder: str | Path) -> None:
        """Write the tables as CSV, the answer with its settings as JSON, and the figures."""
        super().write(folder)
        drawn = self._figures()
        for stale in set(self._optional) - {*self._tables(), *drawn}:
            Path(folder, stale).unlink(missing_ok=True)
        for file, (_, name, *arguments) in drawn.items():
            figures("save_figure", "style")(figures(name)(*arguments), Path(folder, file))
