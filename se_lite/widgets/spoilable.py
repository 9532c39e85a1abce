"""The base of the widgets in which a student spoils any meter, and the page does the rest."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import traitlets

from se_lite._types import Floats
from se_lite.errors import InputError
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.simulation import measure
from se_lite.state import State
from se_lite.widgets.base import Widget

_GROSS = 5.0  # a reading this many σ from the truth is bad before anything is added to it


class Spoilable(Widget):
    """A widget with readings, to which the student adds errors. Its script uses js/spoiling.js."""

    errors = traitlets.Dict().tag(sync=True)
    selected = traitlets.Unicode().tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)
    _given: Scan  # the readings before anything is added

    def _checked(self, name: str, value: Any) -> Any:
        """Return a setting in its usual form, or say what is wrong with it."""
        names = self._given.names
        if name == "selected":
            return names[names.position(value)]
        if not isinstance(value, Mapping):
            raise InputError(f"errors is a dict of sizes in σ, such as {{{names[0]!r}: 15}}.")
        for meter, size in value.items():
            names.position(meter)
            if not isinstance(size, Real) or not math.isfinite(size):
                raise InputError(f"The error of {meter} must be a number of σ, not {size!r}.")
        return {meter: float(size) for meter, size in value.items() if size}

    @traitlets.validate("errors", "selected")
    def _validate(self, proposal: Any) -> Any:
        return self._checked(proposal["trait"].name, proposal["value"])

    def _opening(self, errors: Mapping[str, float] | None, bad: Any) -> dict[str, Any]:
        """Return the errors to open with, and the slider's first meter: a faulty one, if any is."""
        checked = self._checked("errors", {} if errors is None else errors)
        return {"errors": checked, "selected": [*checked, *(bad or ()), self._given.names[0]][0]}


def noise_in(network: Network, scan: Scan, truth: State) -> Floats:
    """Return how many σ each reading lies from the truth."""
    return np.asarray(
        (scan.values - measure(network, scan.meters, state=truth).values) / scan.sigmas
    )


def gross_errors(network: Network, scan: Scan, truth: State | None) -> dict[str, int] | None:
    """Return the errors that a scan holds already, to the nearest σ; None without the truth."""
    if truth is None:
        return None
    sizes = zip(scan.names, noise_in(network, scan, truth).tolist(), strict=True)
    return {name: round(size) for name, size in sizes if abs(size) > _GROSS}
