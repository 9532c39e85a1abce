"""The widgets of chapters 10 and 11, held to se_lite.robust."""

import numpy as np
import pytest
import traitlets
from support.widgets import open_widget

import se_lite as se
from se_lite.widgets.loss_explorer import READINGS, SIGMA, SUSCEPTANCES


@pytest.mark.parametrize("short_line", [False, True])
def test_each_loss_gives_pythons_angle(page, short_line):
    widget = se.widgets.LossExplorer(short_line=short_line)
    shown, b = open_widget(page, widget), SUSCEPTANCES[: 5 + short_line]
    network = se.Network([se.Bus(1), se.Bus(2)], [se.Branch(1, 2, x=1 / h) for h in b], model="dc")
    meters = [se.Meter("P", 1, 2, k + 1, "ABCDEF"[k]) for k in range(len(b))]
    scan = se.Scan(meters, READINGS[: len(b)], SIGMA).with_errors(widget.errors)
    for loss, estimator in {
        "squared": se.estimate,
        "absolute": se.robust.least_absolute_value,
        "huber": se.robust.huber,
    }.items():
        slope = -estimator(network, scan).x[0]
        assert shown.set(loss=loss)["slope"] == pytest.approx(slope, abs=1e-5)
        assert sum(shown.numbers()["pulls"]) == pytest.approx(0, abs=1e-4)
        assert ("follows" in shown.verdict) == (short_line or loss == "squared")
    grid = np.linspace(0, 0.3, 30001)
    costs = se.robust.CorrentropyLoss().loss((scan.values - np.outer(grid, b)) / scan.sigmas)
    best = grid[costs.sum(axis=1).argmin()]
    assert shown.set(loss="correntropy")["slope"] == pytest.approx(best, abs=2e-5)


def test_a_reading_moves_by_keyboard(page):
    shown = open_widget(page, se.widgets.LossExplorer())
    before = shown.numbers()["slope"]
    shown.root.get_by_role("slider", name="Reading D").press("ArrowUp")
    assert shown.get("errors") == {"D": 21}
    assert shown.numbers()["slope"] > before
    with pytest.raises(se.InputError, match="no meter G"):
        se.widgets.LossExplorer(errors={"G": 5})


def test_the_stages_are_pythons(page):
    widget = se.widgets.WindowShrinker(step=3)
    shown, stage = open_widget(page, widget), widget.result.stages[3]
    numbers = shown.numbers()
    assert numbers["window"] == 0.125
    assert numbers["weights"] == pytest.approx(np.asarray(stage.weights), abs=1e-6)
    assert numbers["peak"] == pytest.approx(se.robust.parzen_density(stage.residuals, 0.125), 1e-5)
    assert numbers["height"] == pytest.approx(numbers["peak"] * 0.125 * np.sqrt(2 * np.pi), 1e-5)
    assert set(shown.set(step=99)["rejected"]) == {"P4", "P2-4"}


def test_shrinking_too_fast_finds_a_local_maximum(page):
    shown = open_widget(page, se.widgets.WindowShrinker())
    trapped = shown.press("Too fast")
    assert "P4" not in trapped["rejected"]
    assert trapped["highest"] > trapped["height"] + 0.1
    assert "local maximum" in shown.verdict
    assert "P1-3" not in shown.press("A leverage point")["rejected"]
    assert shown.press("One for each meter")["rejected"] == ["P1-3"]


def test_a_kernel_runs_any_schedule():
    widget = se.widgets.WindowShrinker(shrink=3)
    assert widget._runs["two 3.00"]["stages"][1]["window"] == pytest.approx(1 / 3)
    widget.fault = "paper"
    assert "paper 3.00" in widget._runs
    with pytest.raises(traitlets.TraitError, match=r"1\.2"):
        widget.shrink = 0.5
