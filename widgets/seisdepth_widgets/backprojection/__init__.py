"""The review of events found by their surface waves."""

from seisdepth_widgets.backprojection.view import BackprojectionReview

__all__ = ["BackprojectionReview"]
