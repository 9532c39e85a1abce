"""The numbers and conclusions of chapter 15, held to the chapter's own cells."""

from dataclasses import replace

import numpy as np
import pytest
from support.cells import run_chapter

import se_lite as se
from se_lite.course.checks import verdict

METER_METHODS = ["huber", "least absolute value", "lnr", "correntropy"]
SEARCHES = ["branch-and-bound", "tabu", "beam"]


@pytest.fixture(scope="module")
def chapter():
    return run_chapter("15")


def test_the_night_shifts_scan(chapter):
    report = chapter.report
    assert chapter.night.bad == ["line 5-6"]
    assert chapter.scan.values[:] == pytest.approx(chapter.night.scan.values[:], abs=6e-5)
    assert set(report.removed) == {"P5", "P6", "Q5", "Q6", "P5-6", "Q5-6"}
    assert (round(report.initial.objective, -2), round(report.estimate.objective)) == (8800, 41)
    assert round(100 * report.estimate.fitted["P5-6"]) == 151
    errors = (chapter.scan.values - report.estimate.fitted) / chapter.scan.sigmas
    rows = chapter.scan.names.positions(["P5", "P5-6", "P6"])
    assert np.asarray(errors)[rows] == pytest.approx([-150, -150, 150], abs=3)
    assert abs(chapter.scan.values[["P5-6", "Q5-6"]]).max() < 0.03
    assert not report.initial.critical
    assert report.notes[-1].startswith("This state is strained")
    assert report.notes[-1].endswith("P4-9, P13-14 and P4-7.")
    assert (chapter.folder / "night.xlsx").is_file()


def test_three_stories_pass_and_the_breaker_is_cheapest_by_nearly_fifty(chapter):
    J = {kind: fit.objective for kind, (_, fit) in chapter.stories.items()}
    cost = {k: J[k] + chapter.price * len(names) for k, (names, _) in chapter.stories.items()}
    assert not any(fit.bad_data for _, fit in chapter.stories.values())
    assert min(J, key=J.get) == "meters"
    assert chapter.by_breakers.removed in (["S5-6"], ["S6-5"])
    assert 45 < min(cost["meters"], cost["sensors"]) - cost["breakers"] < 50


@pytest.fixture(scope="module")
def scores(chapter):
    """The page's six scans a fault can prove little, so its conclusions face sixty others."""
    rivals = {
        "none": chapter.contest.methods,
        "scattered": ["huber", "lnr", "beam"],
        "conforming": ["least squares", *METER_METHODS, *SEARCHES],
        "leverage": ["lnr"],
        "sensor": ["least squares", "lnr", "beam", "sensors", "cheapest story"],
        "breaker": ["least squares", "huber", "beam", "breakers", "cheapest story"],
    }
    return {f: chapter.contest.score(f, rivals[f], trials=60, seed=100) for f in rivals}


def test_no_method_names_a_cause_that_is_not_on_its_list(chapter):
    for fault, able in ("sensor", "sensors"), ("breaker", "breakers"):
        named = {method for method, score in chapter.scores[fault].items() if any(score.right)}
        assert named == {able, "cheapest story"}
    assert all(any(row["cheapest story"].right) for row in chapter.scores.values())
    always, never = (chapter.scores[f]["least squares"].share for f in ("none", "sensor"))
    assert (round(always.low, 2), round(never.high, 2)) == (0.61, 0.39)


def test_who_names_the_cause(chapter, scores):
    share = {f: {m: score.share for m, score in row.items()} for f, row in scores.items()}
    assert min(s.low for s in share["none"].values()) > 0.85
    assert min(share[f]["lnr"].value for f in ("scattered", "leverage")) > 0.8
    pairs = share["conforming"]
    assert max(pairs[m].value for m in METER_METHODS) + 0.1 < min(pairs[m].value for m in SEARCHES)
    assert share["sensor"]["cheapest story"].low > 0.5
    assert share["sensor"]["cheapest story"].high < share["sensor"]["sensors"].low
    assert min(share["breaker"][m].low for m in ("breakers", "cheapest story")) > 0.75
    healthy = se.estimate(chapter.network, chapter.contest.exact)
    assert round(se.robust.leverage(healthy).max(), 2) == 0.72


def test_whose_state_is_good(scores):
    error = {
        fault: {method: 1000 * np.median(score.state_error) for method, score in row.items()}
        for fault, row in scores.items()
    }
    assert round(error["none"]["least squares"]) == 2
    assert max(error["sensor"][m] for m in ["lnr", "beam"]) < 2.5 < error["sensor"]["least squares"]
    assert error["scattered"]["huber"] < 1.2 * min(error["scattered"].values())
    assert 7 < error["breaker"]["least squares"] / error["conforming"]["least squares"] < 13
    assert error["breaker"]["huber"] > 30
    assert max(error["breaker"][m] for m in ["beam", "breakers", "cheapest story"]) < 3


def test_the_closer_look(chapter):
    huber, lnr, beam = (score.share for score in chapter.closer.values())
    assert huber.high < lnr.low
    assert lnr.high < beam.low
    assert 0.4 < lnr.value < 0.5
    assert round(1 / (1 - beam.value)) == 5


def test_the_solutions(chapter):
    readings = se.widgets.Mystery(24).scan
    assert se.identify(chapter.network, readings, "lnr").removed == ["P10-11", "P6-11"]
    assert set(se.identify(chapter.network, readings).removed) == {"P10", "P11"}
    errors = (readings.values - chapter.contest.exact.values)[
        readings.names.positions(["P10", "P11"])
    ]
    assert errors[0] * errors[1] < 0

    thin = se.contest.Contest(chapter.network, "injections")
    assert len(thin.exact) == 42
    assert round(se.robust.leverage(se.estimate(thin.network, thin.exact)).max(), 2) == 0.93
    assert all(
        sum(s.right) <= 4 for s in thin.score("leverage", ["huber", "lnr"], trials=20).values()
    )

    branches = [
        replace(b, x=0.7 * b.x) if (b.from_bus, b.to_bus) == (2, 4) else b
        for b in chapter.network.branches
    ]
    rebuilt = se.measure(replace(chapter.network, branches=branches)).with_noise(1)
    assert chapter.contest.answer(rebuilt, "cheapest story").blamed == ["line 2-4"]
    assert rebuilt.values["P2-4"] == pytest.approx(0.65, abs=0.03)


@pytest.mark.parametrize(
    ("exercise", "answers", "words"),
    [
        ("15.1", (48, 1), "Add the price"),
        ("15.1", (82, np.exp(14)), "halve"),
        ("15.1", (70, 1), "threshold squared"),
        ("15.2", (lambda scan: scan,), "Nothing has changed"),
        ("15.2", (lambda scan: scan.values,), "Return a scan"),
        ("15.3", (["P6-11", "P10-11"],), "largest residuals"),
        ("15.4", (20, 20), "standard plan"),
    ],
)
def test_a_likely_mistake_is_named(exercise, answers, words):
    assert words in verdict(exercise, *answers).message
