"""Weighted least squares, and the analysis of its residuals."""

from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import estimate

__all__ = ["Estimate", "estimate"]
