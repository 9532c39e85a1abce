"""The command on the textbook's example, kept as students keep it."""

import json

import pytest
from support import DATA

from se_lite.cli import main

INPUTS = DATA / "inputs"


@pytest.mark.parametrize("network", ["project.m", "project.csv", "triangle.cdf"])
@pytest.mark.parametrize("scan", ["project.m", "textbook.csv"])
def test_every_form_gives_the_textbooks_answer(capsys, network, scan):
    assert main(["estimate", str(INPUTS / network), str(INPUTS / scan), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (round(found["objective"], 3), found["dof"], found["warnings"]) == (8.638, 3, [])


def test_choosing_a_system(capsys, tmp_path):
    text = (INPUTS / "project.m").read_text(encoding="utf-8")
    others = text[text.index("%  ") : text.index("switch")].replace("data3", "data7")
    (path := tmp_path / "both.m").write_text(others.replace("0.888", "0.5") + text)
    assert main(["estimate", str(path), str(path)]) == 2
    assert "choose 7 or 3 (system=, or --system" in capsys.readouterr().err
    for system, bad in ("3", False), ("7", True):
        assert main(["estimate", str(path), str(path), "--system", system, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["bad_data"] is bad
