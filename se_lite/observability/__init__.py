"""What a set of meters can and cannot see."""

from se_lite.observability.analysis import Observability, analyse, restore
from se_lite.observability.pivots import PivotAnalysis, zero_pivots

__all__ = ["Observability", "PivotAnalysis", "analyse", "restore", "zero_pivots"]
