"""The Gauss-Newton stepper: the walk from a start to the estimate, over the contours of J.

A lossless line of reactance X joins bus 1, held at 1 per unit, to a load at bus 2. With
x = (θ₂, V₂), the meters V2, P2, Q2 and P1-2 read

    h(x) = ( V₂,   V₂ sin θ₂ / X,   (V₂² − V₂ cos θ₂) / X,   −V₂ sin θ₂ / X )

The front end iterates on these four lines, so that the start can be dragged without a kernel.
"""

from functools import cache

import numpy as np
import traitlets
from contourpy import contour_generator

from se_lite.errors import InputError
from se_lite.estimation.gauss_newton import TOLERANCE
from se_lite.thresholds import chi_square_threshold
from se_lite.widgets.base import Widget, plain

_REACTANCE = 0.2
_SIGMA = 0.01
_READINGS = {"V2": 0.92, "P2": -0.90, "Q2": -0.30, "P1-2": 0.92}
_ANGLES, _VOLTAGES = (-90.0, 45.0), (0.05, 1.4)  # the map's edges, in degrees and per unit
_LEVELS = (100, 600, 2000, 5000, 6000, 8000, 12000, 20000, 40000, 80000, 160000, 320000)
_MOST_STEPS = 20


class GaussNewtonStepper(Widget):
    """Step through Gauss-Newton on two buses, from any start and with two classic mistakes.

    Each argument is also an attribute that follows the controls, and can be set.

    Args:
        angle_deg: The starting angle of bus 2, from −90° to 45°.
        voltage: Its starting voltage, from 0.05 to 1.4 per unit.
        mistake: "none"; "sign", which enters the load P2 as positive; or "degrees", which takes
            each angle step for degrees and converts it to radians.
        step: The step shown; 0 is the start.
    """

    script = "gauss_newton_stepper.js"
    title = "Gauss-Newton, step by step"

    angle_deg = traitlets.Float(0.0, min=_ANGLES[0], max=_ANGLES[1]).tag(sync=True)
    voltage = traitlets.Float(1.0, min=_VOLTAGES[0], max=_VOLTAGES[1]).tag(sync=True)
    mistake = traitlets.Enum(("none", "sign", "degrees"), "none").tag(sync=True)
    step = traitlets.Int(0, min=0, max=_MOST_STEPS).tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)

    def __init__(
        self, *, angle_deg: float = 0.0, voltage: float = 1.0, mistake: str = "none", step: int = 0
    ) -> None:
        super().__init__(_data=_two_buses())
        try:
            self.angle_deg, self.voltage = angle_deg, voltage
            self.mistake, self.step = mistake, step
        except traitlets.TraitError as problem:
            self.close()
            raise InputError(str(problem)) from None


@cache
def _two_buses() -> dict[str, object]:
    right, wrong = list(_READINGS.values()), list({**_READINGS, "P2": -_READINGS["P2"]}.values())
    return {
        "names": list(_READINGS),
        "reactance": _REACTANCE,
        "sigma": _SIGMA,
        "angles": list(_ANGLES),
        "voltages": list(_VOLTAGES),
        "tolerance": TOLERANCE,
        "mostSteps": _MOST_STEPS,
        "threshold": chi_square_threshold(len(right) - 2),
        "signed": {"z": right, "contours": _contours(right)},
        "unsigned": {"z": wrong, "contours": _contours(wrong)},
    }


def _contours(z: list[float]) -> list[object]:
    """Return the level lines of J, each as its angles in degrees and its voltages."""
    angles, V = np.meshgrid(np.linspace(*_ANGLES, 180), np.linspace(*_VOLTAGES, 180))
    S = (V**2 - V * np.exp(1j * np.radians(angles))) * 1j / _REACTANCE
    h = V, S.real, S.imag, -S.real
    J = sum(((reading - value) / _SIGMA) ** 2 for reading, value in zip(z, h, strict=True))
    generator = contour_generator(angles, V, J, line_type="Separate")
    lines = [np.asarray(line) for level in _LEVELS for line in generator.lines(level)]
    return [plain(np.vstack([line[:-1:2], line[-1:]]).T, 4) for line in lines]
