"""Switches as flow states, held to the bus-branch networks that they amount to."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize._numdiff import approx_derivative

import se_lite as se

MODELS = pytest.mark.parametrize("model", ["ac", "dc"])


def with_breaker(network, k, status="closed", both_ends=False):
    """Put a breaker at the from end of branch k, behind a new node 100 (and 101 at the far end)."""
    line, branches = network.branches[k], list(network.branches)
    ends = {100: line.from_bus, 101: line.to_bus} if both_ends else {100: line.from_bus}
    branches[k] = replace(line, from_bus=100, to_bus=101 if both_ends else line.to_bus)
    return replace(
        network,
        buses=[*network.buses, *(se.Bus(node, zero_injection=True) for node in ends)],
        branches=branches,
        switches=[se.Switch(bus, node, status) for node, bus in ends.items()],
    )


def ieee14(model):
    return se.load_case("ieee14").network.with_model(model)


@MODELS
def test_a_closed_breaker_changes_nothing(model):
    plain, detailed = ieee14(model), with_breaker(ieee14(model), 3)
    scan = se.measure(plain).with_noise(0)
    meters = [replace(m, to_bus=100) if (m.bus, m.to_bus) == (2, 4) else m for m in scan.meters]
    ours = se.estimate(detailed, se.Scan(meters, scan.values, scan.sigmas))
    theirs = se.estimate(plain, scan)
    np.testing.assert_allclose([ours.vm[:14], ours.va[:14]], [theirs.vm, theirs.va], atol=1e-6)
    assert (ours.dof, ours.objective) == (theirs.dof, pytest.approx(theirs.objective, abs=1e-2))
    assert ours.state.switch_flows[0].real == pytest.approx(theirs.fitted["P2-4"], abs=1e-5)


@MODELS
def test_a_line_open_at_both_ends_is_dead(model):
    plain, detailed = ieee14(model), with_breaker(ieee14(model), 3, "open", both_ends=True)
    branches = [replace(b, in_service=k != 3) for k, b in enumerate(plain.branches)]
    expected = se.power_flow(replace(plain, branches=branches))
    result = se.estimate(detailed, se.measure(detailed))
    np.testing.assert_allclose(result.va[:14], expected.va, atol=1e-7)
    assert result.state.de_energised == [100, 101]


@MODELS
@pytest.mark.parametrize("method", ["lnr", "beam", "tabu", "branch-and-bound"])
@pytest.mark.parametrize(("true", "reported"), [("closed", "open"), ("open", "closed")])
def test_a_wrong_status_is_blamed_by_name(model, method, true, reported):
    real, told = with_breaker(ieee14(model), 3, true), with_breaker(ieee14(model), 3, reported)
    report = se.identify(told, se.measure(real, "full").with_noise(1), method)
    assert report.removed == ["S2-100"]
    np.testing.assert_allclose(report.estimate.va, se.power_flow(real).va, atol=0.01)


@MODELS
@pytest.mark.parametrize("true", ["open", "closed"])
def test_an_unknown_status_is_read_off_the_flow(model, true):
    real = with_breaker(ieee14(model), 3, true)
    result = se.estimate(with_breaker(ieee14(model), 3, "unknown"), se.measure(real))
    assert result.state.switch_flows == pytest.approx(se.power_flow(real).switch_flows, abs=1e-7)


def ring(model="ac", last="closed"):
    buses = [se.Bus(1, v_set=1.0), se.Bus(2, zero_injection=True), se.Bus(3, p_load=0.6)]
    switches = [se.Switch(2, 3), se.Switch(2, 4), se.Switch(3, 4, last)]
    buses.append(se.Bus(4, zero_injection=True))
    return se.Network(buses, [se.Branch(1, 2, 0.01, 0.1)], switches=switches, model=model)


@MODELS
def test_an_unmetered_ring_shares_like_equal_impedances(model):
    network = ring(model)
    result = se.estimate(network, se.measure(network))
    assert result.state.switch_flows.real == pytest.approx([0.4, 0.2, -0.2])
    assert result.dof == se.estimate(ring(model, "open"), result.scan).dof


@MODELS
def test_a_load_behind_a_breaker_wrongly_reported_open(model):
    real = ring(model, "open")
    told = replace(real, switches=[se.Switch(2, 3, "open")], buses=real.buses[:3])
    real = replace(told, switches=[se.Switch(2, 3)])
    report = se.identify(told, se.measure(real, "full").with_noise(0))
    assert report.removed == ["S2-3"]
    assert report.estimate.va == pytest.approx(se.power_flow(real).va, abs=0.005)


def test_the_jacobian_with_switches_matches_finite_differences():
    network = ring()
    meters = [*se.metering_plan(network), "I2-3", "I3", "I2", "P4-2", "Q3-4", "I1-2", "angle3"]
    model = se.build_model(network, se.Scan(meters, 1, 1))
    x = model.start() + np.random.default_rng(0).normal(0, 0.1, len(model.state_names))
    np.testing.assert_allclose(model.H(x).toarray(), approx_derivative(model.h, x), atol=1e-7)


def test_a_power_flow_needs_every_status():
    with pytest.raises(se.InputError, match="S3-4 open or closed"):
        se.power_flow(ring(last="unknown"))
