"""The largest-normalized-residual loop."""

import numpy as np
import pytest
from scipy import stats

import se_lite as se


@pytest.fixture(scope="module")
def case():
    return se.load_case("ieee14")


def test_errors_are_found_and_the_truth_recovered(case):
    errors = {"P2-4": 20, "Q9": -25, "V12": 15}
    report = se.identify(case.network, case.exact.with_errors(errors), "lnr")
    assert set(report.removed) == set(errors)
    np.testing.assert_allclose(report.estimate.vm, case.truth.vm, atol=1e-8)
    assert [step.name for step in report.history] == report.removed
    assert report.ties == ()


def test_replacing_a_reading_matches_removing_it(case):
    scan = case.scan.with_errors({"P4": 15})
    removed = se.identify(case.network, scan, "lnr")
    replaced = se.identify(case.network, scan, "lnr", replace=True)
    assert replaced.removed == removed.removed == ["P4"]
    assert replaced.estimate.dormant == []
    np.testing.assert_allclose(replaced.estimate.x, removed.estimate.x, atol=1e-5)
    assert scan.values["P4"] == case.scan.values["P4"] + 0.15


def test_the_error_size_of_a_lone_error_is_exact_without_noise():
    case = se.load_case("three-bus")
    result = se.estimate(case.network, case.exact.with_errors({"P2": 15}))
    assert result.error_sizes["P2"] == pytest.approx(15 * case.exact.sigmas["P2"])


def test_a_critical_meter_is_never_removed(case):
    scan = case.scan.without(["P7", "P8"]).with_errors({"P7-8": 30})
    report = se.identify(case.network, scan.without(["Q7", "Q8", "V8"]), "lnr")
    assert report.removed == []
    assert report.estimate.critical == ["P7-8", "Q7-8"]


@pytest.mark.parametrize("order", [["P1-2", "P2-1", "P1-3"], ["P1-3", "P2-1", "P1-2"]])
def test_a_critical_pair_is_a_tie_in_any_order(order):
    case = se.load_case("three-bus")
    report = se.identify(case.network, case.exact.only(order).with_errors({"P2-1": 20}), "lnr")
    assert report.ties == (["P1-2", "P2-1"],)
    assert [h.removed for h in report.alternatives] == [["P1-2"], ["P2-1"]]
    assert "cannot be told apart" in repr(report)


def test_two_separate_errors_of_one_size_are_no_tie(case):
    S = se.estimate(case.network, case.exact).analysis.S.diagonal()
    errors = {name: 15 / S[case.scan.names.position(name)] ** 0.5 for name in ("P1-2", "Q13-14")}
    report = se.identify(case.network, case.exact.with_errors(errors), "lnr")
    assert (set(report.removed), report.ties) == (set(errors), ())


def test_a_reading_wild_enough_to_stop_convergence_is_still_found(case):
    scan = case.scan.with_values({"P1-2": 100 * case.scan.values["P1-2"]})
    with pytest.raises(se.NotConvergedError):
        se.estimate(case.network, scan)
    assert se.identify(case.network, scan, "lnr").removed == ["P1-2"]


def test_the_default_threshold_holds_false_alarms_to_one_percent():
    for meters in 20, 82, 60_000:
        quiet = (1 - 2 * stats.norm.sf(se.residual_threshold(meters))) ** meters
        assert quiet == pytest.approx(0.99)
    assert se.residual_threshold(2) == 3


def test_unknown_methods_and_options_are_refused(case):
    with pytest.raises(se.InputError, match=r"Choose.*lnr"):
        se.identify(case.network, case.scan, "guess")
    with pytest.raises(se.InputError, match="no option tenure"):
        se.identify(case.network, case.scan, "lnr", tenure=3)
