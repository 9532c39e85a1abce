"""The measurement model z = h(x) + e, which is all that an estimator knows of the physics.

The rows of h are the scan's meters, in order, and then what the network itself asserts, each
with a reading of zero: the switches' statuses and the zero injections (see rows.py).
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from se_lite._types import Complexes, Floats, Ints, Mask, Sparse
from se_lite.errors import InputError, listing
from se_lite.labelled import Names
from se_lite.measurements import Meter, Scan
from se_lite.models.admittance import branch_values, series_admittance
from se_lite.models.islands import references, supplied
from se_lite.models.rows import Rows
from se_lite.network import Network
from se_lite.state import State


class Model(ABC):
    """h(x) and its Jacobian H(x) for one network and one set of meters.

    Attributes:
        names: The name of each row.
        owners: What to blame for each row, or None if the row is beyond doubt. Rows that share
            an owner are set aside together.
        state_names: The name of each entry of x.
        linear: Whether H is constant, so that one step solves the problem.
    """

    kinds: ClassVar[tuple[str, ...]]  # the meters that this physics can explain
    injections: ClassVar[tuple[str, ...]]  # the kinds that vanish at a zero-injection bus
    linear: ClassVar[bool]
    state_names: Names

    def __init__(self, network: Network, meters: tuple[Meter, ...], live: Mask) -> None:
        for meter in meters:
            if meter.kind not in self.kinds:
                raise InputError(
                    f"Meter {meter.name}: the {network.model} model explains only "
                    f"{listing(self.kinds)} meters. Leave it out, or choose another model."
                )
        layout = Rows(network, live, self.injections)
        rows = layout.all(meters)
        self.network, self.meters, self.live = network, meters, live
        self.names = Names(row.name for row in rows)
        self.owners = tuple(row.owner for row in rows)
        self.asserted_sigmas = np.array([row.sigma for row in rows[len(meters) :]])
        self.kind = np.array([row.kind for row in rows], dtype=str)
        places = np.array([(row.at, row.place, row.minus) for row in rows], dtype=np.intp)
        self.at, self._place, self._minus = places.reshape(-1, 3).T.copy()
        self._angle_rows = np.flatnonzero(self.kind[: len(meters)] == "angle")
        self._switches = np.array(layout.carrying, dtype=np.intp)  # those with a flow state
        parts = [(i, k, sign) for i, row in enumerate(rows) for k, sign in row.through]
        i, k, sign = np.array(parts, dtype=np.intp).reshape(-1, 3).T
        self._through = sparse.csr_array(
            (sign.astype(float), (i, np.searchsorted(self._switches, k))),
            shape=(len(rows), len(self._switches)),
        )

    @abstractmethod
    def h(self, x: Floats) -> Floats:
        """Return what every meter would read in state x, or in each column of x."""

    @abstractmethod
    def H(self, x: Floats) -> Sparse:
        """Return the sparse Jacobian ∂h/∂x."""

    @abstractmethod
    def gradient(self, x: Floats, forces: Floats) -> Floats:
        """Return H(x)ᵀ times the forces on the rows, column by column, without forming any H."""

    @abstractmethod
    def voltages(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the buses' magnitudes and angles for each column of x."""

    @abstractmethod
    def state(self, x: Floats) -> State:
        """Return the bus voltages that x stands for."""

    @abstractmethod
    def vector(self, state: State) -> Floats:
        """Return the x that stands for the given bus voltages."""

    @property
    @abstractmethod
    def state_buses(self) -> Ints:
        """The position of the bus that each entry of x belongs to."""

    def read(self, state: State) -> Floats:
        """Return what every meter would read in a state, whatever angle its references have."""
        islands, held = self.network.islands, references(self.network)
        turn = (self.state(self.vector(state)).va - state.va)[held][islands]
        return self.h(self.vector(replace(state, va=state.va + turn)))

    def readings(self, scan: Scan) -> Floats:
        """Return z: the scan's values, then a zero for each row that the network asserts."""
        return np.concatenate([scan.values, np.zeros(len(self.asserted_sigmas))])

    def residuals(self, z: Floats, x: Floats) -> Floats:
        """Return z − h(x), comparing angles on the circle."""
        r = z - self.h(x)
        if len(self._angle_rows):
            r[self._angle_rows] = np.angle(np.exp(1j * r[self._angle_rows]))
        return r

    def start(self, z: Floats | None = None) -> Floats:
        """Return the flat start: 1 per unit, at the angles where no power flows.

        An island with angle meters is turned to agree with their readings in z.
        """
        va = self._flat_angles
        if z is not None and len(self._angle_rows):
            at, islands = self.at[self._angle_rows], self.network.islands
            turn = np.zeros(islands.max() + 1, dtype=complex)
            np.add.at(turn, islands[at], np.exp(1j * (z[self._angle_rows] - va[at])))
            va = va + np.angle(turn)[islands]
        return self.vector(State(self.network, np.ones(len(va)), va))

    @cached_property
    def rows_of(self) -> dict[str, list[int]]:
        """The rows of everything that can be doubted, by its name."""
        rows: dict[str, list[int]] = {}
        for i, owner in enumerate(self.owners):
            if owner is not None:
                rows.setdefault(owner, []).append(i)
        return rows

    @cached_property
    def _free_angles(self) -> Ints:
        """Every live bus, less the reference of each island that nothing else gives an angle."""
        network, islands = self.network, self.network.islands
        ties = [i for i in np.flatnonzero(self._minus >= 0) if self.owners[i] is None]
        ties = [i for i in ties if self.kind[i] == "angle"]
        holds = np.ones(islands.max() + 1, dtype=bool)
        holds[islands[np.concatenate([self.at[ties], self._minus[ties]])]] = False
        holds |= supplied(network)
        holds[islands[self.at[self._angle_rows]]] = False
        free = self.live.copy()
        free[references(network)[holds]] = False
        return np.flatnonzero(free)

    @cached_property
    def _flat_angles(self) -> Floats:
        network, held = self.network, references(self.network)
        va = np.radians([network.buses[i].angle_deg for i in held])[network.islands]
        shift = np.radians(branch_values(network, "shift_deg"))
        if shift.any():  # spread the phase shifts over the network, as a DC power flow would
            size = np.hypot(branch_values(network, "r"), branch_values(network, "x"))
            y = series_admittance(network, size)
            y = np.append(y, [y.max() * (s.status == "closed") for s in network.switches])
            A = _incidence(network.ends, len(va))
            anchor = np.zeros(len(va))
            anchor[held] = 1.0
            Y = A.T @ sparse.diags_array(y) @ A + sparse.diags_array(anchor)
            turn = spsolve(Y.tocsc(), A[: len(shift)].T @ (y[: len(shift)] * shift))
            va = va + turn - turn[held][network.islands]
        return np.asarray(va * self.live, dtype=float)

    @cached_property
    def _switch_buses(self) -> Ints:
        """A live end of each switch that has a flow state."""
        f, t = self.network.ends[len(self.network.branches) + self._switches].T
        return np.where(self.live[f], f, t)

    def _switch_names(self, prefix: str) -> list[str]:
        return [f"{prefix}({self.network.switches[k].name})" for k in self._switches]

    def _switch_flows(self, flows: Floats | Complexes) -> Complexes:
        """Spread the flow states over all the network's switches."""
        every = np.zeros(len(self.network.switches), dtype=complex)
        every[self._switches] = flows
        return every

    def _flow_states(self, state: State) -> Complexes:
        if len(state.switch_flows) != len(self.network.switches):
            return np.zeros(len(self._switches), dtype=complex)
        return state.switch_flows[self._switches]

    def _bus_names(self, prefix: str, positions: Ints) -> list[str]:
        return [f"{prefix}{self.network.bus_ids[i]}" for i in positions]

    def _selector(self, kind: str) -> Sparse:
        """Return the matrix that gives each row of one kind its bus's entry, or a difference."""
        rows = np.flatnonzero(self.kind == kind)
        less = rows[self._minus[rows] >= 0]
        signs = np.repeat([1.0, -1.0], [len(rows), len(less)])
        entries = np.append(rows, less), np.append(self.at[rows], self._minus[less])
        return sparse.csr_array((signs, entries), shape=(len(self.names), len(self.live)))


def _incidence(ends: Ints, buses: int) -> Sparse:
    """Return the matrix with +1 at each link's from bus and −1 at its to bus."""
    entries = np.arange(len(ends)).repeat(2), ends.ravel()
    return sparse.csr_array((np.tile([1.0, -1.0], len(ends)), entries), shape=(len(ends), buses))
