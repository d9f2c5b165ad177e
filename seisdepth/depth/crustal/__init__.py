"""Focal depth from sPg, pPmP, sPmP, sSmS and their kin, at 40-250 km."""

from seisdepth.depth.crustal.delays import PHASES, CrustalPick, depth_from_delay, phase_delay_s
from seisdepth.depth.crustal.run import CrustalDepth, crustal_depth
from seisdepth.depth.crustal.section import CrustalSection, crustal_section
from seisdepth.depth.crustal.settings import CrustalSettings

__all__ = [
    "PHASES",
    "CrustalDepth",
    "CrustalPick",
    "CrustalSection",
    "CrustalSettings",
    "crustal_depth",
    "crustal_section",
    "depth_from_delay",
    "phase_delay_s",
]
