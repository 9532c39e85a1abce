"""Which islands of a network are energised, and which bus holds each one's angle."""

import numpy as np

from se_lite._types import Ints, Mask
from se_lite.measurements import Scan
from se_lite.network import Network

LIVE_VOLTAGE = 0.3  # per unit; a dead bus reads only noise and a little induction
HIGHEST_VOLTAGE = 2.0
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


def substations(network: Network) -> Ints:
    """Give each node the number of its substation: all that switches join, whatever the status."""
    return network.components([False] * len(network.branches) + [True] * len(network.switches))


def supplied(network: Network) -> Mask:
    """Return, for each island, whether it has the reference or a slack bus."""
    heads = (network.buses[i] for i in references(network).tolist())
    return np.array([bus.slack or bus.id == network.reference for bus in heads])


def signs_of_life(network: Network, scan: Scan) -> Ints:
    """Return three counts for each bus: live voltmeters, loaded meters, and dead voltmeters.

    Power on a bus that nothing can reach, or on a branch out of service, must be an error. So is
    all that comes from a bus whose voltmeter reads wild, in an island where another reads dead.
    """
    counts = np.zeros((3, len(network.buses)), dtype=np.intp)
    reachable = np.bincount(network.islands)[network.islands] > 1
    reachable[network.ends[len(network.branches) :]] = True
    links = [network.locate(meter) for meter in scan.meters]
    readings = list(zip(scan.meters, links, abs(scan.values), scan.sigmas, strict=True))
    volts = [(network.index[meter.bus], z) for meter, _, z, _ in readings if meter.kind == "V"]
    dark = {network.islands[i] for i, z in volts if z <= LIVE_VOLTAGE}
    wild = {i for i, z in volts if z > HIGHEST_VOLTAGE and network.islands[i] in dark}
    for meter, link, size, sigma in readings:
        ends = network.index[meter.bus] if link is None else network.ends[link]
        if network.index[meter.bus] in wild:
            continue
        if meter.kind == "V":
            counts[0 if size > LIVE_VOLTAGE else 2, ends] += 1
        elif meter.kind != "angle" and size > _LIVE_FLOW * sigma:
            carries = link is None or getattr(network.links[link], "in_service", True)
            counts[1, ends] += carries & reachable[ends]
    return counts


def energised(network: Network, scan: Scan | None = None) -> Mask:
    """Return, for each bus, whether its island has a slack bus or meters that show life.

    The dead voltmeters must be fewer than the live ones and the loaded meters together, or as
    many if one is live. An island of zero-injection nodes behind switches has no source, and
    stays dead whatever is read there. An island behind a switch of unknown status is live unless a
    voltmeter says otherwise.
    """
    islands = network.islands
    if network.model == "circuit" or not islands.any():
        return np.ones(len(islands), dtype=bool)
    live = supplied(network)
    seen_dead = np.zeros(len(live), dtype=bool)
    across = islands[network.ends[len(network.branches) :]]
    if scan is not None:
        volts, loaded, dead = (np.bincount(islands, c) for c in signs_of_life(network, scan))
        lively = volts + loaded + (volts > 0) > dead
        fed = np.ones(len(live), dtype=bool)
        fed[across] = False
        fed[islands[[not bus.zero_injection for bus in network.buses]]] = True
        live |= lively & fed
        seen_dead = (dead > 0) & ~lively
    unknown = across[np.array([s.status == "unknown" for s in network.switches], dtype=bool)]
    for _ in unknown:
        reached = unknown[live[unknown].any(axis=1)]
        live[reached] |= ~seen_dead[reached]
    return live[islands]
