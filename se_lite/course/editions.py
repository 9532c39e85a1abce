"""Adapt a page to where it will be read.

========  ==================  ======================  ===============================
Edition   References          Solutions               Captions
========  ==================  ======================  ===============================
book      links               folded, executed cells  a figure, with its alt text
lab       links               folded text             a paragraph below the cell
download  words               folded text             a paragraph below the cell
========  ==================  ======================  ===============================

A solution is text in a notebook so that "Run All" neither shows it nor overwrites the student's
variables. The download also has no MyST left in it, since any Jupyter may open it.
"""

import copy
import posixpath
import re
from collections.abc import Callable, Collection, Iterator
from itertools import groupby

from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_markdown_cell

from se_lite.course import maths
from se_lite.course.api import entries
from se_lite.course.check_files import SUFFIX
from se_lite.course.markup import (
    Directive,
    dropdown,
    fold,
    fold_marks,
    rewrite_directives,
    to_plain_markdown,
)
from se_lite.course.references import LABEL, Linker, References, Target, equations, figures
from se_lite.course.sources import Page

Fold = Callable[[str, str, str], str]


def book_edition(
    page: Page, references: References, built: Collection[str], *, checks: bool = False
) -> NotebookNode:
    """The page for Jupyter Book. It links only to ``built`` sources, and maybe its ``checks``."""

    def link(words: str, target: Target) -> str:
        if target.page.source not in built:
            return words
        if target.label:
            return f"[{words}](#{target.label})"
        return f"[{words}]({_path(page, target)}{'.ipynb' if target.page.has_code else '.md'})"

    notebook = _adapted(page, references, link, _folds_by(fold), maths.for_book)
    for cell in _text_cells(notebook):
        cell.source = maths.keep_together(cell.source)
    cells: list[NotebookNode] = []
    for solution, group in groupby(notebook.cells, _solution_number):
        members = [_as_book_figure(cell) for cell in group]
        start, end = map(new_markdown_cell, fold_marks("Solution", "solution"))
        cells += [start, *members, end] if solution else members
    notebook.cells = cells
    if page.has_code:
        file = f"{'../' * page.name.count('/')}_sources/{page.name}"
        more = f', with <a href="{file}{SUFFIX}" download>its checks</a>' if checks else ""
        notebook_link = f'<a href="{file}.ipynb" download>Download as a notebook</a>'
        offer = f'<p class="se-download">{notebook_link}{more}</p>'
        _edit_title(notebook, lambda title: f"{title}\n\n{offer}\n")
    return notebook


def lab_edition(page: Page, references: References) -> NotebookNode:
    """The page for JupyterLab with jupyterlab-myst, beside the other pages."""

    def link(words: str, target: Target) -> str:
        if target.page.source == page.source:
            return words
        return f"[{words}]({_path(page, target)}.md)"

    notebook = _adapted(page, references, link, _folds_by(dropdown), maths.for_lab)
    return _as_notebook(notebook, dropdown)


def download_edition(page: Page, references: References) -> NotebookNode:
    """The page as a notebook that stands alone, with whatever outputs its cells have."""
    notebook = _adapted(
        page, references, lambda words, _: words, to_plain_markdown, maths.for_download
    )
    return _as_notebook(notebook, fold)


def _adapted(
    page: Page,
    references: References,
    link: Linker,
    rewrite: Callable[[Directive], str | None],
    style: maths.Style,
) -> NotebookNode:
    """A copy with its numbers given, references resolved and directives rewritten."""

    def directive(found: Directive) -> str | None:
        if found.name == "api":
            return "\n\n".join(entry.markdown() for entry in entries(found.body))
        return references.bibliography() if found.name == "bibliography" else rewrite(found)

    def adapt(text: str) -> str:
        text = references.cite(references.resolve(text, page, link), page, link)
        return rewrite_directives(maths.write_equations(text, numbers, style), directive)

    page, numbers = copy.deepcopy(page), equations(page)
    for cell, name in figures(page):
        cell.metadata.caption = f"**{name}.** {adapt(str(cell.metadata.caption).strip())}"
        tags = cell.metadata.get("tags", [])
        if not {"show-input", "hide-input"} & set(tags):
            cell.metadata.tags = [*tags, "hide-input"]
    for cell in _text_cells(page.notebook):
        cell.source = adapt(cell.source)
    if page.chapter:
        _edit_title(page.notebook, lambda title: f"# {page.chapter}. {title[1:].strip()}")
    return page.notebook


def _as_book_figure(cell: NotebookNode) -> NotebookNode:
    if "caption" in cell.metadata:
        figure = {
            "caption": maths.keep_together(cell.metadata.caption),
            "name": cell.metadata.get("label", ""),
        }
        image = {"alt": str(cell.metadata.get("alt", "")).strip()}
        cell.metadata.mystnb = from_dict({"figure": figure, "image": image})
    return cell


def _as_notebook(notebook: NotebookNode, hide: Fold) -> NotebookNode:
    cells: list[NotebookNode] = []
    for solution, group in groupby(notebook.cells, _solution_number):
        if solution:
            parts = [
                f"```python\n{cell.source}\n```" if cell.cell_type == "code" else cell.source
                for cell in group
            ]
            cells.append(new_markdown_cell(hide("Solution", "\n\n".join(parts), "solution")))
        else:
            cells += [part for cell in group for part in _with_caption(cell)]
    notebook.cells = cells
    for cell in _text_cells(notebook):
        cell.source = LABEL.sub(lambda match: match[0].partition("\n")[2], cell.source)
    return notebook


def _with_caption(cell: NotebookNode) -> Iterator[NotebookNode]:
    if {"hide-input", "hide-cell", "remove-input"} & set(cell.metadata.get("tags", [])):
        cell.metadata.jupyter = from_dict({"source_hidden": True})
        if not cell.source.startswith(("#", "%%")):  # a folded cell shows its first line
            cell.source = f"# Run this cell; click to see its code.\n{cell.source}"
    caption, alt, _ = (cell.metadata.pop(key, None) for key in ("caption", "alt", "label"))
    for output in cell.get("outputs", []):
        if alt and "image/png" in output.get("data", {}):
            output.data["text/plain"] = alt  # what Jupyter gives the image as its alt text
    yield cell
    if caption:
        yield new_markdown_cell(caption)


def _edit_title(notebook: NotebookNode, edit: Callable[[str], str]) -> None:
    for cell in _text_cells(notebook):
        cell.source, done = re.subn(r"(?m)^# .*", lambda m: edit(m[0]), cell.source, count=1)
        if done:
            return


def _folds_by(hide: Fold) -> Callable[[Directive], str | None]:
    return lambda found: hide(found.title, found.content, "hint") if found.folded else None


def _text_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "markdown"]


def _solution_number(cell: NotebookNode) -> int | None:
    return cell.metadata.get("solution")


def _path(page: Page, target: Target) -> str:
    return posixpath.relpath(target.page.name, posixpath.dirname(page.name) or ".")
