"""A voltmeter reads nothing, at a bus that the network has connected. Which of the two is dead?

If the bus is, then no power enters or leaves it, and nothing beyond it has a voltage.
"""

import numpy as np
from scipy.special import chdtrc

from se_lite._types import Mask
from se_lite.estimation.plausibility import scheduled_readings
from se_lite.measurements import Scan
from se_lite.models import Model
from se_lite.models.islands import LIVE_VOLTAGE, references

_BY_CHANCE = 1e-4  # how seldom the noise at a dead bus may pass for power
_CONTRADICTED = 9.0  # in J


def dead_buses(model: Model, scan: Scan, low: Mask, rejected: Mask) -> Mask:
    """Return the buses of the `low` voltmeters that the other meters show to be dead too."""
    network, N = model.network, len(model.live)
    kind, at, z = model.kind[: len(scan)], model.at[: len(scan)], scan.values
    lit = np.bincount(at, (kind == "V") & ~rejected & (z > LIVE_VOLTAGE), N) > 0
    dead = (np.bincount(at, low, N) > 0) & ~lit
    if not dead.any():
        return dead
    closed = [switch.status == "closed" for switch in network.switches]
    joined = np.array([*(branch.in_service for branch in network.branches), *closed], dtype=bool)
    ends = network.ends
    link = np.array([-1 if m.to_bus is None else network.locate(m) for m in scan.meters])
    powers = np.isin(kind, ["P", "Q", "I"]) & ~rejected
    for i in np.flatnonzero(dead):
        links = np.flatnonzero((ends == i).any(axis=1) & joined)
        near = powers & ((at == i) | np.isin(link, links))
        # One injection meter speaks for the only way in, but says nothing of power passing through.
        unseen = np.setdiff1d(links, link[near])
        watched = len(unseen) <= (near & (link < 0)).any()
        quiet = chdtrc(near.sum(), np.sum((z / scan.sigmas)[near] ** 2)) > _BY_CHANCE
        dead[i] = watched and quiet
    # A live voltmeter on the far side of a bus proves that bus live.
    parts = network.components((joined & ~dead[ends].any(axis=1)).tolist())
    fed = np.isin(parts, parts[references(network)])
    fed |= np.isin(parts, parts[[bus.v_set is not None for bus in network.buses]])
    groups = network.components((joined & (dead | ~fed)[ends].all(axis=1)).tolist())
    return np.asarray(dead & ~np.isin(groups, groups[lit & ~fed]))


def stuck(model: Model, scan: Scan, low: Mask) -> Mask:
    """Return the buses that read exactly no voltage, and whose load may be lost in the noise.

    Their meters agree with the network's power flow as well as with a dead bus.
    """
    m, N, z = len(scan), len(model.live), scan.values.clip(-1e9, 1e9)
    if not (zero := low & (z == 0)).any():
        return np.zeros(N, dtype=bool)
    at, powers, usual = model.at[:m], np.isin(model.kind[:m], ["P", "Q"]), scheduled_readings(model)
    worse = np.bincount(at, powers * ((z - usual) ** 2 - z**2) / scan.sigmas**2, N)
    loaded = np.array([bool(bus.p_load or bus.q_load) for bus in model.network.buses])
    return (np.bincount(at, zero, N) > 0) & loaded & (worse < _CONTRADICTED)
