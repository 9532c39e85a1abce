"""The observability widget's own linear algebra, held to the library's."""

import numpy as np
import pytest
from support.widgets import open_widget

import se_lite as se
from se_lite.observability.links import link_names


@pytest.mark.parametrize("case", ["ieee14", "ieee30"])
def test_random_plans_agree_with_python(page, case):
    widget, rng = se.widgets.ObservabilityExplorer(case), np.random.default_rng(0)
    shown = open_widget(page, widget)
    for share in np.linspace(0.1, 0.9, 12):
        widget.on = [name for name in widget._data["names"] if rng.random() < share]
        numbers, seen = shown.set(on=widget.on), widget.analysis
        assert sorted(numbers["islands"]) == sorted(seen.islands)
        assert link_names(widget._network, numbers["loose"]) == seen.unobservable_branches
        assert numbers["discardable"] == seen.discardable
        assert numbers["critical"] == seen.critical
        assert numbers["sets"] == seen.critical_sets
        assert numbers["rank"] == len(widget._network.buses) - 1 - len(seen.restore())


def test_one_click_joins_the_islands(page):
    shown = open_widget(page, se.widgets.ObservabilityExplorer())
    assert "3 islands" in shown.verdict
    assert "P5-6" in shown.numbers()["helpful"]
    shown.root.locator('[data-name="P5-6"]').click()
    assert len(shown.numbers()["islands"]) == 1
    assert "would go unseen" in shown.verdict
    assert len(shown.press("A tree")["critical"]) == 13
    assert shown.press("None")["rank"] == 0
    assert shown.press("All")["critical"] == []


def test_an_unknown_meter_is_refused():
    with pytest.raises(se.InputError, match="P1-14"):
        se.widgets.ObservabilityExplorer(on=["P1-14"])
    widget = se.widgets.ObservabilityExplorer(se.load_case("three-bus"), on=["P2"])
    with pytest.raises(se.InputError, match="P4"):
        widget.on = ["P4"]
    assert widget.on == ["P2"]
