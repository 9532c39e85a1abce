"""What stops a build, and what a failed build leaves alone."""

import pytest
from support.course import write_course

from se_lite.cli import main


def build(tmp_path, text, *options):
    root = write_course(tmp_path / "source", {"chapters/04-x.md": f"# X\n\n{text}\n"})
    return main(["book", "--source", str(root), "--out", str(tmp_path / "site"), *options])


def cell(code):
    return f"```{{code-cell}} ipython3\n{code}\n```\n\n"


def test_a_crashing_cell_fails_the_build_and_writes_nothing(tmp_path, capsys):
    assert build(tmp_path, cell("1 / 0"), "--only", "4") == 1
    error = capsys.readouterr().err
    assert "chapters/04-x.md" in error and "ZeroDivisionError" in error
    assert not (tmp_path / "site").exists()


def test_every_fault_that_a_reader_would_meet_is_listed(tmp_path, capsys):
    faults = {
        "needs a kernel": cell(
            "import ipywidgets\nipywidgets.interactive(lambda x: print(x), x=1)"
        ),
        "standard error": cell("import warnings\nwarnings.warn('overflow')"),
        "a caption and an alt": cell("display({'image/png': ''}, raw=True)"),
        "should be not attempted": cell("print('✓ Exercise 4.1: right.')"),
        "should be right": "```{solution-start}\n```\n\n"
        + cell("print('✗ Exercise 4.1: not yet right.')")
        + "```{solution-end}\n```",
    }
    assert build(tmp_path, "".join(faults.values()), "--only", "4") == 1
    error = capsys.readouterr().err
    assert [fault for fault in faults if fault not in error] == []


def test_a_dead_reference_is_fatal_in_a_full_build(tmp_path, capsys):
    assert build(tmp_path, "{ref}`chapter-9`, {cite:p}`nobody` and [this](05-gone.md).") == 1
    error = capsys.readouterr().err
    assert all(name in error for name in ("'chapter-9'", "'nobody'", "'chapters/05-gone.md'"))


def test_a_sphinx_warning_is_fatal(tmp_path, capsys):
    assert build(tmp_path, "```{no-such-directive}\n```", "--only", "4") == 1
    error = capsys.readouterr().err
    assert "no-such-directive" in error and "Traceback" not in error


def test_a_users_page_in_the_output_folder_is_refused(tmp_path, capsys):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/index.html").write_text("mine")
    assert build(tmp_path, "") == 2
    assert "index.html" in capsys.readouterr().err
    assert (tmp_path / "site/index.html").read_text() == "mine"


@pytest.mark.parametrize("options", [["--only", "77"], ["--source", "no-such-folder"]])
def test_bad_options_are_bad_input(tmp_path, capsys, options):
    assert build(tmp_path, "", *options) == 2
    assert options[1] in capsys.readouterr().err
