"""The one answer of all depth methods."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from seisdepth.depth.estimate import DepthEstimate


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CombinedDepth(DepthEstimate):
    """The one answer. `methods` holds each method's own, and `method` names those that decide."""

    methods: Mapping[str, DepthEstimate]

    def to_dict(self) -> dict[str, Any]:
        """Return the answer, and each method's under `methods`, as plain values."""
        return super().to_dict() | {"methods": {k: v.to_dict() for k, v in self.methods.items()}}

    def _repr_html_(self) -> str:
        rows = (
            "".join(
                f"<td style='text-align:left'>{escape(c)}</td>" for c in (k, v.headline, v.reason)
            )
            for k, v in self.methods.items()
        )
        return f"{super()._repr_html_()}<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"
