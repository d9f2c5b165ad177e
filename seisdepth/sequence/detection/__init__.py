"""Hidden events by matched filter, with their magnitudes and picks (Yao et al., 2020)."""

from seisdepth.sequence.continuous import ContinuousRecords, read_continuous
from seisdepth.sequence.detection.cutting import build_templates, event_windows
from seisdepth.sequence.detection.evidence import Evidence
from seisdepth.sequence.detection.files import read_detections, write_detections
from seisdepth.sequence.detection.recall import recall_by_magnitude
from seisdepth.sequence.detection.result import Detections, FalseAlarms
from seisdepth.sequence.detection.review import apply_review
from seisdepth.sequence.detection.search import detect
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.sequence.detection.templates import Templates

__all__ = [
    "ContinuousRecords",
    "DetectionSettings",
    "Detections",
    "Evidence",
    "FalseAlarms",
    "Templates",
    "apply_review",
    "build_templates",
    "detect",
    "event_windows",
    "read_continuous",
    "read_detections",
    "recall_by_magnitude",
    "write_detections",
]
