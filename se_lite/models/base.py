"""The measurement model z = h(x) + e, which is all that an estimator knows of the physics.

The rows of h are the scan's meters, in order, and then what the network itself asserts, each
with a reading of zero. A zero-injection bus asserts its rows exactly (σ = 0).
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from se_lite._types import Floats, Ints, Mask, Sparse
from se_lite.errors import InputError, listing
from se_lite.labelled import Names
from se_lite.measurements import Meter, Scan
from se_lite.models.admittance import branch_values, series_admittance, stack
from se_lite.models.islands import references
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
        if network.switches:
            raise InputError("The models need a bus-branch network, without switches.")
        for meter in meters:
            if meter.kind not in self.kinds:
                raise InputError(
                    f"Meter {meter.name}: the {network.model} model explains only "
                    f"{listing(self.kinds)} meters. Leave it out, or choose another model."
                )
        asserted = [
            Meter(kind, bus.id, name=f"{kind}{bus.id}=0")
            for bus, alive in zip(network.buses, live, strict=True)
            if bus.zero_injection and alive
            for kind in self.injections
        ]
        rows = (*meters, *asserted)
        self.network, self.meters, self.live = network, meters, live
        self.names = Names(row.name for row in rows)
        self.owners: tuple[str | None, ...] = (*self.names[: len(meters)], *[None] * len(asserted))
        self.asserted_sigmas = np.zeros(len(asserted))
        self.kind = np.array([row.kind for row in rows], dtype=str)
        self.at = np.array([network.index.get(row.bus, -1) for row in rows], dtype=np.intp)
        self.place = np.array([_place(network, row) for row in rows], dtype=np.intp)
        self._angle_rows = np.flatnonzero(self.kind == "angle")

    @abstractmethod
    def h(self, x: Floats) -> Floats:
        """Return what every meter would read in state x."""

    @abstractmethod
    def H(self, x: Floats) -> Sparse:
        """Return the sparse Jacobian ∂h/∂x."""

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
        """Every live bus, less the reference of each island that has no angle meter."""
        islands = self.network.islands
        held = references(self.network)[
            ~np.isin(np.unique(islands), islands[self.at[self._angle_rows]])
        ]
        free = self.live.copy()
        free[held] = False
        return np.flatnonzero(free)

    @cached_property
    def _flat_angles(self) -> Floats:
        network, held = self.network, references(self.network)
        va = np.radians([network.buses[i].angle_deg for i in held])[network.islands]
        shift = np.radians(branch_values(network, "shift_deg"))
        if shift.any():  # spread the phase shifts over the network, as a DC power flow would
            N, B = len(va), len(shift)
            size = np.hypot(branch_values(network, "r"), branch_values(network, "x"))
            y = series_admittance(network, size)
            anchor = np.full(N, 1e-9)
            anchor[held] = 1.0
            Y = stack(network, y, -y, -y, y, anchor)
            turn = spsolve(Y[:N].tocsc(), Y[N : N + B].T @ shift)
            va = va + turn - turn[held][network.islands]
        return np.asarray(va * self.live, dtype=float)

    def _bus_names(self, prefix: str, positions: Ints) -> list[str]:
        return [f"{prefix}{self.network.bus_ids[i]}" for i in positions]

    def _selector(self, kind: str) -> Sparse:
        """Return the matrix that picks, for each meter of one kind, its bus's entry."""
        rows = np.flatnonzero(self.kind == kind)
        shape = (len(self.names), len(self.network.buses))
        return sparse.csr_array((np.ones(len(rows)), (rows, self.at[rows])), shape=shape)


def _place(network: Network, meter: Meter) -> int:
    """Return the meter's row in the stacked admittances."""
    k = network.locate(meter)
    if k is None:
        return network.index[meter.bus]
    at_to_end = network.links[k].from_bus != meter.bus
    return len(network.buses) + k + at_to_end * len(network.branches)
