"""The observability widget, held to `analyse` and to the ranks of H. Its verdicts claim:

"Not observable: k islands"   H lacks full rank, and these are the islands. The meters that it
                              takes to join them are as many as the rank is short.
"An error in X would go unseen"   These are just the meters whose error leaves no residual.
"An error within {X, Y}…"     Errors in X and in Y leave the same pattern of residuals.
"with no weak spot"           H keeps its rank without any two meters.
"""

from itertools import combinations

import numpy as np
import pytest
from support.claims import listed, sweep
from support.widgets import open_widget

import se_lite as se
from se_lite.observability.links import link_names


def braces(groups, last):
    return listed([f"{{{', '.join(map(str, group))}}}" for group in groups], last, most=4)


def check(said, widget):
    widget.on = said.setting["on"]
    numbers, seen, on = said.numbers, widget.analysis, widget.on
    assert sorted(numbers["islands"]) == sorted(seen.islands)
    assert link_names(widget._network, numbers["loose"]) == seen.unobservable_branches
    for key, names in ("discardable", seen.discardable), ("critical", seen.critical):
        assert numbers[key] == names, said
    assert numbers["sets"] == seen.critical_sets, said

    H = seen.model.H(seen.model.start()).toarray()
    rank = np.linalg.matrix_rank(H) if len(H) else 0
    assert numbers["rank"] == rank
    if rank < H.shape[1]:
        said.states("Not observable: # islands.", len(seen.islands))
        said.states(braces(numbers["islands"], "and") + ". It takes # more", len(seen.restore()))
        return
    U = np.linalg.svd(H / np.linalg.norm(H, axis=1, keepdims=True))[0][:, rank:]
    sizes = np.linalg.norm(U, axis=1)  # row i of U is the pattern that an error in meter i leaves
    unseen = [on[i] for i in np.flatnonzero(sizes < 1e-9)]
    assert ("would go unseen" in said.detail) == bool(unseen), said
    if unseen:
        said.states(f"An error in {listed(unseen, 'or')} would go unseen.")
    ways = {on[i]: U[i] / sizes[i] for i in np.flatnonzero(sizes >= 1e-9)}
    alike = {(a, b) for a, b in combinations(ways, 2) if abs(ways[a] @ ways[b]) > 1 - 1e-13}
    assert {pair for group in numbers["sets"] for pair in combinations(group, 2)} == alike, said
    if alike:
        said.states(f"An error within {braces(numbers['sets'], 'or')} would be seen, but not")
    said.states("with weak spots." if unseen or alike else "Observable, with no weak spot.")


@pytest.mark.parametrize(("case", "count"), [("ieee14", 300), ("ieee30", 40)])
@pytest.mark.chromium
def test_every_verdict_is_true(page, case, count):
    widget, rng = se.widgets.ObservabilityExplorer(case), np.random.default_rng(0)
    names, shares = widget._data["names"], np.linspace(0.05, 0.95, count)
    settings = [{"on": [name for name in names if rng.random() < share]} for share in shares]
    for said in sweep(open_widget(page, widget), settings):
        check(said, widget)


def test_islands_on_a_network_with_switches_and_dead_buses(page):
    widget = se.widgets.ObservabilityExplorer("tq1", on=[])
    assert sorted(open_widget(page, widget).numbers()["islands"]) == sorted(
        map(sorted, widget.analysis.islands)
    )


def test_a_meter_that_would_help_raises_the_rank(page):
    widget = se.widgets.ObservabilityExplorer()
    shown = open_widget(page, widget)
    opening, off = shown.numbers(), [n for n in widget._data["names"] if n not in widget.on]
    ranks = [said.numbers["rank"] for said in sweep(shown, [{"on": [*widget.on, n]} for n in off])]
    helped = [name for name, rank in zip(off, ranks, strict=True) if rank > opening["rank"]]
    assert opening["helpful"] == helped


def test_exercise_3(page, capsys):
    widget = se.widgets.ObservabilityExplorer()
    shown, on = open_widget(page, widget), widget._data["presets"]["Before the storm"]["on"]
    tried = sweep(shown, [{"on": [*on, name]} for name in widget._data["names"] if name not in on])
    best = min(tried, key=lambda s: len(s.numbers["critical"]) + sum(map(len, s.numbers["sets"])))
    se.check("12.3", best.setting["on"][-1])
    assert capsys.readouterr().out.startswith("✓")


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
