"""Weights of very different sizes, against exact arithmetic and against leaving meters out."""

from dataclasses import replace
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from support.networks import random_case, random_network

import se_lite as se
from se_lite.solvers.base import LARGE
from se_lite.solvers.steps import SOLVERS

STABLE = ["auto", "givens", "hachtel"]
# The share of the meters whose σ is made huge, and the share whose σ is made tiny.
MIXES = {
    "huge": (0.2, 0),
    "tiny": (0, 0.2),
    "both": (0.2, 0.2),
    "mostly huge": (0.8, 0),
    "mostly tiny": (0, 0.7),
    "none ordinary": (0.5, 0.5),
}


def uneven(seed, mix, correlated=False):
    """A DC network whose H is exact in binary, so that rows which repeat do so exactly."""
    rng = np.random.default_rng([seed, list(MIXES).index(mix)])
    network = random_network(seed, 7, "dc")
    branches = [
        se.Branch(b.from_bus, b.to_bus, x=2.0 ** -rng.integers(1, 6)) for b in network.branches
    ]
    buses = [replace(bus, g_shunt=0.0, angle_deg=0.0) for bus in network.buses]
    network = replace(network, buses=buses, branches=branches)
    scan = se.measure(network, "flows" if seed % 3 == 0 else "standard").with_noise(seed)
    (huge, tiny), draw = MIXES[mix], rng.random(len(scan))
    decades = rng.uniform(3, 11, len(scan) if seed % 2 else 1)
    decades = decades * ((draw < huge) * 1 - (draw > 1 - tiny)) + rng.choice([-9, 0, 9])
    sigmas = scan.sigmas * rng.uniform(0.5, 2, len(scan)) * 10.0**decades
    if not correlated:
        return network, scan.with_sigmas(sigmas)
    correlation = np.eye(len(scan))
    for i, j in rng.permutation(len(scan))[: 2 * rng.integers(1, 6)].reshape(-1, 2):
        correlation[i, j] = correlation[j, i] = rng.uniform(-0.8, 0.8)
    scan = scan.with_covariance(correlation * np.outer(sigmas, sigmas))
    # A sharp meter's misfit, carried over to a vague one, can ask for a vast state.
    return network, scan.with_values(scan.values / max(1, abs(exactly(network, scan)[0]).max()))


def exactly(network, scan):
    """Return x, its σ, λ and the diagonal of M, from the textbook's formulas in 200 digits."""
    with mpmath.workdps(200):
        H = mpmath.matrix(se.build_model(network, scan).H(None).toarray())
        z, D = mpmath.matrix(scan.values.tolist()), mpmath.diag(scan.sigmas.tolist())
        C = np.eye(len(scan)) if scan.correlation is None else scan.correlation.toarray()
        W = (D * mpmath.matrix(C) * D) ** -1
        covariance = (H.T * W * H) ** -1
        M = W - W * H * covariance * H.T * W
        found = covariance * H.T * W * z, covariance, M * z, M
        x, covariance, multipliers, M = (np.array(A.tolist(), dtype=float) for A in found)
    return x[:, 0], np.sqrt(covariance.diagonal()), multipliers[:, 0], M.diagonal()


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("seed", range(8))
def test_uneven_weights_give_the_exact_answers(seed, mix, correlated):
    network, scan = uneven(seed, mix, correlated)
    x, sigmas, multipliers, M = exactly(network, scan)
    for solver in ["auto", "hachtel"] if correlated else STABLE:
        result = se.estimate(network, scan, solver=solver)
        assert np.asarray(result.x) == pytest.approx(x, rel=1e-6, abs=1e-8), solver
    assert np.asarray(result.state_sigmas) == pytest.approx(
        sigmas, rel=1e-4, abs=1e-6 * max(sigmas)
    )
    assert result.dof == len(scan) - len(x)
    # A meter is critical if nothing checks it, or only meters so vague that they hardly count.
    critical, share = result.analysis.critical, M * np.maximum(scan.sigmas**2, result.noise.scale)
    assert critical[share < 1e-14].all()
    assert (M * scan.sigmas**2)[critical].max(initial=0) < 1e-7
    expected = multipliers[~critical] / np.sqrt(M[~critical])
    size = 1e-6 * abs(expected).max(initial=0)
    assert result.normalized_residuals[~critical] == pytest.approx(expected, rel=1e-4, abs=size)


def assert_same(ours, theirs, close=1e-7):
    assert np.asarray(ours.x) == pytest.approx(np.asarray(theirs.x), abs=close)
    assert ours.objective == pytest.approx(theirs.objective, abs=1e-4)
    assert ours.critical == theirs.critical
    expected = np.asarray(theirs.normalized_residuals)
    assert np.asarray(ours.normalized_residuals) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("sigma", [1e6, 1e9, 1e100])
@pytest.mark.parametrize("name", ["three-bus", "ieee14"])
def test_a_meter_with_a_huge_sigma_might_as_well_be_absent(name, sigma, solver):
    case = se.load_case(name)
    ours = se.estimate(case.network, case.scan.with_sigmas({"P2": sigma}), solver=solver)
    assert_same(ours, se.estimate(case.network, case.scan, dormant="P2", solver=solver))


@pytest.mark.parametrize("solver", ["auto", "hachtel"])
@pytest.mark.parametrize("buses", [12, 60, LARGE // 2 + 10])
def test_so_might_most_of_the_meters(buses, solver):
    network, scan = random_case(4, buses)
    tree = {frozenset((b.from_bus, b.to_bus)) for b in network.branches[: buses - 1]}
    vague = [m.name for m in scan.meters[2:] if frozenset((m.bus, m.to_bus)) not in tree]
    assert len(vague) > len(scan) / 2
    ours = se.estimate(network, scan.with_sigmas(dict.fromkeys(vague, 1e7)), solver=solver)
    assert_same(ours, se.estimate(network, scan, dormant=vague))


def bridged(buses, beyond):
    """A network whose last few buses hang on one line, which only its two flow meters see."""
    network = random_network(2, buses)
    ids = [network.bus_ids[-1], *range(1000, 1000 + beyond)]
    network = replace(
        network,
        buses=[*network.buses, *(se.Bus(bus, p_load=0.03) for bus in ids[1:])],
        branches=[
            *network.branches,
            *(se.Branch(a, a1, r=0.02, x=0.07) for a, a1 in pairwise(ids)),
        ],
    )
    scan = se.measure(network).with_noise(2)
    scan = scan.without([f"{kind}{bus}" for kind in "PQ" for bus in ids[:2]])
    if beyond > 1:  # in AC, the voltmeters beyond the line would check it a little
        network = network.with_model("dc")
        scan = se.measure(network, [m for m in scan.meters if m.kind == "P"]).with_noise(2)
    return network, scan.without(["V1000"] if beyond == 1 else []), f"P{ids[0]}-1000"


@pytest.mark.parametrize("sigma", [3, 30, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("solver", ["auto", "hachtel"])
@pytest.mark.parametrize(("buses", "beyond"), [(10, 1), (10, 4), (60, 4), (LARGE // 2 + 10, 1)])
def test_the_sigma_of_a_critical_meter_changes_nothing_but_the_states_own(
    buses, beyond, solver, sigma
):
    network, scan, meter = bridged(buses, beyond)
    ours = se.estimate(network, scan.with_sigmas({meter: sigma}), solver=solver)
    assert_same(ours, se.estimate(network, scan))
    assert meter in ours.critical
    assert ours.state_sigmas["θ1000"] == pytest.approx(0.07 * sigma, rel=0.2)


@pytest.mark.parametrize("sigma", [30, 1e3, 1e6, 1e9])
def test_a_large_network_rounds_only_what_hangs_on_a_vague_meter_and_far_within_its_sigma(sigma):
    network, scan, meter = bridged(LARGE + 10, 4)
    ours, theirs = (se.estimate(network, s) for s in (scan.with_sigmas({meter: sigma}), scan))
    assert ours.va[:-4] == pytest.approx(theirs.va[:-4], abs=1e-7)
    assert ours.va[-4:] == pytest.approx(theirs.va[-4:], abs=1e-4 * 0.07 * sigma)


@pytest.mark.parametrize("sigmas", [{"P2": 1e6}, {"P2": 1e6, "P4": 1e-9}, {"P7-8": 1e6}])
def test_a_batch_and_a_search_take_uneven_weights_too(sigmas):
    network = se.load_case("ieee14").network
    exact = se.measure(network).without(["P7", "P8", "Q7", "Q8", "V8"])
    scans = [exact.with_noise(seed).with_sigmas(sigmas) for seed in range(3)]
    batch = se.estimate_batch(network, scans[0], [scan.values for scan in scans])
    for va, scan in zip(batch.va, scans, strict=True):
        assert va == pytest.approx(se.estimate(network, scan).va, abs=1e-6)
    for method in "lnr", "beam":
        assert se.identify(network, scans[0].with_errors({"Q4-5": 20}), method).removed == ["Q4-5"]
