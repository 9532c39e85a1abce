"""The import paths that stored notebooks, keys and pickles use."""

import importlib
import pickle
import subprocess
import sys

import pytest

from se_lite.course import assignments, checks, expect, published
from se_lite.course.published.figure import Comparison
from se_lite.study import contest, remedies


@pytest.mark.parametrize(
    ("path", "name", "real"),
    [
        ("se_lite.teaching", "score", assignments.score),
        ("se_lite.published", "compare", published.compare),
        ("se_lite.published.figure", "Comparison", Comparison),
        ("se_lite.contest", "Contest", contest.Contest),
        ("se_lite.contest.methods", "Score", contest.Score),
        ("se_lite.sensors", "compare_remedies", remedies.compare_remedies),
        ("se_lite.sensors.remedies", "RemedyRecord", remedies.RemedyRecord),
        ("se_lite.checks", "verdict", checks.verdict),
        ("se_lite.checks.expect", "expect_number", expect.expect_number),
    ],
)
def test_an_alias_holds_the_real_object_for_imports_and_pickles(path, name, real):
    assert getattr(importlib.import_module(path), name) is real
    assert pickle.loads(f"c{path}\n{name}\n.".encode()) is real


def test_a_labs_data_imports_and_pickles():
    from se_lite.checks.lab01 import logs

    assert pickle.loads(pickle.dumps(logs))()["A"].shape == (1000, 8)


@pytest.mark.parametrize(
    "path",
    ["checks.lab99", "checks.guess", "checks.expect.guess", "published.guess", "contest.guess"],
)
def test_what_never_existed_is_not_found(path):
    with pytest.raises(ModuleNotFoundError, match=f"se_lite.{path}"):
        importlib.import_module(f"se_lite.{path}")


def test_checking_marking_and_the_published_figures_load_no_sphinx_or_jupyter(tmp_path):
    code = (
        "import sys, se_lite.teaching, se_lite.checks.lab05; from se_lite import published;"
        "se_lite.check('3.3', 'P2, P2−3'); print(*{name.split('.')[0] for name in sys.modules})"
    )
    command = [sys.executable, "-X", "utf8", "-c", code]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=True)
    verdict, loaded = run.stdout.splitlines()
    assert verdict == "✓ Exercise 3.3: right."
    heavy = ("sphinx", "docutils", "myst", "jupy", "nb", "ipy", "IPython")
    assert [name for name in loaded.split() if name.startswith(heavy)] == []
