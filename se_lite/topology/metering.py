"""Carrying a substation's meters over to the bus-branch model.

Start at a branch's end, and spread through the unmetered switches. If the region so found has no
other way out, Kirchhoff's current law says that

    flow into the branch = − Σ flows that leave the region through metered switches

A bus's injection is found likewise, from the region round its unmetered loads and generators.
A meter that has been used counts as absent, so repeating the search finds meters in series.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from se_lite.measurements import Meter, Scan
from se_lite.network import Branch, Network, circuit_of

Sum = dict[int, int]  # the sign of each field meter, by its position in the scan
_BAY = 3  # nodes: a line end, and one on each side of a breaker between disconnectors


def carry_over(
    network: Network, scan: Scan, merged: Network, bus_of: Mapping[int, int], staying: list[int]
) -> tuple[Scan, dict[str, dict[str, int]]]:
    """Return the merged network's scan, and the field meters behind each of its meters.

    `staying` holds, for each link of the merged network, its position in the detailed one.
    """
    yard, place = _Yard(network, bus_of, staying), {k: new for new, k in enumerate(staying)}

    def on_link(kind: str, k: int, node: int) -> Meter:
        link = network.links[k]
        far = link.from_bus + link.to_bus - node
        return Meter(kind, bus_of[node], bus_of[far], circuit_of(merged, place[k]))

    made: list[tuple[Meter, Sum]] = []
    for i, meter in enumerate(scan.meters):
        k = network.locate(meter)
        if k in place:
            made.append((on_link(meter.kind, k, meter.bus), {i: 1}))
        elif k is None and meter.bus in bus_of:
            if meter.kind in ("V", "angle") or len(yard.nodes[bus_of[meter.bus]]) == 1:
                made.append((replace(meter, bus=bus_of[meter.bus]), {i: 1}))
            else:
                yard.injections[meter.kind, meter.bus].append(i)
        elif k is not None:
            yard.flows[meter.kind, k].append((i, meter.bus))
    for bus, nodes in yard.nodes.items():
        for kind in ("P", "Q", "I") if len(nodes) > 1 else ():
            bays = [(k, node) for node in nodes for k in yard.exits[node] if k in place]
            sums = [  # a bay has first call on the meters nearest to it
                (on_link(kind, k, node), parts)
                for reach in (*range(1, _BAY + 1), len(nodes))
                for k, node in bays
                for parts in yard.flow(kind, node, reach)
            ]
            sums += [(Meter(kind, bus), parts) for parts in yard.injection(kind, nodes)]
            # Magnitudes do not add, and have no sign.
            made += [
                (meter, dict.fromkeys(parts, 1) if kind == "I" else parts)
                for meter, parts in sums
                if kind != "I" or len(parts) == 1
            ]
    return _summed(scan, sorted(made, key=lambda pair: min(pair[1])))


class _Yard:
    """The switches inside the merged buses, and the meters that are yet to be used."""

    def __init__(self, network: Network, bus_of: Mapping[int, int], staying: list[int]) -> None:
        self.nodes: dict[int, list[int]] = defaultdict(list)
        for node, bus in bus_of.items():
            self.nodes[bus].append(node)
        self.exits: dict[int, list[int]] = defaultdict(list)  # links that are not merged away
        self.inside: dict[int, list[tuple[int, int]]] = defaultdict(list)
        stays = set(staying)
        for k, link in enumerate(network.links):
            for node, far in (link.from_bus, link.to_bus), (link.to_bus, link.from_bus):
                if isinstance(link, Branch):
                    self.exits[node] += [k] * link.in_service
                elif k in stays:
                    self.exits[node].append(k)
                elif link.status != "open":
                    self.inside[node].append((k, far))
        self.fed = {bus.id for bus in network.buses if not bus.zero_injection}
        self.shunted = {
            "P": {bus.id for bus in network.buses if bus.g_shunt},
            "Q": {bus.id for bus in network.buses if bus.b_shunt},
        }
        self.shunted["I"] = self.shunted["P"] | self.shunted["Q"]
        self.flows: dict[tuple[str, int], list[tuple[int, int]]] = defaultdict(list)
        self.injections: dict[tuple[str, int], list[int]] = defaultdict(list)

    def flow(self, kind: str, node: int, reach: int) -> Iterator[Sum]:
        """Yield the sums of meters, round `reach` nodes at most, that give a branch's flow."""
        while True:
            region, border = self._spread(kind, [node])
            exits = sum(len(self.exits[n]) for n in region)
            if not border or exits > 1 or len(region) > reach:
                return
            if region & self.fed or region & self.shunted[kind]:
                return
            yield {i: -sign for i, sign in self._take(kind, border).items()}

    def injection(self, kind: str, nodes: list[int]) -> Iterator[Sum]:
        """Yield the sums of meters that give the whole injection of a merged bus."""
        fed = [node for node in nodes if node in self.fed]
        while fed:
            region, border = self._spread(kind, [n for n in fed if not self.injections[kind, n]])
            if any(self.exits[node] for node in region) or region & self.shunted[kind]:
                return
            outside = {self.injections[kind, n].pop(0): 1 for n in fed if n not in region}
            if not (parts := outside | self._take(kind, border)):
                return
            yield parts

    def _spread(self, kind: str, seeds: list[int]) -> tuple[set[int], list[tuple[int, int]]]:
        """Return the nodes that unmetered switches reach, and the metered switches leading out."""
        queue, region = list(seeds), set(seeds)
        for node in queue:
            for k, far in self.inside[node]:
                if far not in region and not self.flows[kind, k]:
                    region.add(far)
                    queue.append(far)
        return region, [(k, n) for n in queue for k, far in self.inside[n] if far not in region]

    def _take(self, kind: str, border: list[tuple[int, int]]) -> Sum:
        """Use up one meter on each switch, signed so as to read the flow that leaves the node."""
        taken = [(self.flows[kind, k].pop(0), node) for k, node in border]
        return {i: 1 if at == node else -1 for (i, at), node in taken}


def _summed(scan: Scan, made: list[tuple[Meter, Sum]]) -> tuple[Scan, dict[str, dict[str, int]]]:
    """Apply the sums as a matrix T: the readings are T z, and their covariance is T R Tᵀ."""
    meters, sources = [], {}
    T = sparse.lil_array((len(made), len(scan)))
    for row, (meter, parts) in enumerate(made):
        signed = {scan.names[i]: sign for i, sign in sorted(parts.items())}
        name = "".join("+−"[sign < 0] + part for part, sign in signed.items()).removeprefix("+")
        meters.append(replace(meter, name=name))
        sources[name] = signed
        T.rows[row], T.data[row] = sorted(parts), list(signed.values())
    T, sigmas = T.tocsr(), np.asarray(scan.sigmas)
    summed = Scan(meters, T @ np.asarray(scan.values), np.sqrt(abs(T) @ sigmas**2))
    if scan.correlation is not None:
        spread = T @ sparse.diags_array(sigmas)
        summed = summed.with_covariance(spread @ scan.correlation @ spread.T)
    return summed, sources
