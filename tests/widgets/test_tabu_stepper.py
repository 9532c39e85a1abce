"""The tabu stepper, held to ``identify(..., "tabu")`` move for move.

What its verdicts claim:

    Starving     After ten iterations or more, over half of the moves were forced.
    Cycling      The meters blamed, and the tabus, are those of the earlier iteration named.
    A new best   f is lower than at any earlier iteration.
    Blaming …    These meters give this f.
    Next: …      That move is taken next, for the reason given. If another as good was allowed, the
                 tie is told.
    At the end   The answer and its ties are Python's. Those that it wrongs or misses are named.
"""

import numpy as np
import pytest
from support.claims import listed, sweep
from support.spoiling import check_conclusion, random_errors, same_answer, with_faults
from support.widgets import open_widget

import se_lite as se

CASE = se.load_case("three-bus")
CONFORMING = CASE.network, CASE.scans["conforming"]
FAULTS = {"P2-1": -33, "P2": -31}
THESIS = {"alpha": 0.05, "evaluation": 1, "beta": 0.01, "swaps": False, "intensify": False}
THESIS |= {"restarts": 0, "patience": 20, "budget": 20, "neighbours": 6, "hypotheses": 1}


def check_headline(said, past):
    """Check the headline, and say whether the walk is stuck."""
    k, here = len(past) - 1, past[-1]
    forced = sum(step.reason == "oldest tabu" for step in past)
    repeat = [(step.removed, step.tabu) for step in past].index((here.removed, here.tabu))
    if k >= 10 and forced > k / 2:
        said.states(f"Starving: {forced} of {k} moves were forced")
    elif repeat < k:
        said.states(f"Cycling: iteration {k} repeats iteration {repeat},")
    else:
        said.states(f"laming {listed(here.removed) or 'nobody'} gives f = #.", here.f)
        best = k > 0 and all(here.f < step.f - 1e-6 for step in past[:-1])
        assert said.headline.startswith("A new best") == best, said
        return False
    return True


def check_next(said, here, coming):
    if not (move := coming.move):
        return said.states(f"the walk jumps, to {coming.reason}")
    deeds = [move.acquit and f"acquit {move.acquit}", move.blame and f"blame {move.blame}"]
    deed = " and ".join(filter(None, deeds))
    if coming.reason == "oldest tabu":
        return said.states(f"the oldest tabu is lifted: {deed}.")
    aspires = coming.reason == "aspiration"
    said.states(f"Next: {deed}{'. That is tabu' if aspires else ', the best free move'}")
    assert ("uphill" in said.detail) == (coming.f > here.f + 1e-6), said
    equals = [m for m in coming.neighbours if abs(m.f - move.f) < 1e-6 and (aspires or not m.wait)]
    assert ("in a tie" in said.detail) == (len(equals) > 1), said
    return None


def check(page, widget, network, given, faults, settings, options):
    headlines = set()
    for said in sweep(open_widget(page, widget), settings):
        errors, own = said.setting["errors"], {n: said.setting[n] for n in ("tenure", "aspiration")}
        report = se.identify(network, given.with_errors(errors), "tabu", **THESIS | options | own)
        steps, k, numbers = report.history, said.numbers["step"], said.numbers
        assert [(s["removed"], s["reason"], s["tabu"]) for s in numbers["walk"]] == [
            (step.removed, step.reason, step.tabu) for step in steps
        ], said
        assert [s["f"] for s in numbers["walk"]] == pytest.approx([s.f for s in steps], abs=1e-4)
        assert same_answer(numbers["answer"], numbers["ties"], report), said
        stuck = check_headline(said, steps[: k + 1])
        if k == len(steps) - 1:
            bad = with_faults(errors, faults)
            check_conclusion(said, numbers["answer"], numbers["ties"], bad, given.names)
        elif stuck:
            said.states("with f = #", min(step.f for step in steps[: k + 1]))
        else:
            check_next(said, steps[k], steps[k + 1])
        headlines.add(said.headline.split()[0])
    return headlines


def settings(names, count):
    random = np.random.default_rng(8)
    return [
        {"errors": random_errors(random, names), "tenure": 1 + k % 12, "aspiration": k % 5 > 1}
        | {"step": int(random.integers(26))}
        for k in range(count)
    ]


@pytest.mark.chromium
def test_every_claim_at_random_settings_and_along_each_slider(page):
    usual = {"errors": {}, "tenure": 4, "aspiration": True, "step": 20}
    slider = [usual | {"errors": {"P2": size + 31}} for size in range(-40, 41, 2)]
    every = [*settings(CASE.scan.names, 300), *slider, *(usual | {"step": k} for k in range(21))]
    headlines = check(page, se.widgets.TabuStepper(), *CONFORMING, FAULTS, every, {})
    assert headlines == {"Starving:", "Cycling:", "A", "Blaming"}


@pytest.mark.parametrize(
    "options",
    [
        {"evaluation": 2, "beta": None, "swaps": True, "threshold": 3.5},
        {"intensify": True, "restarts": 2, "patience": 3, "budget": 40},
        {"reliability": {"P1-2": 0.9999, "P2": 0.6, "P3": 1}},
        {"dormant": ["P1-3"]},
        {"perfect": ["P1-2"]},
    ],
)
def test_the_searchs_other_options(page, options):
    widget = se.widgets.TabuStepper(**options)
    assert check(page, widget, *CONFORMING, FAULTS, settings(CASE.scan.names, 12), options)


def test_an_ac_network(page):
    case = se.load_case("ieee14")
    widget = se.widgets.TabuStepper(case)
    assert check(page, widget, case.network, case.scan, {}, settings(case.scan.names, 12), {})


def test_the_stepper_replays_the_walk(page):
    shown = open_widget(page, se.widgets.TabuStepper())
    steps = se.identify(*CONFORMING, "tabu", tenure=4, **THESIS).history
    for k in 0, 4, 9:
        numbers = shown.set(step=k)
        assert (numbers["removed"], numbers["tabu"]) == (steps[k].removed, steps[k].tabu)
        assert numbers["f"] == pytest.approx(steps[k].f, rel=1e-5)
        expected = [move.f for move in steps[k + 1].neighbours]
        assert numbers["neighbours"] == pytest.approx(expected, rel=1e-5)
    assert "aspiration allows it" in shown.verdict
    assert shown.press("Next")["f"] == 2
    assert shown.press("Too short")["best"] == 3
    assert "Cycling" in shown.verdict
    assert shown.press("Too long")["best"] == 3
    assert "Starving" in shown.verdict


def test_a_clean_scan_gives_no_walk(page):
    shown = open_widget(page, se.widgets.TabuStepper("three-bus"))
    assert shown.numbers()["removed"] == [] and "Nothing calls for a walk" in shown.verdict


def test_bad_errors_and_options_are_named():
    with pytest.raises(se.InputError, match="Did you mean"):
        se.widgets.TabuStepper(errors={"P12": 3})
    with pytest.raises(se.InputError, match="no option tenor"):
        se.widgets.TabuStepper(tenor=3)
