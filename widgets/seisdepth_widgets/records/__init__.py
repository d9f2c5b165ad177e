"""The picker of phases on all of an event's records."""

from seisdepth_widgets.records.tool import RecordPicker

__all__ = ["RecordPicker"]
