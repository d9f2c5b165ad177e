"""Focal mechanism, moment and centroid depth by the cut-and-paste method."""

from seisdepth.depth.mechanism.run import find_mechanism
from seisdepth.depth.mechanism.settings import MechanismSettings
from seisdepth.depth.mechanism.solution import MechanismSolution, WindowFit
from seisdepth.depth.mechanism.tensors import TensorFit

__all__ = ["MechanismSettings", "MechanismSolution", "TensorFit", "WindowFit", "find_mechanism"]
