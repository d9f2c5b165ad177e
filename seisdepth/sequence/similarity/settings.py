"""The choices behind a matrix and its families."""

from dataclasses import dataclass
from typing import Annotated

from seisdepth._settings import Checked, Fraction, NotNegative, Positive, Within

THRESHOLD = 0.7


@dataclass(frozen=True, kw_only=True)
class SimilaritySettings(Checked):
    """The keyword arguments of `similarity_matrix`, which explains them."""

    threshold: Fraction = THRESHOLD
    min_size: Annotated[int, Within(1)] = 2
    station: str | None = None
    phase: str | None = None
    max_lag_s: Positive = 0.5
    min_snr: NotNegative = 0.0
