"""The topology processor: from bus sections and switches to buses and branches.

It believes every status. Nodes that closed switches join become one bus, open switches vanish,
and the meters are carried over as far as Kirchhoff's current law allows (Asada, 2004, 2.1.1).
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from se_lite.errors import listing
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.models.admittance import ac_admittances
from se_lite.models.islands import substations
from se_lite.network import Branch, Bus, Network, require_network
from se_lite.tables import Table, Tabular
from se_lite.topology.metering import carry_over
from se_lite.topology.switching import bus_positions, require_scan


@dataclass(frozen=True, eq=False, repr=False)
class Merged(Tabular):
    """A bus-branch network with its scan, and how they were made.

    Attributes:
        bus_of: The bus that each node became. A spare section, joined to nothing, has none.
        sources: For each new meter, the sign with which each field meter enters it.
        dropped: The field meters that have no place in the new network.
    """

    network: Network
    scan: Scan
    bus_of: Mapping[int, int]
    sources: Mapping[str, Mapping[str, int]]
    dropped: Names

    def table(self) -> Table:
        """Return each bus with the nodes that it holds."""
        nodes: dict[int, list[int]] = {bus: [] for bus in self.network.bus_ids}
        for node, bus in self.bus_of.items():
            nodes[bus].append(node)
        rows = [[bus, listing(held)] for bus, held in nodes.items()]
        title = f"{len(self.bus_of)} nodes merged into {len(nodes)} bus{'es' * (len(nodes) > 1)}"
        notes = [f"Meters with no place: {listing(self.dropped)}."] if self.dropped else []
        return Table(["bus", "nodes"], rows, title, notes)


def merge(network: Network, scan: Scan, *, keep: Iterable[int] = ()) -> Merged:
    """Merge bus sections, and their meters, into the bus-branch model.

    A bus takes the number of its first node, or the reference's. A switch of unknown status
    stays. A meter keeps its name; a sum of meters is named like "P4+P5", and has their summed
    variance. No meter is used twice, so independent errors stay independent.

    Args:
        network: The network with switches.
        scan: Its readings.
        keep: Nodes whose whole substations stay in detail.

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("substation")
        >>> se.topology.merge(case.network, case.scan).network.bus_ids
        (1, 2, 3, 4)
    """
    require_network(network)
    require_scan(scan)
    B, station = len(network.branches), substations(network)
    kept = np.isin(station, station[bus_positions(network, keep)])[network.ends[B:, 0]]
    status = np.array([switch.status for switch in network.switches], dtype=str)
    group = network.components([False] * B + ((status == "closed") & ~kept).tolist())
    inner = group[network.ends[:, 0]] == group[network.ends[:, 1]]
    stays = ~inner & np.append(np.ones(B, dtype=bool), kept | (status == "unknown"))

    members: dict[int, list[Bus]] = {}
    for bus, g in zip(network.buses, group.tolist(), strict=True):
        members.setdefault(g, []).append(bus)
    shunts, linked = _shorted(network, inner[:B], group), set(group[network.ends[stays]].flat)
    buses, bus_of = [], {}
    for g, nodes in members.items():
        bus = _one_bus(nodes, network.reference, shunts.get(g, 0))
        if g in linked or not bus.zero_injection or bus.id == network.reference:
            buses.append(bus)
            bus_of.update({node.id: bus.id for node in nodes})

    staying = np.flatnonzero(stays).tolist()
    links = [
        replace(link, from_bus=bus_of[link.from_bus], to_bus=bus_of[link.to_bus])
        for link in (network.links[k] for k in staying)
    ]
    merged = replace(
        network,
        buses=buses,
        branches=[link for link in links if isinstance(link, Branch)],
        switches=[link for link in links if not isinstance(link, Branch)],
    )
    readings, sources = carry_over(network, scan, merged, bus_of, staying)
    used = {name for parts in sources.values() for name in parts}
    return Merged(merged, readings, bus_of, sources, Names(n for n in scan.names if n not in used))


def _shorted(network: Network, inner: np.ndarray, group: np.ndarray) -> dict[int, complex]:
    """Return, by group, the shunt admittance of the branches that begin and end in it."""
    shunts: dict[int, complex] = {}
    if network.model == "ac" and inner.any():
        drawn = ac_admittances(network).sum(axis=1)[len(network.buses) :].reshape(2, -1).sum(axis=0)
        for k in np.flatnonzero(inner):
            g = int(group[network.ends[k, 0]])
            shunts[g] = shunts.get(g, 0) + complex(drawn[k])
    return shunts


def _one_bus(nodes: list[Bus], reference: int | None, shunt: complex) -> Bus:
    head = next((node for node in nodes if node.id == reference), nodes[0])
    if len(nodes) == 1:
        return head
    slack = next((node for node in nodes if node.slack and head.id != reference), head)

    def total(field: str) -> float:
        return float(sum(getattr(node, field) for node in nodes))

    return replace(
        head,
        g_shunt=total("g_shunt") + shunt.real,
        b_shunt=total("b_shunt") + shunt.imag,
        p_load=total("p_load"),
        q_load=total("q_load"),
        p_gen=total("p_gen"),
        q_gen=total("q_gen"),
        zero_injection=all(node.zero_injection for node in nodes),
        v_set=next((node.v_set for node in (slack, *nodes) if node.v_set), None),
        slack=slack.slack,
        angle_deg=slack.angle_deg,
    )
