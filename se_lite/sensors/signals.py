"""What the sensors put out: one signal for each of the three phases."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from scipy.special import ndtr, ndtri

from se_lite._types import Floats, Seed
from se_lite.errors import InputError
from se_lite.labelled import Labelled, Names, frozen
from se_lite.tables import Table, Tabular

PHASES = ("A", "B", "C")


@dataclass(frozen=True, eq=False, repr=False)
class Signals(Tabular):
    """The output of some three-phase sensors, in per unit and radians.

    Attributes:
        names: The sensors. One phase of a sensor is written "VT1.C".
        values: A row for each sensor, and a column for each of the phases A, B and C.
        sigmas: The standard deviation of one phase of each sensor.
    """

    names: Names
    values: Floats
    sigmas: Labelled

    def __post_init__(self) -> None:
        names = Names(self.names)
        values, sigmas = frozen(self.values), Labelled(self.sigmas, names)
        if values.shape != (len(names), 3) or not np.isfinite(values).all():
            raise InputError(f"Give three finite values for each of the {len(names)} sensors.")
        if sigmas.shape != (len(names),) or not (np.isfinite(sigmas) & (sigmas > 0)).all():
            raise InputError(f"Give one positive sigma for each of the {len(names)} sensors.")
        self.__dict__.update(names=names, values=values, sigmas=sigmas)

    def with_noise(self, seed: Seed = None, *, clip: float | None = None) -> "Signals":
        """Add independent Gaussian noise to every phase, cut off at ±`clip` sigmas if given."""
        rng = np.random.default_rng(seed)
        if clip is None:
            noise = rng.standard_normal(self.values.shape)
        elif clip > 0:
            noise = ndtri(rng.uniform(ndtr(-clip), ndtr(clip), self.values.shape))
        else:
            raise InputError(f"clip is a positive number of sigmas, such as 3, not {clip!r}.")
        return self._plus(noise)

    def with_errors(self, errors: Mapping[str, float]) -> "Signals":
        """Add gross errors in sigmas: ``{"VT1.C": 15}`` to one phase, ``{"VT1": 15}`` to all."""
        sizes = np.zeros(self.values.shape)
        for name, size in errors.items():
            sensor, dot, phase = str(name).partition(".")
            row = self.names.position(sensor)
            if dot and phase not in PHASES:
                raise InputError(f"{name}: the phase must be A, B or C, as in {sensor}.C.")
            if not isinstance(size, Real) or not np.isfinite(size):
                raise InputError(f"The error in {name} must be a number of sigmas, not {size!r}.")
            sizes[row, PHASES.index(phase) if dot else slice(None)] += size
        return self._plus(sizes)

    def table(self) -> Table:
        """Return the signals as a table."""
        columns = self.names, self.values.tolist(), self.sigmas.tolist()
        rows = [[name, *values, sigma] for name, values, sigma in zip(*columns, strict=True)]
        return Table(["sensor", *PHASES, "σ"], rows)

    def _plus(self, sizes: Floats) -> "Signals":
        return replace(self, values=self.values + sizes * self.sigmas[:, None])
