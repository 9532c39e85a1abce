"""Naming the bad meters."""

from se_lite.identification.front import identify
from se_lite.identification.report import Hypothesis, Identification

__all__ = ["Hypothesis", "Identification", "identify"]
