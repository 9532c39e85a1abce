"""Every page of the book, opened from disk. `page` fails on console errors and outside requests."""

from playwright.sync_api import expect
from support.browser import PHONE, show

UNRENDERED_MATHS = """() => [...document.querySelectorAll('article .math')]
    .filter(e => !e.querySelector('mjx-container') || e.querySelector(
        '[data-mjx-error], [data-mml-node="mtext"][fill="red"]'))
    .map(e => e.textContent)"""

# Text, pictures and controls that stick out of the screen with nothing around them that scrolls.
CUT_OFF = """() => [...document.querySelectorAll('article :is(p, img, svg, table, pre, button)')]
    .filter(e => e.checkVisibility() && e.getBoundingClientRect().right > innerWidth + 1)
    .filter(e => {
        for (; e.tagName !== 'ARTICLE'; e = e.parentElement)
            if (['auto', 'scroll'].includes(getComputedStyle(e.parentElement).overflowX)
                && e.parentElement.tagName !== 'ARTICLE') return false;
        return true;
    })
    .map(e => e.outerHTML.slice(0, 120))"""


def test_page_is_drawn_and_fits_a_phone(book, page, page_name):
    show(page, book / f"{page_name}.html")
    page.evaluate("document.querySelectorAll('.se-fold').forEach(e => { e.open = true })")
    assert page.evaluate(UNRENDERED_MATHS) == []
    assert page.evaluate("[...document.images].filter(i => !i.naturalWidth).map(i => i.src)") == []

    widgets = page.locator(".se-widget")
    assert widgets.count() or not page_name.startswith("chapters/")
    for widget in widgets.all():
        assert widget.locator("svg, canvas, table").count()
        assert widget.bounding_box()["height"] > 100

    page.set_viewport_size(PHONE)
    page.wait_for_timeout(300)  # widgets redraw at their new width
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_the_menu_opens_on_a_phone(book, page):
    page.set_viewport_size(PHONE)
    show(page, book / "index.html")
    page.locator(".primary-toggle >> visible=true").click()
    expect(page.get_by_role("link", name="Meters disagree").first).to_be_in_viewport()
