"""Estimators that bad readings cannot drag far, and the measures that go with them."""

from se_lite.robust.absolute import least_absolute_value
from se_lite.robust.losses import AbsoluteLoss, CorrentropyLoss, HuberLoss, SquaredLoss
from se_lite.robust.maximum_correntropy import correntropy
from se_lite.robust.measures import leverage, parzen_density, voltage_error
from se_lite.robust.result import CorrentropyEstimate, RobustEstimate
from se_lite.robust.reweighted import huber, m_estimate

__all__ = [
    "AbsoluteLoss",
    "CorrentropyEstimate",
    "CorrentropyLoss",
    "HuberLoss",
    "RobustEstimate",
    "SquaredLoss",
    "correntropy",
    "huber",
    "least_absolute_value",
    "leverage",
    "m_estimate",
    "parzen_density",
    "voltage_error",
]
