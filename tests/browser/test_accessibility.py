"""axe-core finds nothing serious on any page, in either theme."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from support.browser import PHONE, show


@pytest.mark.parametrize(
    ("theme", "size"), [("light", None), ("dark", PHONE)], ids=["day", "night"]
)
def test_nothing_serious(book, page, page_name, theme, size):
    page.emulate_media(color_scheme=theme)
    if size:
        page.set_viewport_size(size)
    show(page, book / f"{page_name}.html")
    page.evaluate("document.querySelectorAll('article details').forEach(e => { e.open = true })")
    page.wait_for_timeout(400)  # book/theme/scrollers.js waits for the layout to settle
    options = {"resultTypes": ["violations"], "preload": False}  # a page on disk may fetch nothing
    context = {
        "exclude": ["mjx-container > svg"]
    }  # thousands of glyphs, hidden from screen readers
    found = Axe().run(page, context, options).response["violations"]
    serious = [
        f"{rule['id']}: {node['html'][:150]} {node['failureSummary']}"
        for rule in found
        for node in rule["nodes"]
        if node["impact"] in ("serious", "critical")
    ]
    assert serious == []
