"""The topology processor, held to relabelling by hand and to the physics that it must keep."""

from dataclasses import replace

import numpy as np
import pytest

import se_lite as se
from se_lite.topology import expand, merge, with_statuses

MODELS = pytest.mark.parametrize("model", ["ac", "dc"])
LAYOUTS = pytest.mark.parametrize("layout", ["sectioned", "double-bus"])


def ieee14(model, plan="standard"):
    network = se.load_case("ieee14").network.with_model(model)
    return network, se.measure(network, plan).with_noise(0)


def shuffled(network, rng, count):
    picked = rng.choice(len(network.switches), count, replace=False)
    flip = {"open": "closed", "closed": "open"}
    switches = [network.switches[k] for k in picked]
    return with_statuses(network, {switch.name: flip[switch.status] for switch in switches})


def relabelled(network):
    """Give both ends of a closed switch the same label until nothing changes."""
    label = {bus: bus for bus in network.bus_ids}
    closed = [(s.from_bus, s.to_bus) for s in network.switches if s.status == "closed"]
    while unequal := [(f, t) for f, t in closed if label[f] != label[t]]:
        for f, t in unequal:
            label[f] = label[t] = min(label[f], label[t])
    return label


@pytest.mark.parametrize("seed", range(10))
def test_the_buses_are_those_that_relabelling_finds(seed):
    network, scan = expand(*ieee14("dc"), layout="double-bus")
    network = shuffled(network, np.random.default_rng(seed), 30)
    label, bus_of = relabelled(network), merge(network, scan).bus_of
    assert bus_of == {node: label[node] for node in bus_of}
    for node in set(network.bus_ids) - set(bus_of):  # a spare section, and nothing else, is lost
        assert network.buses[network.index[node]].zero_injection
        assert all(node not in (b.from_bus, b.to_bus) for b in network.branches)


@MODELS
@LAYOUTS
def test_merging_undoes_expanding(model, layout):
    plain, scan = ieee14(model, "full")
    merged = merge(*expand(plain, scan, layout=layout))
    assert (merged.network.buses, merged.network.branches) == (plain.buses, plain.branches)
    assert (merged.scan.meters, merged.dropped) == (scan.meters, [])
    np.testing.assert_allclose([merged.scan.values, merged.scan.sigmas], [scan.values, scan.sigmas])


@MODELS
@LAYOUTS
def test_the_breaker_level_estimate_is_the_bus_branch_one(model, layout):
    plain, scan = ieee14(model)
    ours, theirs = se.estimate(*expand(plain, scan, layout=layout)), se.estimate(plain, scan)
    np.testing.assert_allclose([ours.vm[:14], ours.va[:14]], [theirs.vm, theirs.va], atol=2e-5)
    assert (ours.dof, ours.objective) == (theirs.dof, pytest.approx(theirs.objective, abs=0.05))


@MODELS
@pytest.mark.parametrize("seed", range(8))
def test_carried_meters_read_what_the_merged_network_would(model, seed):
    """Random statuses make rings, split buses, open-ended lines and dead sections."""
    rng = np.random.default_rng(seed)
    network, scan = expand(*ieee14(model, "full"), layout="double-bus")
    light = [replace(b, p_load=b.p_load / 4, q_load=b.q_load / 4) for b in network.buses]
    network = shuffled(replace(network, buses=light), rng, 12)
    more = [se.Meter("P", s.from_bus, s.to_bus) for s in network.switches if rng.random() < 0.5]
    exact = se.measure(network, [*scan.meters, *more])
    merged = merge(network, exact, keep=[4] * (seed % 2))
    expected = se.measure(merged.network, merged.scan.meters)
    np.testing.assert_allclose(merged.scan.values, expected.values, atol=1e-6)
    used = [name for parts in merged.sources.values() for name in parts]
    assert sorted([*used, *merged.dropped]) == sorted(exact.names)


def test_summed_meters_add_their_variances():
    buses = [se.Bus(1), se.Bus(2, p_load=0.3), se.Bus(3, p_load=0.2)]
    network = se.Network(buses, [se.Branch(1, 2, x=0.1)], switches=[se.Switch(2, 3)], model="dc")
    merged = merge(network, se.Scan(["P2", "P3", "P2-3"], [-0.3, -0.2, 0.2], [0.03, 0.04, 0.01]))
    assert (merged.scan.names, merged.dropped) == (["P2+P3"], ["P2-3"])
    assert (merged.scan.values[0], merged.scan.sigmas[0]) == pytest.approx((-0.5, 0.05))
    assert "P2-3" in str(merged)


def test_a_switch_of_unknown_status_stays():
    case = se.load_case("substation")
    merged = merge(with_statuses(case.network, {"T": "unknown"}), case.scan)
    assert [switch.name for switch in merged.network.switches] == ["T"]
    assert merged.network.bus_ids == (1, 2, 3, 4, 5)


def test_parallel_and_idle_branches_survive_expansion():
    plain = se.load_case("ieee14").network
    first = plain.branches[0]
    plain = replace(plain, branches=[*plain.branches, first, replace(first, in_service=False)])
    scan = se.measure(plain).with_noise(0)
    for buses in None, [1]:
        result = se.estimate(*expand(plain, scan, buses))
        np.testing.assert_allclose(result.va[:14], se.estimate(plain, scan).va, atol=2e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n, s: expand(n, s, [99]), "no bus 99"),
        (lambda n, s: expand(n, s, 2), "list of numbers"),
        (lambda n, s: expand(n, s, layout="ring"), "sectioned or double-bus"),
        (lambda n, s: expand(s, n), "Expected a Network"),
        (lambda n, s: merge(n, None), "Expected a Scan"),
        (lambda n, s: with_statuses(n, {"Z": "open"}), "no switch 'Z'"),
        (lambda n, s: with_statuses(n, {"A": "ajar"}), "open, closed or unknown"),
        (lambda n, s: se.topology.misreport(n, s, "T", zero_meters=True), "no meter"),
        (lambda n, s: se.topology.misreport(n, s, "T", truly="unknown"), "'open' or 'closed'"),
        (lambda n, s: se.study.WrongStatus(n, s, "typo"), "The kind must be"),
        (lambda n, s: se.study.WrongStatus(n, s, least_flow=9), "Lower least_flow"),
        (lambda n, s: se.topology.zoom(n, s, reach=-1), "reach"),
    ],
)
def test_bad_input_is_named(call, message):
    case = se.load_case("substation")
    with pytest.raises(se.InputError, match=message):
        call(case.network, case.scan)
