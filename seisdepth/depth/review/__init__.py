"""An analyst's changes to an automatic depth: all that the workbench does, for scripts."""

from seisdepth.depth.review.arrivals import StationPick, first_motion_mechanism
from seisdepth.depth.review.edits import Edits, Pick
from seisdepth.depth.review.outcome import ReviewedDepth
from seisdepth.depth.review.replay import Review, review_depth
from seisdepth.depth.review.source import adjusted_model, pn_radiation

__all__ = [
    "Edits",
    "Pick",
    "Review",
    "ReviewedDepth",
    "StationPick",
    "adjusted_model",
    "first_motion_mechanism",
    "pn_radiation",
    "review_depth",
]
