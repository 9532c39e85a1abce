"""What every widget owes its reader: it opens, fits a phone, names its controls, and resets."""

import pytest
from support.browser import PHONE
from support.widgets import open_widget

import se_lite as se

UNNAMED = """root => [...root.querySelectorAll('input,select,button,[role=button],[role=slider]')]
    .filter(el => !(el.ariaLabel || el.textContent.trim() || el.labels?.[0]?.textContent.trim()))
    .map(el => el.outerHTML)"""
BROKEN = r"root => root.innerHTML.match(/.{0,80}(NaN|undefined|\[object ).{0,20}/)?.[0]"


@pytest.mark.parametrize("name", se.widgets.__all__)
def test_it_works_on_a_dark_phone(page, name):
    page.set_viewport_size(PHONE)
    shown = open_widget(page, getattr(se.widgets, name)(), theme="dark")
    opening = shown.numbers()
    assert opening
    assert shown.verdict.strip()
    assert shown.root.evaluate(UNNAMED) == []
    for preset in [None, *shown.root.locator(".se-presets button:not(.se-reset)").all()]:
        if preset:
            preset.click()
        assert shown.root.evaluate(BROKEN) is None
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert shown.press("Reset") == opening
