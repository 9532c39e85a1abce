"""The instrument transformers behind the meters, and the errors that they share out."""

from se_lite.sensors.comparison import Outcome, Study, study
from se_lite.sensors.diagnosis import Diagnosis, identify
from se_lite.sensors.phases import PhaseComparison, compare_phases
from se_lite.sensors.signals import Signals
from se_lite.sensors.wiring import Sensors

__all__ = [
    "Diagnosis",
    "Outcome",
    "PhaseComparison",
    "Sensors",
    "Signals",
    "Study",
    "compare_phases",
    "identify",
    "study",
]
