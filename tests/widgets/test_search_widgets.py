"""The error map, held to `identify`."""

import numpy as np
import pytest
from support.widgets import open_widget

import se_lite as se

CASE = se.load_case("three-bus")


def test_the_map_blames_what_identify_blames(page):
    shown = open_widget(page, se.widgets.ErrorMap())
    assert "P1-2, P1-3 and P3, but they are all healthy" in shown.verdict
    rng = np.random.default_rng(6)
    for pair in ("P2-1", "P2"), ("P2-3", "P3"), ("P1-2", "P2-3"):
        for sizes in [[-7, -7], [6, -5], [0, 20], *rng.integers(-40, 41, (8, 2)).tolist()]:
            errors = dict(zip(pair, sizes, strict=True))
            numbers, scan = shown.set(errors=errors), CASE.exact.with_errors(errors)
            greedy, search = (
                se.identify(CASE.network, scan, m, threshold=3) for m in ("lnr", None)
            )
            np.testing.assert_allclose(
                numbers["rN"], greedy.initial.normalized_residuals, atol=1e-6
            )
            # In a tie, `identify` prefers a flipped sign, which the map does not look for.
            assert numbers["blamed"]["lnr"] == greedy.removed or greedy.ties
            assert numbers["blamed"]["search"] == search.removed or search.ties
    assert shown.press("Opposed")["outcomes"] == {"lnr": "right", "search": "right"}
    assert shown.set(errors={"P2-1": -6, "P2": -6})["outcomes"] == {
        "lnr": "wrong",
        "search": "wrong",
    }
    assert set(shown.set(errors={"P2": 2, "P2-1": -32})["outcomes"].values()) == {"missed"}
    shown.root.get_by_label("Faulty meters").select_option(label="P2-3 and P3")
    assert shown.get("errors") == {"P2-3": -32, "P3": 2}


def test_the_maps_point_moves_by_pointer_and_by_key(page):
    shown = open_widget(page, se.widgets.ErrorMap())
    handle = shown.root.locator(".se-handle").first
    handle.press("ArrowUp")
    assert shown.get("errors") == {"P2-1": -32, "P2": -31}
    box = handle.bounding_box()
    page.mouse.move(box["x"] + 16, box["y"] + 16)
    page.mouse.down()
    page.mouse.move(box["x"] + 16, box["y"] - 150)
    page.mouse.up()
    assert shown.get("errors")["P2"] > 10
    assert "is right" in shown.verdict


def test_the_map_takes_an_ac_case_and_refuses_bad_pairs(page):
    widget = se.widgets.ErrorMap("ieee14", errors={"P1": 15, "P1-2": 15})
    widget.errors = {"P4": 25, "P5": -14}
    shown = open_widget(page, widget)
    numbers = shown.numbers()
    case = se.load_case("ieee14")
    scan = case.exact.with_errors({"P4": 25, "P5": -14})
    assert numbers["blamed"]["lnr"] == se.identify(case.network, scan, "lnr", threshold=3).removed
    assert "linearised" in shown.root.inner_text()
    for errors, message in [
        ({"P1": 9}, "two meters"),
        ({"P1": 9, "P2": 41}, "40σ"),
        ({"P1": 9, "P99": 9}, "P99"),
        (None, "Name the two"),
    ]:
        with pytest.raises(se.InputError, match=message):
            se.widgets.ErrorMap("ieee14", errors=errors)
