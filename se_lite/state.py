"""The state of a network: the voltage at every bus."""

from dataclasses import dataclass

import numpy as np

from se_lite._types import Floats
from se_lite.errors import InputError
from se_lite.labelled import frozen
from se_lite.network import Network
from se_lite.tables import Table, Tabular


@dataclass(frozen=True, eq=False, repr=False)
class State(Tabular):
    """Voltage magnitudes ``vm`` (per unit) and angles ``va`` (radians), in the buses' order.

    A de-energised bus has ``vm`` and ``va`` of zero.
    """

    network: Network
    vm: Floats
    va: Floats

    def __post_init__(self) -> None:
        for field in "vm", "va":
            values = frozen(getattr(self, field))
            if values.shape != (len(self.network.buses),):
                raise InputError(f"{field} needs one value for each of the network's buses.")
            object.__setattr__(self, field, values)

    @property
    def de_energised(self) -> list[int]:
        """The buses that have no supply."""
        if self.network.model == "circuit":
            return []
        return [self.network.bus_ids[i] for i in np.flatnonzero(self.vm == 0)]

    def table(self) -> Table:
        """Return the voltages as a table, with angles in degrees."""
        columns = {"V (pu)": self.vm.tolist(), "angle (°)": np.degrees(self.va).tolist()}
        if self.network.model == "circuit":
            columns = {"voltage": self.vm.tolist()}
        elif self.network.model == "dc":
            del columns["V (pu)"]
        dead = set(self.de_energised)
        rows = [
            [bus, *([None] * len(values) if bus in dead else values)]
            for bus, *values in zip(self.network.bus_ids, *columns.values(), strict=True)
        ]
        notes = [f"Bus {bus} is de-energised." for bus in self.de_energised[:8]]
        return Table(["bus", *columns], rows, notes=notes)
