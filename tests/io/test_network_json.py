import json
from dataclasses import fields

import numpy as np
import pytest
from support import DATA

from se_lite import Branch, Bus, InputError, Network, Switch
from se_lite.io import InputWarning, limits, read_network, write_network

TRIANGLE = (DATA / "inputs" / "triangle.json").read_text()
FULL = Network(
    [
        Bus(9, 230.0, 0.01, 0.19, True, 0.1, 0.2, 0.3, 0.4, 1.02, True, -30.0, (1, 2.5), 'É "x"'),
        Bus(np.int64(4), p_load=np.float64(1 / 3)),
        Bus(0),
    ],
    [Branch(9, 4, 0.01, 0.1, 0.02, 0.97, 5.0, False, 0.001), Branch(4, 9, x=0.2)],
    reference=4,
    base_mva=50 / 3,
    switches=[Switch(4, 0, "unknown", "Q1"), Switch(9, 0)],
    model="dc",
    name="Everything",
    credit="Invented",
)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "grid.json").write_text(text, encoding="utf-8")
        return read_network(tmp_path / "grid.json")

    return read


def test_the_triangle(read):
    lines = [Branch(1, 2, 0.01, 0.03), Branch(1, 3, 0.02, 0.05), Branch(2, 3, 0.03, 0.08)]
    assert read(TRIANGLE) == Network([Bus(1), Bus(2), Bus(3)], lines, reference=1, base_mva=100)


def test_a_written_network_reads_back_unchanged(tmp_path):
    path = write_network(FULL, tmp_path / "new" / "grid.json")
    assert read_network(path) == FULL
    data = json.loads(path.read_text(encoding="utf-8"))
    assert data["format"] == 1
    assert data["branches"][1] == {"from": 4, "to": 9, "r": 0, "x": 0.2}


def test_every_field_is_documented():
    manual = (DATA.parents[1] / "docs" / "file-formats.md").read_text(encoding="utf-8")
    names = {field.name for cls in (Network, Bus, Branch, Switch) for field in fields(cls)}
    assert {name for name in names - {"from_bus", "to_bus"} if f"`{name}`" not in manual} == set()


def test_writing_replaces_a_file_only_when_asked(tmp_path):
    path = tmp_path / "grid.json"
    path.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_network(FULL, path)
    assert path.read_text() == "mine"
    assert read_network(write_network(FULL, path, overwrite=True)) == FULL
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2, "new": 1', "format 2.*upgrade"),
        ('"format": 1', '"format": "one"', '"format" must be the number 1'),
        ('"base_mva"', '"baseMVA"', 'did you mean "base_mva"'),
        ('"id": 2', '"id": 2, "zero_injecton": true', 'entry 2 of "buses".*"zero_injection"'),
        ('"x": 0.05', '"x": 0.05, "status": 0', 'did you mean "in_service"'),
        ('"x": 0.05', '"x": 0.05, "B": 0.1', 'did you mean "b"'),
        ('"x": 0.05', '"x": 0.05, "in_service": "false"', "must be true or false"),
        ('"x": 0.05', '"x": 0.05, "x": 0.5', "'x' appears twice"),
        (', "x": 0.05', "", 'entry 2 of "branches": "x" is missing'),
        ("0.05", '"0.05"', '"x" must be a number'),
        ("0.05", "NaN", '"x" must be a number'),
        ("0.05", "9" * 400, '"x" must be a number'),
        ("0.05", "9" * 5000, "thousands of digits"),
        ("0.05", "0,05", "line 12, column"),
        ('"id": 2', '"id": 2.5', "must be a whole number"),
        ('"id": 2', '"id": true', "must be a whole number"),
        ('"id": 2', '"id": 2, "position": [1]', "list of 2"),
        ('"id": 2', '"id": 1', "Bus 1 is listed twice"),
        ('"from": 2', '"from": 8', "bus 8"),
        ('{"id": 2}', "2", "expected an object"),
        ('{"id": 2}', "[" * 100_000, "nested brackets"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_name_the_file_and_the_place(read, old, new, message):
    with pytest.raises(InputError, match=rf"grid\.json: .*{message}"):
        read(TRIANGLE.replace(old, new))


def test_an_unknown_key_is_reported_unless_it_is_a_comment(read):
    with pytest.warns(InputWarning, match="'owner'"):
        assert read(TRIANGLE.replace('"id": 2', '"id": 2, "owner": 7')) == read(TRIANGLE)


@pytest.mark.filterwarnings("error")
def test_harmless_spellings(read):
    text = TRIANGLE.replace('"id": 2', '"id": 2.0, "_owner": "[[[", "base_kv": null')
    text = text.replace('"x": 0.05', '"x": 0.05, "tap": 0, "in_service": 1')
    assert read("\ufeff" + text) == read(TRIANGLE)


def test_files_that_are_no_network(tmp_path):
    (tmp_path / "empty.json").touch()
    for name in "picture.json", "picture.mat":
        (tmp_path / name).write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    for path, message in [
        (tmp_path / "absent.json", "no such file"),
        (tmp_path / "empty.json", "empty"),
        (tmp_path / "picture.json", "not a text file"),
        (tmp_path / "picture.mat", "not a .mat file"),
        (tmp_path, "folder|cannot be read"),
        (DATA / "inputs" / "textbook.csv", "give the network first"),
    ]:
        with pytest.raises(InputError, match=message):
            read_network(path)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_BUSES", "MAX_ROWS", "MAX_NESTING"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="limit of 2 "):
        read(TRIANGLE)
