"""What must hold for any network, on seeded random ones of every model."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares
from support.networks import random_case, random_network

import se_lite as se

MODELS = ["ac", "dc", "circuit"]


@pytest.fixture(params=[(m, size) for m in MODELS for size in (5, 8, 110)], ids=str)
def result(request):
    model, size = request.param
    return se.estimate(*random_case(size, size, model))


def test_s_is_idempotent_with_trace_m_minus_n(result):
    S = result.analysis.S
    np.testing.assert_allclose(S @ S, S, atol=1e-8)
    assert np.trace(S) == pytest.approx(result.dof)
    assert result.dof == len(result.scan) - len(result.x)


def test_residual_statistics_match_their_dense_formulas(result):
    H, R = result.model.H(result.x).toarray(), np.diag(result.scan.sigmas**2)
    covariance = np.linalg.inv(H.T @ np.linalg.inv(R) @ H)
    Omega = R - H @ covariance @ H.T
    np.testing.assert_allclose(result.covariance, covariance, atol=1e-12)
    np.testing.assert_allclose(result.state_sigmas**2, covariance.diagonal(), rtol=1e-7)
    np.testing.assert_allclose(result.analysis.Omega, Omega, atol=1e-12)
    rN = result.residuals / np.sqrt(Omega.diagonal())
    np.testing.assert_allclose(result.normalized_residuals, rN, atol=1e-4)
    assert (abs(result.normalized_residuals) >= abs(result.weighted_residuals) - 1e-4).all()


def test_removal_lowers_j_by_the_normalized_residual_squared(result):
    for name in result.names[:: len(result.names) // 4]:
        after = se.estimate(result.network, result.scan.without(name))
        tolerance = 1e-8 if result.model.linear else 0.02
        fall = result.objective - after.objective
        assert fall == pytest.approx(result.normalized_residuals[name] ** 2, abs=tolerance)
        dormant = se.estimate(result.network, result.scan, dormant=name)
        np.testing.assert_allclose(dormant.x, after.x, atol=1e-9)
        assert (dormant.dof, dormant.normalized_residuals[name]) == (after.dof, 0)


def test_meter_order_does_not_matter(result):
    order = result.names.at(np.random.default_rng(0).permutation(len(result.names)))
    shuffled = se.estimate(result.network, result.scan.only(order))
    np.testing.assert_allclose(shuffled.x, result.x, atol=1e-9)
    rN = result.normalized_residuals[order]
    np.testing.assert_allclose(shuffled.normalized_residuals, rN, atol=1e-6)


def test_a_result_survives_pickling(result):
    rN = result.normalized_residuals
    copy = pickle.loads(pickle.dumps(result))
    assert copy.normalized_residuals[rN.names[1]] == rN[1]
    np.testing.assert_allclose(copy.analysis.normalized, result.analysis.normalized)


@pytest.mark.parametrize("model", MODELS)
def test_exact_readings_give_back_the_truth(model):
    network = random_network(4, 7, model)
    truth, result = se.power_flow(network), se.estimate(network, se.measure(network))
    np.testing.assert_allclose([result.vm, result.va], [truth.vm, truth.va], atol=1e-9)


def test_currents_and_angles_reach_scipys_minimum():
    network = random_network(5)
    meters = se.metering_plan(network)
    meters += [replace(m, kind="I", name="") for m in meters if m.kind == "P"]
    meters += [se.Meter("angle", bus) for bus in network.bus_ids[2:4]]
    scan = se.measure(network, meters).with_noise(0)
    result = se.estimate(network, scan)
    assert len(result.x) == 2 * len(network.buses)  # no angle is held
    best = least_squares(
        lambda x: (scan.values - result.model.h(x)) / scan.sigmas,
        result.model.vector(se.power_flow(network)),
        xtol=1e-14,
        ftol=1e-14,
    )
    np.testing.assert_allclose(result.x, best.x, atol=1e-6)


def test_angle_meters_may_straddle_half_a_turn():
    case = se.load_case("ieee14")
    turned = replace(case.truth, va=case.truth.va + np.pi + 0.1)
    meters = [*case.scan.meters, "angle1", "angle14"]
    scan = se.measure(case.network, meters, state=turned)
    scan = scan.with_values({"angle1": scan.values["angle1"] - 2 * np.pi})
    result = se.estimate(case.network, scan)
    assert result.objective < 1e-9
    np.testing.assert_allclose(np.exp(1j * result.va), np.exp(1j * turned.va), atol=1e-8)


def test_zero_injections_are_exact_and_the_limit_of_a_tiny_sigma():
    case = se.load_case("ieee30")
    network = case.network.with_zero_injections()
    idle = [f"{kind}{bus.id}" for bus in network.buses if bus.zero_injection for kind in "PQ"]
    assert len(idle) == 12
    exact = se.estimate(network, case.scan.without(idle))
    scan = case.scan.with_values(dict.fromkeys(idle, 0.0)).with_sigmas(dict.fromkeys(idle, 1e-9))
    tiny = se.estimate(case.network, scan)
    np.testing.assert_allclose(exact.x, tiny.x, atol=1e-9)
    assert exact.dof == tiny.dof
    rN = tiny.normalized_residuals[exact.names]
    np.testing.assert_allclose(exact.normalized_residuals, rN, atol=1e-5)
    assert abs(se.measure(case.network, idle, state=exact.state).values).max() < 1e-9


def test_j_follows_the_chi_square_law():
    case = se.load_case("ieee14")
    J = [se.estimate(case.network, case.exact.with_noise(s)).objective for s in range(300)]
    assert np.mean(J) == pytest.approx(55, abs=3 * np.sqrt(110 / 300))
