"""The mystery's page agrees with Python, and keeps its secret until the reader commits."""

import numpy as np
import pytest
from support.widgets import Shown, open_widget

import se_lite as se

CONTEST = se.contest.Contest(se.load_case("ieee14").network)


@pytest.fixture(scope="module")
def widget():
    return se.widgets.Mystery()


def test_the_page_holds_every_kind_of_fault(widget):
    assert {mystery["fault"] for mystery in widget._mysteries} == set(CONTEST.faults)


def test_stories_leave_what_a_full_estimate_leaves(page, widget):
    shown = open_widget(page, widget)
    for mystery in widget._mysteries:
        scan = se.widgets.Mystery(mystery["seed"]).scan
        for story in [], mystery["truth"], ["V3", "P2-4"], ["VT2"], ["line 4-9"]:
            ours, theirs = (
                shown.set(seed=mystery["seed"], story=story),
                CONTEST.suppose(scan, story),
            )
            assert ours["J"] == pytest.approx(theirs.objective, rel=0.02)
            assert ours["cost"] == pytest.approx(ours["J"] + CONTEST.price * len(story))
            if not any(name.startswith("VT") for name in story):  # Python holds the ratio fixed
                normalized = [value or 0 for value in ours["normalized"]]
                np.testing.assert_allclose(
                    normalized,
                    theirs.normalized_residuals[:],
                    rtol=0.02,
                    atol=0.1,
                    err_msg=str(story),
                )
                assert ours["dof"] == theirs.dof


def test_the_truth_is_shown_only_after_an_accusation(page, widget):
    shown = open_widget(page, widget)
    shown.root.get_by_label("Mystery").select_option(label="No. 24")
    for name in "P10", "P11":
        shown.root.locator(f'[data-name="{name}"]').click()
    assert shown.numbers()["solved"] is None
    assert "What the methods said" not in shown.root.inner_text()
    assert shown.press("Accuse")["solved"] is True
    assert "failed together" in shown.verdict
    assert "What the methods said" in shown.root.inner_text()
    assert shown.press("Acquit all")["solved"] is True  # an accusation is final


@pytest.mark.parametrize(
    ("seed", "story", "words"),
    [
        (11, [], "Solved. Nothing was wrong"),
        (39, ["line 2-5"], "Solved. No meter failed"),
        (3, ["V3"], "Not this time. VT3 read about"),
        (6, ["Q2", "Q1-2"], "Wrong, but well argued"),
    ],
)
def test_the_ending(page, widget, seed, story, words):
    shown = open_widget(page, widget)
    shown.set(seed=seed, story=story)
    shown.press("Accuse" if story else "Declare it clean")
    assert words in shown.verdict


def test_a_story_that_blinds_the_network_cannot_be_put(page, widget):
    shown = open_widget(page, widget)
    shown.set(story=["V8", "P8", "Q8", "P7", "Q7", "P7-8", "Q7-8"])
    assert "cannot be tested" in shown.verdict
    assert shown.root.get_by_role("button", name="Accuse").is_disabled()


def test_a_kernel_deals_any_seed_and_confirms_the_story(lab):
    shown = Shown(lab.run("mystery = se.widgets.Mystery(2024); mystery").locator(".se-widget"))
    shown.press("New mystery")
    shown.root.locator("option", has_text="No. 2025").wait_for(state="attached")
    assert shown.set(story=["P4"])["seed"] == 2025
    exact = CONTEST.suppose(se.widgets.Mystery(2025).scan, "P4").objective
    shown.root.locator(".se-readout > div", has_text=f"full estimate{exact:.1f}").wait_for()


@pytest.mark.parametrize("story", [["P99"], ["VT1", "P2"]])
def test_a_story_that_the_page_cannot_show_is_refused(widget, story):
    with pytest.raises(se.InputError):
        widget.story = story
    assert widget.story == []


def test_a_seed_is_a_whole_number():
    with pytest.raises(se.InputError, match="seed"):
        se.widgets.Mystery("seven")
