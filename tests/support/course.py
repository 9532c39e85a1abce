"""A small course whose chapter and checks are the examples in docs/writing-chapters.md."""

import re
import shutil

from se_lite.course.notebooks.citations import Citations
from se_lite.course.notebooks.editions import edition
from se_lite.course.references import References
from se_lite.course.sources import read_contents, read_page
from support import ROOT

_GUIDE = (ROOT / "docs/writing-chapters.md").read_text("utf-8")
SKELETON = re.search(r"````markdown\n(.*?)\n````", _GUIDE, re.S)[1]
CHECKS = re.search(r'```python\n("""Checks .*?)```', _GUIDE, re.S)[1]
CHAPTER = "chapters/03-which-meter"

_FILES = {
    "book/index.md": "# Front\n\nBegin with [the third](../chapters/03-which-meter.md).\n",
    "book/bibliography.md": "# Bibliography\n\n```{bibliography}\n:all:\n```\n",
    "book/references.bib": r"""
@article{handschin1975, author = {Handschin, E. and Schweppe, F. and Kohlas, J. and Fiechter, A.},
  title = {Bad data analysis for power system state estimation}, year = 1975,
  journal = {IEEE Transactions on Power Apparatus and Systems}}
@book{abur2004, author = {Abur, Ali and G{\'o}mez Exp{\'o}sito, Antonio}, year = 2004,
  title = {Power System State Estimation}, publisher = {Marcel Dekker}}
""",
    "chapters/02-wrong.md": "(chapter-2)=\n# Wrong?\n\nSee {numref}`fig-3-residuals`.\n",
    f"{CHAPTER}.md": SKELETON + "\n",
    f"{CHAPTER}.checks.py": CHECKS,
}


def write_course(root, extra=None):
    """Write the small course under root, with the real settings and theme."""
    shutil.copytree(ROOT / "book/theme", root / "book/theme")
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / "book" / name, root / "book")
    for name, text in (_FILES | (extra or {})).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    return root


def editions(root):
    """Return a function from a page's source to its notebook, for the lab or to download."""
    pages = {source: read_page(root, source) for source in read_contents(root).sources}
    known = References(list(pages.values())), Citations(root)
    return lambda source, lab=False: edition(pages[source], *known, lab=lab)


def text_of(notebook, kind="markdown"):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == kind)
