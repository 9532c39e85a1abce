"""The instrument transformers behind the meters, and the errors that they share out."""

from importlib import import_module
from typing import Any

from se_lite.sensors.diagnosis import identify
from se_lite.sensors.phases import compare_phases
from se_lite.sensors.signals import Signals
from se_lite.sensors.wiring import Sensors

__all__ = ["Sensors", "Signals", "compare_phases", "compare_remedies", "identify"]


def __getattr__(name: str) -> Any:
    if name == "compare_remedies":  # a Monte Carlo study, so it lives with the others
        return import_module("se_lite.study.remedies").compare_remedies
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
