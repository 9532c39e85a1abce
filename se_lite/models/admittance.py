"""Rows of admittances: one for each place where a meter can stand.

Each branch is a two-port, [i_from, i_to] = [[ff, ft], [tf, tt]] @ [u_from, u_to]. Stacking

    N rows     the bus admittance matrix   (what each bus injects)
    B rows     ff and ft of each branch    (what leaves its from end)
    B rows     tf and tt of each branch    (what leaves its to end)

gives a matrix from which any injection or flow meter picks a single row.
"""

from operator import attrgetter

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from se_lite._types import Floats, Sparse
from se_lite.network import Network

Numbers = NDArray[np.inexact]


def branch_values(network: Network, field: str) -> Floats:
    """Return one field of every branch."""
    return np.fromiter(map(attrgetter(field), network.branches), float, len(network.branches))


def bus_values(network: Network, field: str) -> Floats:
    """Return one field of every bus."""
    return np.fromiter(map(attrgetter(field), network.buses), float, len(network.buses))


def series_admittance(network: Network, impedance: Numbers) -> Numbers:
    """Return 1/impedance for branches in service, and zero for the others."""
    live = branch_values(network, "in_service") > 0
    return np.where(live, 1 / np.where(live, impedance, 1), 0)


def stack(
    network: Network, ff: Numbers, ft: Numbers, tf: Numbers, tt: Numbers, shunt: Numbers
) -> Sparse:
    """Return the (N + 2B) × N matrix of bus rows, from-end rows and to-end rows."""
    N, B = len(network.buses), len(network.branches)
    f, t = network.ends[:B].T
    bus, k = np.arange(N), N + np.arange(B)
    rows = np.concatenate([bus, f, f, t, t, k, k, k + B, k + B])
    columns = np.concatenate([bus, *[f, t] * 4])
    values = np.concatenate([shunt, *[ff, ft, tf, tt] * 2])
    return sparse.csr_array((values, (rows, columns)), shape=(N + 2 * B, N))


def ac_admittances(network: Network) -> Sparse:
    """Return the stacked complex admittances of the π model with its transformer."""
    r, x, g, b, tap, shift, live = (
        branch_values(network, field)
        for field in ("r", "x", "g", "b", "tap", "shift_deg", "in_service")
    )
    y = series_admittance(network, r + 1j * x)
    own = y + live * (g + 1j * b) / 2
    ratio = tap * np.exp(1j * np.radians(shift))
    shunt = bus_values(network, "g_shunt") + 1j * bus_values(network, "b_shunt")
    return stack(network, own / tap**2, -y / ratio.conj(), -y / ratio, own, shunt)
