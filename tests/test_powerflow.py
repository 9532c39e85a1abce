"""The power flow: its references, its starts, its rounding, and what it says when it fails."""

import json
import re
import warnings
from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from support import DATA

import se_lite as se
from se_lite.io.matpower import Matrices, case_network

pytestmark = pytest.mark.filterwarnings("error::se_lite.InputWarning")

WILD = DATA / "wild"
TWO_SLACKS = se.read_network(WILD / "two-slacks.m")


@pytest.fixture
def read(tmp_path):
    def read(name, more):
        (tmp_path / name).write_text((WILD / name).read_text() + more)
        return se.read_network(tmp_path / name)

    return read


def megawatts(network, *names):
    return 100 * se.measure(network, names).values


def test_two_slacks_share_the_load():
    assert np.degrees(se.power_flow(TWO_SLACKS).va) == pytest.approx([0, -1.618, 0], abs=5e-4)
    assert megawatts(TWO_SLACKS.with_model("dc"), "P1", "P3") == pytest.approx([30, 30])


def test_of_two_slacks_that_a_switch_joins_the_first_takes_the_balance():
    joined = replace(TWO_SLACKS, switches=[se.Switch(1, 3)])
    assert megawatts(joined, "P1", "P3") == pytest.approx([60.197, 0], abs=1e-3)


def test_a_reference_with_no_generator_hands_over(read):
    with pytest.warns(se.InputWarning, match="bus 1 has type 3 but no generator.* bus 3 takes"):
        network = se.read_network(WILD / "reference-without-generator.m")
    assert megawatts(network, "P1", "Q1", "P3") == pytest.approx([0, 0, 60.4], abs=0.01)
    with pytest.warns(se.InputWarning, match="bus 3 takes"):
        network = read("two-slacks.m", "mpc.gen = mpc.gen(2, :); mpc.bus(3, 9) = 12;")
    assert (network.reference, network.buses[0].v_set) == (3, None)
    assert np.degrees(se.power_flow(network).va[2]) == pytest.approx(12)


def test_with_no_generator_running_the_reference_still_feeds_the_network(read):
    with pytest.warns(se.InputWarning, match="no generator is in service in the island of bus 1"):
        stopped = read("reference-without-generator.m", "mpc.gen(2, 8) = 0;")
    assert stopped == read("reference-without-generator.m", "mpc.gen = [];")
    assert megawatts(stopped, "P1", "P3") == pytest.approx([60.42, 0], abs=0.01)


def test_with_no_type_3_the_first_generator_that_runs_is_the_reference(read):
    with pytest.warns(se.InputWarning, match="bus 3, of type 2, is the reference"):
        assert read("reference-without-generator.m", "mpc.bus(1, 2) = 2;").reference == 3


def test_three_phase_parts_are_not_dropped_in_silence(read):
    with pytest.warns(se.InputWarning, match="three-phase buses are left out"):
        assert se.read_network(WILD / "three-phase-case.m").bus_ids == (1, 2, 3)
    assert read("two-slacks.m", "mpc.bus3p = [];") == TWO_SLACKS
    with pytest.raises(se.InputError, match="all three-phase"):
        read("three-phase-case.m", "mpc.bus = [];")


def random_matrices(rng):
    """Two meshed islands with several references, stopped generators and phase shifters."""
    bus, gen, branch = [], [], []
    for numbers in np.split(rng.permutation(14) + 1, [8]):
        angle = rng.uniform(-60, 60)
        for i, number in enumerate(numbers):
            kind = (3, 2)[i] if i < 2 else rng.choice([1, 1, 2, 3])
            p, q, g, b = rng.uniform([0, 0, 0, -5], [30, 10, 2, 5])
            bus.append([number, kind, p, q, g, b, 1, 1, angle + rng.uniform(-2, 2), 100])
            voltage = rng.uniform(0.99, 1.04)
            for _ in range(1 if i == 1 else rng.integers(3)):
                runs = i == 1 or rng.random() < 0.6
                gen.append([number, *rng.uniform(0, 15, 2), 0, 0, voltage, 100, runs])
        pairs = [(numbers[i], numbers[rng.integers(i)]) for i in range(1, len(numbers))]
        for k, pair in enumerate([*pairs, *(rng.choice(numbers, 2, False) for _ in range(3))]):
            r, x, b, tap, shift = rng.uniform([0.005, 0.04, 0, 0.95, -5], [0.03, 0.1, 0.1, 1.05, 5])
            rest = [0, 0, 0, 0, tap, shift] if k % 4 == 0 else [b, 0, 0, 0, 0, 0]
            branch.append([*pair, r, x, *rest, k != len(pairs)])
    return bus, gen, branch


def pandapower_voltages(bus, gen, branch):
    """Solve with MATPOWER's rule for the references, applied to each island."""
    net = pp.create_empty_network(sn_mva=100)
    running = [row for row in gen if row[7]]
    held = {row[0]: row[5] for row in running}
    pp.create_buses(net, len(bus), 100, index=[row[0] for row in bus])
    for island in bus[:8], bus[8:]:
        slacks = [row for row in island if row[1] == 3 and row[0] in held] or [island[1]]
        for row in island:
            number, kind, p, q, g, b = row[:6]
            pg, qg = (sum(unit[k] for unit in running if unit[0] == number) for k in (1, 2))
            pp.create_ward(net, number, p - pg, q - qg, g, -b)
            if row in slacks:
                pp.create_ext_grid(net, number, held[number], row[8])
            elif kind == 2 and number in held:
                pp.create_gen(net, number, 0, held[number])
    for f, t, r, x, b, _, _, _, tap, shift, live in branch:
        if tap:
            numbers = 100, 100 * tap, 100, 100 * r, 100 * np.hypot(r, x), 0, 0, shift
            pp.create_transformer_from_parameters(net, f, t, *numbers, in_service=live)
        else:
            numbers = 1, 100 * r, 100 * x, 1e5 * b / np.pi, 1
            pp.create_line_from_parameters(net, f, t, *numbers, in_service=live)
    pp.runpp(net, numba=False, tolerance_mva=1e-10, init="dc")
    return net.res_bus.vm_pu.to_numpy(), np.radians(net.res_bus.va_degree.to_numpy())


@pytest.mark.parametrize("seed", range(12))
def test_random_cases_agree_with_pandapower_and_are_recovered_by_an_estimate(seed):
    bus, gen, branch = random_matrices(np.random.default_rng(seed))
    fields = {"baseMVA": [[100]], "bus": bus, "gen": gen, "branch": branch}
    case = Matrices({name: np.array(rows, dtype=float) for name, rows in fields.items()}, {})
    with warnings.catch_warnings(action="ignore"):
        network = case_network(case, "random")
        vm, va = pandapower_voltages(bus, gen, branch)
    result = se.estimate(network, se.measure(network))
    for state in se.power_flow(network), result.state:
        assert state.vm == pytest.approx(vm, abs=1e-7)
        assert state.va == pytest.approx(va, abs=1e-7)
    assert len(result.model.state_names) == 2 * 14 - 2  # one angle is held in each island


def test_a_tiny_reactance_converges():
    state = se.power_flow(se.read_network(WILD / "tiny-reactance.m"))
    assert state.vm == pytest.approx([1.02] * 3, abs=1e-9)


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.parametrize("x", [1e-7, 1e-9, 1e-11])
def test_a_tiny_reactance_anywhere_acts_as_a_closed_switch(model, x):
    network = se.load_case("ieee14").network.with_model(model)
    for k in 3, 6, 11, 19:
        ends = network.branches[k].from_bus, network.branches[k].to_bus
        rest = network.branches[:k] + network.branches[k + 1 :]
        tiny = se.power_flow(replace(network, branches=[*rest, se.Branch(*ends, x=x)]))
        closed = se.power_flow(replace(network, branches=rest, switches=[se.Switch(*ends)]))
        error = 10 * x + 1e-16 / x  # the reactance itself, and rounding
        assert tiny.vm == pytest.approx(closed.vm, abs=error)
        assert tiny.va == pytest.approx(closed.va, abs=error)


def ring(turns):
    """Twelve generators in a ring, whose solutions differ in how often the angle winds round it."""
    buses = [se.Bus(i, v_set=1.0, angle_start_deg=30.0 * turns * i) for i in range(12)]
    return se.Network(buses, [se.Branch(i, (i + 1) % 12, x=0.1) for i in range(12)])


def test_start_voltages_are_not_used_where_a_flat_start_serves():
    assert se.power_flow(ring(turns=1)).va.tolist() == [0] * 12


def test_start_voltages_are_used_where_a_flat_start_fails(tmp_path):
    network = se.load_case("ieee118").network
    truth = se.power_flow(network)
    with pytest.raises(se.NotConvergedError, match="Allow more than max_iterations=2"):
        se.power_flow(network, max_iterations=2)
    starts = zip(network.buses, truth.vm.round(3), np.degrees(truth.va).round(2), strict=True)
    buses = [replace(bus, v_start=vm, angle_start_deg=va - 100) for bus, vm, va in starts]
    se.write_network(replace(network, buses=buses), tmp_path / "started.json")
    state = se.power_flow(se.read_network(tmp_path / "started.json"), max_iterations=2)
    assert state.va == pytest.approx(truth.va, abs=1e-8)


def test_a_case_files_voltages_become_start_voltages(read):
    network = read("two-slacks.m", "mpc.bus(2, [8 9]) = [0.98 -4]; mpc.bus(3, 8) = 0;")
    assert [(b.v_start, b.angle_start_deg) for b in network.buses] == [(1, 0), (0.98, -4), (1, 0)]
    assert network == TWO_SLACKS


def test_a_key_that_resembles_a_start_voltage_does_not_stop_a_file(tmp_path):
    data = {"buses": [{"id": 1, "start": 1998}], "branches": []}
    (tmp_path / "old.json").write_text(json.dumps(data))
    with pytest.warns(se.InputWarning, match="'start'"):
        assert se.read_network(tmp_path / "old.json").buses[0].v_start == 1


def two_buses(p, q=0.0):
    return se.Network([se.Bus(1), se.Bus(2, p_load=p, q_load=q)], [se.Branch(1, 2, x=0.1)])


@pytest.mark.parametrize(("p", "q"), [(0.5, 0), (4.9, 0), (15, -30), (-15, -30), (15, -60)])
def test_the_upper_of_two_solutions_is_found(p, q):
    """A flat start leads to neither under the last three loads, which have to be raised to."""
    a = 1 - 0.2 * q
    upper = np.sqrt((a + np.sqrt(a**2 - 0.04 * (p**2 + q**2))) / 2)
    assert se.power_flow(two_buses(p, q)).vm[1] == pytest.approx(upper)


def test_a_solution_under_half_voltage_is_returned_if_there_is_no_better():
    network = se.Network([se.Bus(1, v_set=0.4), se.Bus(2)], [se.Branch(1, 2, x=0.1)])
    assert se.power_flow(network).vm == pytest.approx([0.4, 0.4])


@pytest.mark.parametrize("load", [5.5, 20, 600])
def test_a_failure_says_how_much_of_the_load_can_be_carried(load):
    with pytest.raises(se.NotConvergedError, match=r"bus 2 lowest at 0\.7.*in per unit") as caught:
        se.power_flow(two_buses(load))
    share = float(re.search(r"solution at (\S+) times", str(caught.value))[1])
    assert share * load == pytest.approx(5, rel=0.04)  # V²/2x


def test_a_failure_that_is_not_the_loads_does_not_blame_them():
    buses = [se.Bus(1), se.Bus(2, v_set=1.0, g_shunt=50, p_load=0.1)]
    with pytest.raises(se.NotConvergedError, match=r"at zero, either.*shunts"):
        se.power_flow(se.Network(buses, [se.Branch(1, 2, x=0.1)]))


@pytest.mark.parametrize("ohms", [(1, 1, 1), (0.3, 0.7, 1.1), (1.3, 0.17, 2.9)])
def test_a_circuit_whose_current_has_nowhere_to_go_is_refused(ohms):
    resistors = [se.Branch(i, (i + 1) % 3, r=r) for i, r in enumerate(ohms)]
    floating = se.Network([se.Bus(0, p_gen=1), se.Bus(1), se.Bus(2)], resistors, model="circuit")
    with pytest.raises(se.NotConvergedError, match="no source or ground"):
        se.power_flow(floating)
