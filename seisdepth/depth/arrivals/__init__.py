"""Picks of P and S, and the focal depth that their times give."""

from typing import TYPE_CHECKING

from seisdepth._exports import lazy_names

if TYPE_CHECKING:
    from seisdepth.depth.arrivals.picks import pick_arrivals
    from seisdepth.depth.arrivals.run import ArrivalDepth, arrival_depth
    from seisdepth.depth.arrivals.settings import ArrivalSettings

__all__ = ["ArrivalDepth", "ArrivalSettings", "arrival_depth", "pick_arrivals"]
__getattr__, __dir__ = lazy_names(__name__)
