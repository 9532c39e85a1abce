"""The two linear models, h(x) = H x + c.

Resistive circuit   x is the node voltages, and the current in a resistor is (V_i − V_j)/r.
DC power flow       x is the bus angles, and the power in a branch is (θ_i − θ_j − shift)/(x·tap).
                    The flows through any switches follow the angles in x.
"""

import numpy as np
from scipy import sparse

from se_lite._types import Floats, Mask, Sparse
from se_lite.errors import InputError
from se_lite.measurements import Meter
from se_lite.models.admittance import branch_values, bus_values, series_admittance, stack
from se_lite.models.base import Model
from se_lite.network import Network


class _LinearModel(Model):
    linear = True
    _H: Sparse
    _offset: Floats

    def h(self, x: Floats) -> Floats:
        return np.asarray((self._H @ x).T + self._offset).T

    def H(self, x: Floats | None = None) -> Sparse:
        return self._H.copy()

    def gradient(self, x: Floats, forces: Floats) -> Floats:
        return self._H.T @ forces

    def _admittance(self, field: str) -> Floats:
        """Return 1/r or 1/x of every branch."""
        for branch in self.network.branches:
            if branch.in_service and getattr(branch, field) == 0:
                raise InputError(
                    f"Branch {branch.from_bus}-{branch.to_bus} has {field} = 0, which the "
                    f"{self.network.model} model divides by. Give it one, or use the ac model."
                )
        return np.real(series_admittance(self.network, branch_values(self.network, field)))

    def _rows(self, stacked: Sparse, through: str, across: str) -> Sparse:
        """Pick each flow meter's row of the stack, and each bus meter's own bus."""
        reads = (self.kind == through) & (self._place >= 0)
        flows = sparse.diags_array(reads.astype(float)) @ stacked[self._place]
        return sparse.csr_array(flows + self._selector(across))


class CircuitModel(_LinearModel):
    """Resistors fed by direct current. ``g_shunt`` is a conductance to ground.

    V is a node's voltage to ground. I is signed: the current that a source feeds into a node,
    or the current that leaves a node through a resistor.
    """

    kinds = ("V", "I")
    injections = ("I",)
    states = "V"

    def __init__(self, network: Network, meters: tuple[Meter, ...], live: Mask) -> None:
        if network.switches:
            raise InputError("The circuit model has no switches. Use resistors, or another model.")
        super().__init__(network, meters, live)
        g = self._admittance("r")
        self._H = self._rows(stack(network, g, -g, -g, g, bus_values(network, "g_shunt")), "I", "V")
        self._offset = np.zeros(len(self.names))


class DCModel(_LinearModel):
    """The DC power flow: no losses, no reactive power, and every voltage at 1 per unit."""

    kinds = ("P", "angle")
    injections = ("P",)
    states = "θP"

    def __init__(self, network: Network, meters: tuple[Meter, ...], live: Mask) -> None:
        super().__init__(network, meters, live)
        N, B = len(network.buses), len(network.branches)
        b = self._admittance("x") / branch_values(network, "tap")
        stacked = stack(network, b, -b, -b, b, np.zeros(N))
        shift = np.radians(branch_values(network, "shift_deg"))
        drawn = bus_values(network, "g_shunt") - stacked[N : N + B].T @ shift
        constant = np.concatenate([drawn, -b * shift, b * shift])[self._place] * (self._place >= 0)
        full = self._rows(stacked, "P", "angle")
        free, held = self._free[self._free < N], self._held[:N].copy()
        held[free] = 0
        self._H = sparse.hstack([full[:, free], self._through], format="csr")
        self._offset = full @ held + constant * (self.kind == "P") * live[self.at]
