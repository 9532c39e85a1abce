"""The substation widget's search, held to `estimate` and `identify`."""

import numpy as np
import pytest
from support.widgets import open_widget

import se_lite as se

BREAKERS = "ABCDT"


def agree(numbers, widget):
    network, scan = widget.network, widget.scan
    np.testing.assert_allclose(numbers["z"], scan.values, atol=1e-8)
    assert numbers["J"] == pytest.approx(se.estimate(network, scan).objective, rel=1e-5, abs=0.01)
    for listed in numbers["lists"]:
        result = se.estimate(network, scan, dormant=listed["blamed"])
        assert listed["J"] == pytest.approx(result.objective, rel=1e-5, abs=0.01)


def test_each_preset_ranks_as_identify_does(page):
    widget = se.widgets.SubstationExplorer()
    shown = open_widget(page, widget)
    for preset in "Exclusion", "Inclusion", "Bus split", "A dead bay", "All true":
        for p in 0.99, 0.9:
            shown.press(preset)
            numbers = shown.set(status_reliability=p)
            for trait in "truly", "reported", "stuck":
                setattr(widget, trait, shown.get(trait))
            agree(numbers, widget)
            best = se.identify(widget.network, widget.scan, status_reliability=p).alternatives[0]
            assert set(numbers["lists"][0]["blamed"]) == set(best.removed)
            assert numbers["lists"][0]["cost"] == pytest.approx(best.score, abs=0.01)
            assert numbers["lnr"] == se.identify(widget.network, widget.scan, "lnr").removed


def test_random_settings(page):
    widget, rng = se.widgets.SubstationExplorer(), np.random.default_rng(0)
    shown = open_widget(page, widget)
    for _ in range(25):
        widget.truly = {n: str(rng.choice(["closed", "open"], p=[0.75, 0.25])) for n in BREAKERS}
        statuses = rng.choice(["closed", "open", "unknown"], 5, p=[0.6, 0.25, 0.15]).tolist()
        widget.reported = dict(zip(BREAKERS, statuses, strict=True))
        widget.stuck = [name for name in widget.scan.names if rng.random() < 0.1]
        agree(shown.set(truly=widget.truly, reported=widget.reported, stuck=widget.stuck), widget)


def test_clicking_tells_the_conforming_story(page):
    shown = open_widget(page, se.widgets.SubstationExplorer())
    assert "Caught: status A" in shown.verdict
    shown.root.locator('[data-name="PA"]').click()
    assert "blames P1 and P5, wrongly" in shown.verdict
    shown.press("0.9")
    assert "Caught: PA and status A" in shown.verdict
    shown.root.locator('[data-name="A"]').first.click()  # now it really is open
    assert "no lie" in shown.verdict
    shown.root.locator('[data-name="A"]').last.click()
    assert shown.get("reported")["A"] == "unknown"


@pytest.mark.parametrize(
    "setting",
    [
        {"truly": {"A": "unknown"}},
        {"reported": {"Z": "open"}},
        {"stuck": ["P9"]},
        {"status_reliability": 1.5},
    ],
)
def test_a_bad_setting_is_refused(setting):
    with pytest.raises(se.InputError):
        se.widgets.SubstationExplorer(**setting)
    with pytest.raises(se.InputError):
        setattr(se.widgets.SubstationExplorer(), *next(iter(setting.items())))


def test_a_fault_of_your_own_replaces_the_opening_one():
    widget = se.widgets.SubstationExplorer(truly={"T": "open"})
    assert se.identify(widget.network, widget.scan).removed == ["T"]
