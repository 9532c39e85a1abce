"""Monte Carlo studies and their ready-made scenarios."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import se_lite as se
from se_lite.study import ConformingPair, ScatteredErrors, compare

CASE = se.load_case("ieee14")
run = partial(compare, ScatteredErrors(CASE, 2), trials=6, seed=3, progress=False)


def test_the_results_do_not_depend_on_the_workers():
    alone = run()
    with ThreadPoolExecutor(3) as threads:
        assert run(executor=threads) == alone
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert run(executor=processes) == alone
    assert run(trials=4).records["lnr"] == alone.records["lnr"][:4]
    assert run(seed=4) != alone


def test_a_local_dask_cluster_gives_the_same_results():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options)
    with cluster, Client(cluster) as client:
        assert run(executor=client.get_executor()) == run()


def test_each_measure_is_what_it_says():
    def scenario(rng):
        return CASE.network, CASE.exact.with_errors({"P2": 20}), CASE.truth, ["P2"]

    def blind(network, scan):
        return se.estimate(network, scan.only("V1"))

    wrong = partial(se.estimate, dormant=["P3", "V1"])
    methods = {"right": "lnr", "wrong": wrong, "blind": blind}
    metrics = {"J": lambda trial, outcome: getattr(outcome, "estimate", outcome).objective}
    study = compare(scenario, methods, trials=2, metrics=metrics, progress=False)
    right, mistaken, failed = (
        {name: interval.value for name, interval in study.summary(m).items()} for m in methods
    )
    assert right == pytest.approx(dict.fromkeys(right, 0) | {"exact": 1}, abs=1e-7)
    result = wrong(CASE.network, scenario(None)[1])
    distance = abs(result.vm * np.exp(1j * result.va) - CASE.truth.vm * np.exp(1j * CASE.truth.va))
    assert mistaken == pytest.approx(
        {"exact": 0, "missed": 1, "healthy removed": 2, "failed": 0, "J": result.objective}
        | {"state error": np.sqrt(np.mean(distance**2))}
    )
    assert failed == {"exact": 0, "missed": 1, "healthy removed": 0, "failed": 1}
    assert "not observable" in study.records["blind"][0].failure
    assert study.lead("right", "wrong").value == 1
    assert "100.0 %" in repr(study)


def test_the_intervals_are_scipys():
    scenario = ScatteredErrors(se.load_case("three-bus"), 1, sizes=(2, 6))
    study = compare(scenario, "lnr", trials=60, progress=False)
    records, summary = study.records["lnr"], study.summary("lnr")
    wilson = stats.binomtest(sum(r.exact for r in records), 60).proportion_ci(method="wilson")
    assert summary["exact"][1:] == pytest.approx(tuple(wilson))
    student = stats.ttest_1samp([r.state_error for r in records], 0).confidence_interval()
    assert summary["state error"][1:] == pytest.approx(tuple(student))


def test_the_progress_bar_counts_scans(capsys):
    run(["lnr"], progress=True)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(5))
def test_a_conforming_pair_is_part_of_one_states_move(seed):
    _, scan, _, bad = ConformingPair(CASE)(rng := np.random.default_rng(seed))
    rows, sigmas = scan.names.positions(bad), np.asarray(scan.sigmas)
    errors = (scan.values - CASE.exact.values) / sigmas
    assert abs(np.delete(errors, rows)).max() < 4.5
    assert all(6 < abs(errors[i]) < 29 for i in rows)
    felt = se.estimate(CASE.network, CASE.exact).analysis.H.toarray() / sigmas[:, None]
    strongest = [c[rows] for c in felt.T if abs(c[rows]).min() > np.sort(abs(c))[-2] - 1e-4]
    assert min(abs(errors[rows] @ [b, -a]) / np.hypot(a, b) for a, b in strongest) < 3.5
    assert len(ScatteredErrors(CASE, 5)(rng).bad) == 5


def test_a_robust_estimate_blames_its_outliers():
    scenario = ScatteredErrors(CASE, 1, sizes=(50, 60))
    study = compare(scenario, [se.robust.huber], trials=3, progress=False)
    for record in study.records["huber"]:
        network, scan, *_ = scenario(np.random.default_rng([0, record.trial]))
        assert record.removed == se.robust.huber(network, scan).outliers != []


def test_a_bare_state_blames_nobody_and_is_as_far_off_as_its_estimate():
    def mine(network, scan):
        result = se.estimate(network, scan)
        return se.State(network, result.vm, result.va)

    records = run(mine).records["mine"]
    assert [r.state_error for r in records] == [
        r.state_error for r in run(se.estimate).records["estimate"]
    ]
    assert all(r.removed == [] and r.missed == r.bad for r in records)


def test_a_state_that_is_not_a_number_is_a_failure():
    study = run({"lost": lambda network, scan: se.State(network, [np.nan] * 14, [0] * 14)})
    assert study.summary("lost")["failed"].value == 1
    assert "NaN" in study.records["lost"][0].failure


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run({"x": lambda network, scan: np.ones(27)}), "'x' must return a State.*ndarray"),
        (lambda: run({"x": lambda network, scan: None}), "not NoneType"),
        (lambda: run(lambda network, scan: se.load_case("two-bus").truth), "different buses"),
        (lambda: run(3), "no method 3"),
        (lambda: run(["guess"]), "no method 'guess'"),
        (lambda: run([]), "at least one method"),
        (lambda: run([partial(se.identify), "lnr", "lnr"]), "label"),
        (lambda: run(trials=0), "trials must be"),
        (lambda: run(metrics={"exact": max}), "another name"),
        (lambda: run(["lnr"], trials=1).summary("tabu"), "not 'tabu'"),
        (lambda: compare(CASE), "scenario must be"),
        (lambda: ScatteredErrors(CASE, 500), "number of meters"),
        (lambda: ScatteredErrors("ieee14"), "Expected a Case"),
        (lambda: ConformingPair(CASE, sizes=(25, 10)), "sizes is"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(se.InputError, match=message):
        call()
