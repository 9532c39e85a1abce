"""A batch must give what one estimate after another gives."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.networks import random_case, random_network

import se_lite as se
from se_lite.estimation import batch as module
from se_lite.estimation import wls


def noisy(scan, count=12):
    return np.array([scan.with_noise(seed).values for seed in range(count)])


def assert_same(network, scan, values, **options):
    batch = se.estimate_batch(network, scan, values, **options)
    assert len(batch) == len(values)
    for k, z in enumerate(values):
        one = se.estimate(network, scan.with_values(z), **options)
        assert abs(batch.vm[k] - one.vm).max() < 2e-7
        assert abs(batch.va[k] - one.va).max() < 2e-7
        assert batch.objective[k] == pytest.approx(one.objective, rel=1e-4, abs=1e-8)
        assert (batch.dof[k], batch.bad_data[k]) == (one.dof, bool(one.bad_data))
    assert np.allclose(batch[-1].normalized_residuals, one.normalized_residuals, atol=1e-3)
    return batch


def switched():
    network = random_network(4)
    a, b, c = network.bus_ids[:3]
    return replace(
        network,
        buses=[*network.buses, se.Bus(1000, p_load=0.2, q_load=0.1)],
        switches=[se.Switch(a, 1000), se.Switch(b, c, "open")],
    )


def every_kind(network):
    a, b = network.branches[3].from_bus, network.branches[3].to_bus
    circuit = se.simulation.circuit_of(network, 3)
    extra = [se.Meter("I", a), se.Meter("I", a, b, circuit), se.Meter("angle", b)]
    return se.measure(network, [*se.metering_plan(network), *extra])


@pytest.fixture
def together(monkeypatch):
    """Count the estimates that are made alone, to be sure that it is the batch that is tested."""
    made = []

    def counted(*args, **options):
        made.append(1)
        return se.estimate(*args, **options)

    for each in module, wls:
        monkeypatch.setattr(each, "estimate", counted)
    yield
    assert len(made) == 2  # the typical scan, and batch[-1]


@pytest.mark.parametrize(
    ("model", "size"), [("ac", 6), ("ac", 60), ("ac", 210), ("dc", 6), ("circuit", 6)]
)
def test_every_model_and_size(model, size, together):
    network, scan = random_case(size, size, model)
    assert_same(network, scan, noisy(scan, 20 if size < 100 else 3))


def test_more_scans_than_are_worked_on_at_once(monkeypatch, together):
    monkeypatch.setattr(module, "_CACHE", 1)
    network, scan = random_case(0)
    assert_same(network, scan, noisy(scan, 30), alpha=0.2)


def test_switches_ammeters_and_angles(together):
    network = switched()
    scan = every_kind(network).with_sigmas(0.002)
    assert_same(network, scan, noisy(scan))


def test_zero_injections_and_dormant_and_perfect_meters(together):
    network = se.load_case("ieee14").network.with_zero_injections()
    scan = se.measure(network)
    assert_same(network, scan, noisy(scan), dormant=["P2-4", "V3"], perfect="Q1-2")


def test_correlated_errors(together):
    network, scan = random_case(5)
    R = np.diag(scan.sigmas**2)
    R[7, 8] = R[8, 7] = 0.6 * scan.sigmas[7] * scan.sigmas[8]
    scan = scan.with_covariance(R)
    assert_same(network, scan, noisy(scan))


def test_scans_that_are_far_apart():
    network = se.load_case("ieee14").network
    scan, values = se.measure(network), []
    for load in 0.1, 0.5, 1, 1.1, 2, 3.5:
        buses = [replace(b, p_load=b.p_load * load, q_load=b.q_load * load) for b in network.buses]
        values.append(se.measure(replace(network, buses=buses)).with_noise(1).values)
    values += [scan.with_errors({"P2-4": size}).values for size in (20, 500)]
    assert assert_same(network, scan, values).bad_data.tolist() == [False] * 6 + [True] * 2


def test_an_island_that_is_dead_in_one_scan():
    network = random_network(6)
    scan = se.measure(network)
    network = replace(network, buses=[*network.buses, se.Bus(1000)])
    scan = se.Scan([*scan.meters, "V1000"], [*scan.values, 1.0], 0.01)
    values = noisy(scan, 4)
    values[2, -1] = 0.01
    assert (assert_same(network, scan, values).vm[:, -1] == 0).tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_the_jacobian_transposed(seed):
    network, rng = switched(), np.random.default_rng(seed)
    model = se.build_model(network, every_kind(network))
    x = model.start()[:, None] + rng.normal(0, 0.1, (len(model.state_names), 3))
    forces = rng.normal(size=(len(model.names), 3))
    for k in range(3):
        assert np.allclose(model.h(x)[:, k], model.h(x[:, k]))
        assert np.allclose(model.gradient(x, forces)[:, k], model.H(x[:, k]).T @ forces[:, k])


def test_a_batch_is_a_frozen_sequence_that_prints():
    network, scan = random_case(7)
    values = noisy(scan, 3)
    batch = pickle.loads(pickle.dumps(made := se.estimate_batch(network, scan, values)))
    values[:] = 0
    assert [e.objective for e in batch] == pytest.approx(made.objective)
    assert "Estimates of 3 scans" in repr(batch)
    with pytest.raises(ValueError, match="read-only"):
        made.vm[0, 0] = 1
    with pytest.raises(IndexError):
        batch[3]


def test_bad_input_names_its_cause():
    network, scan = random_case(8)
    values = noisy(scan, 3)
    for wrong in values[0], values.T, values[:0], [[1.0], [1.0, 2.0]], [scan, scan]:
        with pytest.raises(se.InputError, match="a row for each scan"):
            se.estimate_batch(network, scan, wrong)
    with pytest.raises(se.NotObservableError):
        se.estimate_batch(network, scan, values, dormant=scan.names[3:])
    values[1] *= -1e9
    with pytest.raises(se.NotConvergedError, match="Scan 1 of the batch"):
        se.estimate_batch(network, scan, values)
    values[2, 4] = np.nan
    with pytest.raises(se.InputError, match=f"Scan 2 of the batch: the value of {scan.names[4]}"):
        se.estimate_batch(network, scan, values)
