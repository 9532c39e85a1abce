"""Copy the course to a student's folder, and open it in JupyterLab."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import jupytext

from se_lite.course.check_files import vet
from se_lite.course.feedback import SUFFIX
from se_lite.course.labs import LABS, instructor_version
from se_lite.course.notebooks.citations import Citations
from se_lite.course.notebooks.editions import edition
from se_lite.course.references import References
from se_lite.course.sources import Page, assets, read_contents, read_notebook, read_page
from se_lite.course.sync import MANIFEST, sync
from se_lite.errors import InputError

INSTRUCTOR = "instructor"
_AS_NOTEBOOK = "Jupytext Notebook"
_SETTINGS = {
    "@jupyterlab/docmanager-extension:plugin": {
        "defaultViewers": {"markdown": _AS_NOTEBOOK, "myst": _AS_NOTEBOOK}
    },
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
}
# nbgrader's menus do nothing here: assignments go through `se-lite assign` and `se-lite grade`.
_PAGE_CONFIG = {"disabledExtensions": {"@jupyter/nbgrader": True}}


def default_folder() -> Path:
    """The current folder if it is a student's copy already, and otherwise ``se-lite-course``."""
    is_copy = Path(MANIFEST).is_file() and Path("index.md").is_file()
    return Path() if is_copy else Path("se-lite-course")


def copy_course(
    root: Path, folder: Path, *, instructor: bool = False, adapted: bool = False
) -> list[str]:
    """Write the notebooks into ``folder``. Return those kept because their owner changed them.

    With ``instructor``, also write the instructor's labs. Their subfolder keeps its own manifest,
    so a later run without it leaves them alone. An ``adapted`` course brings its check files.
    """
    if (folder / "book" / "_toc.yml").exists():
        raise InputError(f"{folder} holds the course's sources. Name another folder to work in.")
    pages = [read_page(root, source) for source in read_contents(root).sources]
    references, citations = References(pages), Citations(root)
    files = {name: data for name, data in assets(root).items() if not name.startswith("theme/")}
    if adapted:
        vet(root)
    else:
        files = {name: data for name, data in files.items() if not name.endswith(SUFFIX)}
    files |= _notebooks(pages, references, citations)
    kept = sync(folder, files)
    if instructor:
        sources = [page.source for page in pages if page.source.startswith(LABS)]
        solved = [Page(s, instructor_version(read_notebook(root / s))) for s in sources]
        labs = {
            name.removeprefix("labs/"): data
            for name, data in (files | _notebooks(solved, references, citations)).items()
            if name.startswith("labs/")
        }
        kept += [f"{INSTRUCTOR}/{name}" for name in sync(folder / INSTRUCTOR, labs)]
    return kept


def _notebooks(pages: Sequence[Page], known: References, citations: Citations) -> dict[str, bytes]:
    notebooks = {f"{page.name}.md": edition(page, known, citations, lab=True) for page in pages}
    return {name: jupytext.writes(made, fmt="md:myst").encode() for name, made in notebooks.items()}


def open_lab(folder: Path, options: Sequence[str] = ()) -> int:
    """Run JupyterLab on the folder until it stops, and return its exit status."""
    if hasattr(os, "geteuid") and os.geteuid() == 0 and "--allow-root" not in options:
        # A container often has no other user, and JupyterLab would refuse to start.
        print("You are root, so every notebook will run as root too.", file=sys.stderr)
        options = ["--allow-root", *options]
    with tempfile.TemporaryDirectory(prefix="se-lite-lab-") as settings:
        # These are defaults for this server alone: the user's own settings are not touched.
        Path(settings, "overrides.json").write_text(json.dumps(_SETTINGS))
        Path(settings, "page_config.json").write_text(json.dumps(_PAGE_CONFIG))
        command = [
            *(sys.executable, "-m", "jupyterlab"),
            f"--ServerApp.root_dir={folder.resolve()}",
            f"--LabApp.app_settings_dir={settings}",
            "--LabApp.default_url=/lab/tree/index.md",
            "--LabApp.extension_manager=readonly",
            *options,
        ]
        with subprocess.Popen(command) as server:
            # Ctrl-C reaches the server by itself, which asks before it stops.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, lambda *_: server.terminate())
            return server.wait()
