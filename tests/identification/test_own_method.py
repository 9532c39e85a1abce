"""A user's own method, and meters that the user makes dormant or perfect."""

from itertools import combinations

import numpy as np
import pytest
from support import DATA

import se_lite as se
from se_lite.identification.front import METHODS

CASE = se.load_case("ieee14")
NETWORK = CASE.network
SCAN = CASE.scan.with_errors({"P2-4": 20, "Q9": -15})


def loudest(estimate, threshold, count=1):
    order = np.argsort(-abs(estimate.normalized_residuals))
    return [estimate.names[i] for i in order[:count]]


@pytest.mark.parametrize(
    ("answer", "removed"),
    [
        ("P2-4", ["P2-4"]),
        (["Q9", "P2-4"], ["Q9", "P2-4"]),
        (np.array(["P2-4"]), ["P2-4"]),
        ([], []),
        ([["V1"], {"P2-4"}, ("P2-4", "Q9"), ["P2-4", "Q9", "V3"], []], ["P2-4", "Q9"]),
    ],
)
def test_a_name_a_set_or_several_sets_are_confirmed_by_a_full_estimate(answer, removed):
    report = se.identify(NETWORK, SCAN, lambda estimate, threshold: answer)
    assert report.removed == removed == report.alternatives[0].removed
    J = se.estimate(NETWORK, SCAN, dormant=removed).objective
    assert report.estimate.objective == pytest.approx(J)
    assert ("J is still too large" in repr(report)) == (len(removed) < 2)


@pytest.mark.parametrize("seed", range(5))
def test_brute_force_through_the_verdict_agrees_with_the_default(seed):
    def pairs(estimate, threshold):
        suspects = sorted({*loudest(estimate, threshold, 6), *bad})
        return [names for size in (0, 1, 2) for names in combinations(suspects, size)]

    network, scan, _, bad = se.study.ConformingPair(CASE)(np.random.default_rng(seed))
    ours, theirs = se.identify(network, scan, pairs), se.identify(network, scan)
    assert (set(ours.removed), ours.method) == (set(theirs.removed), "pairs")
    assert ours.alternatives[0].score == pytest.approx(theirs.alternatives[0].score)


def test_it_gets_the_screen_the_ties_and_the_flipped_sign():
    network = se.read_network(DATA / "inputs" / "triangle.json")
    scan = se.read_measurements(DATA / "inputs" / "wrong-sign.csv", network).with_values({"V1": 0})
    report = se.identify(network, scan, lambda estimate, threshold: "P1-3")
    assert (report.removed, set(report.ties[0])) == (["V1", "P2"], {"P2", "P1-2", "P1-3"})
    assert "Flipping the sign of P2" in repr(report)


def test_options_are_passed_on_and_slips_are_explained():
    assert set(se.identify(NETWORK, SCAN, loudest, count=2).removed) == {"P2-4", "Q9"}
    for method, options, words in [
        (loudest, {"size": 2}, r"method\(estimate, threshold"),
        (lambda estimate: [], {}, r"method\(estimate, threshold"),
        (lambda estimate, threshold: None, {}, r"To blame no meter, return \[\]"),
        (lambda estimate, threshold: [3], {}, "must return the names"),
        (lambda estimate, threshold: ["P2-44"], {}, "Did you mean P2-4"),
        (loudest, {"perfect": "P2-4"}, "fitted exactly"),
        (3, {}, "a function of your own"),
    ]:
        with pytest.raises(se.InputError, match=words):
            se.identify(NETWORK, SCAN, method, **options)


def test_a_set_that_the_network_cannot_spare_is_refused_in_a_note():
    report = se.identify(NETWORK, SCAN, lambda estimate, threshold: estimate.names)
    assert report.removed == [] and report.notes[0].startswith("No estimate can be made without")


@pytest.mark.parametrize("method", METHODS)
def test_a_dormant_meter_is_as_if_absent_and_a_perfect_one_is_never_blamed(method):
    scan = SCAN.with_values({"P4": 9999, "V12": 0})
    report = se.identify(NETWORK, scan, method, dormant=["P4", "Q9"], perfect="V1", threshold=4)
    assert report.removed == ["V12", "P2-4"]
    plain = se.estimate(NETWORK, scan.without(["P4", "Q9", "V12", "P2-4"]), perfect="V1")
    np.testing.assert_allclose(report.estimate.x, plain.x, atol=1e-6)
    assert report.initial.dormant == ["P4", "Q9"]

    stubborn = se.identify(NETWORK, SCAN, method, perfect=["P2-4"])
    assert "P2-4" not in stubborn.removed
    assert stubborn.estimate.residuals["P2-4"] == pytest.approx(0, abs=1e-7)
