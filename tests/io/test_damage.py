"""A damaged file gives a result or an InputError that names the file, and nothing else."""

import io
import random
import re
import zipfile

import pytest
from support import DATA

from se_lite import InputError
from se_lite.io import read_measurements, read_network, write_measurements, write_network

pytestmark = pytest.mark.filterwarnings("error", "ignore::se_lite.io.InputWarning")

TRIANGLE = read_network(DATA / "inputs" / "triangle.json")
COPIES = {
    "tables.m": "project.m",
    "scan.m": "project.m",
    "tables.csv": "project.csv",
    "cdf.txt": "triangle.cdf",
}
PIECES = [
    *b"0 -1 1e308 1e-320 1e999 NaN Inf null true [] {} [[1]] '' end if else mpc mpc.bus".split(),
    *[b"9" * 30, b'"\\ud800"', b"...", b"\xff\xfe", b"\xe2\x88\x92", b"\xc2\xb2", b"\xd9\xa3", b""],
    *[bytes([byte]) for byte in b"\0\n\r\t \"'%,;:.=()[]{}^*/-\\"],
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        tokens = re.findall(rb"[\w.]+|.", data, re.DOTALL) or [b""]
        i, j = sorted(rng.randrange(len(tokens)) for _ in "ij")
        piece = rng.choice([rng.choice(PIECES)] * 3 + [rng.choice(tokens), rng.randbytes(1)])
        at = rng.choice([i, j])
        replaced = [*tokens[:at], piece, *tokens[at + 1 :]]
        inserted = [*tokens[:at], piece, *tokens[at:]]
        cut, dropped, doubled = tokens[:j], tokens[:i] + tokens[j:], tokens[:j] + tokens[i:]
        data = b"".join(rng.choice([replaced] * 4 + [inserted, cut, dropped, doubled]))
    return data


def damaged_inside(data, rng):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if "sheet1" in name else old.read(name))
    return buffer.getvalue()


def read_scan(path):
    return read_measurements(path, TRIANGLE)


@pytest.mark.parametrize(
    ("name", "damage", "count"),
    [
        ("case.m", damaged, 400),
        ("tables.m", damaged, 400),
        ("scan.m", damaged, 400),
        ("tables.csv", damaged, 400),
        ("cdf.txt", damaged, 400),
        ("grid.json", damaged, 600),
        ("scan.csv", damaged, 600),
        ("scan.xlsx", damaged, 30),
        ("scan.xlsx", damaged_inside, 40),
    ],
)
def test_damage(tmp_path, name, damage, count):
    (tmp_path / "case.m").write_bytes((DATA / "feeder.m").read_bytes())
    for copy, source in COPIES.items():
        (tmp_path / copy).write_bytes((DATA / "inputs" / source).read_bytes())
    write_network(read_network(DATA / "feeder.m"), tmp_path / "grid.json")
    for scan in "scan.csv", "scan.xlsx":
        write_measurements(
            read_scan(DATA / "inputs" / "textbook.csv"), tmp_path / scan, network=TRIANGLE
        )
    path, rng, refused = tmp_path / name, random.Random(7), 0
    clean = path.read_bytes()
    for _ in range(count):
        path.write_bytes(damage(clean, rng))
        try:
            (read_scan if name.startswith("scan") else read_network)(path)
        except InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert refused > count / 3
