"""How alike events are: the correlation matrix, families, and their aligned stacks."""

from seisdepth.sequence.similarity.alignment import AlignedEvents
from seisdepth.sequence.similarity.matrix import similarity_matrix
from seisdepth.sequence.similarity.result import Similarity
from seisdepth.sequence.similarity.settings import SimilaritySettings

__all__ = ["AlignedEvents", "Similarity", "SimilaritySettings", "similarity_matrix"]
