"""The explorer of a correlation matrix."""

from seisdepth_widgets.similarity.view import SimilarityExplorer

__all__ = ["SimilarityExplorer"]
