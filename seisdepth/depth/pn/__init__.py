"""Focal depth from the delays of pPn and sPn behind Pn (Yu et al., 2019)."""

from seisdepth.depth.pn.delays import (
    PickedDepth,
    correct_depth_km,
    depth_from_delay,
    phase_delay_s,
    scaled_crust,
)
from seisdepth.depth.pn.judge import judge_scans
from seisdepth.depth.pn.response import Wavelet, pn_synthetics, source_wavelet
from seisdepth.depth.pn.result import PnDepth
from seisdepth.depth.pn.run import pn_depth
from seisdepth.depth.pn.scan import DepthScan, scan_depths
from seisdepth.depth.pn.section import PnSection, pn_section, select_stations
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.depth.pn.stack import PnStack, align_traces, stack_fans, stack_traces

__all__ = [
    "DepthScan",
    "PickedDepth",
    "PnDepth",
    "PnSection",
    "PnSettings",
    "PnStack",
    "Wavelet",
    "align_traces",
    "correct_depth_km",
    "depth_from_delay",
    "judge_scans",
    "phase_delay_s",
    "pn_depth",
    "pn_section",
    "pn_synthetics",
    "scaled_crust",
    "scan_depths",
    "select_stations",
    "source_wavelet",
    "stack_fans",
    "stack_traces",
]
