"""Time the book's first build, its rebuilds and its cells: python benchmarks/book.py"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

from nbclient import NotebookClient
from nbformat import NotebookNode

from se_lite.course.sources import course_root, read_contents, read_page

EDITS = "\nOne more sentence.\n", "\n```{code-cell} ipython3\npass\n```\n"


def build(course: Path, site: Path) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "se_lite", "book", "--source", course, "--out", site]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def seconds(cell: NotebookNode) -> float:
    stamps = cell.metadata.get("execution", {})
    if "shell.execute_reply" not in stamps:
        return 0.0
    start, end = stamps["iopub.status.busy"], stamps["shell.execute_reply"]
    return (datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds()


def main() -> None:
    root, rows = course_root(), []
    with tempfile.TemporaryDirectory() as folder:
        course, site = Path(folder, "course"), Path(folder, "site")
        for part in "book", "chapters", "exercises":
            shutil.copytree(root / part, course / part)
        print(f"First build: {build(course, site):.0f} s on {os.cpu_count()} cores", flush=True)
        for chapter in sorted(course.glob("chapters/*.md")):
            times = []
            for edit in EDITS:
                chapter.write_text(chapter.read_text("utf-8") + edit, "utf-8")
                times.append(f"{build(course, site):.0f} s")
            print(f"{chapter.stem}, after an edit to prose and to code: {', '.join(times)}")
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
