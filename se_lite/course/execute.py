"""Execute a page for the book, and find what would go wrong for its reader."""

import copy
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

from se_lite.course.sources import Page
from se_lite.errors import SeLiteError

_LIVE_WIDGET = "application/vnd.jupyter.widget-view+json"
_CELL_SECONDS = 300
_KERNEL_ARGUMENTS = ["--InlineBackend.figure_formats=retina", "--HistoryManager.enabled=False"]


class BookError(SeLiteError):
    """A page crashed, or would reach its reader broken."""

    def __init__(self, message: str) -> None:
        super().__init__(re.sub(r"\x1b\[[\d;]*m", "", message))  # no terminal colours


def run(page: Page, folder: Path) -> Page:
    """Run the page's cells in ``folder`` and return it with their outputs."""
    notebook = copy.deepcopy(page.notebook)
    # With no folders to search, "python3" is this interpreter, whatever kernels the user has.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook,
        km=manager,
        timeout=_CELL_SECONDS,
        startup_timeout=_CELL_SECONDS,
        extra_arguments=_KERNEL_ARGUMENTS,
        record_timing=False,
    )
    try:
        client.execute(cwd=str(folder), cleanup_kc=True, stderr=subprocess.DEVNULL)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        raise BookError(f"{page.source}: {error}") from None
    notebook.metadata.pop("widgets", None)  # the state of widgets whose kernel is gone
    return Page(page.source, notebook)


def execute(page: Page, folder: Path) -> Page:
    """Run the page, and refuse it if its outputs are not fit for the book."""
    notebook = run(page, folder).notebook
    problems = [
        f"{page.source}: the cell that starts {cell.source.strip()[:50]!r} {problem}"
        for cell in notebook.cells
        for problem in _problems(cell)
    ]
    if problems:
        raise BookError("\n".join(problems))
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(_LIVE_WIDGET, None)  # its kernel is gone
    return Page(page.source, notebook)


def _problems(cell: NotebookNode) -> Iterator[str]:
    tags, outputs = cell.metadata.get("tags", []), cell.get("outputs", [])
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    wanted = "✓" if "solution" in cell.metadata else "○"
    for verdict in re.finditer(r"^([✓✗○]) Exercise .*", printed, re.MULTILINE):
        if verdict[1] != wanted:
            should = "be right in a solution" if wanted == "✓" else "be not attempted"
            yield f"has a check that should {should}, but says: {verdict[0]}"
    if {"remove-output", "remove-cell"} & set(tags):
        return
    for output in outputs:
        if output.get("name") == "stderr" and "show-stderr" not in tags:
            yield f"writes to standard error (mend it, or tag it show-stderr): {output.text[:400]}"
    shown = [output.data for output in outputs if "data" in output]
    if any(_LIVE_WIDGET in data and "text/html" not in data for data in shown):
        yield "shows a widget that needs a kernel. Tag it remove-output."
    pictures = sum(any(kind.startswith("image/") for kind in data) for data in shown)
    if pictures and not (cell.metadata.get("caption") and cell.metadata.get("alt")):
        yield "draws a figure, so it needs a caption and an alt."
    elif "caption" in cell.metadata and len(shown) != 1:
        yield f"has one caption for {len(shown)} outputs. Draw one figure, and end with ';'."
