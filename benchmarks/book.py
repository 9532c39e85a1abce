"""Time the book's first build, and its rebuilds: python benchmarks/book.py [CHAPTER ...]"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from se_lite.course.sources import course_root

EDITS = {"prose": "\nOne more sentence.\n", "code": "\n```{code-cell} ipython3\npass\n```\n"}


def build(course: Path, site: Path) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "se_lite", "book", "--source", course, "--out", site]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        course, site = Path(folder, "course"), Path(folder, "site")
        for part in "book", "chapters", "exercises":
            shutil.copytree(course_root() / part, course / part)
        print(f"First build: {build(course, site):.0f} s on {os.cpu_count()} cores", flush=True)
        for chapter in sorted(course.glob("chapters/*.md")):
            if sys.argv[1:] and chapter.name[:2] not in sys.argv[1:]:
                continue
            for kind, edit in EDITS.items():
                chapter.write_text(chapter.read_text("utf-8") + edit, "utf-8")
                print(f"{chapter.stem}, {kind}: {build(course, site):.0f} s", flush=True)


if __name__ == "__main__":
    main()
