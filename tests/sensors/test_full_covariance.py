"""Estimation with a full or singular R, against dense generalised least squares."""

import numpy as np
import pytest
from scipy.linalg import null_space

import se_lite as se


def dense(H, R, z):
    """Return x, J, dof and rᴺ from the parity equations, which need no inverse of R."""
    T = null_space(H.T)
    spread, axes = np.linalg.eigh(T.T @ R @ T)
    real = spread > 1e-9 * np.trace(R) / len(R)
    whitened = T @ axes[:, real] / np.sqrt(spread[real])
    pull, variance = whitened @ (whitened.T @ z), (whitened**2).sum(axis=1)
    x = np.linalg.lstsq(H, z - R @ pull, rcond=None)[0]
    return x, z @ pull, int(real.sum()), pull / np.sqrt(np.where(variance > 1e-6, variance, np.inf))


def linear_problem(seed, rank, network=None):
    network = network or se.load_case("ieee14").network.with_model("dc")
    rng, exact = np.random.default_rng(seed), se.measure(network)
    B = 0.01 * rng.standard_normal((len(exact), rank)) * rng.uniform(0.2, 2, (len(exact), 1))
    scan = exact.with_covariance(B @ B.T).with_values(exact.values + B @ rng.standard_normal(rank))
    model = se.build_model(network, scan)
    R = np.zeros((len(model.names),) * 2)
    R[: len(scan), : len(scan)] = B @ B.T
    x = np.zeros(len(model.state_names))
    return network, scan, model.H(x).toarray(), R, model.readings(scan) - model.h(x)


# There are 34 meters and 13 states, so below rank 21 the noise cannot fill the residuals' space.
@pytest.mark.parametrize("rank", [60, 34, 30, 22, 21, 15, 3])
@pytest.mark.parametrize("seed", range(3))
def test_any_rank_of_r(seed, rank):
    network, scan, H, R, z = linear_problem(seed, rank)
    x, J, dof, rN = dense(H, R, z)
    result = se.estimate(network, scan)
    assert np.allclose(result.x, x, atol=1e-7)
    assert result.objective == pytest.approx(J, rel=1e-4)
    assert result.dof == dof == min(rank, 21)
    if rank >= 21:
        assert np.allclose(result.normalized_residuals, rN, atol=1e-3)


@pytest.mark.parametrize("rank", [40, 25])
def test_with_zero_injections_and_a_dormant_meter(rank):
    network = se.load_case("ieee14").network.with_model("dc").with_zero_injections()
    network, scan, H, R, z = linear_problem(1, rank, network)
    kept = np.delete(np.arange(len(z)), scan.names.position("P2-4"))
    x, J, dof, _ = dense(H[kept], R[np.ix_(kept, kept)], z[kept])
    for result in (
        se.estimate(network, scan, dormant="P2-4"),
        se.estimate(network, scan.without("P2-4")),
    ):
        assert np.allclose(result.x, x, atol=1e-7)
        assert (result.objective, result.dof) == (pytest.approx(J, rel=1e-4), dof)


def test_the_state_covariance_and_the_fall_in_j():
    network, scan, H, R, _ = linear_problem(0, 50)
    result = se.estimate(network, scan)
    assert np.allclose(result.covariance, np.linalg.inv(H.T @ np.linalg.solve(R, H)), atol=1e-12)
    fall = result.objective - se.estimate(network, scan, dormant="P4").objective
    assert fall == pytest.approx(result.normalized_residuals["P4"] ** 2, rel=1e-5)


def test_ac_estimate_minimises_the_generalised_j():
    from scipy.optimize import least_squares

    sensors = se.sensors.Sensors(se.load_case("ieee14").network)
    scan = sensors.scan(sensors.exact.with_noise(3), covariance="full")
    model, L = se.build_model(sensors.network, scan), sensors.covariance.toarray()
    whiten = np.linalg.inv(np.linalg.cholesky(L))
    best = least_squares(lambda x: whiten @ (scan.values - model.h(x)), model.vector(sensors.state))
    result = se.estimate(sensors.network, scan)
    assert np.allclose(result.x, best.x, atol=1e-6)
    assert (result.objective, result.dof) == (pytest.approx(2 * best.cost, rel=1e-4), 55)


def test_meters_on_one_set_of_sensors_count_once():
    case = se.load_case("two-bus")
    shared = {"CT1": "CT1-2", "phi1": "phi1-2"}
    sensors = se.sensors.Sensors(case.network, case.scan, shared=shared)
    assert np.linalg.matrix_rank(sensors.covariance.toarray()) == 6
    scan = sensors.scan(sensors.exact.with_noise(0), covariance="full")
    result = se.estimate(case.network, scan)
    once = se.estimate(case.network, scan.without(["P1", "Q1"]))
    assert result.dof == once.dof == 3
    assert result.objective == pytest.approx(once.objective, rel=1e-5)
    assert np.allclose(result.x, once.x, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "extra"),
    [("two-bus", ["I1-2", "I2"]), ("ieee14", ["I1-2", "I4-7", "I3", "P2-3", "Q9"])],
)
def test_j_follows_chi_square_when_ammeters_share_the_cts(name, extra):
    case = se.load_case(name)
    sensors = se.sensors.Sensors(case.network, [*case.scan.names, *extra])
    rng = np.random.default_rng(0)
    scans = [sensors.scan(sensors.exact.with_noise(rng), covariance="full") for _ in range(40)]
    results = [se.estimate(case.network, scan) for scan in scans]
    dof = se.estimate(case.network, case.scan).dof  # the extra meters tell nothing new
    J = np.mean([result.objective for result in results])
    assert abs(J - dof) < 3 * np.sqrt(2 * dof / 40)
    assert max(abs(result.vm - case.truth.vm).max() for result in results) < 0.005
