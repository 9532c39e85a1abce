"""What the error map says, held to `identify` at random points and along each slider.

"The largest residual ... blames X"   X is what `identify` removes with "lnr".
    "is right"                        X is the faulty meters, and no others.
    "misses an error"                 X is some of the faulty meters, and no others.
    "but Y is healthy"                Y is those of X that have no error.
"The search blames X"                 X is what the default search removes.
    "So does the search", "which is right"    X is the faulty meters.
    "the J that is left is under c"   Without X, J < c, and c is the price of the names saved.
    "is fooled"                       X is a healthy meter.
    "no test could tell"              X is healthy, and yet leaves J = 0.

As its small print says, the map gives a tie to the first name, and looks for no flipped sign.
"""

import re

import numpy as np
import pytest
from support.claims import sweep
from support.widgets import open_widget

import se_lite as se

CASE = se.load_case("three-bus")
PAIRS = ("P2-1", "P2"), ("P2-3", "P3"), ("P1-2", "P2-3")


def listed(text):
    return set(re.split(", | and ", text)) - {"nobody"}


def hold_to_python(shown, network, exact, settings, *, flips=False):
    """Check each claim at each setting, and return the outcomes that were met."""
    met = set()
    for errors, said in zip(settings, sweep(shown, [{"errors": e} for e in settings]), strict=True):
        first, second, numbers = said.headline, said.detail, said.numbers
        scan, bad = exact.with_errors(errors), {name for name, size in errors.items() if size}
        greedy, search = (se.identify(network, scan, m, threshold=3) for m in ("lnr", None))
        np.testing.assert_allclose(numbers["rN"], greedy.initial.normalized_residuals, atol=1e-6)

        if flips and any("Flipping" in note for note in greedy.notes) and greedy.ties:
            assert set(numbers["blamed"]["lnr"]) <= set(greedy.ties[0])
            continue

        blamed = set(greedy.removed)
        assert listed(re.search(r"blames (.*?)(, but|\.$)", first)[1]) == blamed, errors
        assert ("is right" in first, "misses" in first) == (blamed == bad, blamed < bad)
        healthy = re.search(r"but (.*) (is|are|are all) healthy", first)
        cleared = healthy and (blamed if healthy[1] == "they" else listed(healthy[1]))
        assert (cleared or set()) == blamed - bad

        blamed, J = set(search.removed), search.estimate.objective
        if second == "So does the search.":
            assert blamed == bad == set(greedy.removed), errors
        else:
            assert listed(re.search(r"blames (.*?)(, which| alone|:)", second)[1]) == blamed, errors
            assert ("which is right" in second) == (blamed == bad)
        assert bool(re.search("fooled|no test", second)) == bool(blamed - bad)
        if under := re.search(r"under (\d+)", second):
            assert int(under[1]) + 1e-6 >= J
            assert int(under[1]) == 9 * (len(bad) - len(blamed))
        if "no test" in second:
            assert pytest.approx(0, abs=1e-6) == J
        met |= set(numbers["outcomes"].items())
    return met


@pytest.mark.chromium
def test_every_claim_is_pythons(page):
    rng, whole = np.random.default_rng(6), range(-40, 41)
    points = [*rng.integers(-40, 41, (210, 2)).tolist(), *rng.integers(-9, 10, (120, 2)).tolist()]
    settings = [dict(zip(PAIRS[k % 3], point, strict=True)) for k, point in enumerate(points)]
    settings += [{"P2-1": x, "P2": -32} for x in whole] + [{"P2-1": -32, "P2": y} for y in whole]
    settings += [{"P2-1": 0, "P2": 0}, {"P2-1": -6, "P2": -6}]
    shown = open_widget(page, se.widgets.ErrorMap())
    assert len(hold_to_python(shown, CASE.network, CASE.exact, settings)) == 6


def test_the_claims_hold_for_a_critical_meter_and_a_critical_pair(page):
    for kept in ["P1-2", "P2-1", "P1-3"], ["P1-2", "P1-3", "P2-3"]:
        exact = CASE.exact.without([name for name in CASE.exact.names if name not in kept])
        case = se.Case("few meters", CASE.network, CASE.truth, exact, exact, {})
        shown = open_widget(page, se.widgets.ErrorMap(case, errors={"P1-2": 0, "P1-3": 40}))
        settings = [{"P1-2": x, "P1-3": y} for x in (0, 3, -17) for y in (0, 17, 40)]
        assert ("lnr", "missed") in hold_to_python(shown, CASE.network, exact, settings, flips=True)


def test_the_point_stays_under_a_finger_on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 700})
    shown = open_widget(page, se.widgets.ErrorMap())
    shown.press("One error")
    handle, chart = shown.root.locator(".se-handle").first, shown.root.locator(".se-chart").first
    handle.hover()
    start, top, heights = handle.bounding_box(), chart.bounding_box()["y"], set()
    page.mouse.down()
    for step in range(1, 6):
        page.mouse.move(start["x"] + 16 + 19 * step, start["y"] + 16 + 95 - 15 * step)
        heights.add(shown.root.locator(".se-verdict").bounding_box()["height"])
        assert chart.bounding_box()["y"] == pytest.approx(top, abs=1)
        assert handle.bounding_box()["y"] == pytest.approx(start["y"] + 95 - 15 * step, abs=3)
    page.mouse.up()
    assert len(heights) > 1
    assert chart.bounding_box()["y"] == pytest.approx(top, abs=1)
