"""The widgets of chapter 9, held to the solvers."""

import numpy as np
import pytest
from support.widgets import open_widget

import se_lite as se
from se_lite.solvers.givens import Triangle
from se_lite.widgets.givens_stepper import example
from se_lite.widgets.solver_accuracy import turned


def test_each_solvers_error_follows_the_knob(page):
    shown = open_widget(page, se.widgets.SolverAccuracy())
    flow = se.estimate(*turned("weight", 6), solver="normal").fitted["P1-2"]
    assert shown.numbers()["flows"][0] == pytest.approx(flow, rel=1e-5)
    assert "down to" in shown.verdict
    assert min(shown.press("Ordinary meters")["kept"]) >= 13
    assert "agree" in shown.verdict
    normal, *others = shown.press("A sure thing")["kept"]
    assert normal == 0 and min(others) >= 13
    normal, *others = shown.press("A jumper")["kept"]
    assert normal <= 4 and min(others) >= 8


def test_the_rotations_end_on_pythons_triangle(page):
    network, scan = example()
    result, triangle, count = se.estimate(network, scan), Triangle(3), 0
    for row, z in zip(result.analysis.H.toarray(), scan.values, strict=True):
        count += len(list(triangle.rotations(dict(enumerate([*row, z])), 100.0)))
    shown = open_widget(page, se.widgets.GivensStepper())
    assert shown.press("Next")["d"] == pytest.approx([625, 0, 0])
    assert "P1-2 fills row 1" in shown.verdict
    end = shown.set(step=99)
    assert end["rotations"] == count
    assert end["d"] == pytest.approx(triangle.d)
    assert end["x"] == pytest.approx(np.asarray(result.x))
    assert end["J"] == pytest.approx(result.objective)


def test_a_row_switched_off_is_skipped(page):
    shown = open_widget(page, se.widgets.GivensStepper())
    whole = shown.set(step=99)["rotations"]
    shown.root.get_by_role("button", name="P4", exact=True).press("Enter")
    fewer, expected = shown.numbers(), se.estimate(*example(), dormant="P4")
    assert fewer["rotations"] < whole
    assert [*fewer["x"], fewer["J"]] == pytest.approx([*expected.x, expected.objective])
    assert shown.set(off=["P2-4", "P3-4", "P2", "P4"])["x"] is None
    assert "not observable" in shown.verdict


def test_the_stepper_takes_a_small_network_of_ones_own(page):
    ladder, large = se.load_case("ladder"), se.load_case("ieee14")
    end = open_widget(page, se.widgets.GivensStepper("ladder", step=99)).numbers()
    assert end["x"] == pytest.approx(np.asarray(se.estimate(ladder.network, ladder.scan).x))
    with pytest.raises(se.InputError, match="smaller network"):
        se.widgets.GivensStepper(large.network, large.scan)
    with pytest.raises(se.InputError, match="P9"):
        se.widgets.GivensStepper(off="P9")
