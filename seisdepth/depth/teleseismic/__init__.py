"""Depth from teleseismic pP and sP."""

from seisdepth.depth.teleseismic.result import BinStack, TeleseismicDepth, depth_from_delay
from seisdepth.depth.teleseismic.run import teleseismic_depth
from seisdepth.depth.teleseismic.settings import TeleseismicSettings

__all__ = [
    "BinStack",
    "TeleseismicDepth",
    "TeleseismicSettings",
    "depth_from_delay",
    "teleseismic_depth",
]
