"""The AC model. x is the free bus angles, then the voltage magnitudes.

With U = V·exp(jθ), every injection and flow is S = U[at]·conj(A U) for one sparse row of A.
Write S as a sum of terms t_j = U[at]·conj(A_j U_j), one for each bus j in the row. Then

    ∂S/∂θ_j = −j·t_j      + j·S        (the second part only where j is the meter's own bus)
    ∂S/∂V_j =  t_j / V_j  + S / V_j    (likewise)

P is Re S, Q is Re(−j·S), and a current's magnitude is |S| / V[at].
"""

import numpy as np
from scipy import sparse

from se_lite._types import Complexes, Floats, Ints, Mask, Sparse
from se_lite.labelled import Names
from se_lite.measurements import Meter
from se_lite.models.admittance import ac_admittances
from se_lite.models.base import Model
from se_lite.network import Network
from se_lite.state import State

_NO_CURRENT = 1e-10  # |I| has no derivative at zero, so such a meter sits the step out


class ACModel(Model):
    """The full nonlinear model, for V, angle, P, Q and current-magnitude meters."""

    kinds = ("V", "angle", "P", "Q", "I")
    injections = ("P", "Q")
    linear = False

    def __init__(self, network: Network, meters: tuple[Meter, ...], live: Mask) -> None:
        super().__init__(network, meters, live)
        N, m = len(network.buses), len(self.names)
        self._free = np.concatenate([self._free_angles, N + np.flatnonzero(live)])
        self._held = np.concatenate([self._flat_angles, np.zeros(N)])
        self.state_names = Names(
            self._bus_names("θ", self._free_angles) + self._bus_names("V", np.flatnonzero(live))
        )
        is_ = {kind: self.kind == kind for kind in self.kinds}
        self._part = is_["P"] - 1j * is_["Q"]  # a P or Q meter reads Re(part·S)
        self._currents = np.flatnonzero(is_["I"])
        self._direct = np.flatnonzero(is_["V"] | is_["angle"])  # these read one entry of [θ, V]
        self._read = (self.at + N * is_["V"])[self._direct]

        # A has an entry at each meter's own bus, since `stack` stores even the zeros.
        A = ac_admittances(network)[self.place].tocoo()
        powered = ((is_["P"] | is_["Q"] | is_["I"]) & live[self.at])[A.row]
        powered &= live[A.col]
        row, column = A.row[powered], A.col[powered]
        self._A = sparse.csr_array((A.data[powered], (row, column)), shape=(m, N))
        self._terms = row, column, A.data[powered]
        self._own = column == self.at[row]

        # The pattern of H never changes, so work out once where each derivative goes.
        state_of = np.full(2 * N, -1)
        state_of[self._free] = np.arange(len(self._free))
        rows = np.concatenate([row, row, self._direct])
        columns = state_of[np.concatenate([column, N + column, self._read])]
        kept = np.flatnonzero(columns >= 0)
        self._order = kept[np.lexsort((columns[kept], rows[kept]))]
        self._indices = columns[self._order].astype(np.int32)
        self._indptr = np.searchsorted(rows[self._order], np.arange(m + 1)).astype(np.int32)

    def h(self, x: Floats) -> Floats:
        polar, U = self._voltages(x)
        current = self._A @ U
        h = (self._part * U[self.at] * current.conj()).real
        h[self._currents] = abs(current[self._currents])
        h[self._direct] = polar[self._read]
        return np.asarray(h)

    def H(self, x: Floats) -> Sparse:
        polar, U = self._voltages(x)
        row, column, a = self._terms
        V = polar[len(U) :]
        S = U[self.at] * (self._A @ U).conj()
        t = U[self.at[row]] * (a * U[column]).conj()
        own = self._own * S[row]
        part, own_v = self._part, own
        if len(self._currents):  # |I| = |conj(A U)| does not move with the U[at] in front
            i = self._currents[abs(S[self._currents]) > _NO_CURRENT]
            part = part.copy()
            part[i] = S[i].conj() / abs(S[i] * V[self.at[i]])
            own_v = own * (self._part != 0)[row]
        by_angle = (part[row] * 1j * (own - t)).real
        by_magnitude = (part[row] * (own_v + t)).real / V[column]
        values = np.concatenate([by_angle, by_magnitude, np.ones(len(self._direct))])
        return sparse.csr_array(
            (values[self._order], self._indices.copy(), self._indptr.copy()),
            shape=(len(self.names), len(x)),
        )

    @property
    def state_buses(self) -> Ints:
        return self._free % len(self.network.buses)

    def state(self, x: Floats) -> State:
        va, vm = self._voltages(x)[0].reshape(2, -1)
        return State(self.network, vm, va)

    def vector(self, state: State) -> Floats:
        return np.concatenate([state.va, state.vm])[self._free]

    def _voltages(self, x: Floats) -> tuple[Floats, Complexes]:
        """Return [θ, V] for all buses, and the phasors U."""
        polar = self._held.copy()
        polar[self._free] = x
        va, vm = polar.reshape(2, -1)
        return polar, vm * np.exp(1j * va)
