"""The review of a depth catalog: a live section, and the workbench for the event clicked."""

from seisdepth_widgets.depth_catalog.view import DepthReview

__all__ = ["DepthReview"]
