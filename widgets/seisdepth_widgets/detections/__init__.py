"""The review of a matched filter's detections."""

from seisdepth_widgets.detections.view import DetectionReview

__all__ = ["DetectionReview"]
