"""Resolve cross-references and citations to ordinary Markdown links.

Sphinx can do this for the book, but a notebook is read alone. Doing it here gives every edition
the same words and the same figure numbers.
"""

import posixpath
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode
from pybtex.database import Entry, parse_file
from pybtex.exceptions import PybtexError
from pybtex.plugin import find_plugin

from se_lite.course.maths import equation_labels
from se_lite.course.sources import Page
from se_lite.errors import InputError

LABEL = re.compile(r"^\(([\w:.-]+)\)=[ \t]*\n+(?:#+ +(.*))?", re.MULTILINE)
BIBLIOGRAPHY = "book/bibliography.md"
_ROLE = re.compile(r"\{(ref|numref|eq|doc)\}`(?:([^`<]*?)\s*<([^`>]+)>|([^`]+))`")
_LINK = re.compile(r"(?<!!)\[([^\[\]]*)\]\((?!\w+:)([^()\s#]+\.md)?(?:#?([\w.-]+))?\)")
_CITATION = re.compile(r"\{cite(?::(\w+))?\}`([^`]+)`")


@dataclass(frozen=True)
class Target:
    """What a reference points at, and the words that stand for it."""

    page: Page
    words: str
    label: str = ""


Linker = Callable[[str, Target], str]


def figures(page: Page) -> Iterator[tuple[NotebookNode, str]]:
    """Each cell that has a caption, with its figure's name, such as "Figure 3.1"."""
    cells = [cell for cell in page.notebook.cells if "caption" in cell.metadata]
    for number, cell in enumerate(cells, start=1):
        yield cell, f"Figure {_numbered(page, number)}"


def equations(page: Page) -> dict[str, str]:
    """The number of each labelled equation, such as "3.1", by its label."""
    labels = equation_labels(_text(page))
    return {label: _numbered(page, number) for number, label in enumerate(labels, start=1)}


class References:
    """Every page, label and publication of a course. ``unknown`` collects the dead references."""

    def __init__(self, root: Path, pages: Sequence[Page]) -> None:
        self.unknown: list[str] = []
        self._targets: dict[str, Target] = {}
        for page in pages:
            self._index(page)
        path = root / "book" / "references.bib"
        try:
            self._entries = parse_file(path, encoding="utf-8").entries if path.is_file() else {}
        except PybtexError as error:
            raise InputError(f"{path}: {error}") from None

    def resolve(self, text: str, page: Page, link: Linker) -> str:
        """Replace each reference in a page's text by ``link(words, target)``."""

        def refer(words: str | None, key: str) -> str:
            target = self._targets.get(key)
            if target is None:
                self.unknown.append(f"{page.source}: nothing is labelled or named {key!r}")
                return words or key.replace("-", " ").capitalize()
            return link(words or target.words, target)

        def beside(path: str) -> str:
            return posixpath.normpath(posixpath.join(posixpath.dirname(page.source), path))

        def role(match: re.Match[str]) -> str:
            key = match[3] or match[4]
            key = beside(f"{key}.md") if match[1] == "doc" else key
            return refer(None if "%s" in (match[2] or "") else match[2], key)

        def markdown_link(match: re.Match[str]) -> str:
            words, path, label = match.groups()
            if label in self._targets:
                return refer(words, label)
            return refer(words, beside(path)) if path else match[0]

        return _ROLE.sub(role, _LINK.sub(markdown_link, text))

    def cite(self, text: str, page: Page, link: Linker) -> str:
        """Write each citation as authors and year, linked to the bibliography."""

        def one(key: str, in_text: bool) -> str:
            if key not in self._entries:
                self.unknown.append(f"{page.source}: book/references.bib has no {key!r}")
                return key
            entry = self._entries[key]
            who, year = _authors(entry), entry.fields.get("year", "n.d.")
            words = f"{who} ({year})" if in_text else f"{who}, {year}"
            target = self._targets.get(BIBLIOGRAPHY)
            return link(words, Target(target.page, words, f"cite-{key}")) if target else words

        def citation(match: re.Match[str]) -> str:
            in_text = match[1] in ("t", "ts", "ct")
            words = "; ".join(one(key.strip(), in_text) for key in match[2].split(","))
            return words if in_text else f"({words})"

        return _CITATION.sub(citation, text)

    def bibliography(self) -> str:
        """The publications in order of author, a labelled paragraph each."""
        style = find_plugin("pybtex.style.formatting", "plain")()
        try:
            entries = list(style.format_entries(self._entries.values()))
        except PybtexError as error:
            raise InputError(f"book/references.bib: {error}") from None
        return "\n\n".join(
            f"(cite-{entry.key})=\n{entry.text.render_as('markdown')}" for entry in entries
        )

    def _index(self, page: Page) -> None:
        text = _text(page)
        heading = re.search(r"^# +(.*)", text, re.MULTILINE)
        if heading is None:
            raise InputError(f"{page.source} has no title. Start it with a line '# Title'.")
        title = f"Chapter {page.chapter}" if page.chapter else heading[1]
        self._targets[page.source] = Target(page, title)
        labels = {
            label: Target(page, title) if words == heading[1] else Target(page, words, label)
            for label, words in LABEL.findall(text)
        }
        for cell, name in figures(page):
            if label := cell.metadata.get("label"):
                labels[label] = Target(page, name, label)
        for label, number in equations(page).items():
            labels[label] = Target(page, f"({number})", label)
        for label in labels.keys() & self._targets.keys():
            other = self._targets[label].page.source
            raise InputError(f"{other} and {page.source} both use the label {label!r}. Rename one.")
        self._targets |= labels


def _text(page: Page) -> str:
    return "\n".join(cell.source for cell in page.notebook.cells if cell.cell_type == "markdown")


def _numbered(page: Page, number: int) -> str:
    appendix = re.match(r"book/appendices/([a-z])-", page.source)
    prefix = page.chapter or (appendix[1].upper() if appendix else "")
    return f"{prefix}.{number}" if prefix else str(number)


def _authors(entry: Entry) -> str:
    people = entry.persons.get("author") or entry.persons.get("editor") or []
    names = [
        " ".join(
            part.render_as("text") for part in person.rich_prelast_names + person.rich_last_names
        )
        for person in people
    ]
    if len(names) > 2:
        return f"{names[0]} et al."
    return " and ".join(names) or entry.fields.get("journal", entry.key)
