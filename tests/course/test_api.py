"""The API reference is the list of promises: it is complete, and no release may take from it."""

import doctest
import importlib
import pkgutil
import re

import pytest
from support import DATA, ROOT

import se_lite as se
from se_lite.course.api import entries

PAGE = (ROOT / "book" / "appendices" / "e-api.md").read_text(encoding="utf-8")
ENTRIES = [e for body in re.findall(r"```\{api\}\n(.*?)```", PAGE, re.S) for e in entries(body)]
MODULES = [m.name for m in pkgutil.walk_packages(se.__path__, "se_lite.") if "__main" not in m.name]
NAMESPACES = [name for name in dir(se) if name not in se.__all__ and name != "check"]


def test_every_exported_name_is_on_the_page():
    exported = {f"se.{name}" for name in [*se.__all__, "check"]}
    exported |= {f"se.{n}.{name}" for n in NAMESPACES for name in getattr(se, n).__all__}
    colours = {name for name in exported if name.startswith("se.plots.") and name[9:].isupper()}
    assert {e.name for e in ENTRIES if e.name.startswith("se.")} == exported - colours
    assert all(f"{name[9:]}`" in PAGE for name in colours)


def test_every_promise_still_stands():
    """Add a line to the file for a new name. A line may change only by gaining an option."""
    lines = [e.signature or e.name for e in ENTRIES]
    lines += [f"{e.name}.{member}" for e in ENTRIES for member in e.members]
    assert sorted(lines) == (DATA / "public-api.txt").read_text(encoding="utf-8").splitlines()


def test_an_entry_is_written_from_the_signature_and_the_docstring():
    function, cls = (e.markdown() for e in entries("se.chi_square_threshold\nse.Meter -parse"))
    assert "se.chi_square_threshold(dof, alpha=0.01, *, approximate=False)" in function
    assert "- `alpha`: The probability of a false alarm." in function
    assert "- `.circuit`: Which of several" in cls
    assert "parse" not in cls


@pytest.mark.parametrize("line", ["se.guess", "se.Meter -guess", "se.Meter +guess", "method guess"])
def test_a_name_that_is_gone_stops_the_build(line):
    with pytest.raises(se.InputError, match="absent"):
        list(entries(line))


def test_the_docstrings_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = {name: doctest.testmod(importlib.import_module(name)) for name in MODULES}
    assert [name for name, result in results.items() if result.failed] == []
    assert sum(result.attempted for result in results.values()) > 50
