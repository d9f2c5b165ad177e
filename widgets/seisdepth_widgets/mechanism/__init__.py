"""The pane in which the windows of a cut-and-paste solution are switched on and off."""

from seisdepth_widgets.mechanism.view import MechanismExplorer

__all__ = ["MechanismExplorer"]
