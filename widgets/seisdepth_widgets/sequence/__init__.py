"""The sequence view: where and when a sequence's events broke, and how large they were."""

from seisdepth_widgets.sequence.view import SequenceView

__all__ = ["SequenceView"]
