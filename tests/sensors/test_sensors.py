"""The sensor model and its remedies, against Oliveira and others, and against Monte Carlo."""

from collections import Counter

import numpy as np
import pytest

import se_lite as se
from se_lite import published
from se_lite.sensors import Sensors, compare_phases, compare_remedies, identify

PAPER = published.load("two_bus_sensors")
PRINTED, RECOMPUTED = PAPER["printed"], PAPER["recomputed"]
FAULT = {"VT1.C": 15}
CASE = se.load_case("two-bus")
TWO = Sensors(CASE.network, PAPER["inputs"]["labels"])
FOURTEEN = Sensors(se.load_case("ieee14").network)


def full(sensors, errors, seed=None):
    signals = sensors.exact.with_errors(errors)
    return sensors.scan(signals if seed is None else signals.with_noise(seed), covariance="full")


def test_table_1():
    signal = dict(zip(TWO.names, TWO.exact.values[:, 2], strict=True))
    assert signal["VT2"] == pytest.approx(PRINTED["V2"], abs=1.2e-4)
    assert [signal["CT1"], signal["CT2"]] == pytest.approx([PRINTED["I"]] * 2, abs=1.2e-4)
    state = [TWO.state.va[1], *TWO.state.vm]
    assert state == pytest.approx(RECOMPUTED["x_th2_V1_V2"], abs=1e-7)


@pytest.mark.parametrize("size", ["0", "10", "15"])
def test_table_2(size):
    z = TWO.scan(TWO.exact.with_errors({"VT1.C": int(size)})).values
    assert z.tolist() == pytest.approx(PRINTED["table2"][size], abs=1.2e-4)
    assert z.tolist() == pytest.approx(RECOMPUTED["table2"][size], abs=1e-6)


@pytest.mark.parametrize("size", ["10", "15"])
def test_the_noise_free_tests(size):
    expected = RECOMPUTED["noise_free_tests"][size]
    scan = TWO.scan(TWO.exact.with_errors({"VT1.C": int(size)}))
    report = se.identify(CASE.network, scan, "lnr", threshold=3)
    assert report.initial.objective == pytest.approx(expected["J"], abs=1e-4)
    assert report.initial.normalized_residuals.tolist() == pytest.approx(expected["rN"], abs=1e-4)
    assert report.removed == expected["removed"]


@pytest.mark.parametrize("row", [0, 3])
def test_table_3_as_recomputed_on_a_small_sample(row):
    # benchmarks/sensors.py holds all four rows to 2 points, on a large sample.
    expected, scans = RECOMPUTED["table3_pct"][row], 120
    options = {"angle_sigma": 0.01, "shared": {"CT1": "CT1-2", "phi1": "phi1-2"}} if row else {}
    sensors = Sensors(CASE.network, CASE.scan, **options)
    outcome = compare_remedies(
        sensors, FAULT, trials=scans, remedies="meters", threshold=3, clip=3
    )["meters"]
    pairs = zip(outcome.blamed, outcome.innocent, strict=True)
    kinds = Counter((len(blamed) > len(wronged), bool(wronged)) for blamed, wronged in pairs)
    order = (True, False), (True, True), (False, True), (False, False)
    for kind, percent in zip(order, expected["pct"], strict=True):
        p = percent / 100
        assert abs(kinds[kind] / scans - p) <= 3 * np.sqrt(p * (1 - p) / scans)


def test_the_correlation_of_the_sensor_tests():
    # With no noise, a small error in VT1 gives each test its correlation times VT1's own score.
    scores = identify(TWO, full(TWO, {"VT1.C": 0.01})).scores
    expected = RECOMPUTED["test_correlation_with_VT1"]
    assert (scores / scores["VT1"]).tolist() == pytest.approx(expected, abs=2e-4)


def test_two_buses_detect_the_transformer_but_cannot_name_it():
    found = identify(TWO, full(TWO, FAULT))
    assert (found.blamed, found.ties) == (["VT1"], (["VT1", "VT2"],))
    assert found.scores["VT1"] ** 2 == pytest.approx(found.initial.objective, rel=1e-3)
    assert (found.sizes["VT1"], found.dof) == (pytest.approx(15, abs=0.05), 4)
    assert "cannot be told apart" in repr(found)


@pytest.mark.parametrize("name", ["two-bus", "four-bus", "ieee30", "ieee118"])
def test_exact_signals_give_the_power_flows_readings(name):
    network = se.load_case(name).network
    meters = se.metering_plan(network, "full")
    meters += [se.Meter("I", m.bus, m.to_bus, m.circuit) for m in meters if m.kind == "P"]
    sensors = Sensors(network, meters)
    expected = se.measure(network, meters).values
    assert np.allclose(sensors.scan(sensors.exact).values, expected, atol=1e-8)


def test_the_covariance_against_monte_carlo():
    sensors = Sensors(FOURTEEN.network, [*FOURTEEN.meters, "I1-2", "I3"])
    rng, count = np.random.default_rng(0), 4000
    z = np.array([sensors.compose(sensors.exact.with_noise(rng).values) for _ in range(count)])
    R = sensors.covariance.toarray()
    scale = np.sqrt(np.outer(R.diagonal(), R.diagonal()))
    assert abs((np.cov(z.T) - R) / scale).max() < 5 / np.sqrt(count)
    assert R[sensors.meters.position("V1"), sensors.meters.position("V2")] == 0


def test_signatures_against_finite_differences():
    sensors = Sensors(FOURTEEN.network, [*FOURTEEN.meters, "I1-2"])
    s = sensors.exact.values[:, :1]
    steps = 1e-6 * np.eye(len(s))[:, :, None]
    slopes = np.array([sensors.compose(s + d) - sensors.compose(s - d) for d in steps]).T / 2e-6
    assert np.allclose(sensors.signatures(s[:, 0]).toarray(), slopes, atol=1e-8)


@pytest.mark.parametrize(
    "errors",
    [
        FAULT,
        {"CT2-4.A": 40},
        {"phi4-5.B": -90},
        {"VT4.A": -300},  # a blown fuse: the phase reads nothing
        {"VT2.B": 20, "CT9-14.C": 60},
        {"VT6": 8},
    ],
)
def test_faults_on_fourteen_buses_are_named_and_undone(errors):
    found = identify(FOURTEEN, full(FOURTEEN, errors, seed=2))
    assert set(found.blamed) == {name.partition(".")[0] for name in errors}
    for name, size in errors.items():
        expected = size if "." in name else 3 * size
        assert found.sizes[name.partition(".")[0]] == pytest.approx(expected, abs=6)
    assert abs(found.estimate.vm - FOURTEEN.state.vm).max() < 0.002


@pytest.mark.parametrize("size", [-30, 30])
def test_a_transformer_that_carries_no_current_is_named(size):
    signals = FOURTEEN.exact.with_noise(3).with_errors({"CT7": size})
    found = identify(FOURTEEN, FOURTEEN.scan(signals, covariance="full"))
    assert found.blamed == ["CT7"]
    assert found.sizes["CT7"] == pytest.approx(3 * size, abs=6)


def test_clean_scans_are_left_alone():
    result = compare_remedies(FOURTEEN, {}, trials=30, remedies=["sensors", "phases"])
    assert all(sum(map(bool, o.blamed)) <= 1 for o in result.outcomes.values())


def test_field_data_needs_no_power_flow():
    scan = FOURTEEN.scan(FOURTEEN.exact.with_noise(5).with_errors(FAULT))
    sensors = Sensors(FOURTEEN.network, scan, state=se.estimate(FOURTEEN.network, scan).state)
    assert identify(sensors, scan.with_covariance(sensors.covariance)).blamed == ["VT1"]


def test_comparing_the_phases_names_the_phase_every_time():
    rng, faulty = np.random.default_rng(0), TWO.exact.with_errors(FAULT)
    for _ in range(200):
        assert "VT1.C" in compare_phases(faulty.with_noise(rng), threshold=3.5).blamed
    found = compare_phases(faulty)
    assert found.scores["VT1.C"] == pytest.approx(15 * np.sqrt(2 / 3))
    assert np.allclose(found.mended.values, TWO.exact.values)
    assert compare_phases(TWO.exact.with_errors({"VT1": 15})).blamed == []


def test_the_remedies_on_fourteen_buses():
    result = compare_remedies(FOURTEEN, FAULT, trials=50)
    assert result["sensors"].counts["VT1"] == result["phases"].counts["VT1.C"] == 50
    assert sum(map(bool, result["sensors"].innocent)) <= 2  # false alarms are held to 1 %
    spread = {
        name: o.angle_errors.std() + abs(o.angle_errors.mean())
        for name, o in result.outcomes.items()
    }
    assert spread["sensors"] < spread["none"] < spread["meters"]
    assert "50 scans with 15σ in VT1.C" in repr(result)


def test_remedies_need_an_observable_plan():
    with pytest.raises(se.NotObservableError):
        compare_remedies(Sensors(CASE.network, ["V1", "P1-2"]), {}, trials=1)


def test_limited_noise_stays_within_its_limit():
    noise = FOURTEEN.exact.with_noise(0, clip=1).values - FOURTEEN.exact.values
    assert 0.9 < abs(noise / FOURTEEN.exact.sigmas[:, None]).max() <= 1


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Sensors(CASE.network.with_model("dc")), '"ac" model'),
        (lambda: Sensors(CASE.network, ["V1", "angle2"]), "angle2"),
        (lambda: Sensors(CASE.network, []), "no meters"),
        (lambda: Sensors(CASE.network, precision=1), "0.01 for 1 %"),
        (lambda: Sensors(CASE.network, angle_sigma=0), "radians"),
        (lambda: Sensors(CASE.network, shared={"VT1": "VT2"}), "cannot be one device"),
        (lambda: TWO.exact.with_errors({"VT1.D": 1}), "A, B or C"),
        (lambda: TWO.exact.with_errors({"VT3.A": 1}), "Did you mean"),
        (lambda: TWO.exact.with_errors({"VT1": np.nan}), "number of sigmas"),
        (lambda: TWO.scan(FOURTEEN.exact), "these sensors"),
        (lambda: TWO.scan(TWO.exact, covariance="true"), "nameplate"),
        (lambda: identify(TWO, CASE.scan.without("V1")), "different meters"),
        (lambda: compare_phases(CASE.scan), "only their mean"),
        (lambda: compare_remedies(TWO, FAULT, remedies=["prayer"]), "prayer"),
        (lambda: compare_remedies(TWO, FAULT, trials=0), "1 or more"),
    ],
)
def test_bad_input(action, message):
    with pytest.raises(se.InputError, match=message):
        action()
