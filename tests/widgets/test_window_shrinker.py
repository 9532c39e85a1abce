"""The window shrinker, held to `se_lite.robust.correntropy` stage by stage.

What its verdicts claim, of the stage on show:

    Stuck on a local maximum     A healthy meter has been rejected, and the slice goes higher.
    The wrong meters went        A healthy meter has been rejected, and the slice goes no higher.
    … rejected, and no healthy   Just the faulty meters have been rejected.
    No meter is faulty           The run has ended, with nothing faulty and nothing rejected.
    … never rejected             The run has ended, and these faulty meters are still in use.
    … is rejected                Some of the faulty meters have been rejected, but not yet all.
    The window is wide           Nothing has been rejected, and every weight is above 0.85.
    … is starting to bite        Nothing has been rejected, and some weight is not.
    The climb does not settle    Python raises NotConvergedError.
"""

import numpy as np
import pytest
import traitlets
from support.claims import listed, sweep
from support.spoiling import random_errors, with_faults
from support.widgets import open_widget

import se_lite as se

CASE = se.load_case("four-bus-correntropy")
MODEL = se.estimate(CASE.network, CASE.scan).model
FAULTS = {"paper": {"P4": -21}, "two": {"P4": -21, "P2-4": 60}, "leverage": {"P1-3": 30}}


def headline(rejected, bad, stage, ended, higher):
    """Return words that the headline must hold."""
    wronged = [name for name in rejected if name not in bad]
    kept = [name for name in CASE.scan.names if name in bad and name not in rejected]
    if wronged:
        trouble = "Stuck on a local maximum" if higher else "The wrong meters went"
        return f"{trouble}. Healthy {listed(wronged)} w"
    if bad and not kept:
        return f"{listed(rejected)} {'is' if len(bad) == 1 else 'are'} rejected, and no healthy"
    if ended:
        never = f"{listed(kept)} {'was' if len(kept) == 1 else 'were'} never rejected"
        return never if bad else "No meter is faulty"
    if rejected:
        return f" rejected. {listed(kept)} "
    return "The window is wide" if stage.weights.min() > 0.85 else "starting to bite"


@pytest.mark.chromium
def test_every_claim_at_random_settings_and_along_each_slider(page):
    widget, random, names = se.widgets.WindowShrinker(), np.random.default_rng(11), CASE.scan.names
    usual = {"fault": "two", "errors": {}, "shrink": 2, "step": 99}
    settings = [
        {
            "fault": [*FAULTS][k % 3],
            "errors": random_errors(random, names, reach=60, most=2),
            "shrink": [2, 5, 50, None, round(random.uniform(1.2, 9), 1)][k % 5],
            "step": int(random.integers(9)),
        }
        for k in range(300)
    ]
    settings += [usual | {"errors": {"P4": size + 21}} for size in range(-60, 61, 6)]
    settings += [usual | {"shrink": round(divisor, 1)} for divisor in np.geomspace(1.2, 50, 21)]
    settings += [usual | {"step": step} for step in range(7)]
    settings += [usual | {"fault": "paper", "errors": {"P4": 21}}]
    for said in sweep(open_widget(page, widget), settings):
        for name, value in said.setting.items():
            setattr(widget, name, value)
        try:
            stages = widget.result.stages
        except se.NotConvergedError:
            assert not said.numbers["settled"], said
            continue
        numbers, at = said.numbers, min(widget.step, len(stages) - 1)
        assert numbers["stages"] == [stage.rejected for stage in stages], said
        stage, rejected = stages[at], [name for s in stages[: at + 1] for name in s.rejected]
        assert numbers["weights"] == pytest.approx(np.asarray(stage.weights), abs=1e-4), said
        error = se.robust.voltage_error(MODEL.state(np.asarray(stage.x)), CASE.truth)
        assert numbers["error"] == pytest.approx(error, abs=1e-5), said
        bad = with_faults(widget.errors, FAULTS[widget.fault])
        higher = numbers["highest"] > numbers["height"] + 0.01
        said.states(headline(rejected, bad, stage, at == len(stages) - 1, higher))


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


def test_a_choice_of_faulty_meters_clears_the_students_own(page):
    shown = open_widget(page, se.widgets.WindowShrinker(step=99))
    shown.root.get_by_role("slider", name="Error in P4").fill("0")
    assert (shown.get("errors"), shown.numbers()["rejected"]) == ({"P4": 21}, ["P2-4"])
    assert shown.press("P4")["rejected"] == ["P4"]
    for key, divisor in ("End", 50), ("Home", 1.2):
        shown.root.get_by_role("slider", name="Or divide it by").press(key)
        assert shown.get("shrink") == divisor


def test_python_may_set_any_schedule_within_reason(page):
    widget = se.widgets.WindowShrinker(shrink=3, step=1)
    assert open_widget(page, widget).numbers()["window"] == pytest.approx(1 / 3)
    with pytest.raises(traitlets.TraitError, match=r"1\.2"):
        widget.shrink = 0.5
