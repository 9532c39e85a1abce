"""The power flow, by Newton's method.

A power flow is an estimate with no redundancy and no noise: the schedule gives exactly as many
readings as there are states. So it uses the measurement model, and solves H Δx = z − h(x).
"""

from dataclasses import replace

import numpy as np

from se_lite.errors import InputError, NotConvergedError
from se_lite.measurements import Meter, Scan
from se_lite.models import build_model
from se_lite.models.islands import energised, references
from se_lite.network import Network
from se_lite.solvers.base import factorise
from se_lite.state import State


def power_flow(network: Network, *, tolerance: float = 1e-9, max_iterations: int = 30) -> State:
    """Return the state that the buses' loads, generation and voltage set points produce.

    Each island's reference bus takes up the balance, and reactive limits are not enforced.
    In a circuit, a node with ``v_set`` is a voltage source, and any other is fed the current
    ``p_gen − p_load``.

    Raises:
        NotConvergedError: If no solution is found, as when the load is too heavy.

    Example:
        >>> import se_lite as se
        >>> state = se.power_flow(se.load_case("ieee14").network)
        >>> round(float(state.vm[-1]), 3)
        1.036
    """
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
                x = x + factorise(model.H(x))(mismatch)
            except np.linalg.LinAlgError:
                break
    raise NotConvergedError(
        f"The power flow did not converge.{worst} Check that the loads are in per unit, and that "
        "the network can carry them."
    )


def _schedule(network: Network) -> Scan:
    """Return what is known at each live bus, as readings."""
    held, known = set(references(network).tolist()), {}
    for i in np.flatnonzero(energised(network)).tolist():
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
        if network.model == "ac" and (slack or bus.v_set):
            known[Meter("V", bus.id)] = bus.v_set or 1.0
        elif network.model == "ac":
            known[Meter("Q", bus.id)] = q
    return Scan(known, list(known.values()), 1.0)
