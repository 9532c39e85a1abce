"""Which islands of a network are energised, and which bus holds each one's angle."""

import numpy as np

from se_lite._types import Ints, Mask
from se_lite.measurements import Scan
from se_lite.network import Network

_LIVE_VOLTAGE = 0.3  # per unit; a dead bus reads only noise and a little induction
_LIVE_FLOW = 5.0  # standard deviations


def references(network: Network) -> Ints:
    """Return the position of each island's reference bus, by island number.

    That is the network's reference, or else a slack bus, a generator, or the first bus.
    """
    rank = [
        0 if bus.id == network.reference else 1 if bus.slack else 2 if bus.v_set else 3
        for bus in network.buses
    ]
    order = np.argsort(rank, kind="stable")
    return order[np.unique(network.islands[order], return_index=True)[1]]


def supplied(network: Network) -> Mask:
    """Return, for each island, whether it has the reference or a slack bus."""
    heads = (network.buses[i] for i in references(network).tolist())
    return np.array([bus.slack or bus.id == network.reference for bus in heads])


def energised(network: Network, scan: Scan | None = None) -> Mask:
    """Return, for each bus, whether its island has a slack bus or a meter that shows life.

    On a bus that nothing can reach only a voltmeter counts: power read there must be an error.
    An island behind a switch of unknown status is live unless a voltmeter says otherwise.
    """
    islands = network.islands
    if network.model == "circuit" or not islands.any():
        return np.ones(len(islands), dtype=bool)
    live = supplied(network)
    seen_dead = np.zeros(len(live), dtype=bool)
    across = islands[network.ends[len(network.branches) :]]
    if scan is not None:
        reachable = np.bincount(islands) > 1
        reachable[across] = True
        for meter, value, sigma in zip(scan.meters, scan.values, scan.sigmas, strict=True):
            link = network.locate(meter)
            ends = islands[network.index[meter.bus] if link is None else network.ends[link]]
            if meter.kind == "V":
                (live if value > _LIVE_VOLTAGE else seen_dead)[ends] = True
            elif meter.kind != "angle" and abs(value) > _LIVE_FLOW * sigma:
                carries = link is None or getattr(network.links[link], "in_service", True)
                live[ends] |= carries & reachable[ends]
    unknown = across[np.array([s.status == "unknown" for s in network.switches], dtype=bool)]
    for _ in unknown:
        reached = unknown[live[unknown].any(axis=1)]
        live[reached] |= ~seen_dead[reached]
    return live[islands]
