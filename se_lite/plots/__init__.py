"""Figures in the book's style, drawn with matplotlib."""

from se_lite.plots.bars import residuals
from se_lite.plots.diagram import network
from se_lite.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, use_style

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "INK",
    "ORANGE",
    "PURPLE",
    "RED",
    "SKY",
    "network",
    "residuals",
    "use_style",
]
