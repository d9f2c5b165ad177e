"""The one answer of all depth methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisdepth._result import html_table
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.files import write_depth
from seisdepth.depth.recipe import Recipe
from seisdepth.earth.source import Mechanism


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CombinedDepth(DepthEstimate):
    """The one answer. `method` names the methods that decide it.

    Attributes
    ----------
    methods
        Each method's own result.
    source_type
        `earthquake`, `explosion` or `collapse`; None where the waveforms cannot tell.
    mechanisms
        Those that the depth phases favoured: the given one, or those that the waveforms fit.
    """

    methods: Mapping[str, DepthEstimate]
    source_type: str | None = None
    mechanisms: tuple[Mechanism, ...] = ()
    _recipe: Recipe | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the answer, and each method's under `methods`, as plain values."""
        methods = {name: each.to_dict() for name, each in self.methods.items()}
        return super().to_dict() | {"source_type": self.source_type, "methods": methods}

    def write(self, folder: str | Path, figures: Sequence[str] = ("png",)) -> None:
        """Write what `seisdepth depth --out` writes, with figures as `png`, `pdf` or neither.

        An answer from `combine_depths` knows no records, and writes only `estimate.json`.
        """
        if self._recipe is None:
            super().write(folder)
        else:
            write_depth(self, self._recipe, Path(folder).expanduser(), figures)

    def _repr_html_(self) -> str:
        rows = ((name, part.headline, part.reason) for name, part in self.methods.items())
        return super()._repr_html_() + html_table(rows)
