"""Setting switches, and the checks of input that the topology tools share."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from se_lite.errors import InputError, listing
from se_lite.measurements import Scan
from se_lite.network import Network, require_network


def with_statuses(network: Network, statuses: Mapping[str, str]) -> Network:
    """Return the network with some switches "open", "closed" or "unknown".

    Example:
        >>> import se_lite as se
        >>> network = se.topology.with_statuses(se.load_case("substation").network, {"T": "open"})
        >>> network.switches[-1].status
        'open'
    """
    require_network(network)
    if not isinstance(statuses, Mapping):
        raise InputError("Statuses go by the switch's name, such as {'S1-2': 'open'}.")
    names = [switch.name for switch in network.switches]
    if strangers := [name for name in statuses if name not in names]:
        known = f"Its switches are {listing(names)}." if names else "It has none: see expand."
        raise InputError(f"The network has no switch {strangers[0]!r}. {known}")
    switches = [
        replace(switch, status=statuses[switch.name]) if switch.name in statuses else switch
        for switch in network.switches
    ]
    return replace(network, switches=switches)


def require_scan(scan: object) -> None:
    """Refuse anything but a scan."""
    if not isinstance(scan, Scan):
        raise InputError(f"Expected a Scan, such as case.scan, not {type(scan).__name__}.")


def bus_positions(network: Network, buses: Iterable[int]) -> list[int]:
    """Return where some bus numbers stand in the network, refusing any that it lacks."""
    if not isinstance(buses, Iterable) or isinstance(buses, str):
        raise InputError(f"Give the buses as a list of numbers, such as [2, 4], not {buses!r}.")
    wanted = list(dict.fromkeys(buses))
    if strangers := [bus for bus in wanted if bus not in network.index]:
        raise InputError(
            f"The network has no bus {strangers[0]!r}. Its buses are {listing(network.bus_ids)}."
        )
    return [network.index[bus] for bus in wanted]
