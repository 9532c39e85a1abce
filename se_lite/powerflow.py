"""The power flow, by Newton's method.

A power flow is an estimate with no redundancy and no noise: the schedule gives exactly as many
readings as there are states. So it uses the measurement model, and solves H Δx = z − h(x).
"""

from dataclasses import replace

import numpy as np

from se_lite._types import Floats, Sparse
from se_lite.errors import InputError, NotConvergedError, listing, require_count, require_positive
from se_lite.measurements import Meter, Scan
from se_lite.models import build_model
from se_lite.models.islands import energised, references
from se_lite.network import Network, require_network
from se_lite.solvers.base import Noise, factorise
from se_lite.solvers.normal import NormalEquations
from se_lite.state import State


def power_flow(network: Network, *, tolerance: float = 1e-9, max_iterations: int = 30) -> State:
    """Return the state that the buses' loads, generation and voltage set points produce.

    Each island's reference bus takes up the balance, and reactive limits are not enforced.
    In a circuit, a node with ``v_set`` is a voltage source, and any other is fed the current
    ``p_gen − p_load``. Switches are as their statuses say, and a loop of closed ones shares
    its load as equal impedances would.

    Raises:
        NotConvergedError: If no solution is found, as when the load is too heavy.

    Example:
        >>> import se_lite as se
        >>> state = se.power_flow(se.load_case("ieee14").network)
        >>> round(float(state.vm[-1]), 3)
        1.036
    """
    require_network(network)
    require_positive(tolerance, "tolerance")
    require_count(max_iterations, "max_iterations", 1)
    schedule = _schedule(network)
    plain = [replace(b, zero_injection=False) if b.zero_injection else b for b in network.buses]
    model = build_model(replace(network, buses=plain), schedule)
    z, x = model.readings(schedule), model.start()
    worst = ""
    with np.errstate(all="ignore"):
        for _ in range(max_iterations):
            mismatch = model.residuals(z, x)
            if not np.isfinite(mismatch).all():
                break
            if abs(mismatch).max(initial=0) < tolerance:
                return replace(model.state(x), network=network)
            worst = f" The worst mismatch is at {model.names[abs(mismatch).argmax()]}."
            try:
                x = x + _newton_step(model.H(x), mismatch)
            except np.linalg.LinAlgError:
                break
    raise NotConvergedError(
        f"The power flow did not converge.{worst} Check that the loads are in per unit, and that "
        "the network can carry them."
    )


def _newton_step(H: Sparse, mismatch: Floats) -> Floats:
    if H.shape[0] == H.shape[1]:
        return factorise(H)(mismatch)
    # A loop of closed switches says the same thing twice, which least squares does not mind.
    return NormalEquations(H, Noise.of(np.ones(len(mismatch)))).step(mismatch)


def _schedule(network: Network) -> Scan:
    """Return what is known at each live bus, as readings."""
    if unknown := [switch.name for switch in network.switches if switch.status == "unknown"]:
        raise InputError(f"A power flow needs every status. Set {listing(unknown)} open or closed.")
    held, known = set(references(network).tolist()), {}
    closed = [False] * len(network.branches) + [s.status == "closed" for s in network.switches]
    node, regulated = network.components(closed), set()
    # Of the generators that closed switches join, the first holds the voltage for all.
    for i in sorted(np.flatnonzero(energised(network)).tolist(), key=lambda i: i not in held):
        bus, slack = network.buses[i], i in held
        p, q = bus.p_gen - bus.p_load, bus.q_gen - bus.q_load
        if bus.zero_injection and (p or q or bus.v_set):
            raise InputError(
                f"Bus {bus.id} is a zero-injection bus, yet has a load or a source. Remove one."
            )
        if network.model == "circuit":
            known[Meter("V" if bus.v_set else "I", bus.id)] = bus.v_set or p
            continue
        if not slack:
            known[Meter("P", bus.id)] = p
        if network.model == "ac" and (slack or bus.v_set) and node[i] not in regulated:
            regulated.add(node[i])
            known[Meter("V", bus.id)] = bus.v_set or 1.0
        elif network.model == "ac":
            known[Meter("Q", bus.id)] = q
    return Scan(known, list(known.values()), 1.0)
