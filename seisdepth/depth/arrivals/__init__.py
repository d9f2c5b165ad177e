"""Picks of P and S, and the focal depth that their times give."""

from seisdepth.depth.arrivals.picks import pick_arrivals
from seisdepth.depth.arrivals.settings import ArrivalSettings

__all__ = ["ArrivalSettings", "pick_arrivals"]
