"""Focal mechanism, moment and centroid depth by the cut-and-paste method."""

from seisdepth.depth.mechanism.run import find_mechanism
from seisdepth.depth.mechanism.settings import MechanismSettings
from seisdepth.depth.mechanism.solution import MechanismSolution, WindowFit

__all__ = ["MechanismSettings", "MechanismSolution", "WindowFit", "find_mechanism"]
