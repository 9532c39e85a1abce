"""Add the scripts in ``book/theme``. A course adapted from an earlier release lacks some."""

from pathlib import Path

from sphinx.application import Sphinx


def has(app: Sphinx, *names: str) -> bool:
    """Whether the site's ``_static`` folder will hold all these files."""
    folders = [Path(app.confdir, folder) for folder in app.config.html_static_path]
    return all(any((folder / name).is_file() for folder in folders) for name in names)


def add_scripts(app: Sphinx) -> None:
    for name in "download.js", "figures.js":
        if has(app, name):
            app.add_js_file(name, loading_method="defer")
