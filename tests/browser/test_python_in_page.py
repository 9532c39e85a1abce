"""Exercises that run in Pyodide. `python tools/fetch_pyodide.py` fetches it."""

import ast
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect
from support import PYODIDE
from support.answers import exercises, forms
from support.browser import show
from support.course import CHAPTER, SKELETON, write_course

from se_lite.course.checks import verdict

PAGE = "chapters/03-which-meter.html"
LOADING = 90_000  # milliseconds
SPREAD = 'def f(r, omega):\n    return r / omega ** 0.5\n\n\nse.check("3.3", f)'


@pytest.fixture(autouse=True)
def _has_pyodide():
    if not PYODIDE.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("run tools/fetch_pyodide.py")


def run(page, number, code, words):
    box = page.locator(f'.se-answer[data-exercise="{number}"]')
    box.locator("textarea").fill(code)
    box.get_by_role("button", name="Run").click()
    expect(box.get_by_role("status")).to_contain_text(words, timeout=LOADING)
    return box


def functions(number):
    """The solution's imports, its functions and its check: what a reader would write."""
    kept = ast.FunctionDef | ast.Import | ast.ImportFrom
    statements = ast.parse(exercises()[number]["solution"]).body
    parts = [s for s in statements if isinstance(s, kept) or "se.check(" in ast.unparse(s)]
    return "\n".join(map(ast.unparse, parts))


@pytest.mark.firefox
def test_every_function_gets_the_notebooks_verdicts(served, page):
    page.goto(f"{served}/{PAGE}")
    ask = """([code, form]) => sePython.run(code, form, { onStart() {}, onOutput() {} })"""
    for number, form in forms("code").items():
        solved = functions(number)
        doubled = solved.replace("se.check(", "check_twice(")
        doubled = f"check_twice = lambda n, f: se.check(n, lambda *a: 2 * f(*a))\n{doubled}"
        said = []
        for code in form["code"], solved, doubled:
            library = type(
                "se", (), {"check": staticmethod(lambda *a, s=said: s.append(verdict(*a)))}
            )
            exec(f"import numpy as np\n{code}", {"se": library})
            found = page.evaluate(ask, [code, form])
            assert found["verdict"] == [said[-1].status, said[-1].message], number
        assert [one.status for one in said[:2]] == ["not attempted", "right"]


@pytest.mark.firefox
def test_python_loads_on_run_and_an_endless_loop_can_be_stopped(served, page, engine):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(f"{served}/{PAGE}")
    box = page.locator('.se-answer[data-exercise="3.2"]')
    expect(box).to_contain_text("fetches Python and numpy")
    assert not page.evaluate("sePython.isLoaded()") and not [u for u in asked if "pyodide" in u]

    run(page, "3.2", "while True:\n    print('<b>again</b>')", "Running")
    expect(box.locator("pre")).to_contain_text("The rest is left out", timeout=LOADING)
    assert box.locator("pre b").count() == 0
    box.get_by_role("button", name="Stop").click()
    expect(box.get_by_role("status")).to_contain_text("Stopped")

    run(page, "3.2", exercises()["3.2"]["solution"], "✓")  # whole, with the chapter's H and sigma
    expect(box.locator("pre")).to_contain_text("1.")
    for code, printed in ("input()", "EOFError"), ("import scipy", "use the notebook"):
        expect(run(page, "3.2", code, "✗").locator("pre")).to_contain_text(printed)
    run(page, "3.2", "def f():\n    f()\nf()", "✗")
    run(page, "3.2", "import os\nos._exit(1)", "Python crashed")
    run(page, "3.2", functions("3.2"), "✓")
    page.reload()
    expect(box.get_by_role("status")).to_contain_text("✓")


def test_from_disk_a_carried_python_says_why_it_cannot_load(book, page):
    box = run(show(page, book / PAGE), "3.2", "x = 1", "opened from disk")
    expect(box.get_by_role("link", name="use the notebook")).to_be_visible()
    expect(box.locator("textarea")).to_have_value("x = 1")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A small book built with no --pyodide, and `se-lite book --serve` on it."""
    cell = SPREAD.replace("r / omega ** 0.5", "...")
    chapter = f"{SKELETON}\n\n```{{code-cell}} ipython3\n{cell}\n```\n"
    root = write_course(tmp_path_factory.mktemp("small"), {f"{CHAPTER}.md": chapter})
    command = [sys.executable, "-m", "se_lite", "book", "--source", ".", "--serve"]
    with subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(line[5:].strip() for line in server.stdout if line.startswith("Open "))
            with urlopen(address) as reply:
                assert b"Front" in reply.read()
            yield root / "_build/html"
        finally:
            server.terminate()


@pytest.mark.firefox
def test_from_disk_python_comes_from_its_distribution_or_says_why_not(small, page, tmp_path):
    """A local server stands in for the public distribution, with the same files."""
    site, wheel = shutil.copytree(small, tmp_path / "site"), next(PYODIDE.glob("numpy*"))
    lock = json.loads((PYODIDE / "pyodide-lock.json").read_text())
    sha256 = hashlib.sha256(wheel.read_bytes()).hexdigest()
    lock["packages"]["numpy"] |= {"file_name": wheel.name, "sha256": sha256}

    class Distribution(SimpleHTTPRequestHandler):
        def end_headers(self):
            self.send_header("Access-Control-Allow-Origin", "*")
            super().end_headers()

    handler = partial(Distribution, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        script, ours = site / "_static/course.js", f"http://127.0.0.1:{server.server_port}/full/"
        text, changes = re.subn(r"https://[^\"]*/pyodide/v[\d.]+/full/", ours, script.read_text())
        assert changes == 1
        script.write_text(text)
        with page.context.browser.new_context() as context:  # the failed request is logged
            reader = show(context.new_page(), site / PAGE)
            box = run(reader, "3.3", SPREAD, "could not be loaded")
            expect(box.get_by_role("link", name="use the notebook")).to_be_visible()
            shutil.copytree(PYODIDE, tmp_path / "full")
            (tmp_path / "full/pyodide-lock.json").write_text(json.dumps(lock))
            run(reader, "3.3", SPREAD, "✓")
        server.shutdown()
