"""The power flow, by Newton's method.

A power flow is an estimate with no redundancy and no noise: the schedule gives exactly as many
readings as there are states. So it uses the measurement model, and solves H Δx = z − h(x).

The AC equations have several solutions, and Newton's method needs a start near the right one.
It tries a flat start, then the buses' start voltages, and last raises the power from zero.
"""

import math
from dataclasses import replace

import numpy as np

from se_lite._types import Floats, Sparse
from se_lite.errors import InputError, NotConvergedError, listing, require_count, require_positive
from se_lite.measurements import Meter, Scan
from se_lite.models import Model, build_model
from se_lite.models.admittance import bus_values
from se_lite.models.islands import energised, references
from se_lite.models.ordinary import ordinary
from se_lite.network import Network, require_network
from se_lite.solvers.base import Noise, factorise_sparse
from se_lite.solvers.normal import NormalEquations
from se_lite.state import State

_ROUNDING = 4 * np.finfo(float).eps  # of a mismatch, relative to the terms that cancel in it
_ENOUGH = 10  # iterations, from a start that is near a solution
_RUNAWAY = 1e3  # per unit, or radians


def power_flow(network: Network, *, tolerance: float = 1e-9, max_iterations: int = 30) -> State:
    """Return the state that the buses' loads, generation and voltage set points produce.

    The reference and every slack bus hold their angles and take up the balance, as in MATPOWER.
    An island with neither is de-energised. Reactive limits are not enforced.
    In a circuit, a node with ``v_set`` is a voltage source, and any other is fed the current
    ``p_gen − p_load``. Switches are as their statuses say, and a loop of closed ones shares
    its load as equal impedances would.

    Args:
        network: The network to solve.
        tolerance: The largest mismatch in per unit, or as near to it as rounding allows.
        max_iterations: The most steps to take from any one start.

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
    with np.errstate(all="ignore"):
        x = _solve(model, model.readings(schedule), tolerance, max_iterations)
    return replace(model.state(x), network=network)


def _solve(model: Model, z: Floats, tolerance: float, steps: int) -> Floats:
    """Return the first solution at which a grid could run, or failing that, any solution."""
    found = []
    for flat in True, False:
        start = model.start(z) if flat else _given_start(model)
        x, solved = _newton(model, z, start, tolerance, steps)
        if solved and (model.linear or ordinary(model, *model.voltages(x[:, None])).all()):
            return x
        found += [x] * (solved and _is_positive(model, x))
    worst = model.names[np.nan_to_num(abs(model.residuals(z, x)), nan=np.inf).argmax()]
    if model.linear:
        remedy = "Its equations are singular: look for a part that reaches no source or ground."
    elif steps < _ENOUGH:
        remedy = f"Allow more than max_iterations={steps}."
    else:
        x, share = _raise_power(model, z, tolerance)
        if share == 1:
            return x
        vm = np.where(model.live, model.state(x).vm, np.inf)
        remedy = (
            f"It has a solution at {share:.2g} times the scheduled loads and generation, with "
            f"bus {model.network.bus_ids[vm.argmin()]} lowest at {vm.min():.2f} per unit, but none "
            "was found much above that. Check that they are in per unit, that they balance, and "
            "that the impedances are right."
            if share
            else "None was found with the loads and generation at zero, either. Check the "
            "impedances, taps, shunts and voltage set points, or give the buses start voltages."
        )
    if found:
        return found[0]
    raise NotConvergedError(
        f"The power flow did not converge. The worst mismatch is at {worst}. {remedy}"
    )


def _newton(
    model: Model, z: Floats, x: Floats, tolerance: float, steps: int
) -> tuple[Floats, bool]:
    """Return where Newton's method goes from x, and whether that is a solution."""
    worst = np.inf
    for step in range(steps + 1):
        mismatch = model.residuals(z, x)
        before, worst = worst, abs(mismatch).max(initial=0)
        if worst < tolerance:
            return x, True
        H = model.H(x)
        # Across a tiny impedance, the last digit of a voltage is worth more than the tolerance.
        if worst > before / 10:
            rounding = _ROUNDING * (abs(H) @ abs(x).clip(1, _RUNAWAY))
            if (abs(mismatch) < tolerance + rounding).all():
                return x, True
        if step == steps:
            break
        try:
            moved = x + _newton_step(H, mismatch)
        except np.linalg.LinAlgError:
            break
        if not abs(moved).max() < (np.inf if model.linear else _RUNAWAY):
            break
        x = moved
    return x, False


def _given_start(model: Model) -> Floats:
    """Return the buses' start voltages, with each generator and reference at its set point."""
    network = model.network
    va = bus_values(network, "angle_start_deg")
    va += (bus_values(network, "angle_deg") - va)[references(network)][network.islands]
    vm = [bus.v_set or bus.v_start for bus in network.buses]
    return model.vector(State(network, np.array(vm), np.radians(va)))


def _raise_power(model: Model, z: Floats, tolerance: float) -> tuple[Floats, float]:
    """Raise loads and generation from zero, each solution the next start; return how far."""
    power = np.isin(model.kind, ("P", "Q"))
    x, solved = _newton(model, z * ~power, model.start(z), tolerance, _ENOUGH)
    share, rise = 0.0, 0.25 * solved
    while share < 1 and rise > max(share / 100, 1e-6):
        more = min(share + rise, 1.0)
        moved, solved = _newton(model, np.where(power, more * z, z), x, tolerance, _ENOUGH)
        if solved and _is_positive(model, moved):
            x, share = moved, more
        else:
            rise = (more - share) / 2
    return x, share


def _is_positive(model: Model, x: Floats) -> bool:
    return bool(model.state(x).vm[model.live].min() > 0)


def _newton_step(H: Sparse, mismatch: Floats) -> Floats:
    if H.shape[0] == H.shape[1]:
        return factorise_sparse(H).solve(mismatch)
    # A loop of closed switches says the same thing twice, which least squares does not mind.
    return NormalEquations(H, Noise.of(np.ones(len(mismatch)))).step(mismatch)


def _schedule(network: Network) -> Scan:
    """Return what is known at each live bus, as readings."""
    if unknown := [switch.name for switch in network.switches if switch.status == "unknown"]:
        raise InputError(f"A power flow needs every status. Set {listing(unknown)} open or closed.")
    head_of, known = references(network)[network.islands].tolist(), {}
    heads = set(head_of)
    closed = [False] * len(network.branches) + [s.status == "closed" for s in network.switches]
    node, regulated = network.components(closed), set()
    held: dict[int, int] = {}
    live = np.flatnonzero(energised(network)).tolist()
    # Of the sources that closed switches join, the first holds the voltage and angle for all.
    for i in sorted(live, key=lambda i: (i not in heads, not network.buses[i].slack)):
        bus = network.buses[i]
        slack = (i in heads or bus.slack) and held.setdefault(node[i], i) == i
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
        elif i not in heads:  # one angle reading frees the island's reference, so give both
            for each in bus, network.buses[head_of[i]]:
                known[Meter("angle", each.id)] = math.radians(each.angle_deg)
        if network.model == "ac" and (slack or bus.v_set) and node[i] not in regulated:
            regulated.add(node[i])
            known[Meter("V", bus.id)] = bus.v_set or 1.0
        elif network.model == "ac":
            known[Meter("Q", bus.id)] = q
    return Scan(known, list(known.values()), 1.0)
