"""The base and the shared scripts, tried on the guide's own example."""

import re

import pytest
import traitlets
from support import ROOT
from support.widgets import open_widget, open_widgets

import se_lite as se
from se_lite.widgets.base import Widget, plain
from se_lite.widgets.bundle import bundle


@pytest.fixture
def Average(tmp_path):
    guide = (ROOT / "docs/writing-widgets.md").read_text(encoding="utf-8")
    python, script = (
        re.search(f"```{kind}\n(.*?)```", guide, re.S)[1] for kind in ("python", "js")
    )
    (tmp_path / "average.js").write_text(script, encoding="utf-8")
    names = {}
    exec(python.replace('"average.js"', repr(str(tmp_path / "average.js"))), names)
    return names["Average"]


def test_the_mean_follows_the_error(page, Average):
    shown = open_widget(page, Average())
    assert shown.set(error=3)["mean"] == pytest.approx(11)
    assert shown.press("No error")["mean"] == pytest.approx(10)
    assert "10.00 V" in shown.verdict
    assert shown.press("Reset")["mean"] == pytest.approx(10 + 4 / 3)


def test_copies_on_one_page_are_independent(page, Average):
    first, second = open_widgets(page, Average(), Average())
    first.set(error=-3)
    assert (first.get("error"), second.get("error")) == (-3, 4)


def test_a_handle_moves_by_keyboard_and_by_pointer(page, Average):
    shown = open_widget(page, Average())
    handle = shown.root.get_by_role("slider", name="Reading C")
    handle.focus()
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    assert shown.get("error") == pytest.approx(3.7)
    handle.hover()
    page.mouse.down()
    page.mouse.move(600, 890, steps=3)
    page.mouse.up()
    assert shown.get("error") == pytest.approx(-10.1)  # held at the foot of the axis


def test_text_stays_text(page, tmp_path):
    script = tmp_path / "echo.js"
    script.write_text(
        'import { note } from "./controls.js";\n'
        'export default function build(ui) { ui.add(note(ui, ui.get("text")));'
        ' return () => "</script><!--"; }'
    )
    text = '</script><!--<b>"bold" & $x$</b>'
    traits = {"script": script, "title": text, "text": traitlets.Unicode(text).tag(sync=True)}
    shown = open_widget(page, type("Echo", (Widget,), traits)())
    assert shown.root.locator(".se-note").inner_text() == text
    assert shown.root.locator(".se-title").inner_text() == text
    assert shown.numbers() == "</script><!--"
    assert page.locator("b").count() == 0


def test_a_widget_offers_both_a_live_view_and_a_page(Average):
    data, _ = Average()._repr_mimebundle_()
    assert {"application/vnd.jupyter.widget-view+json", "text/html"} <= set(data)


def test_plain_rounds_and_drops_what_json_cannot_hold():
    assert plain({1: (1 / 3, float("nan"), True)}, 3) == {"1": [0.333, None, True]}


def test_an_import_that_cannot_be_joined_is_named(tmp_path):
    (tmp_path / "odd.js").write_text('import * as all from "./dom.js";')
    with pytest.raises(ImportError, match=r"odd\.js: cannot join"):
        bundle(tmp_path / "odd.js")


def test_a_bad_setting_is_the_packages_own_error_and_names_the_choices():
    with pytest.raises(se.InputError, match=r"knob.*weight.*line"):
        se.widgets.SolverAccuracy(knob="x")
