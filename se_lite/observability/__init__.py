"""What a set of meters can and cannot see."""

from se_lite.observability.analysis import Observability, analyse
from se_lite.observability.pivots import zero_pivots

__all__ = ["Observability", "analyse", "zero_pivots"]
