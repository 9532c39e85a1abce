"""The three-bus example of Asada's thesis: its residuals, its tree and its tabu walk."""

from itertools import pairwise

import numpy as np
import pytest

import se_lite as se
from se_lite import published

PRINTED = published.load("three_bus_conforming")
CASE = se.load_case("three-bus")
NETWORK, SCAN = CASE.network, CASE.scans["conforming"]
THESIS = {"alpha": 0.05, "evaluation": 1, "beta": 0.01, "swaps": False}
THESIS |= {"intensify": False, "restarts": 0}


def printed(value):
    return pytest.approx(value, abs=PRINTED["tolerance"])


def bits(removed):
    return "".join("0" if name in removed else "1" for name in SCAN.names)


def walk(**options):
    return se.identify(NETWORK, SCAN, "tabu", **THESIS | options).history


def test_the_case_is_the_printed_one():
    result, inputs = se.estimate(NETWORK, SCAN), PRINTED["inputs"]
    assert SCAN.names == inputs["labels"]
    np.testing.assert_allclose(SCAN.sigmas**2, inputs["variance"])
    np.testing.assert_allclose(result.analysis.H.toarray(), inputs["H"])
    assert result.analysis.S.diagonal() == printed(PRINTED["S_diagonal"])


@pytest.mark.parametrize("name", ["clean", "non_conforming", "conforming"])
def test_residuals_and_what_the_largest_removes(name):
    scan, expected = CASE.scans[name.replace("_", "-")], PRINTED[name]
    report = se.identify(NETWORK, scan, "lnr", threshold=3)
    assert scan.values.tolist() == expected["z"]
    assert report.initial.objective == printed(expected["J"])
    assert report.initial.normalized_residuals.tolist() == printed(expected["rN"])
    assert report.removed == expected.get("largest_residual_removes", [])


@pytest.mark.parametrize("method", [None, "branch-and-bound", "tabu"])
def test_a_search_ranks_the_truth_above_the_largest_residuals_answer(method):
    first, second, *_ = se.identify(NETWORK, SCAN, method).alternatives
    expected = PRINTED["conforming"]
    assert first.removed == expected["truly_bad"]
    assert first.objective == printed(expected["J_after_truly_bad"])
    assert second.removed == expected["largest_residual_removes"]
    assert second.objective == printed(expected["J_after_those"])


def test_the_reading_that_makes_a_meter_perfect():
    changes = se.estimate(NETWORK, SCAN).analysis.corrections(perfect=[0])
    assert SCAN.values[0] + changes[0] == printed(PRINTED["conforming"]["P12_made_perfect"])


def test_the_tree_is_the_thesis_figure_5_3():
    tree = se.identify(NETWORK, SCAN, "branch-and-bound", threshold=3, nr=2).history
    examined = sorted((n for n in tree if n.outcome != "pruned"), key=lambda node: node.step)
    assert [(node.number, bits(node.removed)) for node in examined] == [
        (1, "111111"), (2, "011111"), (4, "010111"), (6, "010110"), (3, "111111"), (8, "101111"),
        (10, "101101"), (9, "111111"), (12, "111011"), (13, "111010"), (5, "011111"),
        (14, "001111"), (11, "101111"), (16, "101011"), (15, "011111"), (17, "011011"),
    ]  # fmt: skip
    outcomes = {"solution": [6, 10], "pruned": [7], "closed": [13, 14, 16, 17], "open": []}
    for outcome, numbers in outcomes.items():
        assert [node.number for node in tree if node.outcome == outcome] == numbers


def test_every_value_on_the_printed_tabu_path_is_scored():
    steps = walk()
    scored = {bits(step.removed): step.f for step in steps}
    for before, step in pairwise(steps):
        for move in step.neighbours:
            scored[bits(set(before.removed) ^ {move.blame or move.acquit})] = move.f
    for vector, f in PRINTED["tabu"]["printed_path"].items():
        assert scored[vector] == printed(f)


def test_the_walk_leaves_the_printed_path_only_for_a_better_eighth_move():
    steps, path = walk(tenure=PRINTED["tabu"]["tenure"]), list(PRINTED["tabu"]["printed_path"])
    path[8] = "101000"  # f = 4.0, where the thesis takes 4.62
    assert [bits(step.removed) for step in steps[:11]] == path
    assert (steps[5].reason, steps[10].reason) == ("oldest tabu", "aspiration")
    assert steps[4].tabu == {"P1-2": 1, "P1-3": 2, "P3": 3, "P2-1": 4}
