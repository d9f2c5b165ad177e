"""Interactive tools for JupyterLab. They hold no science: a script can do all that they do."""

from typing import TYPE_CHECKING

from seisdepth._exports import lazy_names

if TYPE_CHECKING:
    from seisdepth_widgets.backprojection import BackprojectionReview
    from seisdepth_widgets.depth_catalog import DepthReview
    from seisdepth_widgets.detections import DetectionReview
    from seisdepth_widgets.exercises import check_answer, check_exercise
    from seisdepth_widgets.live import load_holoviews, scroll_to_tool
    from seisdepth_widgets.mechanism import MechanismExplorer
    from seisdepth_widgets.ray_diagram import RayDiagram
    from seisdepth_widgets.records import RecordPicker
    from seisdepth_widgets.refraction import ProfileEditor
    from seisdepth_widgets.sequence import SequenceView
    from seisdepth_widgets.similarity import SimilarityExplorer
    from seisdepth_widgets.thickness import ThicknessExplorer
    from seisdepth_widgets.workbench import DepthWorkbench


__all__ = [
    "BackprojectionReview",
    "DepthReview",
    "DepthWorkbench",
    "DetectionReview",
    "MechanismExplorer",
    "ProfileEditor",
    "RayDiagram",
    "RecordPicker",
    "SequenceView",
    "SimilarityExplorer",
    "ThicknessExplorer",
    "check_answer",
    "check_exercise",
    "load_holoviews",
    "scroll_to_tool",
]
__getattr__, __dir__ = lazy_names(__name__)
