"""The bookkeeping behind ac.py: where each state lies in x, and each derivative in H."""

from functools import cached_property

import numpy as np
from scipy import sparse

from se_lite._types import Complexes, Floats, Ints, Mask, Sparse
from se_lite.labelled import Names
from se_lite.measurements import Meter
from se_lite.models.admittance import ac_admittances
from se_lite.models.base import Model
from se_lite.network import Network
from se_lite.state import State

NO_CURRENT = 1e-10  # |I| has no derivative at zero, so such a meter sits the step out


class ACLayout(Model):
    """Everything of the AC model but h and H."""

    def __init__(self, network: Network, meters: tuple[Meter, ...], live: Mask) -> None:
        super().__init__(network, meters, live)
        N, m = len(network.buses), len(self.names)
        K = len(self._switches)
        flows = 2 * N + np.arange(2 * K)
        self._free = np.concatenate([self._free_angles, N + np.flatnonzero(live), flows])
        self._held = np.concatenate([self._flat_angles, np.zeros(N + 2 * K)])
        is_ = {kind: self.kind == kind for kind in self.kinds}
        self._c = is_["P"] - 1j * is_["Q"]  # a P or Q meter reads Re(c·S)
        self._currents = np.flatnonzero(is_["I"] & live[self.at])
        self._direct = self._selector("angle", "V")

        # Every row has a term at its own bus: `stack` stores even the zeros.
        powered = (is_["P"] | is_["Q"] | is_["I"]) & live[self.at]
        on_branches = np.flatnonzero(powered & (self._place >= 0))
        on_switches = np.flatnonzero(powered & (self._place < 0) & is_["I"])
        A = ac_admittances(network)[self._place[on_branches]].tocoo()
        joined = live[A.col]
        row = np.append(on_branches[A.row[joined]], on_switches)
        column = np.append(A.col[joined], self.at[on_switches])
        a = np.append(A.data[joined], np.zeros(len(on_switches)))
        self._A = sparse.csr_array((a, (row, column)), shape=(m, N))
        self._terms = row, column, a
        self._own = column == self.at[row]

        # The pattern of H never changes, so work out once where each derivative goes.
        direct, through = self._direct.tocoo(), self._through.tocoo()
        self._constants, self._switched = direct.data, (through.row, through.data)
        state_of = np.full(len(self._held), -1)
        state_of[self._free] = np.arange(len(self._free))
        rows = np.concatenate([row, row, direct.row, through.row, through.row])
        on_flows = 2 * N + through.col
        columns = state_of[np.concatenate([column, N + column, direct.col, on_flows, on_flows + K])]
        kept = np.flatnonzero(columns >= 0)
        by_row_then_column = rows[kept] * np.intp(len(state_of)) + columns[kept]
        self._order = kept[np.argsort(by_row_then_column, kind="stable")]
        self._indices = columns[self._order].astype(np.int32)
        self._indptr = np.searchsorted(rows[self._order], np.arange(m + 1)).astype(np.int32)

    def _assembled(self, by_angle: Floats, by_magnitude: Floats, c: Complexes) -> Sparse:
        """Put each term's two derivatives in H, with those of voltmeters and of switches' flows."""
        by_flow = c[self._switched[0]] * self._switched[1]
        values = [by_angle, by_magnitude, self._constants, by_flow.real, -by_flow.imag]
        return sparse.csr_array(
            (np.concatenate(values).take(self._order), self._indices.copy(), self._indptr.copy()),
            shape=(len(self.names), len(self._free)),
        )

    def gradient(self, x: Floats, forces: Floats) -> Floats:
        # The derivatives of ac.py, each times its row's force, added up bus by bus.
        polar, U, flows = self._unpack(x)
        V, part = polar[len(U) :], self._c[:, None] * forces
        if len(i := self._currents):
            S = self._powers(U, flows)[1][i]
            sizes = np.where(abs(S) > NO_CURRENT, abs(S * V[self.at[i]]), np.inf)
            part[i] = forces[i] * S.conj() / sizes
        to_bus, adjoint, direct = self._transposes
        own = U * (to_bus @ (part * (self._A @ U).conj()))
        t = U.conj() * (adjoint @ (part * U[self.at]))
        by_magnitude = (own + t).real
        if len(i):
            by_magnitude -= to_bus[:, i] @ (part[i] * S).real
        by_polar = np.concatenate([(t - own).imag, by_magnitude / np.where(V != 0, V, 1)])
        by_flow = self._through.T @ part if len(flows) else flows
        return np.concatenate([by_polar + direct @ forces, by_flow.real, -by_flow.imag])[self._free]

    def voltages(self, x: Floats) -> tuple[Floats, Floats]:
        va, vm = np.split(self._unpack(x)[0], 2)
        return vm, _wrapped(va)

    @cached_property
    def state_names(self) -> Names:  # type: ignore[override]
        angles, live = self._free_angles, np.flatnonzero(self.live)
        names = self._bus_names("θ", angles) + self._bus_names("V", live)
        return Names(names + self._switch_names("P") + self._switch_names("Q"))

    @property
    def state_buses(self) -> Ints:
        voltages = self._free[self._free < 2 * len(self.live)] % len(self.live)
        return np.concatenate([voltages, self._switch_buses, self._switch_buses])

    def state(self, x: Floats) -> State:
        polar, _, flows = self._unpack(x)
        va, vm = polar.reshape(2, -1)
        return State(self.network, vm, _wrapped(va), self._switch_flows(flows))

    def vector(self, state: State) -> Floats:
        flows = self._flow_states(state)
        return np.concatenate([state.va, state.vm, flows.real, flows.imag])[self._free]

    @cached_property
    def _transposes(self) -> tuple[Sparse, Sparse, Sparse]:
        """What carries the rows' forces back to the buses: to their own, along A, and directly."""
        m, N = self._A.shape
        to_bus = sparse.csr_array((np.ones(m), (self.at, np.arange(m))), shape=(N, m))
        return to_bus, self._A.conj().T.tocsr(), self._direct.T.tocsr()

    def _unpack(self, x: Floats) -> tuple[Floats, Complexes, Complexes]:
        """Return [θ, V] for all buses, the phasors U, and P + jQ through the switches."""
        N, K = len(self.live), len(self._switches)
        full = np.empty((len(self._held), *np.shape(x)[1:]))
        full.T[:] = self._held
        full[self._free] = x
        flows = full[2 * N : 2 * N + K] + 1j * full[2 * N + K :]
        return full[: 2 * N], full[N : 2 * N] * np.exp(1j * full[:N]), flows

    def _powers(self, U: Complexes, flows: Complexes) -> tuple[Complexes, Complexes]:
        """Return each row's complex power: into branches and shunts, and with switches too."""
        S = U[self.at] * (self._A @ U).conj()
        return S, S + self._through @ flows if len(flows) else S


def _wrapped(angles: Floats) -> Floats:
    """Bring angles within half a turn of zero."""
    return np.asarray(angles - 2 * np.pi * np.round(angles / (2 * np.pi)))
