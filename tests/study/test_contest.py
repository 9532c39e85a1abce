"""The contest's faults are what they claim to be, and its answers are the methods' own."""

import numpy as np
import pytest

import se_lite as se

CASE = se.load_case("ieee14")
CONTEST = se.contest.Contest(CASE.network)


@pytest.mark.parametrize("fault", CONTEST.faults)
def test_a_trial_is_seeded_and_its_true_story_explains_it(fault):
    for seed in range(4):
        trial = CONTEST.trial(fault, seed)
        assert trial.scan.values.tolist() == CONTEST.trial(fault, seed).scan.values.tolist()
        assert (trial.network, trial.scan.names) == (CASE.network, CASE.scan.names)
        told, ignored = CONTEST.suppose(trial.scan, trial.bad), CONTEST.suppose(trial.scan, [])
        assert told.objective < se.chi_square_threshold(told.dof, 1e-4)
        assert (ignored.objective - told.objective > CONTEST.price) == (fault != "none")
        assert se.robust.voltage_error(told, trial.truth) < 0.01


def test_a_transformers_ratio_is_found_as_by_a_scan_of_all_ratios():
    trial = CONTEST.trial("sensor", 4)
    at_bus = np.array([f"VT{meter.bus}" in trial.bad for meter in trial.scan.meters])
    scans = [
        trial.scan.with_values(trial.scan.values * np.where(at_bus, factor, 1))
        for factor in np.linspace(0.9, 1.1, 201)
    ]
    best = min(se.estimate(CASE.network, scan).objective for scan in scans)
    assert CONTEST.suppose(trial.scan, trial.bad).objective == pytest.approx(best, abs=0.05)


def test_the_spur_cannot_trip():
    assert len(CONTEST.lines) == 19
    assert "line 7-8" not in CONTEST.lines


def test_the_cheapest_story_is_the_cheapest_of_three():
    trial = CONTEST.trial("breaker", 2)
    answers = CONTEST.answers(trial.scan, ["beam", "sensors", "breakers", "cheapest story"])
    report = se.identify(CASE.network, trial.scan)
    assert answers["beam"].blamed == report.removed
    assert answers["beam"].priced_cost == pytest.approx(report.alternatives[0].score)
    assert answers["cheapest story"].priced_cost == min(a.priced_cost for a in answers.values())
    assert answers["cheapest story"].blamed == trial.bad


def test_a_method_that_finds_no_estimate_is_wrong_and_infinitely_far():
    blind = se.contest.Contest(CASE.network, CASE.scan.only(["V1", "P1-2", "Q1-2"]))
    score = blind.score("none", "lnr", trials=2)["lnr"]
    assert (score.right, score.state_error) == ([False] * 2, [np.inf] * 2)


def test_a_function_competes_like_the_method_that_it_calls():
    mine = {
        "identification": lambda network, scan: se.identify(network, scan, "lnr"),
        "estimate": se.robust.huber,
        "state": lambda network, scan: se.estimate(network, scan).state,
    }
    theirs = ["lnr", "huber", "least squares"]
    scores = [CONTEST.score("scattered", methods, trials=2) for methods in (mine, theirs)]
    assert [s[:2] for s in scores[0].values()] == [s[:2] for s in scores[1].values()]
    scan = CONTEST.trial("scattered").scan
    for function, name in zip(mine.values(), theirs, strict=True):
        answer, expected = CONTEST.answer(scan, function), CONTEST.answer(scan, name)
        assert answer.blamed == expected.blamed
        assert answer.priced_cost == pytest.approx(expected.priced_cost)


def test_a_name_given_twice_is_scored_once():
    assert list(CONTEST.score("none", ["lnr", "huber", "lnr"], trials=1)) == ["lnr", "huber"]


def test_parallel_lines_trip_one_at_a_time():
    lines = [se.Branch(1, 2, r=0.01, x=x) for x in (0.1, 0.12, 0.15)]
    network = se.Network([se.Bus(1, v_set=1.0), se.Bus(2, p_load=1.5, q_load=0.3)], lines)
    contest = se.contest.Contest(network, "full")
    assert len({*contest.lines}) == 3
    assert all(contest.score("breaker", "breakers", trials=4)["breakers"].right)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: se.contest.Contest(CASE), "AC network"),
        (lambda: se.contest.Contest(se.load_case("three-bus").network), "AC network"),
        (lambda: se.contest.Contest(se.load_case("two-bus").network).trial("breaker"), "No line"),
        (lambda: CONTEST.trial("gremlin"), "no fault 'gremlin'"),
        (lambda: CONTEST.trial("none", -1), "seed"),
        (lambda: CONTEST.score("none", trials=0), "trials"),
        (lambda: CONTEST.answer(CASE.scan, "guess"), "no method 'guess'"),
        (lambda: CONTEST.answer(CASE.scan.without("V1"), "lnr"), "contest's meters"),
        (lambda: CONTEST.answer(CASE.scan, lambda network, scan: scan), "must return a State"),
        (lambda: CONTEST.answer(CASE.scan, lambda *_: se.load_case("two-bus").truth), "lacks bus"),
        (lambda: CONTEST.score("none", [lambda *_: 1, lambda *_: 2]), "share a name"),
        (lambda: CONTEST.suppose(CASE.scan, "VT99"), "No suspect is called 'VT99'"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(se.InputError, match=words):
        call()


def test_an_earlier_table_of_scores_names_the_methods_to_run_again():
    contest = se.contest.Contest(se.load_case("ieee14").network)
    first = contest.score("scattered", ["lnr"], trials=2)
    assert contest.score("scattered", first, trials=2)["lnr"].right == first["lnr"].right
