"""Readings that state no unit, and are too large to be in per unit.

A voltage is too large over 2. A power or a current is too large over 1/|z|, which is what its
branch (or all the branches at its bus) would carry with a whole radian across it. A stiff
network could carry far more than it does, so the scan's active powers are also judged together.
"""

import math

import numpy as np

from se_lite.estimation.limits import CODES, strengths
from se_lite.measurements import Scan
from se_lite.models.islands import HIGHEST_VOLTAGE
from se_lite.network import Network


def oversized(scan: Scan, network: Network, rows: list[int]) -> list[int]:
    """Return those of the scan's `rows` that look like MW, Mvar, kV or A."""
    if network.model == "circuit":
        return []
    kinds = np.array([meter.kind for meter in scan.meters])
    powers = np.minimum(strengths(network, scan).clip(2), _ceiling(scan, network, rows))
    limits = np.select([kinds == "V", kinds == "angle"], [HIGHEST_VOLTAGE, math.inf], powers)
    sizes = abs(scan.values)
    return [i for i in rows if sizes[i] > limits[i] and sizes[i] not in CODES]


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
