"""The one answer of all depth methods."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from seisdepth.depth.estimate import DepthEstimate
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

    def to_dict(self) -> dict[str, Any]:
        """Return the answer, and each method's under `methods`, as plain values."""
        methods = {name: each.to_dict() for name, each in self.methods.items()}
        return super().to_dict() | {"source_type": self.source_type, "methods": methods}

    def _repr_html_(self) -> str:
        rows = (
            "".join(
                f"<td style='text-align:left'>{escape(c)}</td>" for c in (k, v.headline, v.reason)
            )
            for k, v in self.methods.items()
        )
        return f"{super()._repr_html_()}<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"
