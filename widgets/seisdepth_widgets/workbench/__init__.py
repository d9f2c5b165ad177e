"""The depth workbench."""

from seisdepth_widgets.workbench.tool import DepthWorkbench

__all__ = ["DepthWorkbench"]
