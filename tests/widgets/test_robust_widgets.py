"""The widget of chapter 11, held to se_lite.robust."""

import numpy as np
import pytest
import traitlets
from support.widgets import open_widget

import se_lite as se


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
