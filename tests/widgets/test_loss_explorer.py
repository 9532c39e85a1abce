"""The loss explorer, held to se_lite.robust and to a search of every angle. Its verdicts claim:

"No meter is far out"   No error is above 4σ. Those that are above it are the outliers.
"follows X"             Moving X farther out moves the estimate the same way, at the rate quoted.
"is letting go of X"    No outlier is followed, and moving X farther out moves the estimate back.
"shrugs off X"          Moving any outlier farther out moves the estimate by under 0.005 % a σ.
"Healthy X looks wrong" X has no error at all, and a residual above 3.5σ.
"""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq
from support.claims import listed, sweep
from support.widgets import open_widget

import se_lite as se
from se_lite.widgets.loss_explorer import ANGLE, READINGS, SIGMA, SUSCEPTANCES

NAMES = "ABCDEF"
TITLES = {
    "squared": "Least squares",
    "absolute": "Absolute value",
    "huber": "Huber",
    "correntropy": "Correntropy",
}


def best_angle(loss, b, z):
    """Return the angle of least loss, from a grid over all of them and then a root of the slope."""
    if loss == "squared":
        return b @ z / (b @ b)
    if loss == "absolute":  # the least is at a corner, where one meter is fitted exactly
        return min(z / b, key=lambda angle: abs(z - b * angle).sum())
    shape = se.robust.HuberLoss() if loss == "huber" else se.robust.CorrentropyLoss()
    grid = np.arange((z / b).min() - 0.01, (z / b).max() + 0.01, 1e-4)
    k = shape.loss((z - np.outer(grid, b)) / SIGMA).sum(axis=1).argmin()
    return brentq(
        lambda angle: b @ shape.influence((z - b * angle) / SIGMA),
        *grid[[k - 1, k + 1]],
        xtol=1e-15,
    )


def check(said):
    loss, given, short_line = said.setting.values()
    names = NAMES[: 5 + short_line]
    b, errors = np.array(SUSCEPTANCES[: len(names)]), np.array([given.get(n, 0) for n in names])
    z = READINGS[: len(names)] + SIGMA * errors
    angle = best_angle(loss, b, z)
    assert said.numbers["slope"] == pytest.approx(angle, abs=1e-8), said
    assert sum(said.numbers["pulls"]) == pytest.approx(0, abs=1e-4), said
    if abs(off := 100 * (angle / ANGLE - 1)) < 0.05:
        said.states("The angle is right.")
    else:
        said.states(f"The angle is # % too {'large' if off > 0 else 'small'}.", abs(off))
    wronged = [names[i] for i in np.flatnonzero((errors == 0) & (abs(z - b * angle) > 3.5 * SIGMA))]
    assert said.detail.partition("Healthy ")[2].partition(" look")[0] == listed(wronged), said

    along = {}  # for each outlier, the per cent that the angle goes with it for each σ
    for i in np.flatnonzero(abs(errors) > 4):
        nudge = 1e-3 * np.sign(errors[i])
        moved = best_angle(loss, b, z + nudge * SIGMA * np.eye(len(b))[i]) - angle
        along[names[i]] = 100 * moved / ANGLE / nudge
    followed = [name for name, rate in along.items() if rate >= 0.005]
    released = [name for name, rate in along.items() if rate <= -0.005]
    if moving := followed or released:
        verb = "follows" if followed else "is letting go of"
        said.states(f"{TITLES[loss]} {verb} {listed(moving)}.")
        for name in moving:
            said.states(f" # % for each σ of {name}", along[name] * np.sign(given[name]))
    elif along:
        said.states(f"{TITLES[loss]} shrugs off {listed(along)}.")
    else:
        said.states("No meter is far out.")


def reach(short_line):
    """Return each dot's error at the bottom of the chart and at its top."""
    return [(edge - np.array(READINGS)) / SIGMA for edge in (-0.2, 3.4 if short_line else 1.6)]


@pytest.mark.chromium
def test_every_verdict_is_true(page):
    rng, settings = np.random.default_rng(0), []
    for loss, short_line in product(TITLES, (False, True)):
        names, (low, high) = NAMES[: 5 + short_line], reach(short_line)
        drags = [{n: row[i]} for row in np.linspace(low, high, 16) for i, n in enumerate(names)]
        for _ in range(40):
            sizes = rng.uniform(low, high) / rng.choice([1, 5], 6)
            drags.append({n: sizes[i] for i, n in enumerate(names) if rng.random() < 0.4})
        for drag in drags:
            errors = {name: round(float(size), 1) for name, size in drag.items()}
            settings.append({"loss": loss, "errors": errors, "short_line": short_line})
    for said in sweep(open_widget(page, se.widgets.LossExplorer()), settings):
        check(said)


@pytest.mark.parametrize("short_line", [False, True])
def test_the_presets_give_pythons_angle_and_exercise_3(page, short_line):
    widget = se.widgets.LossExplorer(short_line=short_line)
    shown, b = open_widget(page, widget), SUSCEPTANCES[: 5 + short_line]
    network = se.Network([se.Bus(1), se.Bus(2)], [se.Branch(1, 2, x=1 / h) for h in b], model="dc")
    meters = [se.Meter("P", 1, 2, k + 1, NAMES[k]) for k in range(len(b))]
    scan = se.Scan(meters, READINGS[: len(b)], SIGMA).with_errors(widget.errors)
    for loss, estimator in {
        "squared": se.estimate,
        "absolute": se.robust.least_absolute_value,
        "huber": se.robust.huber,
    }.items():
        slope = -estimator(network, scan).x[0]
        assert shown.set(loss=loss)["slope"] == pytest.approx(slope, abs=1e-5)
        assert ("follows" in shown.verdict) == (short_line or loss == "squared")
    assert shown.set(loss="correntropy")["slope"] == pytest.approx(ANGLE, rel=0.02)
    assert "shrugs off" in shown.verdict


def test_a_small_pull_is_followed_and_a_large_offset_is_not(page):
    shown = open_widget(page, se.widgets.LossExplorer(errors={"D": 20}, short_line=True))
    assert "Least squares follows D" in shown.verdict
    shown.set(loss="huber", errors={"E": 30}, short_line=False)
    assert "Huber shrugs off E" in shown.verdict


def test_a_crowded_dot_is_the_one_that_moves(page):
    shown = open_widget(page, se.widgets.LossExplorer(errors={}, short_line=True))
    for name in "ABC":
        dot = shown.root.get_by_role("slider", name=f"Reading {name}").bounding_box()
        x, y = dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x, y - 40)
        page.mouse.up()
        assert list(shown.get("errors")) == [name]
        shown.press("Reset")


def test_a_reading_moves_by_keyboard(page):
    shown = open_widget(page, se.widgets.LossExplorer())
    before = shown.numbers()["slope"]
    shown.root.get_by_role("slider", name="Reading D").press("ArrowUp")
    assert shown.get("errors") == {"D": 21}
    assert shown.numbers()["slope"] > before
    with pytest.raises(se.InputError, match="no meter G"):
        se.widgets.LossExplorer(errors={"G": 5})
