"""The χ² explorer's numbers, held to se_lite's and scipy's."""

from itertools import cycle, islice

import numpy as np
import pytest
from scipy import stats
from support.widgets import Shown, open_widget

import se_lite as se
from se_lite.widgets import ChiSquareExplorer


def exact_scan(meters):
    case = se.load_case("two-node")
    names = list(islice(cycle(case.exact.names), meters))
    return case.network, se.measure(case.network, names, sigma={"V": 0.2, "I": 0.1})


@pytest.mark.parametrize("setting", [{"meters": 1}, {"alpha": 5}, {"scans": 0}, {"error": "big"}])
def test_a_setting_out_of_range_is_named(setting):
    with pytest.raises(se.InputError, match=next(iter(setting))):
        ChiSquareExplorer(**setting)


def test_each_scan_is_estimated_as_python_would(page):
    shown = open_widget(page, ChiSquareExplorer())
    for meters, scans, alpha, factor in (5, 1, 0.01, 1), (3, 50, 0.2, 0.5), (40, 2000, 0.001, 4):
        found = shown.set(meters=meters, scans=scans, alpha=alpha, sigma_scale=factor, error=6)
        network, exact = exact_scan(meters)
        scan = exact.with_values(exact.values + exact.sigmas * found["errors"])
        clean, faulty = (
            se.estimate(network, readings.with_sigmas(factor * exact.sigmas), alpha=alpha)
            for readings in (scan, scan.with_errors({"V1": 6}))
        )
        assert (found["dof"], len(found["clean"])) == (clean.dof, scans)
        assert found["threshold"] == pytest.approx(clean.threshold)
        assert found["estimate"] == pytest.approx(clean.vm)
        assert found["clean"][-1] == pytest.approx(clean.objective)
        assert found["faulty"][-1] == pytest.approx(faulty.objective)
        assert found["density"] == pytest.approx(stats.chi2.pdf(clean.dof, clean.dof))


def test_the_histogram_and_the_rates_follow_the_theory(page):
    shown, misses = open_widget(page, ChiSquareExplorer()), []
    for preset in "A faulty meter", "Forty meters":
        found = shown.press(preset)
        network, exact = exact_scan(found["m"])
        shift = se.estimate(network, exact.with_errors({"V1": 4})).objective
        assert stats.kstest(found["clean"], "chi2", [found["dof"]]).pvalue > 0.01
        assert found["falseAlarms"] == np.sum(np.array(found["clean"]) > found["threshold"])
        theory = stats.ncx2.cdf(found["threshold"], found["dof"], shift)
        assert found["misses"] / 2000 == pytest.approx(theory, abs=0.03)
        misses.append(found["misses"])
    assert np.divide(misses, 2000) == pytest.approx([1 / 2, 3 / 4], abs=0.02)  # as chapter 2 says


def test_the_lessons_and_exercise_3(page):
    shown = open_widget(page, ChiSquareExplorer(scans=2000))
    opening = shown.numbers()
    assert shown.set(error=6)["misses"] > 100 > shown.set(error=7)["misses"]
    scaled = shown.press("σ too small")
    assert scaled["estimate"] == opening["estimate"]
    assert scaled["falseAlarms"] / 2000 == pytest.approx(0.42, abs=0.03)
    assert "cries wolf" in shown.verdict
    assert set(shown.press("No meter to spare")["faulty"]) == {0}
    assert "Nothing to test" in shown.verdict
    assert shown.press("Reset") == opening


def test_the_keyboard_grows_the_histogram(page):
    shown = open_widget(page, ChiSquareExplorer(scans=100))
    before = shown.numbers()["clean"]
    shown.root.get_by_role("slider", name="Scans").press("ArrowRight")
    after = shown.numbers()["clean"]
    assert (len(after), after[:100]) == (200, before)


def test_python_follows_the_page(lab):
    output = lab.run("import se_lite as se\nchi = se.widgets.ChiSquareExplorer()\nchi")
    Shown(output.locator(".se-widget")).press("σ too large")
    assert lab.text("print(chi.scans, chi.sigma_scale, chi.error)").strip() == "2000 2.0 6.0"
