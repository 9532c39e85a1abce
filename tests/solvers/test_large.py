"""What only larger networks use, against dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu
from support.networks import random_case, random_network

import se_lite as se
from se_lite.observability import check
from se_lite.solvers import _recycled as recycled
from se_lite.solvers._gain import BandGain, DenseGain, SparseGain, factorise_gain
from se_lite.solvers._selected import inverse_entries
from se_lite.solvers._variances import (
    multiplier_covariances,
    multiplier_variances,
    state_variances,
)
from se_lite.solvers.base import LARGE, Noise
from se_lite.solvers.bordered import BorderedEquations
from se_lite.solvers.hachtel import HachtelTableau
from se_lite.solvers.normal import NormalEquations
from se_lite.solvers.null_space import Redundancy, null_vectors

BUSES = LARGE // 2 + 10


@pytest.fixture(scope="module")
def large():
    return se.estimate(*random_case(0, BUSES))


@pytest.mark.parametrize("seed", range(12))
def test_selected_entries_of_any_sparse_inverse(seed):
    rng = np.random.default_rng(seed)
    n = [1, 2, 30, 150][seed % 4]
    K = sparse.random_array((n, n), density=min(1, [1, 3, 8][seed % 3] / n), rng=rng)
    K = sparse.csc_array(K + 3 * sparse.eye_array(n, format="csr")[rng.permutation(n)])
    i, j = rng.integers(n, size=(2, 60))
    assert np.allclose(inverse_entries(splu(K), i, j), np.linalg.inv(K.toarray())[i, j])


@pytest.mark.parametrize(("n", "kind"), [(20, DenseGain), (150, BandGain), (450, SparseGain)])
def test_each_storage_solves_with_the_gain_matrix(n, kind):
    rng = np.random.default_rng(n)
    H = sparse.random_array((2 * n, n), density=3 / n, rng=rng, format="csr")
    for _ in range(2):  # the second time, the layout is the remembered one
        H.data, w = rng.normal(size=H.nnz) * (rng.random(H.nnz) > 0.2), rng.random(2 * n)
        G = (H.toarray().T * w) @ H.toarray() + 0.1 * np.eye(n)
        factor = factorise_gain(H, w, 0.1)
        assert isinstance(factor, kind)
        for b in rng.normal(size=n), rng.normal(size=(n, 2)), rng.normal(size=(n, 40)):
            assert np.allclose(G @ factor.solve(b), b)
    with pytest.raises(np.linalg.LinAlgError):
        factorise_gain(H, 0 * w)


def test_variances_from_a_band():
    result = se.estimate(*random_case(1, 70))
    Q = np.linalg.qr(result.analysis.H.toarray() / np.asarray(result.scan.sigmas)[:, None])[0]
    assert np.allclose(result.analysis.variances * result.scan.sigmas**2, 1 - (Q**2).sum(axis=1))


@pytest.mark.parametrize("solver", [NormalEquations, BorderedEquations, HachtelTableau])
def test_selected_variances_are_those_of_the_dense_tableau(large, solver):
    H, sigmas = large.analysis.H, np.array(large.scan.sigmas)
    sigmas[[3, 500, 900]] = np.inf
    if solver is not NormalEquations:
        sigmas[BUSES : 2 * BUSES : 7], sigmas[2 * BUSES :: 50] = 0, 1e-6
    used, (m, n) = np.flatnonzero(np.isfinite(sigmas)), H.shape
    noise, A = Noise.of(sigmas), H.toarray()[used]
    R = np.diag(1e4 * np.maximum(sigmas[used] ** 2, noise.slack))
    Z = np.linalg.inv(np.block([[R, A], [A.T, np.zeros((n, n))]]))
    M = np.zeros((m, m))
    M[np.ix_(used, used)] = 1e4 * Z[: len(used), : len(used)]
    factor = solver(H, noise)
    assert np.allclose(multiplier_variances(factor), M.diagonal(), rtol=1e-6)
    assert np.allclose(state_variances(factor), -Z.diagonal()[-n:] / 1e4, rtol=1e-6, atol=0)
    P = np.arange(BUSES, 2 * BUSES)
    assert np.allclose(multiplier_covariances(factor, P, P + BUSES), M[P, P + BUSES], atol=1e-4)


@pytest.mark.parametrize("x", [0.1, 2e-5, 1e-7])
def test_critical_meters_on_a_spur_are_found_however_short_it_is(x):
    network = random_network(2, BUSES)
    far = network.bus_ids[-1]
    network = replace(
        network,
        buses=[*network.buses, se.Bus(1000, p_load=0.01)],
        branches=[*network.branches, se.Branch(far, 1000, r=x / 3, x=x)],
    )
    scan = se.measure(network, state=se.power_flow(network, tolerance=1e-7)).with_noise(2)
    scan = scan.without([f"{kind}{bus}" for kind in "PQ" for bus in (far, 1000)] + ["V1000"])
    assert se.estimate(network, scan).critical == [f"P{far}-1000", f"Q{far}-1000"]


@pytest.mark.parametrize("stiff", [False, True])
def test_recycled_steps_are_the_gauss_newton_steps(large, stiff, monkeypatch):
    made, scan, perfect = [], large.scan, []
    if stiff:
        perfect = scan.names[BUSES : 3 * BUSES : 5]
        scan = scan.with_sigmas(dict.fromkeys(scan.names[BUSES + 1 : 2 * BUSES : 15], 1e-6))
    monkeypatch.setattr(
        recycled, "NormalEquations", lambda *a: made.append(1) or NormalEquations(*a)
    )
    monkeypatch.delattr(recycled, "automatic")
    result = se.estimate(large.network, scan, perfect=perfect)
    exact = se.estimate(large.network, scan, perfect=perfect, solver="hachtel")
    assert 0 < len(made) < result.iterations == exact.iterations
    for ours, theirs in zip(result.history, exact.history, strict=True):
        assert abs(ours.x - theirs.x).max() < 1e-4 * theirs.step + 1e-7
    assert abs(result.x - exact.x).max() < 1e-10


def test_old_factors_that_are_far_off_are_given_up(large):
    H, noise = large.analysis.H, large.noise
    other = H @ sparse.diags_array(np.geomspace(0.1, 10, H.shape[1]))
    old = NormalEquations(sparse.csr_array(other), noise)
    assert recycled.conjugate_gradients(H, np.ones(H.shape[0]), old) is None
    assert recycled.refined(H, np.ones(H.shape[0]), noise, old) is None


def test_stiff_rows_that_disagree_are_left_to_the_bordered_equations(large):
    meter = large.scan.meters[-1]
    values, sigmas = np.append(large.scan.values, 0), np.append(large.scan.sigmas, 2e-6)
    values[-1], sigmas[-2] = values[-2] + 1e-3, 4e-6
    scan = se.Scan([*large.scan.meters, meter], values, sigmas)
    result = se.estimate(large.network, scan)
    assert result.residuals[-2:] == pytest.approx([-8e-4, 2e-4], abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_metered_branches_show_observability_only_where_the_rank_does(large, seed):
    model, rng, seen = large.model, np.random.default_rng(seed), set()
    H, flows = model.H(model.start()), np.array([m.to_bus is not None for m in model.meters])
    voltmeter = np.arange(len(flows)) == rng.integers(BUSES)
    for lost in 0, 0.002, 0.01, 0.05:
        for rows in flows, flows | voltmeter:
            rows = rows & (rng.random(len(rows)) >= lost)
            spanned = check._spanned(model, rows)
            assert not (spanned and null_vectors(H, rows).any())
            seen.add(spanned)
    assert seen == {True, False}


def test_rows_are_spare_exactly_when_the_rank_survives():
    network, scan = random_case(3, 8, "dc", "flows")
    H, rng, seen = se.build_model(network, scan).H(), np.random.default_rng(0), set()
    spares = Redundancy(H, np.ones(H.shape[0], dtype=bool))
    for _ in range(100):
        rows = rng.choice(H.shape[0], rng.integers(1, 5), replace=False)
        survives = np.linalg.matrix_rank(np.delete(H.toarray(), rows, axis=0)) == H.shape[1]
        assert spares.covers(rows) == survives
        seen.add(survives)
    assert seen == {True, False}


@pytest.mark.parametrize("method", ["beam", "lnr"])
def test_errors_are_identified_on_a_large_network(large, method):
    bad = large.scan.names.at([40, 700, 1100])
    scan = large.scan.with_errors(dict.fromkeys(bad, 25))
    assert set(se.identify(large.network, scan, method).removed) == set(bad)


def test_a_medium_network_recycles_to_the_same_estimate():
    case = se.load_case("ieee118")
    ours, exact = (se.estimate(case.network, case.scan, solver=s) for s in ("auto", "hachtel"))
    assert ours.iterations == exact.iterations
    assert abs(ours.x - exact.x).max() < 1e-10
