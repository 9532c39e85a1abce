"""Downloads, search and figures on a phone, in a small adapted course and in the book itself."""

import functools
import re
import shutil
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote

import nbformat
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from support import DATA
from support.browser import show
from support.course import CHAPTER, CHECKS, write_course

PHONE = {"width": 390, "height": 844}
TERMS = """# Terms

## Many mentions

A gadget, a gadget and a gadget. We normalise each gadget, and write `<b onclick="x()">` as text.

## The place

Such a thing is called a gadget. Its cost follows $\\chi^2$.

```{code-cell} ipython3
---
caption: Two panels.
alt: Two empty panels side by side.
---
import matplotlib.pyplot as plt
plt.subplots(1, 2, figsize=(7, 3));  # foldedword
```

```{hint}
A hintword.
```
"""
LAB = """# Lab 1

A labword.

```{solution-start}
```

A secretword.

```{solution-end}
```

+++ {"tags": ["instructor"]}

A teacherword.
"""
GLOSSARY = (
    "# Glossary\n\n**Gadget, GDT**: a thing. [There](../../chapters/04-terms.md#the-place).\n"
)
FILES = {
    "chapters/04-terms.md": TERMS,
    "exercises/labs/01-lab.md": LAB,
    "book/appendices/c-glossary.md": GLOSSARY,
}
PLACE = "chapters/04-terms.html#the-place"


def build(folder, *options):
    paths = ["--source", str(folder / "source"), "--out", str(folder / "site")]
    command = [sys.executable, "-m", "se_lite", "book", *paths, *options]
    return subprocess.run(command, capture_output=True, text=True).stderr


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reading")
    write_course(folder / "source", FILES)
    assert build(folder) == ""
    return folder / "site"


@pytest.fixture(params=["disk", "server"])
def address(request, site):
    if request.param == "disk":
        yield site.as_uri()
        return
    handler = functools.partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def search(page, site, query):
    """The addresses that a query finds, in order."""
    page.goto(f"{(site / 'search.html').as_uri()}?q={quote(query)}")
    expect(page.locator("#search-results [role=status]")).to_contain_text("found")
    return [link.get_attribute("href") for link in page.locator(".se-results a").all()]


def test_the_notebook_and_its_checks_are_saved_under_their_own_names(page, site, address):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(f"{address}/{CHAPTER}.html")
    assert not [url for url in asked if "_sources" in url]
    saved = {}
    for words in "Download as a notebook", "its checks":
        with page.expect_download() as event:
            page.get_by_role("link", name=words).click()
        saved[event.value.suggested_filename] = event.value.path().read_bytes()
    notebook = (site / f"_sources/{CHAPTER}.ipynb").read_bytes()
    assert saved == {"03-which-meter.ipynb": notebook, "03-which-meter.checks.py": CHECKS.encode()}
    nbformat.validate(nbformat.reads(notebook.decode(), 4))
    assert b"image/png" in notebook and b"phone" not in notebook
    assert page.url.endswith(".html")
    assert page.locator(".dropdown-download-buttons").count() == 0


def test_a_download_that_is_missing_says_so(browser, site, tmp_path):
    shutil.copytree(site, tmp_path / "copy", ignore=shutil.ignore_patterns("_sources"))
    with browser.new_page() as page:
        page.goto((tmp_path / f"copy/{CHAPTER}.html").as_uri())
        page.get_by_role("link", name="Download as a notebook").click()
        expect(page.locator(".se-download [role=alert]")).to_contain_text("03-which-meter.ipynb")


def test_search_leads_to_the_section_that_the_glossary_names(page, site):
    for query in "GDT", "gadgets", "what is a gadget?":
        assert search(page, site, query)[:2] == [
            PLACE,
            "appendices/c-glossary.html#term-gadget-gdt",
        ]
    expect(page.locator(".se-results p").first).to_contain_text("Such a thing is called a gadget.")
    page.locator(".se-results a").first.click()
    expect(page.locator("#the-place")).to_be_in_viewport()


def test_spellings_find_the_same(page, site):
    for query in "χ²", "chi-square", "Chi squared", "chi2", r"\chi^2":
        assert search(page, site, query) == [PLACE]
    found = search(page, site, "normalized")
    assert search(page, site, "normalisation") == found
    assert "chapters/04-terms.html#many-mentions" in found
    assert search(page, site, "gadgit")[0] == PLACE
    expect(page.locator("#search-results [role=status]")).to_contain_text("similar words")


def test_a_query_and_an_excerpt_are_text(page, site):
    for query in '<b onclick="x()">', "<img src=x>", "constructor", "__proto__", "(*[\\", "the":
        search(page, site, query)
        expect(page.locator("#search-results [role=status]")).to_contain_text(query)
        assert page.locator("#search-results :is(b, img)").count() == 0
    search(page, site, "onclick")
    expect(page.locator(".se-results p")).to_contain_text('<b onclick="x()">')


def test_no_answer_reaches_the_index(site):
    index = (site / "searchsections.js").read_text("utf-8")
    assert re.findall(r"[a-z]+word", index) == ["labword"]
    assert "Divide by the residual" not in index
    assert not re.findall("secretword|teacherword", (site / "searchindex.js").read_text("utf-8"))


def test_search_follows_a_rebuild_and_a_shortened_book(page, site, tmp_path):
    folder = shutil.copytree(site.parent, tmp_path / "copy")
    site, terms = folder / "site", folder / "source/chapters/04-terms.md"
    assert build(folder) == ""  # Sphinx starts afresh in a moved folder
    terms.write_text(TERMS.replace("Its cost", "Its tariff"), "utf-8")
    assert build(folder) == ""
    assert search(page, site, "tariff") == [PLACE]
    assert search(page, site, "labword") == ["labs/01-lab.html"]

    terms.write_text(TERMS.replace("The place", "Elsewhere"), "utf-8")
    assert "the-place" in build(folder)

    assert build(folder, "--only", "03", "c-glossary") == ""
    assert search(page, site, "gadget") == ["appendices/c-glossary.html#term-gadget-gdt"]
    assert search(page, site, "labword") == []
    assert [file for file in site.rglob("*.*") if "04-terms" in str(file)] == []


def test_a_theme_without_the_scripts_has_no_dead_link(page, tmp_path):
    root = write_course(tmp_path / "source")
    shutil.copy(DATA / "release-1/_config.yml", root / "book")
    for name in "download.js", "figures.js", "search.js":
        (root / "book/theme" / name).unlink()
    assert build(tmp_path) == ""
    show(page, tmp_path / f"site/{CHAPTER}.html")
    page.goto(f"{(tmp_path / 'site/search.html').as_uri()}?q=bibliography")
    expect(page.locator("#search-results").get_by_role("link").first).to_be_visible(timeout=30_000)


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_results_are_accessible(page, site, theme):
    page.emulate_media(color_scheme=theme)
    page.set_viewport_size(PHONE)
    search(page, site, "gadget")
    found = Axe().run(page, "#search-results", {"preload": False}).response["violations"]
    assert [rule["id"] for rule in found] == []


def test_a_phone_shows_the_stacked_picture_and_can_enlarge_it(page, site):
    show(page, site / "chapters/04-terms.html")
    image, button = page.locator("figure img"), page.locator("figure button")
    wide = image.bounding_box()
    assert wide["width"] > 2 * wide["height"] and not button.is_visible()

    page.set_viewport_size(PHONE)
    page.wait_for_function("document.querySelector('figure img').currentSrc.includes('_phone')")
    narrow = image.bounding_box()
    assert 330 < narrow["width"] < narrow["height"]
    button.click()
    assert image.bounding_box()["width"] > 2 * narrow["width"]
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


# A query, and the section that defines it.
DEFINITIONS = {
    "normalised": "03-which-meter.html#a-fair-comparison",
    "normalized residual": "03-which-meter.html#a-fair-comparison",
    "critical meter": "03-which-meter.html#where-it-fails",
    "χ²": "02-is-anything-wrong.html#drawing-the-line",
    "residual": "01-meters-disagree.html#weighted-least-squares",
    "linearize": "04-ac-estimation.html#two-buses-by-hand",
    "neighborhood": "08-tabu-search.html#a-landscape-of-lists",
    "Huber's estimator": "10-robust-estimators.html#hubers-compromise",
    "observability": "12-what-the-meters-cannot-see.html#a-move-that-nobody-notices",
    "per unit": "a-refresher.html#per-unit",
    "se.identify": "e-api.html#se-identify",
}


@pytest.mark.parametrize("query", DEFINITIONS)
def test_the_books_terms_lead_to_their_definitions(page, book, query):
    if not (book / "appendices/c-glossary.html").exists() or not list(
        book.glob(f"*/{DEFINITIONS[query].partition('#')[0]}")
    ):
        pytest.skip("--pages leaves out the glossary or this page")
    assert search(page, book, query)[0].endswith(DEFINITIONS[query])


def test_the_statistical_tables_fit_a_phone_with_headings_on_one_line(page, book):
    if not (file := book / "appendices/b-tables.html").exists():
        pytest.skip("--pages leaves out the tables")
    page.set_viewport_size(PHONE)
    show(page, file)
    tables = page.locator(".se-table").all()
    assert len(tables) == 4
    for table in tables:
        assert table.evaluate("e => e.scrollWidth <= e.clientWidth")
        heading, row = (table.locator("tr").nth(k).bounding_box()["height"] for k in (0, 1))
        assert heading < 1.3 * row
