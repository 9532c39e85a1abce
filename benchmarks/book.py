"""Time a cold build of the book, and then each page's cells: python benchmarks/book.py"""

import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

from nbclient import NotebookClient
from nbformat import NotebookNode

from se_lite.course.sources import course_root, read_contents, read_page


def seconds(cell: NotebookNode) -> float:
    stamps = cell.metadata.get("execution", {})
    if "shell.execute_reply" not in stamps:
        return 0.0
    start, end = stamps["iopub.status.busy"], stamps["shell.execute_reply"]
    return (datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds()


def main() -> None:
    root, rows = course_root(), []
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "se_lite", "book", "--out", Path(folder, "site")]
        subprocess.run(command, check=True, capture_output=True)
        print(f"Build: {time.perf_counter() - start:.0f} s on {os.cpu_count()} cores", flush=True)
        for source in read_contents(root).sources:
            if (page := read_page(root, source)).has_code:
                NotebookClient(page.notebook).execute(cwd=folder, stderr=subprocess.DEVNULL)
                times = [seconds(cell) for cell in page.notebook.cells]
                rows.append((max(times), sum(times), Path(source).stem))
    print("\n| Page | Slowest cell (s) | All cells (s) |\n|---|--:|--:|")
    for slowest, total, name in sorted(rows, reverse=True)[:5]:
        print(f"| `{name}` | {slowest:.1f} | {total:.1f} |")


if __name__ == "__main__":
    main()
