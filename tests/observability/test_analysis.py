"""Islands, critical meters and restoration, against dense null spaces and brute force."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space
from support import DATA

import se_lite as se
from se_lite.observability import analyse, zero_pivots


def dc_rows(network):
    """Return the row of every P meter, written out here so that the models play no part."""
    rows = {f"P{bus}": np.zeros(len(network.buses)) for bus in network.bus_ids}
    for branch in network.branches:
        row = np.zeros(len(network.buses))
        row[[network.index[branch.from_bus], network.index[branch.to_bus]]] = 1, -1
        row /= branch.x * branch.tap
        rows[f"P{branch.from_bus}"] += row
        rows[f"P{branch.to_bus}"] -= row
        rows[f"P{branch.from_bus}-{branch.to_bus}"] = row
    return rows


def random_plan(name, seed, share):
    network = se.load_case(name).network.with_model("dc")
    rows, rng = dc_rows(network), np.random.default_rng(seed)
    return network, rows, [meter for meter in rows if rng.random() < share]


def rank(rows, plan):
    return np.linalg.matrix_rank(np.array([rows[name] for name in plan]), tol=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_branches_and_islands_follow_the_null_space(seed):
    network, rows, plan = random_plan(("ieee14", "ieee30")[seed % 2], seed, 0.25 + seed / 100)
    N = null_space(np.array([rows[name] for name in plan]), rcond=1e-11)
    fixed = [name[1:] for name in rows if "-" in name and abs(rows[name] @ N).max() < 1e-9]
    islands = [{bus} for bus in network.bus_ids]
    for ends in ({int(bus) for bus in name.split("-")} for name in fixed):
        joined = set().union(*(island for island in islands if island & ends))
        islands = [island for island in islands if not island & ends] + [joined]
    for result in analyse(network, plan), zero_pivots(network, plan):
        assert result.observable_branches == fixed
        assert sorted(result.islands) == sorted(map(sorted, islands))
        assert result.observable == (N.shape[1] == 1)
    assert zero_pivots(network, plan, mode="topological").rank == len(N) - N.shape[1]
    first = zero_pivots(network, plan).history[0]
    assert analyse(network, plan).discardable == first.discarded


@pytest.mark.parametrize("seed", range(12))
def test_critical_meters_and_sets_match_brute_force(seed):
    network, rows, plan = random_plan("ieee14", seed, 0.5)
    full = rank(rows, plan)

    def matters(*names):
        return rank(rows, [name for name in plan if name not in names]) < full

    critical = [name for name in plan if matters(name)]
    others = [name for name in plan if name not in critical]
    pairs = {pair for pair in itertools.combinations(others, 2) if matters(*pair)}
    seen = analyse(network, plan)
    assert seen.critical == critical
    assert {p for group in seen.critical_sets for p in itertools.combinations(group, 2)} == pairs


def test_the_residuals_of_a_critical_set_are_equal_in_size():
    network, _, plan = random_plan("ieee14", 4, 0.5)
    plan += analyse(network, plan).restore()
    result = se.estimate(network, se.measure(network, plan).with_noise(0))
    seen = analyse(network, plan)
    assert seen.critical == result.critical
    assert seen.critical_sets
    for group in seen.critical_sets:
        assert np.ptp(abs(result.normalized_residuals[group])) < 1e-8


@pytest.mark.parametrize("seed", range(12))
def test_restoration_adds_exactly_the_missing_rank(seed):
    network, rows, plan = random_plan("ieee30", seed, 0.05 + seed / 40)
    added = analyse(network, plan).restore()
    assert len(added) == 29 - rank(rows, plan)
    assert rank(rows, [*plan, *added]) == 29
    assert set(added) <= set(analyse(network, [*plan, *added]).critical)


def test_restoration_from_nothing_and_from_given_candidates():
    network = se.load_case("ieee118").network.with_model("dc")
    assert len(analyse(network, []).restore()) == 117
    network = se.load_case("three-bus").network
    assert analyse(network, ["P1-2"]).restore(candidates=["P2-1", "P2-3"]) == ["P2-3"]
    assert analyse(network, ["P1-2", "P3"]).restore() == []
    with pytest.raises(se.NotObservableError, match=r"every candidate.*bus 3"):
        analyse(network, ["P1-2"]).restore(candidates=["P2-1"])
    with pytest.raises(se.InputError, match="reference"):
        analyse(network, ["P1-2"]).restore(candidates=["angle3"])
    assert analyse(network, ["P1-2", "angle1"]).restore(candidates=["angle2", "angle3"]) == [
        "angle3"
    ]


@pytest.mark.parametrize("seed", range(12))
def test_the_errors_remedy_mends_an_ac_network(seed):
    case, rng = se.load_case("ieee14"), np.random.default_rng(seed)
    kept = [name for name in case.scan.names if rng.random() < 0.25][:24]
    with pytest.raises(se.NotObservableError) as caught:
        se.estimate(case.network, case.exact.only(kept))
    error = caught.value
    model = se.build_model(case.network, case.exact.only(kept))
    assert len(error.remedy) == 27 - np.linalg.matrix_rank(model.H(model.start()).toarray())
    assert analyse(case.network, [*kept, *error.remedy]).observable
    assert sorted(bus for island in error.islands for bus in island) == list(range(1, 15))


def test_the_error_names_the_islands_and_a_mending_meter():
    network = se.read_network(DATA / "inputs" / "triangle.json")
    scan = se.read_measurements(DATA / "inputs" / "enough-but-blind.csv", network)
    with pytest.raises(se.NotObservableError, match=r"bus 3\..*\{1, 2\}, \{3\}.*P3") as caught:
        se.estimate(network, scan)
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (error.buses, error.islands, len(error.remedy)) == ([3], [[1, 2], [3]], 2)
        assert str(error) == str(caught.value)


def test_catching_the_error_costs_no_diagnosis(monkeypatch):
    monkeypatch.setattr("se_lite.observability.analysis.rows_for", None)
    case = se.load_case("three-bus")
    with pytest.raises(se.NotObservableError) as caught:
        se.estimate(case.network, case.scan.only(["P1-2"]))
    assert caught.value.buses == [3]


def test_flows_alone_leave_the_voltage_level_free():
    seen = analyse(se.load_case("two-bus").network, ["P1-2", "Q1-2", "I1-2"])
    assert (seen.observable, seen.islands, seen.restore()) == (False, [[1, 2]], ["V1"])
    assert "no direction" in seen.verdict()


def test_zero_injections_count_and_dead_branches_do_not():
    buses = [se.Bus(1), se.Bus(2, zero_injection=True), se.Bus(3)]
    line = se.Branch(1, 2, x=0.1)
    spare = se.Branch(1, 3, x=0.1, in_service=False)
    branches = [line, replace(line, x=0.2), se.Branch(2, 3, x=0.1), spare]
    network = se.Network(buses, branches, model="dc")
    for result in analyse(network, ["P1-2c2"]), zero_pivots(network, ["P1-2c2"]):
        assert result.observable
        assert result.observable_branches == ["1-2", "1-2c2", "2-3"]
    assert analyse(network, ["P1-2c2"]).critical == ["P1-2c2"]


def test_circuits_are_analysed_too():
    case = se.load_case("ladder")
    assert analyse(case.network, case.scan).observable
    assert len(analyse(case.network, []).restore()) == 2  # four nodes, two of which inject nothing
    assert "finding" in repr(analyse(case.network, []))


@pytest.mark.parametrize("meters", [["P9"], [3], None, ["nonsense"]])
def test_bad_meters(meters):
    for function in analyse, zero_pivots:
        with pytest.raises(se.InputError):
            function(se.load_case("three-bus").network, meters)


def test_a_remedy_too_long_to_print_is_left_to_a_call_that_exists():
    seen = analyse(se.load_case("ieee118").network.with_model("dc"), ["P1-2"])
    assert "observability.analyse(...).restore() lists them" in seen.verdict()
    assert len(seen.restore()) == 116
