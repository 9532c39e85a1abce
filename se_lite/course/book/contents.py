"""Tell Sphinx which pages the book has, and at what addresses."""

import os
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.project import Project
from sphinx_external_toc.parsing import parse_toc_data

from se_lite.course.sources import BIBLIOGRAPHY, page_name, read_contents


class _Course(Project):
    """Names a document by its address: ``exercises/labs/01-a.md`` is ``labs/01-a``."""

    def path2doc(self, filename: str | os.PathLike[str]) -> str | None:
        name = super().path2doc(filename)
        return name and page_name(name)


def list_pages(app: Sphinx, config: Config) -> None:
    """Expand the table of contents, leaving out the parts that have no page."""
    contents = read_contents(Path(app.srcdir))
    built = {contents.front, BIBLIOGRAPHY, *(config.se_only or contents.sources)}
    parts = [
        {"caption": caption, "chapters": files}
        for caption, sources in contents.parts.items()
        if (files := [{"file": page_name(source)} for source in sources if source in built])
    ]
    config.root_doc = config.master_doc = page_name(contents.front)
    toc = {"format": "jb-book", "root": config.root_doc} | ({"parts": parts} if parts else {})
    config.external_site_map = parse_toc_data(toc)
    config.include_patterns = [source for source in contents.sources if source in built]
    config.exclude_patterns = [*config.exclude_patterns, ".*"]  # such as a virtual environment


def place_pages(app: Sphinx) -> None:
    app.project = app.env.project = _Course(app.srcdir, app.config.source_suffix)
