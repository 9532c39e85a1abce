"""Random scans spoilt as real ones are, and a judge of what `identify` makes of them."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import se_lite as se
from se_lite.network import circuit_of

NETWORKS = ("ieee14", "ieee30", "ieee118", "feeder")
ONE_METER = ("zero", "sign", "×100", "×1000", "kV for pu", "9999")
FAULTS = (*ONE_METER, "swapped pair", "substation frozen", "substation zeroed", "substation 9999")
FAR = 0.1  # per unit, between voltage phasors


@cache
def network_named(name):
    if name != "feeder":
        return se.load_case(name).network
    rng = np.random.default_rng(0)  # 25 buses: a trunk with laterals, and as much r as x
    buses, branches = [se.Bus(1, v_set=1.03)], []
    for bus in range(2, 26):
        load = rng.uniform(0.02, 0.12)
        buses.append(se.Bus(bus, p_load=load, q_load=0.4 * load))
        parent = bus - 1 if rng.random() < 0.75 else int(rng.integers(1, bus))
        branches.append(se.Branch(parent, bus, *rng.uniform(0.003, 0.012, 2).tolist()))
    return se.Network(buses, branches, name="feeder")


def loaded(network, factor):
    """Return the power flow with all load and generation scaled."""
    fields = "p_load", "q_load", "p_gen"
    buses = [replace(b, **{f: factor * getattr(b, f) for f in fields}) for b in network.buses]
    return se.power_flow(replace(network, buses=buses))


def random_plan(network, redundancy, ammeters, rng):
    """Meter a random spanning tree and two voltages, then random points up to the redundancy."""
    places = [
        [
            (b.from_bus, b.to_bus, circuit_of(network, k)),
            (b.to_bus, b.from_bus, circuit_of(network, k)),
        ]
        for k, b in enumerate(network.branches)
    ]
    group, tree = {bus: {bus} for bus in network.bus_ids}, []
    for k in rng.permutation(len(places)):
        f, t, _ = place = places[k][rng.integers(2)]
        if group[f] is not group[t]:
            tree.append(place)
            both = group[f] | group[t]
            group.update(dict.fromkeys(both, both))
    voltmeters = [[se.Meter("V", bus)] for bus in rng.permutation(network.bus_ids).tolist()]
    meters = [*voltmeters[0], *voltmeters[1], *(se.Meter(k, *p) for p in tree for k in "PQ")]
    others = [(bus,) for bus in network.bus_ids] + [p for ps in places for p in ps if p not in tree]
    points = voltmeters[2:] + [[se.Meter(kind, *place) for kind in "PQ"] for place in others]
    for i in rng.permutation(len(points)):
        if len(meters) < redundancy * (2 * len(network.buses) - 1):
            meters += points[i]
    if ammeters:
        meters += [se.Meter("I", *ends[rng.integers(2)]) for ends in places if rng.random() < 0.3]
    return meters


@dataclass
class Spoilt:
    network: se.Network
    truth: se.State
    exact: se.Scan
    scan: se.Scan
    bad: list


def spoil(name, fault, seed, loads=True):
    """Draw a load level, a plan, noise and a fault. The network's own schedule is not the truth.

    Without `loads`, the estimator is given a network with no schedule at all.
    """
    rng = np.random.default_rng([seed, NETWORKS.index(name), FAULTS.index(fault)])
    network = network_named(name)
    level = rng.uniform(0.7, 1.2)
    truth = loaded(network, level)
    meters = random_plan(network, rng.uniform(1.3, 3), seed % 2, rng)
    exact = se.measure(network, meters, state=truth)
    scan = exact.with_noise(rng)
    z = scan.values
    pool = [m for m in meters if m.kind == "V"] if fault == "kV for pu" else meters
    meter = pool[rng.integers(len(pool))]
    one, station = meter.name, [m.name for m in meters if m.bus == meter.bus]
    if fault == "swapped pair":
        other = rng.choice([n for n in (station if len(station) > 1 else scan.names) if n != one])
        wrong = {one: z[str(other)], str(other): z[one]}
    elif fault == "substation frozen":
        then = loaded(network, level * rng.uniform(0.4, 0.9))
        stale = se.measure(network, meters, state=then).with_noise(rng)
        wrong = {n: stale.values[n] for n in station}
    elif fault.startswith("substation"):
        wrong = dict.fromkeys(station, 0.0 if fault.endswith("zeroed") else 9999.0)
    else:
        factor = {"zero": 0, "sign": -1, "×100": 100, "×1000": 1000}.get(fault)
        factor = rng.choice([11, 33, 132, 400]) if factor is None else factor
        wrong = {one: 9999.0 if fault == "9999" else factor * z[one]}
    if not loads:
        bare = {"p_load": 0, "q_load": 0, "p_gen": 0, "q_gen": 0, "v_set": None}
        network = replace(network, buses=[replace(bus, **bare) for bus in network.buses])
    return Spoilt(network, truth, exact, scan.with_values(wrong), list(wrong))


def distances(state, truth):
    return abs(state.vm * np.exp(1j * state.va) - truth.vm * np.exp(1j * truth.va))


def jacobian(trial):
    """Return H/σ at the truth, by differences of h."""
    model = se.build_model(trial.network, trial.exact)
    x = model.vector(trial.truth)[:, None]
    steps = 1e-6 * np.eye(len(x))
    return (model.h(x + steps) - model.h(x - steps)) / 2e-6 / trial.exact.sigmas[:, None]


def singled_out(trial):
    """Say whether the other meters can single out the one bad reading, by dense algebra.

    Its normalized residual must be twice the threshold, and so must what is left of that once any
    other meter has been removed in its place.
    """
    Q = np.linalg.qr(jacobian(trial))[0]
    S, i = np.eye(len(Q)) - Q @ Q.T, trial.scan.names.position(trial.bad[0])
    error = (trial.scan.values[i] - trial.exact.values[i]) / trial.scan.sigmas[i]
    others = (S.diagonal() > 1e-8) & (np.arange(len(S)) != i)
    left = S[i, i] - (S[i, others] ** 2 / S.diagonal()[others]).max(initial=0)
    # A rival must also differ by more than the network's curvature could make up.
    distinct = left > 0.01 * S[i, i] > 1e-8
    return bool(distinct and abs(error) * left**0.5 > 2 * se.residual_threshold(len(S)))


def outcome(trial, method=None):
    """Return the report, or None, and "right", "alarm", "warned", "no answer" or "MISLED".

    A state is right within 0.1 pu at every bus that the report calls observable. A wrong one with
    a clean verdict counts as warned only if a note names a bad meter that was left in use.
    """
    try:
        report = se.identify(trial.network, trial.scan, method)
    except (se.NotConvergedError, se.NotObservableError):
        return None, "no answer"
    final, text = report.estimate, " ".join(report.notes)
    seen = ~np.isin(trial.network.bus_ids, final.unobservable)
    state = final.state
    if "reference angle" in text:
        state = replace(state, va=state.va + np.median((trial.truth.va - state.va)[seen]))
    if distances(state, trial.truth)[seen].max() <= FAR:
        return report, "right"
    if final.bad_data is not False:
        return report, "alarm"
    kept = set(trial.bad) - set(report.removed)
    named = {*final.critical, *(name for tie in report.ties for name in tie)}
    named |= {word.strip(".,;:") for word in text.split()}
    return report, "warned" if kept & named else "MISLED"
