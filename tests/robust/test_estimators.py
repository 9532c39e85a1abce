from itertools import combinations

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import least_squares
from scipy.stats import gaussian_kde

import se_lite as se
from se_lite import robust
from se_lite.robust.losses import Loss

ESTIMATORS = [robust.least_absolute_value, robust.huber, robust.correntropy]


def blamed(result):
    return [*result.dormant, *result.outliers]


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("name", "model", "zero_injections", "bad"),
    [
        ("ladder", "circuit", False, "V2"),
        ("ieee14", "dc", False, "P2-4"),
        ("ieee14", "dc", True, "P4-7"),
        ("ieee14", "ac", False, "Q2-4"),
        ("ieee30", "ac", True, "P6-9"),
    ],
)
def test_one_error_barely_moves_the_estimate(estimator, name, model, zero_injections, bad):
    network = se.load_case(name).network.with_model(model)
    network = network.with_zero_injections() if zero_injections else network
    scan, truth = se.measure(network).with_noise(2).with_errors({bad: 60}), se.power_flow(network)
    result = estimator(network, scan)
    assert blamed(result) == [bad]
    assert result.weights[bad] < 0.05
    assert result.weighted_residuals[bad] == pytest.approx(60, abs=4)
    fooled = se.estimate(network, scan)
    assert robust.voltage_error(result, truth) < robust.voltage_error(fooled, truth) / 2
    assert result.model.h(np.asarray(result.x))[len(scan) :] == pytest.approx(0, abs=1e-7)
    assert isinstance(result, se.Estimate) and bad in repr(result)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_reading_in_megawatts_does_not_stop_them(estimator):
    case = se.load_case("ieee14")
    result = estimator(case.network, case.scan.with_values({"P1-2": 156.9}))
    assert blamed(result) == ["P1-2"]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_awkward_scans(estimator):
    case = se.load_case("three-bus")
    assert estimator(case.network, case.scan.only(["P1-2", "P1-3"])).bad_data is None
    assert estimator(case.network, case.scan, dormant="P2").weights["P2"] == 0
    with pytest.raises(se.NotObservableError):
        estimator(case.network, case.scan.only(["P1-2", "P2-1"]))
    with pytest.raises(se.InputError, match="correlated"):
        estimator(case.network, case.scan.with_covariance(np.eye(6) + 0.5))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_results_plot_like_any_estimate(estimator):
    from matplotlib.figure import Figure

    case = se.load_case("four-bus-correntropy")
    result = estimator(case.network, case.scan)
    ax = se.plots.residuals(result, "weighted", ax=Figure().subplots())
    assert len(ax.patches) >= 17


@pytest.mark.parametrize("seed", range(10))
def test_least_absolute_value_finds_the_best_vertex(seed):
    network = se.load_case("three-bus").network if seed % 2 else se.load_case("two-node").network
    scan = se.measure(network, "full").with_noise(seed)
    scan = scan.with_sigmas(np.random.default_rng(seed).uniform(0.5, 2, len(scan)))
    H, z = se.build_model(network, scan).H(None).toarray(), np.asarray(scan.values)
    costs = [
        abs((z - H @ np.linalg.solve(H[[i, j]], z[[i, j]])) / scan.sigmas).sum()
        for i, j in combinations(range(len(z)), 2)
        if abs(np.linalg.det(H[[i, j]])) > 1e-9
    ]
    result = robust.least_absolute_value(network, scan)
    assert abs(result.weighted_residuals).sum() == pytest.approx(min(costs))


@pytest.mark.parametrize("seed", range(5))
def test_no_nearby_state_has_a_smaller_absolute_cost(seed):
    case, rng = se.load_case("ieee14"), np.random.default_rng(seed)
    scan = case.exact.with_noise(rng).with_errors({"P2": 20})
    result = robust.least_absolute_value(case.network, scan)

    def cost(x):
        return abs((scan.values - result.model.h(x)) / scan.sigmas).sum()

    best = np.asarray(result.x)
    assert all(cost(best + rng.normal(0, 1e-5, len(best))) > cost(best) for _ in range(100))
    assert np.sum(abs(result.weighted_residuals) < 1e-3) >= len(best) - 1


@pytest.mark.parametrize("solver", ["auto", "givens", "hachtel"])
def test_huber_matches_scipy(solver):
    case = se.load_case("four-bus-correntropy")
    result = robust.huber(case.network, case.scan, c=2, solver=solver)
    theirs = least_squares(
        lambda x: (case.scan.values - result.model.h(x)) / case.scan.sigmas,
        result.model.start(),
        loss="huber",
        f_scale=2,
        ftol=1e-14,
        xtol=1e-14,
    )
    assert np.asarray(result.x) == pytest.approx(theirs.x, abs=1e-5)


def test_a_leverage_point_fools_huber_unless_it_is_normalized():
    network = se.load_case("three-bus").network
    scan = se.measure(network, ["P1-2", "P2-1", "P1-3", "P2-3", "P2"]).with_sigmas({"P2": 0.002})
    scan = scan.with_errors({"P2": 100})
    assert robust.leverage(se.estimate(network, scan))["P2"] > 0.95
    assert "P2" not in robust.least_absolute_value(network, scan).outliers
    assert "P2" not in robust.huber(network, scan).outliers
    assert robust.huber(network, scan, normalized=True).weights["P2"] < 0.2


def test_leverage_is_the_diagonal_of_the_hat_matrix():
    case = se.load_case("ieee14")
    result = se.estimate(case.network, case.scan)
    Q = np.linalg.qr(result.analysis.H.toarray() / case.scan.sigmas[:, None])[0]
    assert np.asarray(robust.leverage(result)) == pytest.approx((Q**2).sum(axis=1))


u = sp.Symbol("u", real=True)


@pytest.mark.parametrize(
    ("loss", "formula"),
    [
        (robust.SquaredLoss(), u**2),
        (robust.AbsoluteLoss(), 2 * abs(u)),
        (robust.HuberLoss(2), sp.Piecewise((u**2, abs(u) <= 2), (4 * abs(u) - 4, True))),
        (robust.CorrentropyLoss(2), 8 * (1 - sp.exp(-(u**2) / 8))),
    ],
)
def test_influence_and_weight_follow_from_the_loss(loss, formula):
    for point in -7.0, -0.5, 1.5, 3.0:
        slope = float(formula.diff(u).subs(u, point)) / 2
        assert loss.loss(point) == pytest.approx(float(formula.subs(u, point)))
        assert loss.influence(point) == pytest.approx(slope)
        assert loss.weight(point) == pytest.approx(slope / point)


def test_the_parzen_density_matches_scipy():
    r, at = np.random.default_rng(0).normal(size=30), np.linspace(-3, 3, 7)
    theirs = gaussian_kde(r, bw_method=0.4 / r.std(ddof=1))(at)
    assert robust.parzen_density(r, 0.4, at) == pytest.approx(theirs)


@pytest.mark.parametrize(
    "call",
    [
        lambda: robust.HuberLoss(0),
        lambda: robust.parzen_density([1], -1),
        lambda: robust.parzen_density([], 1),
        lambda: robust.leverage(se.load_case("two-bus").network),
        lambda: robust.voltage_error(se.load_case("two-bus").truth, se.load_case("ieee14").truth),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(se.InputError):
        call()


class Tukey(Loss):
    def loss(self, u):
        return 25 / 3 * (1 - self.weight(u) ** 1.5)

    def weight(self, u):
        return np.clip(1 - (u / 5) ** 2, 0, None) ** 2


class Cauchy(Loss):
    def loss(self, u):
        return 9 * np.log1p((u / 3) ** 2)

    def weight(self, u):
        return 1 / (1 + (u / 3) ** 2)


def test_a_loss_of_ones_own_reaches_scipys_minimum():
    case = se.load_case("ieee14")
    scan = case.scan.with_errors({"P2-4": 25, "Q9": -18})
    result, start = robust.m_estimate(case.network, scan, Cauchy()), se.estimate(case.network, scan)

    def u(x):
        return np.asarray((scan.values - start.model.h(x)) / scan.sigmas)

    best = least_squares(u, start.x[:], loss="cauchy", f_scale=3, xtol=1e-12, ftol=1e-12)
    assert result.x[:] == pytest.approx(best.x, abs=1e-5)
    assert (result.method, result.outliers) == ("Cauchy", ["P2-4", "Q9"])


def test_the_squared_loss_gives_least_squares():
    case = se.load_case("ieee14")
    result = robust.m_estimate(case.network, case.scan, robust.SquaredLoss())
    assert robust.voltage_error(result, se.estimate(case.network, case.scan)) < 1e-7


def test_a_loss_that_ignores_every_meter_of_a_bus_still_gives_an_estimate():
    case = se.load_case("ieee14")
    scan = case.scan.with_errors({"P8": 300, "P7": -200})
    smeared = se.estimate(case.network, scan).weighted_residuals
    assert min(abs(smeared[name]) for name in ("P7", "P8", "P7-8")) > 5
    result = robust.m_estimate(case.network, scan, Tukey())
    assert result.bad_data and len({"P7", "P8", "P7-8"} & set(result.outliers)) == 2


@pytest.mark.parametrize("loss", [Cauchy, "cauchy", np.abs, None])
def test_what_is_not_a_loss_is_refused(loss):
    case = se.load_case("three-bus")
    with pytest.raises(se.InputError, match="must be a Loss"):
        robust.m_estimate(case.network, case.scan, loss)


@pytest.mark.parametrize("weight", [lambda u: 1.0, lambda u: -abs(u), lambda u: u * np.nan])
def test_impossible_weights_are_refused(weight):
    case, loss = se.load_case("three-bus"), Cauchy()
    loss.weight = weight
    with pytest.raises(se.InputError, match="finite and ≥ 0"):
        robust.m_estimate(case.network, case.scan, loss)
