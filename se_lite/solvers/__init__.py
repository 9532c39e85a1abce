"""The linear step of Gauss-Newton, in interchangeable forms."""

from se_lite.solvers.choice import automatic

__all__ = ["automatic"]
