"""The editor of refraction profiles."""

from seisdepth_widgets.refraction.editor import ProfileEditor

__all__ = ["ProfileEditor"]
