"""One suite over all the solvers."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy import sparse

import se_lite as se
from se_lite.solvers._variances import multiplier_variances
from se_lite.solvers.base import Noise
from se_lite.solvers.givens import GivensRotations, Triangle
from se_lite.solvers.hachtel import HachtelTableau
from se_lite.solvers.steps import DECOUPLED, EXACT, SOLVERS

STABLE = ["auto", "givens", "hachtel"]


def problem(name, model=None, zero_injections=False):
    case = se.load_case(name)
    if not (model or zero_injections):
        return case.network, case.scan
    network = case.network.with_model(model or case.network.model)
    network = network.with_zero_injections() if zero_injections else network
    return network, se.measure(network).with_noise(3)


GRIDS = [
    ("three-bus",),
    ("ieee14", "dc", True),
    ("four-bus",),
    ("ieee14",),
    ("ieee30", "ac", True),
    ("ieee118",),
]


@pytest.mark.parametrize("solver", EXACT)
@pytest.mark.parametrize("which", [("two-node",), ("ladder",), *GRIDS], ids=str)
def test_the_exact_solvers_agree(which, solver):
    network, scan = problem(*which)
    ours, theirs = se.estimate(network, scan, solver=solver), se.estimate(network, scan)
    assert np.asarray(ours.x) == pytest.approx(np.asarray(theirs.x), rel=1e-6, abs=1e-8)
    assert ours.objective == pytest.approx(theirs.objective, abs=1e-5)


@pytest.mark.parametrize("which", GRIDS, ids=str)
def test_decoupling_the_algorithm_reaches_the_same_estimate(which):
    network, scan = problem(*which)
    ours = se.estimate(network, scan, solver="decoupled-algorithm", tolerance=1e-8)
    assert np.asarray(ours.x) == pytest.approx(np.asarray(se.estimate(network, scan).x), abs=1e-6)


@pytest.mark.parametrize("which", GRIDS, ids=str)
def test_bx_ends_within_the_estimates_own_uncertainty(which):
    network, scan = problem(*which)
    bx, best = se.estimate(network, scan, solver="decoupled-bx"), se.estimate(network, scan)
    assert (abs(bx.x - best.x) <= 2 * best.state_sigmas).all()
    assert -1e-3 < bx.objective - best.objective < 0.05 * best.dof


@pytest.mark.parametrize("solver", SOLVERS)
def test_exact_readings_give_the_truth_and_dormant_meters_do_not_matter(solver):
    network = se.load_case("ieee14").network.with_zero_injections()
    scan = se.measure(network).with_errors({"P2-4": 500})
    result = se.estimate(network, scan, dormant="P2-4", solver=solver, tolerance=1e-9)
    truth = se.power_flow(network)
    assert result.vm == pytest.approx(truth.vm, abs=1e-7)
    assert result.va == pytest.approx(truth.va, abs=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["dc", "ac"])
def test_dependent_constraints_are_met(solver, model):
    """Bus 7 injects nothing, so its three perfect flow meters say one thing too many."""
    network = se.load_case("ieee14").network.with_model(model).with_zero_injections()
    flows = ["P7-4", "P7-8", "P7-9"]
    exact = se.measure(network, [*se.metering_plan(network, "injections"), *flows])
    scan = exact.with_noise(1).with_values({name: exact.values[name] for name in flows})
    result = se.estimate(network, scan, perfect=flows, solver=solver)
    fewer = se.estimate(network, scan.without("P7-9"), perfect=flows[:2])
    assert result.residuals[flows] == pytest.approx(0, abs=1e-5)
    assert result.dof == fewer.dof
    close = 2e-3 if solver == "decoupled-bx" else 1e-5
    assert np.asarray(result.x) == pytest.approx(np.asarray(fewer.x), abs=close)


def rational_solution(network, scan):
    H = sp.Matrix(se.build_model(network, scan).H(None).toarray()).applyfunc(sp.Rational)
    W = sp.diag(*[1 / sp.Rational(s) ** 2 for s in scan.sigmas])
    z = sp.Matrix([sp.Rational(value) for value in scan.values])
    return np.array((H.T * W * H).LUsolve(H.T * W * z), dtype=float).ravel()


def stiff_weight():
    network, scan = problem("three-bus")
    return network, scan.with_sigmas({"P2": 3e-9})


def short_branch():
    network, _ = problem("three-bus")
    network = replace(network, branches=[*network.branches[:2], se.Branch(2, 3, x=1.3e-9)])
    return network, se.measure(network).with_noise(1)


@pytest.mark.parametrize("ill", [stiff_weight, short_branch])
def test_the_normal_equations_lose_digits_that_the_others_keep(ill):
    network, scan = ill()
    exact = rational_solution(network, scan)

    def error(solver):
        return abs(se.estimate(network, scan, solver=solver).x - exact).max() / abs(exact).max()

    assert error("normal") > 1e-5
    for solver in STABLE:
        assert error(solver) < (1e-13 if ill is stiff_weight else 1e-8), solver


def test_a_singular_gain_matrix_points_to_a_better_solver():
    network, scan = problem("ieee14")
    scan = scan.with_sigmas({"P4": 1e-14})
    with pytest.raises(se.NotConvergedError, match="hachtel"):
        se.estimate(network, scan, solver="normal")
    for solver in STABLE:
        assert abs(se.estimate(network, scan, solver=solver).residuals["P4"]) < 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_random_steps_match_lapack(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 9)
    H = np.vstack([np.eye(n), rng.normal(size=(12, n)) * (rng.random((12, n)) < 0.4)])
    sigma, r = rng.uniform(0.1, 10, len(H)), rng.normal(size=len(H))
    sigma[-2:] = np.inf
    expected = np.linalg.lstsq(H / sigma[:, None], r / sigma, rcond=None)[0]
    for solver in GivensRotations, HachtelTableau:
        assert solver(sparse.csr_array(H), Noise.of(sigma)).step(r) == pytest.approx(expected)


def test_givens_never_reads_a_rejected_row():
    H = sparse.csr_array([[1.0, 0], [np.nan, np.nan], [1, 1]])
    step = GivensRotations(H, Noise.of(np.array([1, np.inf, 1]))).step(np.array([2, np.nan, 5]))
    assert step == pytest.approx([2, 3])


def test_the_triangle_factorises_the_gain_matrix_and_keeps_j():
    network, scan = problem("two-node")
    H, triangle = se.build_model(network, scan).H(None).toarray(), Triangle(2)
    for row, z, sigma in zip(H, scan.values, scan.sigmas, strict=True):
        list(triangle.rotations(dict(enumerate([*row, z])), sigma**-2))
    U = np.array([[1, triangle.U[0][1]], [0, 1]])
    assert U.T @ np.diag(triangle.d) @ U == pytest.approx(H.T / scan.sigmas**2 @ H)
    assert triangle.leftover == pytest.approx(se.estimate(network, scan).objective)


def test_the_tableau_gives_the_normalized_lagrange_multipliers():
    """Asada's equations 4.23 and 4.29, from a dense inverse."""
    network, scan = problem("ieee14", "ac", True)
    result = se.estimate(network, scan, solver="hachtel")
    H, r = result.analysis.H, result.analysis.r
    (m, n), dense = H.shape, H.toarray()
    inverse = np.linalg.inv(
        np.block([[np.diag(result.noise.variance), dense], [dense.T, np.zeros((n, n))]])
    )
    expected = inverse[:m, :m] @ r / np.sqrt(inverse.diagonal()[:m])
    tableau = HachtelTableau(H, result.noise)
    ours = tableau.multipliers(r) / np.sqrt(multiplier_variances(tableau))
    assert ours == pytest.approx(expected, abs=1e-6)
    assert result.analysis.normalized == pytest.approx(expected, abs=1e-6)
    assert tableau.solve_gain(np.eye(n)) == pytest.approx(-inverse[m:, m:], abs=1e-12)


def test_a_false_zero_injection_has_the_largest_multiplier():
    case = se.load_case("ieee14")
    buses = [replace(b, zero_injection=b.id in (7, 10)) for b in case.network.buses]
    scan = case.scan.without(["P7", "Q7", "P10", "Q10"])
    result = se.estimate(replace(case.network, buses=buses), scan, solver="hachtel")
    assert result.model.names[abs(result.analysis.normalized).argmax()] == "P10=0"


@pytest.mark.parametrize("solver", SOLVERS)
def test_correlated_errors_are_solved_or_refused(solver):
    network, scan = problem("three-bus")
    R = np.diag(scan.sigmas**2)
    R[0, 1] = R[1, 0] = R[0, 0] / 2
    scan, H = scan.with_covariance(R), se.build_model(network, scan).H(None).toarray()
    if solver in ("auto", "hachtel"):
        WH = np.linalg.solve(R, H)
        expected = np.linalg.solve(H.T @ WH, WH.T @ scan.values)
        assert np.asarray(se.estimate(network, scan, solver=solver).x) == pytest.approx(expected)
    else:
        with pytest.raises(se.InputError, match="correlated"):
            se.estimate(network, scan, solver=solver)


@pytest.mark.parametrize("solver", DECOUPLED)
def test_decoupling_says_why_it_cannot_work(solver):
    with pytest.raises(se.InputError, match="no angles"):
        se.estimate(*problem("ladder"), solver=solver)
    network = se.load_case("ieee14").network
    scan = se.measure(network, [*se.metering_plan(network), "I1-2"])
    with pytest.raises(se.InputError, match="I1-2"):
        se.estimate(network, scan, solver=solver)
    assert se.estimate(network, scan, solver=solver, dormant="I1-2").objective < 1e-4


def test_bx_needs_each_half_to_be_observable():
    network = se.load_case("two-bus").network
    scan = se.measure(network, ["V1", "V2", "Q1-2"])
    with pytest.raises(se.InputError, match="P meters alone"):
        se.estimate(network, scan, solver="decoupled-bx")


def test_an_unknown_solver_lists_the_known_ones():
    with pytest.raises(se.InputError, match="givens"):
        se.estimate(*problem("three-bus"), solver="qr")
