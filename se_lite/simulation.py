"""Metering plans, and the readings that perfect meters would give."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from se_lite.errors import InputError, listing
from se_lite.labelled import Names
from se_lite.measurements import KINDS, Meter, Scan
from se_lite.models import MODELS
from se_lite.network import Network
from se_lite.powerflow import power_flow
from se_lite.state import State

SIGMAS = {"V": 0.004, "angle": 0.001, "P": 0.01, "Q": 0.01, "I": 0.01}
_PLANS = {"standard": (True, 1), "full": (True, 2), "flows": (False, 1), "injections": (True, 0)}


class Trial(NamedTuple):
    """One scan, with the truth behind it and the names of its bad meters."""

    network: Network
    scan: Scan
    truth: State
    bad: Names


def metering_plan(network: Network, plan: str = "standard") -> list[Meter]:
    """Return the meters of a named plan.

    - "standard": V, P and Q at every bus; P and Q at one end of every branch
    - "full": the same, with flows at both ends
    - "flows": V at every bus; P and Q at one end of every branch
    - "injections": V, P and Q at every bus

    The DC model gets only the P meters, and a circuit gets I for P and Q. Zero-injection buses
    get no injection meter, and branches out of service get no flow meter.
    """
    if plan not in _PLANS:
        raise InputError(
            f"There is no plan {plan!r}. Choose {listing(_PLANS, last='or')}, or give a list."
        )
    (injections, ends), model = _PLANS[plan], MODELS[network.model]
    meters = [Meter("V", bus) for bus in network.bus_ids] if "V" in model.kinds else []
    if injections:
        buses = [bus.id for bus in network.buses if not bus.zero_injection]
        meters += [Meter(kind, bus) for kind in model.injections for bus in buses]
    places = []
    for k, branch in enumerate(network.branches):
        f, t, circuit = branch.from_bus, branch.to_bus, circuit_of(network, k)
        places += [(f, t, circuit), (t, f, circuit)][: ends * branch.in_service]
    return meters + [Meter(kind, *place) for kind in model.injections for place in places]


def circuit_of(network: Network, link: int) -> int | None:
    """Return a link's number among those in parallel with it, or None if it is alone."""
    parallel = network.between(network.links[link].from_bus, network.links[link].to_bus)
    return parallel.index(link) + 1 if len(parallel) > 1 else None


def measure(
    network: Network,
    meters: str | Iterable[Meter | str] = "standard",
    *,
    state: State | None = None,
    sigma: ArrayLike | Mapping[str, float] | None = None,
) -> Scan:
    """Return the exact readings of some meters. Add to them with ``with_noise``, ``with_errors``.

    Args:
        network: The network to measure.
        meters: The name of a plan (see `metering_plan`), or meters, or their names.
        state: The true state; by default the network's power flow.
        sigma: One standard deviation for all, one for each meter, or some by kind, such as
            ``{"V": 0.002}``. The defaults are 0.004 for V, 0.001 for angles and otherwise 0.01.

    Example:
        >>> import se_lite as se
        >>> network = se.load_case("ieee14").network
        >>> scan = se.measure(network).with_noise(seed=1).with_errors({"P2-4": 15})
        >>> len(scan)
        82
    """
    scan = Scan(metering_plan(network, meters) if isinstance(meters, str) else meters, 0.0, 1.0)
    if sigma is None or isinstance(sigma, Mapping):
        by_kind = SIGMAS | dict(sigma or {})
        if unknown := by_kind.keys() - KINDS:
            raise InputError(f"sigma goes by kind ({listing(KINDS)}), not by {listing(unknown)}.")
        sigma = [by_kind[meter.kind] for meter in scan.meters]
    state = power_flow(network) if state is None else state
    if state.network.bus_ids != network.bus_ids:
        raise InputError("state belongs to a network with other buses.")
    live = ~np.isin(network.bus_ids, state.de_energised)
    model = MODELS[network.model](network, scan.meters, live)
    return scan.with_values(model.read(state)[: len(scan)]).with_sigmas(sigma)
