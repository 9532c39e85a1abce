"""Scores from one factorisation, held to estimates made afresh."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from support.networks import random_case

import se_lite as se
from se_lite.estimation import residuals
from se_lite.identification.scoring import Scorer
from se_lite.identification.suspects import Suspects


def awkward(seed):
    """A DC scan with two errors; odd seeds add a zero injection, and some a full R."""
    network, _ = random_case(seed, 5, "dc")
    if seed % 2:
        buses = [se.Bus(network.buses[0].id, zero_injection=True), *network.buses[1:]]
        network = replace(network, buses=buses)
    scan, rng = se.measure(network), np.random.default_rng(seed)
    if seed % 4 > 1:
        mixing = np.eye(len(scan)) + 0.2 * rng.standard_normal((len(scan),) * 2)
        scan = scan.with_covariance(1e-4 * mixing @ mixing.T)
    return network, scan.with_noise(seed).with_errors({scan.names[1]: 20, scan.names[-1]: -15})


def afresh(network, scan, names):
    try:
        return se.estimate(network, scan, dormant=names)
    except se.NotObservableError:
        return None


@pytest.mark.parametrize("seed", range(4))
def test_a_neighbourhood_is_scored_as_estimates_would_score_it(seed):
    network, scan = awkward(seed)
    result = se.estimate(network, scan)
    scorer = Scorer.of(result, Suspects.of(result, 3.0))
    for trial in scorer.trial([0]).blame([5]), scorer.trial([0, 2, 5]).acquit([2]):
        for i in set(range(len(scan))) - {0, 5}:
            full = afresh(network, scan, scan.names.at([0, 5, i]))
            expected = np.inf if full is None else pytest.approx(full.objective, abs=1e-5)
            assert trial.objective - trial.gains[i] == expected


def test_a_set_is_refused_exactly_when_it_loses_observability():
    case = se.load_case("three-bus")
    analysis, refused = se.estimate(case.network, case.scan).analysis, 0
    for rows in combinations(range(6), 4):
        if afresh(case.network, case.scan, case.scan.names.at(rows)) is None:
            refused += 1
            with pytest.raises(se.NotObservableError):
                analysis.multiple_normalized(rows)
        else:
            assert np.sum(analysis.multiple_normalized(rows) ** 2) == pytest.approx(3.545, abs=1e-3)
    assert refused == 1


def test_multiple_normalized_residuals_of_clean_scans_are_standard_normal():
    case = se.load_case("three-bus")
    scans = [case.exact.with_noise(seed) for seed in range(600)]
    rN = [se.estimate(case.network, s).analysis.multiple_normalized([0, 1, 4]) for s in scans]
    np.testing.assert_allclose(np.cov(np.transpose(rN)), np.eye(3), atol=0.15)


@pytest.mark.parametrize(
    ("seed", "dormant", "perfect"),
    [(seed, [1, 6], []) for seed in range(4)]
    + [(seed, dormant, [2, 5]) for seed in (0, 1) for dormant in ([], [1, 6])],
)
def test_corrections_make_meters_dormant_and_perfect(seed, dormant, perfect):
    network, scan = awkward(seed)
    changes = se.estimate(network, scan).analysis.corrections(dormant, perfect)
    corrected = se.estimate(network, scan.with_values(scan.values + changes[: len(scan)]))
    names = {"dormant": scan.names.at(dormant), "perfect": scan.names.at(perfect)}
    np.testing.assert_allclose(corrected.x, se.estimate(network, scan, **names).x, atol=1e-8)
    np.testing.assert_allclose(corrected.fitted[perfect], scan.values[perfect], atol=1e-8)


def test_impossible_corrections_are_refused():
    case = se.load_case("three-bus")
    analysis = se.estimate(case.network, case.scan).analysis
    with pytest.raises(se.InputError, match="follows from the others"):
        analysis.corrections(perfect=[0, 1])
    with pytest.raises(se.InputError, match="both"):
        analysis.corrections([0], [0])
    with pytest.raises(se.NotObservableError):
        analysis.corrections([2, 3, 4, 5])


def test_columns_beyond_the_memory_allowance_are_solved_again(monkeypatch):
    case = se.load_case("ieee14")
    analysis = se.estimate(case.network, case.scan).analysis
    monkeypatch.setattr(residuals, "_MOST_KEPT", 3 * len(case.scan))
    M = analysis.S / np.asarray(case.scan.sigmas)[:, None] ** 2
    solved, solve = [], analysis.factor.multipliers
    monkeypatch.setattr(
        analysis.factor, "multipliers", lambda E: solved.append(E.shape[1]) or solve(E)
    )
    for rows in [4, 9, 1, 30, 7], [7, 4]:
        np.testing.assert_allclose(analysis.columns(rows), M[:, rows], atol=1e-6)
    assert sum(solved) == 6  # column 7 was kept, and column 4 was not


def test_a_status_of_two_rows_is_scored_as_by_dense_least_squares():
    plain = se.load_case("ieee14").network
    network, scan = se.topology.expand(plain, se.measure(plain, "full"))
    result = se.estimate(network, scan.with_noise(0))
    suspects = Suspects.of(result, 3.0)
    sigmas = np.append(scan.sigmas, result.model.asserted_sigmas).clip(1e-7)
    A, b = result.analysis.H.toarray() / sigmas[:, None], result.analysis.r / sigmas

    def J(*blamed):
        kept = np.delete(np.arange(len(b)), suspects.rows_of(blamed))
        Q = np.linalg.qr(A[kept])[0]
        return np.sum((b[kept] - Q @ (Q.T @ b[kept])) ** 2)

    scorer, statuses = Scorer.of(result, suspects), suspects.pairs[0].tolist()
    trial = scorer.trial(statuses[:1])
    checked = [i for i in statuses if np.isfinite(trial.gains[i])][:6]
    assert len(checked) == 6
    for i in checked:
        assert trial.gains[i] == pytest.approx(J(statuses[0]) - J(statuses[0], i), abs=1e-3)
    for blamed in {20}, {checked[0]}, {20, checked[0]}:
        for i, rest, rise in scorer.acquittals(frozenset(blamed)):
            assert rest.blamed == blamed - {i}
            assert rise == pytest.approx(J(*rest.blamed) - J(*blamed), abs=1e-3)
