"""Readings that state no unit, and are too large to be in per unit.

A voltage is too large over 2. A power or a current is too large over 1/|z|, which is what its
branch (or all the branches at its bus) would carry with a whole radian across it. A stiff
network could carry far more than it does, so the scan's active powers are also judged together.
"""

import math

import numpy as np

from se_lite.measurements import Scan
from se_lite.network import Network


def oversized(scan: Scan, network: Network, rows: list[int]) -> list[int]:
    """Return those of the scan's `rows` that look like MW, Mvar, kV or A."""
    if network.model == "circuit":
        return []
    links = [1 / max(math.hypot(b.r, b.x), 1e-12) for b in network.branches]
    links += [math.inf] * len(network.switches)
    buses = np.bincount(network.ends.ravel(), np.repeat(links, 2), len(network.buses))
    sizes, ceiling = np.abs(scan.values).tolist(), _ceiling(scan, network, rows)

    def limit(i: int) -> float:
        meter = scan.meters[i]
        if meter.kind in ("V", "angle"):
            return 2.0 if meter.kind == "V" else math.inf
        k = network.locate(meter)
        return min(max(buses[network.index[meter.bus]] if k is None else links[k], 2.0), ceiling)

    return [i for i in rows if sizes[i] > limit(i)]


def _ceiling(scan: Scan, network: Network, rows: list[int]) -> float:
    """Return the size past which to doubt a power, if the powers as a whole look like MW.

    They do if the injections are typically over 4 times the network's own loads and generation,
    noise aside; or, with too few of those to compare, if the typical power is over 10.
    """
    values, sigmas = np.abs(scan.values).tolist(), scan.sigmas.tolist()
    powers = [i for i in rows if scan.meters[i].kind == "P" and values[i]]
    ratios = []
    for i in powers:
        bus = network.buses[network.index[scan.meters[i].bus]]
        if scan.meters[i].to_bus is None and (scheduled := abs(bus.p_load) + abs(bus.p_gen)):
            ratios.append((values[i] - 3 * sigmas[i]) / scheduled)
    if len(ratios) >= 3:
        return 0.0 if np.median(ratios) > 4 else math.inf
    return 10.0 if len(powers) > 1 and np.median([values[i] for i in powers]) > 10 else math.inf
