"""The manual's links lead somewhere, and its worked example runs."""

import re

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CODE = re.compile(r"^(`{3,}).*?^\1$|`[^`\n]+`", re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    text = CODE.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


def test_the_added_estimator_beats_least_squares():
    text = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names := {})
    cauchy, squares = (names["study"].summary(method) for method in ("cauchy", "estimate"))
    assert cauchy["state error"].value < squares["state error"].value
    assert cauchy["exact"].value > 0.5


def test_the_ant_colony_does_what_the_page_shows(capsys):
    text = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8").split("## A search")[1]
    code, shown = re.findall(r"```\w+\n(.*?)```", text, re.DOTALL)
    exec(code, names := {})
    assert capsys.readouterr().out == shown
    assert names["study"].lead("ants", "lnr").low > 0


def test_the_readmes_example_does_what_its_comments_say(capsys):
    exec(re.search(r"```python\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)[1], {})
    verdict, textbook, search = capsys.readouterr().out.splitlines()
    assert verdict.endswith(": bad data.")
    assert "'P6'" in textbook
    assert search == "['P13', 'Q13', 'P6-13']"
