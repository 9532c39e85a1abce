"""The numbers that chapter 11 quotes in its prose, and its checks."""

import numpy as np
import pytest
from scipy import stats
from support.cells import run_chapter

import se_lite as se
from se_lite.course.checks import verdict


@pytest.fixture(scope="module")
def chapter():
    return run_chapter("11")


def test_the_count_by_hand(chapter):
    H, z = chapter.H, chapter.z
    at_truth, at_f = (chapter.scores(theta, H, z, 0.06) for theta in (0.1, 0.069))
    assert (z - 0.1 * H).round(2).tolist() == [0.02, -0.03, 0.01, 0.03, -0.02, -0.74]
    assert (round(at_truth[:5].min(), 2), round(at_f[:5].sum(), 1)) == (0.88, 1.1)


@pytest.mark.parametrize(("e", "f", "end"), [(1.28, 2.41, 0.1), (0.68, 1.66, 0.07)])
def test_the_climb_misses_the_peak_only_for_the_leverage_point(chapter, e, f, end):
    H, z = chapter.H, np.append(chapter.z[:4], [e, f])
    theta, grid = H @ z / (H @ H), np.linspace(0.03, 0.21, 181)
    for w in 0.5, 0.25, 0.12, 0.06:
        theta = chapter.climb(theta, H, z, w)
    peak = grid[chapter.scores(grid[:, None], H, z, 0.06).sum(axis=1).argmax()]
    assert (round(theta, 2), round(peak, 2)) == (end, 0.1)


def test_our_loop_is_the_packages(chapter):
    H, z = chapter.H, chapter.z
    result = se.robust.correntropy(*run_chapter("10").parallel_lines(H, z))
    assert (round(chapter.shrinking(H, z), 4), round(-result.va[1], 4)) == (0.1, 0.1)
    first, second, *_ = result.stages
    assert np.sum(abs(first.residuals) > abs(first.residuals["F"])) == 3
    assert second.windows["F"] < 0.5 * second.windows[:5].min()
    assert result.rejected == ["F"]


def test_four_buses(chapter):
    case, fits = chapter.case, (chapter.squares, chapter.robust)
    assert (len(case.scan), len(chapter.squares.x)) == (18, 7)
    read, true = case.scan.values["P4"], case.exact.values["P4"]
    assert (round(read, 2), round(true, 2)) == (-1.19, -0.98)
    assert round((read - true) / case.scan.sigmas["P4"]) == -15
    assert [round(fit.residuals["P4"] / (read - true), 1) for fit in fits] == [0.6, 1.0]
    errors = np.array([se.robust.voltage_error(fit, case.truth) for fit in fits])
    assert errors / np.sqrt(2) == pytest.approx([0.01, 0.0025], abs=1e-4)
    peaks = [se.robust.parzen_density(fit.residuals, 0.02) for fit in fits]
    assert np.round(peaks, 1).tolist() == [14.9, 18.8]
    assert round(18 * peaks[1] * 0.02 * np.sqrt(2 * np.pi)) == 17
    first, second, *_ = chapter.adaptive.stages
    assert second.windows["P4"] == pytest.approx(-first.residuals["P4"])
    assert (round(second.residuals["P4"], 4), second.rejected) == (-0.1637, ["P4"])


def test_the_widgets_three_cases():
    widget = se.widgets.WindowShrinker(shrink=50)
    assert set(widget.result.rejected) == {"P2-4", "P3-4", "P4-3", "Q3-4", "P2"}
    widget.shrink = None
    for fault, bad in ("paper", {"P4"}), ("two", {"P4", "P2-4"}), ("leverage", {"P1-3"}):
        widget.fault = fault
        assert set(widget.result.rejected) == bad
    first, second, *_ = widget.result.stages
    assert second.windows.min() == second.windows["P1-3"]
    assert round(first.residuals["P2-1"] / first.residuals["P1-3"]) == 2
    squares = se.estimate(widget.result.network, widget.result.scan)
    assert round(se.robust.leverage(squares)["P1-3"], 2) == 0.9
    widget.shrink = 2
    assert widget.result.rejected == ["P2-1", "P2-3", "P2-4", "P4"]


def test_the_study(chapter):
    ours, papers, largest = map(chapter.study.summary, chapter.methods)
    assert [summary["success"].value for summary in (ours, papers, largest)] == [1, 1, 1]
    assert papers["exact"].value == 0 and papers["healthy removed"].value > 20
    assert min(ours["exact"].value, largest["exact"].value) >= 0.9


def test_why_the_papers_rule_rejects_so_many(chapter):
    trial = chapter.day(np.random.default_rng(3))
    assert (len(trial.scan), round(np.median(trial.scan.sigmas), 3)) == (172, 0.01)
    widest = np.sqrt(se.estimate(trial.network, trial.scan).analysis.Omega.diagonal().max())
    assert 0.02 / widest == pytest.approx(1.4, abs=0.1)
    assert (round(167 * 2 * stats.norm.sf(2)), round(0.5 / stats.norm.sf(1.4))) == (8, 6)


@pytest.mark.parametrize(
    ("exercise", "answers", "says"),
    [
        ("11.1", ([0.08, 0.04, 0.064], [0.755, 0.607, 0.988]), "✓"),
        ("11.1", ([0.06, 0.03, 0.048], [0.6, 0.4, 0.98]), "sign does not count"),
        ("11.2", (lambda r, w, at: stats.norm.pdf(at, r, w).mean(),), "✓"),
        ("11.2", (lambda r, w, at: stats.norm.pdf(at, r, w).sum(),), "Average"),
        ("11.3", (["P2-1", "P2-3", "P2-4", "P4"],), "✓"),
        ("11.3", (["P1-3"],), "the bad meter"),
        ("11.4", (0, 6), "✓"),
        ("11.4", (6, 0), "the paper's rule"),
    ],
)
def test_checks(exercise, answers, says):
    assert says in str(verdict(exercise, *answers))
