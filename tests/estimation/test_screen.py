"""The screen rejects what is impossible, and nothing else."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.faults import network_named
from support.networks import random_network

import se_lite as se

CASE = se.load_case("ieee14")
NETWORK, SCAN = CASE.network, CASE.scan


def everything(network):
    meters = se.metering_plan(network, "full")
    return meters + [se.Meter("I", m.bus, m.to_bus, m.circuit) for m in meters if m.kind == "P"]


def tripped(network, bus):
    branches = [replace(b, in_service=bus not in (b.from_bus, b.to_bus)) for b in network.branches]
    return replace(network, branches=branches)


@pytest.mark.parametrize("seed", range(20))
def test_healthy_scans_of_random_networks_pass_without_a_note(seed):
    network = random_network(seed, size=4 + seed)
    sigma = 10 ** np.random.default_rng(seed).uniform(-5, -0.5)
    found = se.screen(
        network, se.measure(network, everything(network), sigma=sigma).with_noise(seed)
    )
    assert (found.rejected, found.notes) == ([], ())


@pytest.mark.parametrize("name", se.case_names())
def test_no_reading_of_a_built_in_case_is_rejected(name):
    case = se.load_case(name)
    assert [se.screen(case.network, s).rejected for s in case.scans.values()] == [[]] * len(
        case.scans
    )


@pytest.mark.parametrize(
    ("load", "branch"),
    [
        ({"p_load": 4.99}, {"x": 0.1}),  # at the nose of its curve
        ({"q_load": 2.49}, {"x": 0.1}),  # and at 0.53 pu
        ({"p_load": 99.99}, {"x": 1e-4}),  # 9999 MW, and true
        ({"p_load": 0.1}, {"x": 0.1, "tap": 0.4}),
        ({"p_load": 0.1}, {"x": 0.1, "tap": 1.9}),
        ({"p_load": 0.1}, {"x": 0.1, "shift_deg": 150}),
        ({"p_load": 0.5}, {"x": -0.05}),
        ({"p_load": 0.01}, {"x": 0.5, "b": 1.6}),  # a long line, open at the end
        ({"p_gen": 9.9, "v_set": 1.0}, {"x": 0.1}),  # 82° across it
    ],
)
def test_heavily_loaded_and_unusual_networks_are_left_alone(load, branch):
    network = se.Network([se.Bus(1), se.Bus(2, **load)], [se.Branch(1, 2, **branch)])
    truth = se.power_flow(network)
    scan = se.measure(network, everything(network))
    assert se.screen(network, scan).rejected == []
    assert se.estimate(network, scan, start=truth).plausible


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("V3", 0, "no voltage"),
        ("V3", 0.002, "no voltage"),
        ("V3", 138, "over 2 pu"),
        ("V3", -1.01, "negative"),
        ("I2-4", -0.5, "negative"),
        ("P2-4", 56, "could carry"),
        ("Q14", -500, "could carry"),
        ("P2-4", 9999, "code"),
        ("Q4", -32768, "code"),
        ("P4", 99.99, "code"),  # 9999 MW, which the branches at bus 4 could carry
        ("I2-4", 3.4e38, "code"),
    ],
)
def test_an_impossible_reading_is_rejected_with_its_reason(name, value, reason):
    scan = se.measure(NETWORK, everything(NETWORK)).with_noise(1).with_values({name: value})
    found = se.screen(NETWORK, scan)
    assert found.rejected == [name]
    assert reason in found.reasons[name] and reason in repr(found)
    assert found.notes == ()
    assert pickle.loads(pickle.dumps(found)).rejected == copy.deepcopy(found).rejected == [name]


def test_an_imbalance_is_reported_and_left_to_the_estimator():
    scan = se.measure(NETWORK, "full").with_noise(1).with_errors({"P2-4": 40})
    found = se.screen(NETWORK, scan)
    assert found.rejected == []
    ends, bus = found.notes
    assert "two ends" in ends and "P2-4 and P4-2" in ends
    assert bus.startswith("Bus 2 is out of balance by 0.39") and "P2-4" in bus


@pytest.mark.parametrize("name", ["ieee14", "ieee30", "feeder"])
@pytest.mark.parametrize("plan", ["standard", "injections", "flows"])
def test_a_dead_voltmeter_is_rejected_at_every_bus(name, plan):
    network = network_named(name)
    scan = se.measure(network, plan).with_noise(2)
    for bus in network.bus_ids:
        assert se.screen(network, scan.with_values({f"V{bus}": 0})).rejected == [f"V{bus}"]


@pytest.mark.parametrize("bus", [8, 10, 12, 14])
def test_a_dead_bus_keeps_its_voltmeter(bus):
    real = tripped(NETWORK, bus)
    scan = se.measure(real, SCAN.meters).with_noise(bus)
    assert (se.screen(real, scan).rejected, se.screen(real, scan).notes) == ([], ())
    found = se.screen(NETWORK, scan)  # whose file still has the bus connected
    assert found.rejected == []
    assert f"no power is read at bus {bus}," in found.notes[0]
    assert found.notes[0] in se.identify(NETWORK, scan).notes
    clamped = se.screen(NETWORK, scan.with_values({f"V{bus}": 0}))
    assert (clamped.rejected, clamped.notes) == ([], found.notes)


def test_a_live_voltmeter_further_on_proves_an_idle_bus_live():
    network = se.Network(
        [se.Bus(i) for i in (1, 2, 3)], [se.Branch(i, i + 1, x=0.1) for i in (1, 2)]
    )
    scan = se.measure(network, "full").with_noise(0).with_values({"V2": 0.003})
    assert se.screen(network, scan).rejected == ["V2"]
    assert se.screen(network, scan.with_values({"V3": 0.001})).rejected == []


@pytest.mark.parametrize("value", [0, -1, 5, 999])
def test_a_substation_that_sends_one_number_is_rejected_whole(value):
    station = [meter.name for meter in SCAN.meters if meter.bus == 6]
    assert se.screen(NETWORK, SCAN.with_values(dict.fromkeys(station, value))).rejected == station


def test_known_zero_injections_do_not_go_with_a_dead_voltmeter():
    scan = se.measure(NETWORK, "injections").with_noise(0).with_values({"V7": 0, "P7": 0, "Q7": 0})
    assert se.screen(NETWORK, scan).rejected == ["V7"]


def test_linear_models_have_no_limits():
    network = NETWORK.with_model("dc")
    scan = se.measure(network).with_values({"P1-2": 500, "P4": 9999})
    assert se.screen(network, scan).rejected == ["P4"]
    circuit = se.load_case("ladder")
    assert se.screen(circuit.network, circuit.scan.with_values(9999)).rejected == []


def test_power_at_a_bus_marked_zero_injection_is_announced():
    marked = replace(NETWORK, buses=[replace(b, zero_injection=b.id == 9) for b in NETWORK.buses])
    assert se.screen(marked, SCAN).rejected == []
    for result in se.screen(marked, SCAN), se.estimate(marked, SCAN), se.identify(marked, SCAN):
        assert "Power is read by P9 and Q9 at a bus marked zero-injection" in repr(result)
