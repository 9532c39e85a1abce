"""Branches and switches as the analyses see them: their names, and the islands that they join."""

from collections.abc import Iterable

import numpy as np

from se_lite._types import Ints, Mask
from se_lite.errors import InputError
from se_lite.labelled import Names
from se_lite.measurements import Meter, Scan
from se_lite.network import Network, circuit_of, require_network

Plan = Scan | Iterable[Meter | str]


def as_scan(network: Network, meters: Plan) -> Scan:
    """Return a scan of the given meters. Where there are no readings, each reads 1."""
    require_network(network)
    if isinstance(meters, Scan):
        return meters
    items = [meters] if isinstance(meters, str) or not np.iterable(meters) else list(meters)
    if strays := [item for item in items if not isinstance(item, Meter | str)]:
        raise InputError(f"Give a scan, or meters or names such as 'P1-2', not {strays[0]!r}.")
    return Scan(items, 1.0, 0.01)


def in_service(network: Network) -> Ints:
    """Return the positions of the links that can carry power. Any switch can."""
    return np.flatnonzero([getattr(link, "in_service", True) for link in network.links])


def flow_meter(network: Network, k: int, kind: str) -> Meter:
    """Return a meter at the from end of link k."""
    link = network.links[k]
    return Meter(kind, link.from_bus, link.to_bus, circuit_of(network, k))


def link_names(network: Network, links: Iterable[int]) -> Names:
    """Return names such as "1-2", and "1-2c2" for a second circuit."""
    return Names(flow_meter(network, k, "P").name[1:] for k in links)


def islands_of(network: Network, links: Ints, live: Mask | None = None) -> list[list[int]]:
    """Return the groups of live buses that the given links join, the largest first."""
    joined = np.isin(np.arange(len(network.links)), links)
    groups: dict[int, list[int]] = {}
    for i, label in enumerate(network.components(joined.tolist()).tolist()):
        if live is None or live[i]:
            groups.setdefault(label, []).append(network.bus_ids[i])
    return sorted(groups.values(), key=lambda group: -len(group))


def describe_islands(islands: list[list[int]], most: int = 6) -> str:
    """Write islands as "{1, 2}, {3}", cutting long ones and long lists short."""

    def short(items: list[str], noun: str) -> str:
        rest = f", and {len(items) - most} more{noun}" if len(items) > most + 2 else ""
        return ", ".join(items[:most] if rest else items) + rest

    return short([f"{{{short([str(b) for b in buses], '')}}}" for buses in islands], " islands")
