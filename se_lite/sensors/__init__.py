"""The instrument transformers behind the meters, and the errors that they share out."""

from se_lite.sensors.diagnosis import identify
from se_lite.sensors.phases import compare_phases
from se_lite.sensors.remedies import compare_remedies
from se_lite.sensors.signals import Signals
from se_lite.sensors.wiring import Sensors

__all__ = ["Sensors", "Signals", "compare_phases", "compare_remedies", "identify"]
