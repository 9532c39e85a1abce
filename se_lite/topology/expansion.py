"""From buses to substations: the opposite of the topology processor.

A bus keeps its number, load, generator and shunt, and becomes the first of two sections, which a
closed coupler joins. Each branch gets a bay: a node of its own, and a breaker to one section or
the other in turn. Every new node is a zero-injection node, so the network behaves as it did.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from se_lite.errors import InputError, listing
from se_lite.measurements import Meter, Scan
from se_lite.network import Bus, Network, Switch, circuit_of, require_network
from se_lite.topology.switching import bus_positions, require_scan

LAYOUTS = ("sectioned", "double-bus")
_ALONG = 0.25  # how far along its branch a bay's node is drawn


def expand(
    network: Network,
    scan: Scan,
    buses: Iterable[int] | None = None,
    *,
    layout: str = "sectioned",
) -> tuple[Network, Scan]:
    """Turn buses into substations, and move each flow meter to the breaker of its bay.

    At bus 2, the coupler is named "S2" and the breaker towards bus 4 "S2-4". Meters keep their
    names and readings. A branch out of service stands behind open breakers if both its buses are
    expanded, and is otherwise left as it is. A bus with one branch has one section.

    Args:
        network: The bus-branch network.
        scan: Its readings.
        buses: The buses to expand; by default all.
        layout: "sectioned" gives a bay one breaker. "double-bus" adds a second, "S2-4b", which
            is open and unmetered, to the other section.

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("ieee14")
        >>> network, scan = se.topology.expand(case.network, case.scan, [3])
        >>> [switch.name for switch in network.switches]
        ['S3-2', 'S3-4', 'S3']
    """
    require_network(network)
    require_scan(scan)
    if layout not in LAYOUTS:
        raise InputError(f"The layout must be {listing(LAYOUTS, last='or')}, not {layout!r}.")
    if network.model == "circuit":
        raise InputError("A circuit has no substations. Use the ac or the dc model.")
    chosen = bus_positions(network, network.bus_ids if buses is None else buses)
    bays: dict[int, list[tuple[int, int]]] = {i: [] for i in sorted(chosen)}
    for k, branch in enumerate(network.branches):
        ends = network.ends[k].tolist()
        for side, i in enumerate(ends):
            if i in bays and (branch.in_service or ends[1 - side] in bays):
                bays[i].append((k, side))

    site = _Site(network)
    for i, own in bays.items():
        site.build(network.buses[i], own, spare=layout == "double-bus")
    detailed = replace(network, buses=site.buses, branches=site.branches, switches=site.switches)
    moved = Scan([site.move(meter, detailed) for meter in scan.meters], scan.values, scan.sigmas)
    if scan.correlation is not None:
        moved = moved.with_covariance(scan.correlation * scan.sigmas[:][:, None] * scan.sigmas[:])
    return detailed, moved


class _Site:
    """The detailed network, as it is being built."""

    def __init__(self, network: Network) -> None:
        self.plain = network
        self.buses, self.branches = list(network.buses), list(network.branches)
        self.switches = list(network.switches)
        self.breakers: dict[tuple[int, int], Switch] = {}  # by branch and side
        self.numbers = count(10 ** len(str(max(network.bus_ids))) + 1)

    def build(self, bus: Bus, bays: list[tuple[int, int]], *, spare: bool) -> None:
        """Add one bus's sections and bays."""
        links = [self.plain.branches[k] for k, _ in bays]
        fars = [(b.to_bus, b.from_bus)[side] for b, (_, side) in zip(links, bays, strict=True)]
        sections = [bus.id]
        if len(bays) > 1:
            sections.append(self._node(bus, fars[1::2], _ALONG / 2.5))
        for turn, ((k, side), far) in enumerate(zip(bays, fars, strict=True)):
            number = circuit_of(self.plain, k) or 1
            name = f"S{bus.id}-{far}" + f"c{number}" * (number > 1)
            node = self._node(bus, [far], _ALONG * (1 + (number - 1) / 4))
            status = "closed" if self.plain.branches[k].in_service else "open"
            self.breakers[k, side] = Switch(sections[turn % 2], node, status, name)
            self.switches.append(self.breakers[k, side])
            if spare and len(bays) > 1:
                self.switches.append(Switch(sections[1 - turn % 2], node, "open", f"{name}b"))
            ends = [self.branches[k].from_bus, self.branches[k].to_bus]
            ends[side] = node
            self.branches[k] = replace(
                self.branches[k], from_bus=ends[0], to_bus=ends[1], in_service=True
            )
        if len(bays) > 1:
            self.switches.append(Switch(sections[0], sections[1], "closed", f"S{bus.id}"))

    def move(self, meter: Meter, detailed: Network) -> Meter:
        """Return a meter in its place in the detailed network."""
        if (k := self.plain.locate(meter)) is None:
            return meter
        side = int(self.plain.links[k].from_bus != meter.bus)
        if breaker := self.breakers.get((k, side)):
            return replace(meter, bus=breaker.from_bus, to_bus=breaker.to_bus, circuit=None)
        link = detailed.links[k]
        far = (link.to_bus, link.from_bus)[side]
        return replace(meter, to_bus=far, circuit=circuit_of(detailed, k))

    def _node(self, bus: Bus, towards: list[int], share: float) -> int:
        """Add a node, drawn some of the way from a bus to others, and return its number."""
        aims = [self.plain.buses[self.plain.index[far]].position for far in towards]
        position = None
        if bus.position is not None and None not in aims:
            way = np.mean(np.array(aims, dtype=float), axis=0) - bus.position
            x, y = np.round(bus.position + share * way, 4).tolist()
            position = x, y
        node = Bus(next(self.numbers), bus.base_kv, zero_injection=True, position=position)
        self.buses.append(node)
        return node.id
