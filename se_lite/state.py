"""The state of a network: the voltage at every bus."""

from dataclasses import dataclass, field

import numpy as np

from se_lite._types import Complexes, Floats
from se_lite.errors import InputError
from se_lite.labelled import frozen
from se_lite.network import Network
from se_lite.tables import Table, Tabular


@dataclass(frozen=True, eq=False, repr=False)
class State(Tabular):
    """Voltage magnitudes ``vm`` (per unit) and angles ``va`` (radians), in the buses' order.

    A de-energised bus has ``vm`` and ``va`` of zero. ``switch_flows`` is the complex power
    P + jQ that leaves the from end of each of the network's switches.
    """

    network: Network
    vm: Floats
    va: Floats
    switch_flows: Complexes = field(default_factory=lambda: np.zeros(0, dtype=complex))

    def __post_init__(self) -> None:
        for name in "vm", "va":
            values = frozen(getattr(self, name))
            if values.shape != (len(self.network.buses),):
                raise InputError(f"{name} needs one value for each of the network's buses.")
            object.__setattr__(self, name, values)
        flows = np.array(self.switch_flows, dtype=complex)
        flows = flows if flows.size else np.zeros(len(self.network.switches), dtype=complex)
        if flows.shape != (len(self.network.switches),):
            raise InputError("switch_flows needs one value for each of the network's switches.")
        flows.flags.writeable = False
        object.__setattr__(self, "switch_flows", flows)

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
