import numpy as np
import pytest
from support.widgets import open_widget

import se_lite as se


def cost(explorer, x):
    scan = explorer.scan
    return float((((scan.values - explorer.result.model.h(np.array(x))) / scan.sigmas) ** 2).sum())


@pytest.mark.parametrize(
    "settings",
    [{}, {"errors": {"I2": 10, "V1": -2}, "sigma_factors": {"V2": 0.2}, "sigma_scale": 3.0}],
)
def test_the_page_agrees_with_python(page, settings):
    explorer = se.widgets.CircuitExplorer()
    numbers = open_widget(page, explorer).set(**settings)
    for name, value in settings.items():
        setattr(explorer, name, value)
    assert numbers["estimate"] == pytest.approx(explorer.result.vm)
    assert numbers["J"] == pytest.approx(explorer.result.objective)
    assert numbers["guessJ"] == pytest.approx(cost(explorer, explorer.guess))
    for point in np.transpose(numbers["contour"])[::20]:
        assert cost(explorer, point) == pytest.approx(numbers["J"] + 20)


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
