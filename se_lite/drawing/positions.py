"""Where the buses go: at their own positions, or else by stress majorisation.

The automatic layout minimises Σ (‖pᵢ − pⱼ‖ − dᵢⱼ)² / dᵢⱼ², where dᵢⱼ counts the links between two
buses. It starts from classical scaling, and buses that have a position stay there.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from se_lite._types import Floats
from se_lite.network import Network


def positions(network: Network) -> Floats:
    """Return (x, y) for each bus, with y upward, in arbitrary units."""
    given = np.array([bus.position or (np.nan, np.nan) for bus in network.buses], dtype=float)
    known = np.isfinite(given).all(axis=1)
    repeats = np.ones(len(given), dtype=bool)
    repeats[np.unique(given, axis=0, return_index=True)[1]] = False
    known &= ~repeats
    if known.all():
        return given
    if len(given) == 1:
        return np.zeros((1, 2))
    hops = _hops(network)
    points = _classical_scaling(hops)
    if known.sum() < 2:
        return _level(_relax(points, hops, np.ones(len(hops), dtype=bool)))
    among = np.ix_(known, known)
    unit = cdist(given[known], given[known]).sum() / hops[among].sum()
    nearest = given[known][hops[:, known].argmin(axis=1)]
    start = np.where(known[:, None], given, nearest + 0.1 * unit * points)
    return _relax(start, unit * hops, ~known)


def _hops(network: Network) -> Floats:
    f, t = network.ends.T
    graph = sparse.csr_array((np.ones(len(f)), (f, t)), shape=(len(network.buses),) * 2)
    hops = shortest_path(graph, directed=False, unweighted=True)
    joined = np.isfinite(hops)
    return np.where(joined, hops, 1 + 0.6 * hops[joined].max())


def _classical_scaling(hops: Floats) -> Floats:
    centred = hops**2 - np.mean(hops**2, axis=0)
    sizes, axes = np.linalg.eigh(-0.5 * (centred - centred.mean(axis=1, keepdims=True)))
    # The nudge parts buses that the graph alone cannot tell apart.
    nudge = 0.01 * np.random.default_rng(0).standard_normal((len(hops), 2))
    return axes[:, :-3:-1] * np.sqrt(sizes[:-3:-1].clip(0)) + nudge


def _relax(points: Floats, wanted: Floats, free: np.ndarray) -> Floats:
    weights = 1 / np.where(wanted > 0, wanted, np.inf) ** 2
    points = points.copy()
    for _ in range(200):
        push = weights * wanted / cdist(points, points).clip(1e-9)
        target = (weights - push) @ points + push.sum(axis=1, keepdims=True) * points
        points[free] += 0.9 * (target / weights.sum(axis=1, keepdims=True) - points)[free]
    return points


def _level(points: Floats) -> Floats:
    """Turn the layout to lie along x, with the first bus on the left."""
    points = points - points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return np.round(points * np.where(points[0] > 0, -1, 1) * [1, -1], 6)
