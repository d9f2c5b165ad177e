"""The map explorer of seismogenic thickness."""

from seisdepth_widgets.thickness.explorer import ThicknessExplorer

__all__ = ["ThicknessExplorer"]
