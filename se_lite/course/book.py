"""Build the book: execute the pages, stage them for Jupyter Book, and publish the site.

All the work is done in a temporary folder, so builds share no state, and one that fails leaves
the previous site as it was.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import yaml

from se_lite.course.check_files import SUFFIX, vet
from se_lite.course.editions import book_edition, download_edition
from se_lite.course.execute import BookError, execute
from se_lite.course.references import BIBLIOGRAPHY, References
from se_lite.course.sources import Contents, Page, assets, read_contents, read_page, select
from se_lite.course.sync import foreign_files, sync
from se_lite.errors import InputError, listing

Report = Callable[[str], None]
_MOST_KERNELS = 4


def build_book(
    root: Path,
    out: Path,
    *,
    only: Sequence[str] = (),
    adapted: bool = False,
    report: Report = print,
) -> list[Path]:
    """Build the course at ``root`` into ``out`` and return the pages' files, in order.

    With ``only``, build just those pages; a reference that leads nowhere is then reported, not
    fatal. An ``adapted`` course offers each page's check file beside its download.
    """
    contents = read_contents(root)
    wanted = select(contents.sources, only) if only else contents.sources
    pages = _read_pages(root, contents, wanted, report)
    vet(root, skipped=set(contents.sources) - set(wanted))
    references = References(root, list(pages.values()))
    files = [f"{pages[source].name}.html" for source in wanted]
    _refuse_foreign(out, foreign_files(out, {"index.html", *files}))

    built = [s for s in pages if s in wanted or s == BIBLIOGRAPHY]
    for source in built:  # find dead references before the slow part
        book_edition(pages[source], references, built)
    dead = "\n".join(dict.fromkeys(references.unknown))
    if dead and not only:
        raise BookError(dead)
    if dead:
        report(f"A full build would stop at:\n{dead}")

    with tempfile.TemporaryDirectory(prefix="se-lite-book-") as temporary:
        stage = Path(temporary).resolve() / "stage"
        sync(stage, beside := assets(root))
        checks = {name: data for name, data in beside.items() if adapted and name.endswith(SUFFIX)}
        done = _execute_all([pages[source] for source in built], stage, report)
        for page in done:
            offered = page.name + SUFFIX in checks
            _stage_page(stage, page, book_edition(page, references, built, checks=offered))
        _stage_settings(root, stage, contents, done)
        report("Writing the pages")
        site = _run_jupyter_book(stage)
    for page in done:
        if page.has_code:
            notebook = download_edition(page, references)
            site[f"_sources/{page.name}.ipynb"] = nbformat.writes(notebook).encode()
            if (name := page.name + SUFFIX) in checks:
                site[f"_sources/{name}"] = checks[name]
    _refuse_foreign(out, foreign_files(out, site))
    sync(out, site)
    return [out / file for file in files]


def _read_pages(
    root: Path, contents: Contents, wanted: Sequence[str], report: Report
) -> dict[str, Page]:
    """Read every page, for its labels. Only a wanted page has to be readable."""
    pages = {}
    for source in contents.sources:
        try:
            pages[source] = read_page(root, source)
        except (InputError, OSError) as error:
            if source in wanted:
                raise
            report(f"Left out: {error}")
    return pages


def _refuse_foreign(out: Path, names: Sequence[str]) -> None:
    if names:
        raise InputError(
            f"{out} holds {listing(sorted(names))}, which se-lite did not write or which changed "
            "since. Move what you want to keep, or choose another folder with --out."
        )


def _execute_all(pages: Sequence[Page], stage: Path, report: Report) -> list[Page]:
    """Run the pages side by side, and report every failure rather than the first."""
    failures = []

    def run(page: Page) -> Page:
        folder = (stage / page.name).parent
        folder.mkdir(parents=True, exist_ok=True)
        if page.has_code:
            report(f"Running {page.source}")
            try:
                return execute(page, folder)
            except BookError as error:
                failures.append(str(error))
        return page

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_KERNELS)) as pool:
        done = list(pool.map(run, pages))
    if failures:
        raise BookError("\n".join(sorted(failures)))
    return done


def _stage_page(stage: Path, page: Page, notebook: nbformat.NotebookNode) -> None:
    if page.has_code:
        nbformat.write(notebook, stage / f"{page.name}.ipynb")
    else:
        text = "\n\n".join(cell.source for cell in notebook.cells)
        (stage / f"{page.name}.md").write_text(f"{text}\n", encoding="utf-8")


def _stage_settings(root: Path, stage: Path, contents: Contents, pages: Sequence[Page]) -> None:
    names = {page.source: page.name for page in pages}
    if contents.front not in names:
        (stage / "index.md").write_text("# Preview\n\n```{tableofcontents}\n```\n")
    parts = [
        {"caption": caption, "chapters": files}
        for caption, sources in contents.parts.items()
        if (files := [{"file": names[source]} for source in sources if source in names])
    ]
    toc = {"format": "jb-book", "root": names.get(contents.front, "index")}
    (stage / "_toc.yml").write_text(yaml.safe_dump(toc | ({"parts": parts} if parts else {})))
    (stage / "_config.yml").write_bytes((root / "book" / "_config.yml").read_bytes())


def _run_jupyter_book(stage: Path) -> dict[str, bytes]:
    """Build the staged book with warnings fatal, and return the site's files."""
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    result = subprocess.run(
        [*command, "build", str(stage), "--warningiserror", "--keep-going", "--quiet"],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        cwd=stage.parent,
        env=os.environ | {"PYTHONUTF8": "1"},
    )
    if result.returncode:
        # Jupyter Book follows Sphinx's warnings with a traceback of its own that adds nothing.
        log = result.stderr.rpartition("Traceback (most recent")[0].strip() or result.stderr
        raise BookError(log.replace(f"{stage}{os.sep}", "").strip())
    html = stage / "_build" / "html"
    return {f.relative_to(html).as_posix(): f.read_bytes() for f in html.rglob("*") if f.is_file()}
