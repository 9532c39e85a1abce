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


def energised(network: Network, scan: Scan | None = None) -> Mask:
    """Return, for each bus, whether its island has a slack bus or a meter that shows life.

    On a lone bus only a voltmeter counts: power read there can only be an error.
    """
    islands = network.islands
    if network.model == "circuit" or not islands.any():
        return np.ones(len(islands), dtype=bool)
    live = np.zeros(islands.max() + 1, dtype=bool)
    for bus, island in zip(network.buses, islands, strict=True):
        live[island] |= bus.slack or bus.id == network.reference
    if scan is not None:
        sizes = np.bincount(islands)
        for meter, value, sigma in zip(scan.meters, scan.values, scan.sigmas, strict=True):
            link = network.locate(meter)
            island = islands[network.index[meter.bus]]
            if meter.kind == "V":
                live[island] |= value > _LIVE_VOLTAGE
            elif meter.kind != "angle" and sizes[island] > 1:
                carries = link is None or getattr(network.links[link], "in_service", True)
                live[island] |= carries and abs(value) > _LIVE_FLOW * sigma
    return live[islands]
