"""The numbers that chapter 4 quotes in its prose, and its checks."""

import numpy as np
import pytest
from support.cells import run_chapter

import se_lite as se
from se_lite.course.checks import verdict


@pytest.fixture(scope="module")
def chapter():
    return run_chapter("04")


def two_buses(chapter, start=None, without=(), **readings):
    meters = chapter.meters
    scan = se.Scan(["V1", *meters.names], [1, *meters.values], 0.01).with_values(readings)
    return se.estimate(chapter.line, scan.without(without), perfect="V1", start=start)


def test_two_buses_by_hand(chapter, capsys):
    assert chapter.H2([0, 1]).T.tolist() == [[0, 5, 0, -5], [1, 0, 5, 0]]
    result = two_buses(chapter)
    assert (result.history[1].x - result.history[0].x).round(3).tolist() == [-0.182, 0, -0.061]
    z, sigma = chapter.meters.values, chapter.meters.sigmas
    x = chapter.gauss_newton(chapter.h2, chapter.H2, z, sigma, [0, 1])
    assert len(capsys.readouterr().out.splitlines()) == 4
    assert x == pytest.approx(result.x[["θ2", "V2"]], abs=1e-6)
    assert (round(x[0], 4), round(np.degrees(x[0]), 1), round(x[1], 3)) == (-0.2003, -11.5, 0.915)


def test_the_wrong_valley(chapter):
    assert round(two_buses(chapter, [0, 1, 0.46]).x["V2"], 3) == 0.915
    low = two_buses(chapter, [0, 1, 0.45])
    assert (round(low.objective), round(low.x["V2"], 3)) == (4832, 0.242)
    assert round(low.residuals["V2"], 2) == 0.68
    assert low.weighted_residuals["V2"] ** 2 > 0.9 * low.objective
    rest = two_buses(chapter, low.x, "V2")
    assert rest.x["V2"] < 0.3 and rest.bad_data is False
    assert not rest.plausible and "no sign" not in rest.verdict()


def test_the_jacobian_in_blocks(chapter):
    H = abs(chapter.H4(chapter.flat))
    kinds = np.array([meter.kind for meter in chapter.printed.meters])
    strong = np.concatenate([H[kinds == "P", :3].ravel(), H[kinds == "Q", 3:].ravel()])
    weak = np.concatenate([H[kinds == "P", 3:].ravel(), H[kinds == "Q", :3].ravel()])
    assert (round(strong[strong > 1e-9].min()), round(strong.max())) == (15, 45)
    assert (kinds == "Q").sum() == 9
    assert weak.max() / strong.max() == pytest.approx(0.2, abs=0.01)


def test_the_readings_as_printed(chapter):
    result = chapter.as_printed
    assert result.vm.max() < 0.3 and result.objective > 1000 and result.iterations >= 24
    assert (chapter.printed.values > 0).all()
    assert (abs(chapter.r_n) > 3).sum() == 16
    assert chapter.H_printed[0].tolist() == [0, 0, 0, 1, 0, 0, 0]


def test_the_signs_restored(chapter):
    result = chapter.result
    assert (np.sign(chapter.signed.values) == np.sign(chapter.case.exact.values)).all()
    assert (round(result.objective, 2), result.dof, result.iterations) == (7.17, 12, 5)
    assert round(result.normalized_residuals["P3-4"], 2) == 0.13
    assert chapter.x_hat == pytest.approx(result.x[:], abs=1e-6)


def test_a_frozen_jacobian_changes_the_answer(chapter, capsys):
    h, z, sigma = chapter.model.h, chapter.signed.values, chapter.signed.sigmas
    x = chapter.gauss_newton(h, lambda x: chapter.H4(chapter.flat), z, sigma, chapter.flat)
    cost = (((z - h(x)) / sigma) ** 2).sum()
    assert (round(cost, 3), len(capsys.readouterr().out.splitlines())) == (7.181, 10)
    assert verdict("4.4", 7.181).status == "right"


def test_a_lost_sign_can_pass(chapter):
    right, wrong = (two_buses(chapter, without="P1-2", P2=reading) for reading in (-0.9, 0.9))
    assert wrong.objective == pytest.approx(right.objective)
    assert wrong.x["θ2"] == pytest.approx(-right.x["θ2"])
    assert wrong.bad_data is False
    i = wrong.names.position("P2")
    assert wrong.analysis.S[i, i] < 0.01


def differences(h, x):
    return np.array([(h(x + d) - h(x)) / 1e-6 for d in 1e-6 * np.eye(len(x))])


@pytest.mark.parametrize(
    ("exercise", "answers", "says"),
    [
        ("4.1", (-0.894, 4.10), "✓"),
        ("4.1", (-0.0157, 4.0), "degrees"),
        ("4.1", (-0.894, 4.0), "degrees"),
        ("4.2", (lambda h, x: differences(h, x).T,), "✓"),
        ("4.2", (differences,), "wrong way round"),
        ("4.2", (lambda h, x: 2 * differences(h, x).T,), "Twice"),
        ("4.3", (0.46, "V2"), "✓"),
        ("4.3", (0.45, "V2"), "✓"),
        ("4.3", (0.44, "V2"), "already ends"),
        ("4.3", (0.24, "V2"), "starting voltage"),
        ("4.4", (7.175,), "frozen"),
    ],
)
def test_checks(exercise, answers, says):
    assert says in str(verdict(exercise, *answers))
