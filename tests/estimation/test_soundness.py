"""Absurd states, bad starts, angles, ammeters and slips in the arguments."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares
from support import DATA
from support.faults import network_named, random_plan

import se_lite as se
from se_lite.estimation.wls import reestimate

CASE = se.load_case("ieee14")
NETWORK, SCAN = CASE.network, CASE.scan
LINE = se.Network([se.Bus(1), se.Bus(2)], [se.Branch(1, 2, x=0.1)])


@pytest.mark.parametrize("estimator", [se.estimate, se.robust.huber, se.robust.correntropy])
def test_readings_that_agree_on_an_absurd_state_get_no_clean_verdict(estimator):
    scan = se.measure(LINE, "full", state=se.State(LINE, [1.7, 1.69], [0, -0.01])).with_noise(0)
    result = estimator(LINE, scan)
    assert result.objective < result.threshold
    assert (result.plausible, result.bad_data) == (False, True)
    assert "No grid can be in this state, where bus 1 is at 1.7 pu" in result.verdict()
    assert "no sign" not in repr(result)
    report = se.identify(LINE, scan)
    assert (report.removed, report.estimate.plausible) == ([], False)
    assert "no sign" not in repr(report)


def test_an_absurd_angle_is_flagged_with_no_redundancy_and_in_a_batch():
    network, scan = LINE.with_model("dc"), se.Scan(["P1-2"], [350.0], 0.01)
    result = se.estimate(network, scan)
    assert (result.dof, result.plausible, result.bad_data) == (0, False, True)
    assert "buses 1 and 2 are 2005° apart" in result.verdict()
    assert se.estimate_batch(network, scan, [[1], [350], [2]]).bad_data.tolist() == [0, 1, 0]


def test_plain_estimate_uses_every_reading_and_names_the_wild_ones():
    result = se.estimate(NETWORK, SCAN.with_values({"V12": 0}))
    assert (result.dormant, result.bad_data) == ([], True)
    assert "Impossible readings: V12" in repr(result)
    with pytest.raises(se.NotConvergedError, match=r"Impossible readings: P2-4 \(") as caught:
        se.estimate(NETWORK, SCAN.with_values({"P2-4": 9999, "V1": 0}), dormant="V1")
    assert caught.value.history


@pytest.mark.parametrize("bus", NETWORK.bus_ids)
def test_no_estimate_inherits_a_corrupted_start(bus):
    name = f"V{bus}"
    scan = se.measure(NETWORK, "injections").with_noise(bus).with_values({name: 0.05})
    try:
        bent = se.estimate(NETWORK, scan, max_iterations=300)
    except se.NotConvergedError as error:
        bent = replace(se.estimate(NETWORK, scan, dormant=name), history=error.history, dormant=[])
    fresh = se.estimate(NETWORK, scan, dormant=name)
    np.testing.assert_allclose(reestimate(bent, [name]).x, fresh.x, atol=1e-6)


def test_angles_are_wrapped():
    plain = se.estimate(NETWORK, SCAN)
    turns = 2 * np.pi * np.random.default_rng(0).integers(-3, 4, 14)
    turns[0] = 0
    wound = se.estimate(NETWORK, SCAN, start=replace(plain.state, va=plain.va + turns))
    np.testing.assert_allclose(wound.va, plain.va, atol=1e-7)
    np.testing.assert_allclose(wound.x, plain.x, atol=1e-7)


def test_an_ammeter_on_an_idle_branch():
    network = se.read_network(DATA / "wild" / "idle-ammeter.json")
    scan = se.read_measurements(DATA / "wild" / "idle-ammeter.csv", network)
    for solver in "auto", "normal", "givens", "hachtel":
        result = se.estimate(network, scan, solver=solver)
        assert (round(result.objective, 3), result.bad_data) == (2.982, False)
        assert result.vm.round(5).tolist() == [1.02014, 1.00494, 1.00494]


@pytest.mark.parametrize("seed", range(24))
def test_ammeters_on_random_idle_branches_end_where_scipy_finds_nothing_better(seed):
    rng = np.random.default_rng(seed)
    network = network_named(["feeder", "ieee14"][seed % 2])
    idle = {"p_load": 0.0, "q_load": 0.0}
    buses = [replace(bus, **idle) if rng.random() < 0.5 else bus for bus in network.buses]
    network = replace(network, buses=buses)
    meters = random_plan(network, rng.uniform(1.3, 3), False, rng)
    meters += [se.Meter("I", b.to_bus, b.from_bus) for b in network.branches]
    scan = se.measure(network, meters, sigma={"I": 10 ** rng.uniform(-4, -2)}).with_noise(rng)
    result = se.estimate(network, scan)
    polished = least_squares(
        lambda x: (scan.values - result.model.h(x)) / scan.sigmas, result.x, max_nfev=20
    )
    assert result.objective - 2 * polished.cost < 0.05


def test_a_failure_reports_the_step_that_was_called_for():
    with pytest.raises(se.NotConvergedError) as caught:
        se.estimate(NETWORK, SCAN.with_values({"P2-4": 9999}))
    assert float(str(caught.value).split("a move of ")[1].split(". ")[0]) > 1e-6


def test_slips_in_the_arguments_work_or_say_what_to_do():
    plain = se.estimate(NETWORK, SCAN, dormant=None, perfect=None)
    assert se.estimate(NETWORK, SCAN, start=plain).iterations == 1
    assert se.robust.huber(NETWORK, SCAN, dormant=None).plausible
    for slip in {"dormant": 3}, {"perfect": [SCAN.meters[0]]}, {"start": "flat"}, {"start": SCAN}:
        with pytest.raises(se.InputError, match=r"by name|start must be"):
            se.estimate(NETWORK, SCAN, **slip)
    for function in se.estimate, se.identify, se.screen:
        with pytest.raises(se.InputError, match="a Network and then a Scan"):
            function(CASE, SCAN)


def test_a_negative_magnitude_is_turned_into_the_same_phasor():
    scan = SCAN.without("V14")
    plain = se.estimate(NETWORK, scan)
    last = np.arange(14) == 13
    mirrored = se.State(NETWORK, plain.vm * (1 - 2 * last), plain.va + np.pi * last)
    np.testing.assert_allclose(se.estimate(NETWORK, scan, start=mirrored).x, plain.x, atol=1e-6)


def test_one_angle_in_degrees_gets_a_hint_though_nothing_checks_it():
    scan = se.measure(NETWORK, [*SCAN.names, "angle10"]).with_values({"angle10": -15.1})
    assert "radians, not degrees" in repr(se.estimate(NETWORK, scan))


@pytest.mark.parametrize("sigma", [1e3, 1e6, 1e12])
@pytest.mark.parametrize(
    "estimator", [se.robust.least_absolute_value, se.robust.huber, se.robust.correntropy]
)
def test_a_robust_estimator_takes_a_huge_sigma_as_an_absent_meter(estimator, sigma):
    vague = estimator(NETWORK, SCAN.with_sigmas({"P2": sigma}))
    np.testing.assert_allclose(vague.x, estimator(NETWORK, SCAN.without("P2")).x, atol=1e-5)
