"""The files that a page offers, under ``_sources``.

From disk, a browser shows a linked file instead of saving it, and lets a page load scripts but no
data. So each file is also written as a script, which ``book/theme/download.js`` loads on a click.
"""

import json
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from se_lite.course.book import theme
from se_lite.course.feedback import SUFFIX
from se_lite.io.files import write_atomic


def offer(app: Sphinx, name: str, content: bytes, words: str) -> str:
    """Write the file, and return a link to it from the page that is being read."""
    file = Path(app.outdir, "_sources", name)
    write_atomic(file, content, overwrite=True)
    if theme.has(app, "download.js"):
        script = f"document.currentScript.bytes = {json.dumps(content.decode('latin-1'))};\n"
        write_atomic(Path(f"{file}.js"), script, overwrite=True)
    address = f"{'../' * app.env.docname.count('/')}_sources/{quote(name)}"
    return f'<a href="{address}" download="{escape(file.name)}">{words}</a>'


def withdraw(app: Sphinx, env: BuildEnvironment, page: str) -> None:
    """Remove the files of a page that is gone, or is about to be read again."""
    for ending in ".ipynb", ".ipynb.js", SUFFIX, f"{SUFFIX}.js":
        Path(app.outdir, "_sources", page + ending).unlink(missing_ok=True)


def drop_menu(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: object) -> None:
    """The theme's menu offers a source that is not published, and a PDF that is only printing."""
    for button in context.get("header_buttons", []):
        if button.get("label") == "download-buttons":
            button.clear()
            button.update(
                type="javascript",
                javascript="window.print()",
                tooltip="Print this page",
                icon="fas fa-print",
                label="print-button",
                classes="pst-navbar-icon",
            )
