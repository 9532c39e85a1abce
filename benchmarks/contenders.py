"""One network and one metering plan, put into the terms of pandapower and of power-grid-model.

Used by speed.py. Nothing here is timed but `estimate` and `remove`.
"""

import copy
from typing import Any

import numpy as np
import pandapower
import pandapower.estimation
import pandas as pd
import power_grid_model as pgm

import se_lite as se
from se_lite._types import Floats

TOLERANCE = 1e-6  # for all three: the default of se_lite and of pandapower


class Pandapower:
    """A pandapower network, carrying a scan of the se_lite network that was made from it."""

    def __init__(self, net: Any, network: se.Network, scan: se.Scan) -> None:
        self.net, self.names, rows = copy.deepcopy(net), scan.names, []
        branches = [("line", k, "from") for k in net.line.index]
        branches += [("trafo", k, "hv") for k in net.trafo.index]
        for meter, value, sigma in zip(scan.meters, scan.values, scan.sigmas, strict=True):
            link = network.locate(meter)
            place = ("bus", meter.bus, None) if link is None else branches[link]
            size = 1.0 if meter.kind == "V" else network.base_mva
            sign = -1 if link is None and meter.kind != "V" else 1  # it counts consumption
            rows.append((meter.name, meter.kind.lower(), *place, sign * size * value, size * sigma))
        columns = [
            "name",
            "measurement_type",
            "element_type",
            "element",
            "side",
            "value",
            "std_dev",
        ]
        self._table = pd.DataFrame(rows, columns=columns)[net.measurement.columns]
        self.net.measurement = self._table.copy()

    def estimate(self) -> tuple[Floats, Floats]:
        pandapower.estimation.estimate(self.net, tolerance=TOLERANCE, zero_injection=None)
        found = self.net.res_bus_est
        return found.vm_pu.to_numpy(), np.radians(found.va_degree.to_numpy())

    def remove(self, threshold: float) -> set[str]:
        self.net.measurement = self._table.copy()
        pandapower.estimation.remove_bad_data(
            self.net, tolerance=TOLERANCE, rn_max_threshold=threshold
        )
        return set(self.names) - set(self.net.measurement["name"])


class PowerGridModel:
    """The same branches, shunts and meters, in SI units on a base of 100 kV and 1 MVA."""

    VOLTS, WATTS = 1e5, 1e6

    def __init__(self, network: se.Network, scan: se.Scan) -> None:
        N, B, self._next = len(network.buses), len(network.branches), 0
        ohms, kinds = self.VOLTS**2 / self.WATTS, np.array([meter.kind for meter in scan.meters])
        self._V, self._P, self._Q = (np.flatnonzero(kinds == kind) for kind in "VPQ")

        def of(items: Any, field: str) -> Floats:
            return np.array([getattr(item, field) for item in items])

        lines, buses = network.branches, network.buses
        links = [network.locate(scan.meters[i]) for i in self._P]
        at = np.array([network.index[meter.bus] for meter in scan.meters])
        self.reference = network.index[network.reference or 0]
        terminal = pgm.MeasuredTerminalType
        self.data: dict[Any, Any] = {}
        self._add("node", N, u_rated=self.VOLTS)
        self._add(
            "generic_branch", B, from_node=network.ends[:, 0], to_node=network.ends[:, 1],
            from_status=1, to_status=1, r1=of(lines, "r") * ohms, x1=of(lines, "x") * ohms,
            g1=of(lines, "g") / ohms, b1=of(lines, "b") / ohms, k=of(lines, "tap"),
            theta=np.radians(of(lines, "shift_deg")),
        )  # fmt: skip
        g, b = of(buses, "g_shunt") / ohms, of(buses, "b_shunt") / ohms
        shunted = np.flatnonzero((g != 0) | (b != 0))
        self._add("shunt", len(shunted), node=shunted, status=1, g1=g[shunted], b1=b[shunted])
        self._add("source", 1, node=self.reference, status=1, u_ref=1.0)
        # A node with nothing connected would be taken for a zero injection.
        self._add("sym_load", N, node=np.arange(N), status=1, type=0)
        self._add(
            "sym_voltage_sensor", len(self._V), measured_object=at[self._V],
            u_sigma=scan.sigmas[self._V] * self.VOLTS, u_measured=scan.values[self._V] * self.VOLTS,
        )  # fmt: skip
        objects = [i if k is None else N + k for i, k in zip(at[self._P], links, strict=True)]
        ends = [terminal.node if k is None else terminal.branch_from for k in links]
        self._add(
            "sym_power_sensor", len(links), measured_object=objects, measured_terminal_type=ends,
            p_measured=scan.values[self._P] * self.WATTS, p_sigma=scan.sigmas[self._P] * self.WATTS,
            q_measured=scan.values[self._Q] * self.WATTS, q_sigma=scan.sigmas[self._Q] * self.WATTS,
        )  # fmt: skip
        self.model = pgm.PowerGridModel(self.data)

    def updates(self, values: Floats) -> dict[Any, Any]:
        """Return many scans as columns without ids, which is its quickest form of update."""
        V, P, Q = (np.ascontiguousarray(values[:, rows]) for rows in (self._V, self._P, self._Q))
        return {
            "sym_voltage_sensor": {"u_measured": V * self.VOLTS},
            "sym_power_sensor": {"p_measured": P * self.WATTS, "q_measured": Q * self.WATTS},
        }

    def estimate(
        self, method: str = "newton_raphson", updates: Any = None, *, afresh: bool = False
    ) -> tuple[Floats, Floats]:
        model = pgm.PowerGridModel(self.data) if afresh else self.model
        node = model.calculate_state_estimation(
            calculation_method=method,
            error_tolerance=TOLERANCE,
            max_iterations=100,
            update_data=updates,
            threading=-1,
            output_component_types={pgm.ComponentType.node: ["u_pu", "u_angle"]},
        )[pgm.ComponentType.node]
        return node["u_pu"], node["u_angle"]

    def _add(self, component: str, count: int, **fields: Any) -> None:
        array = pgm.initialize_array("input", component, count)
        array["id"], self._next = self._next + np.arange(count), self._next + count
        for field, values in fields.items():
            array[field] = values
        self.data[component] = array
