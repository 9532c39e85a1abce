"""A small course whose chapter is the skeleton in docs/writing-chapters.md."""

import re
import shutil

from support import ROOT

SKELETON = re.search(
    r"````markdown\n(.*?)\n````", (ROOT / "docs/writing-chapters.md").read_text("utf-8"), re.S
)[1]
CHAPTER = "chapters/03-which-meter"

# The skeleton's own check, so that it does not depend on the real chapter 3.
_CHECKER = """
```{code-cell} ipython3
:tags: [hide-input]

import se_lite.checks
from se_lite.checks.expect import expect_number

se_lite.checks._find_checker = lambda _: lambda answer: expect_number(answer, 3.0)
```

## Exercises"""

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
    f"{CHAPTER}.md": SKELETON.replace("\n## Exercises", _CHECKER) + "\n",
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
