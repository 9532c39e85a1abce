"""One suite over the three searches, and then each one's own settings."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from support import DATA
from support.networks import random_case

import se_lite as se
from se_lite.estimation import wls
from se_lite.estimation.residuals import ResidualAnalysis

every_search = pytest.mark.parametrize("method", ["beam", "branch-and-bound", "tabu"])
THREE, IEEE14 = se.load_case("three-bus"), se.load_case("ieee14")
CONFORMING = THREE.network, THREE.scans["conforming"]
THESIS = {"alpha": 0.05, "evaluation": 1, "beta": 0.01, "swaps": False}
THESIS |= {"intensify": False, "restarts": 0}


def read(network, scan):
    network = se.read_network(DATA / "inputs" / network)
    return network, se.read_measurements(DATA / "inputs" / scan, network)


@cache
def brute_force(seed):
    """A small system with conforming errors, and J and max |rᴺ| for every observable set."""
    network, scan = random_case(seed, 4, "dc")
    rng = np.random.default_rng(seed)
    H = se.estimate(network, scan).analysis.H.toarray() / np.asarray(scan.sigmas)[:, None]
    felt = H[:, rng.integers(H.shape[1])]
    rows = rng.choice(np.flatnonzero(felt), 2, replace=False)
    errors = dict(zip(scan.names.at(rows), 25 * felt[rows] / abs(felt[rows]).max(), strict=True))
    scan = scan.with_errors(errors | {str(rng.choice(scan.names)): 15})
    z, table = scan.values / scan.sigmas, {}
    for size in range(6):
        for blamed in combinations(range(len(z)), size):
            A, b = np.delete(H, blamed, axis=0), np.delete(z, blamed)
            if np.linalg.matrix_rank(A) == H.shape[1]:
                S = np.eye(len(b)) - A @ np.linalg.pinv(A)
                r = S @ (b - np.delete(offset(network, scan), blamed))
                rN = abs(r) / np.sqrt(S.diagonal().clip(1e-9))
                table[frozenset(scan.names.at(blamed))] = r @ r, rN.max()
    return network, scan, table


def offset(network, scan):
    model = se.build_model(network, scan)
    return model.h(np.zeros(len(model.state_names))) / scan.sigmas


@pytest.mark.parametrize("seed", range(12))
def test_the_searches_agree_with_brute_force(seed):
    network, scan, table = brute_force(seed)
    cheapest = min(J + 9 * len(blamed) for blamed, (J, _) in table.items())
    beam, tabu = (se.identify(network, scan, m, threshold=3) for m in ("beam", "tabu"))
    assert min(h.score for h in beam.alternatives) == pytest.approx(cheapest)
    assert min(h.score for h in tabu.alternatives) == pytest.approx(cheapest / 9)
    passing = [blamed for blamed, (_, largest) in table.items() if largest <= 3]
    fewest = min(map(len, passing))
    tree = se.identify(network, scan, "branch-and-bound", threshold=3, nr=None).history
    found = {frozenset(n.removed) for n in tree if n.outcome == "solution" and n.cost == fewest}
    assert found == {blamed for blamed in passing if len(blamed) == fewest}


@pytest.mark.parametrize("seed", range(6))
def test_branch_and_bound_finds_the_likeliest_that_passes_chi_square(seed):
    network, scan, table = brute_force(seed)
    p = dict(zip(scan.names, np.random.default_rng(seed).uniform(0.9, 0.999, 99), strict=False))
    dof = se.estimate(network, scan).dof

    def price(blamed):
        return sum(np.log(p[name] / (1 - p[name])) for name in blamed)

    passing = [k for k, (J, _) in table.items() if se.chi_square_threshold(dof - len(k)) >= J]
    options = {"threshold": 3, "nr": None, "test": "chi-square", "reliability": p}
    report = se.identify(network, scan, "branch-and-bound", **options)
    assert report.alternatives[0].score * np.log(99) == pytest.approx(min(map(price, passing)))


@every_search
@pytest.mark.parametrize(
    ("name", "errors"),
    [("ladder", {"V2": 20}), ("three-bus", {"P2": -20}), ("ieee14", {"P2-4": 20, "Q9": -25})],
)
def test_every_model_and_every_hypothesis_is_confirmed(method, name, errors):
    case = se.load_case(name)
    scan = case.scan.with_errors(errors)
    report = se.identify(case.network, scan, method)
    assert set(report.removed) == set(errors)
    assert report.complete
    assert report.alternatives[0].removed == report.removed == report.estimate.dormant
    assert [h.score for h in report.alternatives] == sorted(h.score for h in report.alternatives)
    for hypothesis in report.alternatives:
        full = se.estimate(case.network, scan.without(hypothesis.removed))
        assert hypothesis.objective == pytest.approx(full.objective, abs=1e-5)
        assert hypothesis.dof == full.dof


@every_search
def test_a_clean_scan_is_left_alone(method):
    report = se.identify(IEEE14.network, IEEE14.scan, method)
    assert (report.removed, report.ties, report.complete) == ([], (), True)
    assert report.estimate is report.initial


@every_search
def test_a_lost_sign_is_preferred_in_a_tie(method):
    report = se.identify(*read("triangle.json", "wrong-sign.csv"), method)
    assert report.removed == ["P2"]
    assert set(report.ties[0]) == {"P2", "P1-2", "P1-3"}
    assert "Flipping the sign of P2" in repr(report)


@every_search
@pytest.mark.parametrize(
    "files", [("spur.json", "critical-spur.csv"), ("triangle.json", "no-redundancy.csv")]
)
def test_critical_meters_are_never_removed(method, files):
    network, scan = read(*files)
    critical = se.estimate(network, scan).critical
    assert se.identify(network, scan.with_errors({critical[-1]: 8}), method).removed == []


@every_search
@pytest.mark.parametrize("order", [["P1-2", "P2-1", "P1-3"], ["P1-3", "P2-1", "P1-2"]])
def test_a_critical_pair_is_a_tie_until_reliabilities_decide(method, order):
    scan = THREE.exact.only(order).with_errors({"P2-1": 20})
    assert se.identify(THREE.network, scan, method).ties == (["P1-2", "P2-1"],)
    for reliability in {"P2-1": 0.8}, {"P1-2": 1}:
        report = se.identify(THREE.network, scan, method, reliability=reliability)
        assert (report.removed, report.ties) == (["P2-1"], ())


@every_search
def test_two_sets_can_be_too_close_to_call(method):
    scan = THREE.exact.without("P2-3").with_errors({"P2-1": -30, "P2": -30})
    scan = scan.without("P1-3")
    report = se.identify(THREE.network, scan, method, threshold=3)
    assert report.ties
    assert "check them all" in repr(report).lower()


@every_search
def test_a_budget_that_runs_out_is_reported(method):
    report = se.identify(*CONFORMING, method, budget=2)
    assert not report.complete
    assert "budget of 2" in repr(report)


@every_search
def test_correlated_errors_and_zero_injections(method):
    buses = [replace(bus, zero_injection=bus.id == 7) for bus in IEEE14.network.buses]
    network = replace(IEEE14.network, buses=buses)
    exact = se.measure(network)
    correlation = np.eye(len(exact)) + 0.3 * (np.eye(len(exact), k=1) + np.eye(len(exact), k=-1))
    scan = exact.with_covariance(correlation * np.outer(exact.sigmas, exact.sigmas))
    report = se.identify(network, scan.with_noise(3).with_errors({"P4-7": 20, "Q13": 20}), method)
    assert set(report.removed) == {"P4-7", "Q13"}


@pytest.mark.parametrize(
    ("errors", "sizes"), [(12, (15, 25)), (10, (20, 1000)), (6, (1e3, 1e5)), (1, (1e8, 1e9))]
)
def test_the_default_copes_with_many_errors_and_huge_ones(errors, sizes):
    scenario = se.study.ScatteredErrors(se.load_case("ieee30"), errors, sizes=sizes)
    network, scan, _, bad = scenario(np.random.default_rng(1))
    assert set(se.identify(network, scan).removed) == set(bad)


@every_search
def test_a_huge_error_does_not_drown_a_small_one_on_a_linear_model(method):
    scan = THREE.exact.with_errors({"P2-3": 1e10, "P1-2": 10})
    assert se.identify(THREE.network, scan, method).removed == ["P1-2", "P2-3"]


def test_the_default_needs_few_full_estimates_and_few_columns(monkeypatch):
    network, scan, _, bad = se.study.ScatteredErrors(se.load_case("ieee118"), 10)(
        np.random.default_rng(0)
    )
    calls = []
    monkeypatch.setattr(wls, "estimate", lambda *a, **k: calls.append(k) or se.estimate(*a, **k))
    asked, columns = set(), ResidualAnalysis.columns
    monkeypatch.setattr(ResidualAnalysis, "columns", lambda a, i: asked.update(i) or columns(a, i))
    report = se.identify(network, scan)
    assert set(report.removed) == set(bad)
    assert 0 < len(calls) <= 12
    assert len(bad) <= len(asked) < len(scan) / 4


def test_the_default_meets_its_targets_on_a_sample():
    case = se.load_case("ieee30")

    def run(scenario, trials):
        return se.study.compare(scenario, trials=trials, seed=5, progress=False)

    assert run(se.study.ScatteredErrors(case, 0), 100).summary("default")["exact"].value >= 0.97
    assert run(se.study.ScatteredErrors(case, 5), 50).summary("default")["exact"].value >= 0.94
    assert run(se.study.ConformingPair(case), 50).lead("default", "lnr").value >= 0.15


def test_with_nr_zero_branch_and_bound_is_the_largest_residual_test():
    tree = se.identify(*CONFORMING, "branch-and-bound", nr=0).history
    assert tree[-1].removed == se.identify(*CONFORMING, "lnr").removed
    assert [node.parent for node in tree] == [None, 1, 2, 3]


def tabu(**options):
    return se.identify(*CONFORMING, "tabu", **THESIS | options)


def test_a_short_tenure_cycles_and_a_long_one_starves():
    short, long = (tabu(tenure=tenure, patience=20).history for tenure in (1, 8))
    assert len({step.removed for step in short}) < len(short) / 2
    assert min(step.f for step in short) == 3
    assert sum(step.reason == "oldest tabu" for step in long) > len(long) / 2


def test_without_aspiration_no_tabu_is_broken_by_choice():
    for step in tabu(aspiration=False).history[1:]:
        assert step.move.wait == 0 or all(move.wait for move in step.neighbours)


def test_the_second_evaluation_counts_all_of_j():
    for step in tabu(evaluation=2, swaps=True).history:
        J = se.estimate(*CONFORMING, dormant=step.removed).objective
        assert step.f == pytest.approx(len(step.removed) + 0.01 * J)


def test_a_swap_blames_one_meter_and_acquits_another():
    steps = tabu(swaps=True).history
    swaps = [i for i, step in enumerate(steps) if i and step.move.blame and step.move.acquit]
    assert swaps
    for i in swaps:
        move = steps[i].move
        assert set(steps[i].removed) == set(steps[i - 1].removed) - {move.acquit} | {move.blame}
        assert steps[i].tabu[move.blame] == steps[i].tabu[move.acquit] == 4


def test_diversification_escapes_a_cycle_by_barring_the_most_blamed():
    steps = tabu(tenure=1, restarts=1).history
    jump = next(i for i, step in enumerate(steps) if step.reason == "diversify")
    counts = {n: sum(n in step.removed for step in steps[:jump]) for n in THREE.scan.names}
    barred = steps[jump].tabu
    assert min(counts[n] for n in barred) >= max(counts[n] for n in counts if n not in barred)
    assert min(step.f for step in steps[:jump]) == 3
    assert min(step.f for step in steps[jump:]) == 2


def test_intensification_returns_to_the_best_with_no_tabus():
    steps = tabu(intensify=True).history
    [back] = [step for step in steps if step.reason == "intensify"]
    assert (back.removed, back.tabu) == (["P2-1", "P2"], {})


def test_the_neighbourhood_is_cut_to_the_largest_residuals():
    scan = IEEE14.scan.with_errors({"P2-4": 30})
    report = se.identify(IEEE14.network, scan, "tabu", neighbours=3)
    largest = scan.names.at(np.argsort(-abs(report.initial.normalized_residuals))[:3])
    assert {move.blame for move in report.history[1].neighbours} == set(largest)
    assert len(se.identify(*CONFORMING, "tabu").alternatives) == 10


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("beam", {"width": 0}, "width must be"),
        ("beam", {"hypotheses": 2.5}, "hypotheses must be"),
        ("beam", {"reliability": {"P9": 0.9}}, "Nothing here is named 'P9'"),
        ("beam", {"reliability": {"P2": 99}}, "reliability of P2"),
        ("beam", {"reliability": 0.9}, "goes by name"),
        ("beam", {"meter_reliability": 1}, "below 1"),
        ("branch-and-bound", {"nr": -1}, "nr must be"),
        ("branch-and-bound", {"test": "J"}, "test must be"),
        ("tabu", {"evaluation": 3}, "1 or 2"),
        ("tabu", {"beta": float("nan")}, "beta must be"),
        ("tabu", {"tenure": "4"}, "tenure must be"),
    ],
)
def test_bad_settings_are_refused(method, options, message):
    with pytest.raises(se.InputError, match=message):
        se.identify(*CONFORMING, method, **options)
