"""The circuit explorer, held to `estimate`. Its verdicts claim:

"The meters cannot agree"      The alarm rings with the errors, and not without them at the same σ.
"error or no error"            It rings with them and without them.
"The error hides"              There is an error, and no alarm.
"X now counts for more"        X's share of the whole weight has grown. The minimum is "nearer to"
                               its line if its residual is smaller than with the circuit's own σ.
"Same estimate, another J"     Just that. "The σ are too small" if the alarm rings with no error.
"You found the bottom"         The guess costs under 0.3 more than the estimate; if not, its cost.
"""

import numpy as np
import pytest
from support.claims import sweep
from support.widgets import open_widget

import se_lite as se

CASE = se.load_case("two-node")
USUAL = se.estimate(CASE.network, CASE.scan)
REACH = {"V1": 7.5, "V2": 7.5, "I1": 15, "I2": 15, "I1-2": 15}  # of the error's slider
PLAIN = {"errors": {}, "sigma_factors": {}, "sigma_scale": 1, "guess": [11, 8], "selected": "V1"}


def cost(scan, x):
    return float((((scan.values - USUAL.model.h(np.array(x))) / scan.sigmas) ** 2).sum())


def check(said, explorer):
    for trait, value in said.setting.items():
        setattr(explorer, trait, value)
    scan, result, numbers = explorer.scan, explorer.result, said.numbers
    J, off = result.objective, np.linalg.norm(result.vm - CASE.truth.vm)
    assert numbers["estimate"] == pytest.approx(result.vm)
    assert [numbers["J"], numbers["guessJ"]] == pytest.approx([J, cost(scan, explorer.guess)])
    assert cost(scan, np.transpose(numbers["contour"])[17]) == pytest.approx(J + 20)

    if any(explorer.errors.values()):
        healthy = se.estimate(CASE.network, scan.with_values(CASE.scan.values))
        moved = np.linalg.norm(result.vm - healthy.vm)
        said.states("moves the minimum by # V, to # V from the truth.", moved, off)
        if not result.bad_data:
            said.states("The error hides.")
            said.states("J = # there", J)
        elif healthy.bad_data:
            said.states("error or no error.")
            said.states("J = # there, but it would be # without", J, healthy.objective)
        else:
            said.states("The meters cannot agree.")
            said.states("from # to #, and", healthy.objective, J)
        return
    assert ("The σ are too small" in said.detail) == result.bad_data, said
    if not np.allclose(result.vm, USUAL.vm, rtol=1e-10, atol=0):
        name = said.headline.split()[0]
        now, once = (s.sigmas[name] ** -2 / (s.sigmas**-2).sum() for s in (scan, CASE.scan))
        nearer = abs(result.residuals[name]) < abs(USUAL.residuals[name])
        said.states(f"{name} now counts for {'more' if now > once else 'less'}.")
        said.states(f"is {'nearer to' if nearer else 'farther from'} its line")
        said.states("at V1 = # V, V2 = # V, where J = #.", *result.vm, J)
    elif pytest.approx(USUAL.objective) != J:
        said.states("Same estimate, another J. The minimum stays at V1 = # V, V2 = #", *result.vm)
        said.states("J = # there", J)
    elif numbers["guessJ"] < J + 0.3:
        said.states("You found the bottom. The estimate is V1 = # V, V2 = # V", *result.vm)
        said.states("J = #. Noise leaves it # V from the truth.", J, off)
    else:
        said.states("Your guess costs J = #.", cost(scan, explorer.guess))


def random_setting(rng):
    spoilt, changed = ([n for n in REACH if rng.random() < rng.choice([0, 0.4])] for _ in range(2))
    return {
        "errors": {name: round(2 * rng.uniform(-1, 1) * REACH[name]) / 2 for name in spoilt},
        "sigma_factors": {name: 10 ** rng.uniform(-1, 1) for name in changed},
        "sigma_scale": 10 ** (rng.uniform(-1, 1) * int(rng.integers(2))),
        "guess": (USUAL.vm + rng.uniform(-1, 1, 2) * rng.choice([0.06, 1.4])).tolist(),
        "selected": str(rng.choice(list(REACH))),
    }


@pytest.mark.chromium
def test_every_verdict_is_true(page):
    explorer, rng = se.widgets.CircuitExplorer(), np.random.default_rng(0)
    factors = np.logspace(-1, 1, 41).tolist()
    sliders = [{"sigma_scale": factor} for factor in factors]
    for name, reach in REACH.items():
        sliders += [{"errors": {name: size}} for size in np.arange(-reach, reach + 0.1, 0.5)]
        sliders += [{"sigma_factors": {name: factor}} for factor in factors]
    sliders += [
        {"sigma_factors": dict.fromkeys(REACH, 0.1)},
        {"sigma_factors": dict.fromkeys(REACH, 0.1), "sigma_scale": 10},
    ]
    settings = [PLAIN | moved for moved in sliders] + [random_setting(rng) for _ in range(300)]
    for said in sweep(open_widget(page, explorer), settings):
        check(said, explorer)


def test_each_preset_teaches_its_lesson(page):
    shown = open_widget(page, se.widgets.CircuitExplorer())
    honest = shown.press("Move my guess to the minimum")
    assert "You found the bottom" in shown.verdict
    scaled = shown.press("Shrink every σ")
    assert scaled["estimate"] == pytest.approx(honest["estimate"])
    assert scaled["J"] == pytest.approx(16 * honest["J"])
    assert shown.press("Trust V1 more")["estimate"][0] == pytest.approx(12.2, abs=0.01)
    assert shown.press("Spoil I2")["J"] == pytest.approx(51.3, abs=0.05)  # as in the chapter
    assert "cannot agree" in shown.verdict
