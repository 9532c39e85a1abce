import math
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from support import DATA

from se_lite import Branch, Bus, InputError, Meter, Network, Scan
from se_lite.io import InputWarning, read_measurements, read_network, write_measurements

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = (DATA / "inputs" / "textbook.csv").read_text()
HEADER = "kind,bus,to_bus,value,sigma"
BARE = read_network(DATA / "inputs" / "triangle.json")
NETWORK = replace(BARE, buses=[Bus(1, 230), Bus(2, 115), Bus(3)])
DOUBLE = replace(NETWORK, branches=[*NETWORK.branches, Branch(2, 1, x=0.1)])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, network=NETWORK, encoding="utf-8"):
        (tmp_path / "scan.csv").write_bytes(text.encode(encoding))
        return read_measurements(tmp_path / "scan.csv", network)

    return read


def assert_textbook(scan):
    assert scan.names == ["P1-2", "P1-3", "P2", "Q1-2", "Q1-3", "Q2", "V1", "V2"]
    assert scan.values.tolist() == [0.888, 1.173, -0.501, 0.568, 0.663, -0.286, 1.006, 0.968]
    assert scan.sigmas.tolist() == [0.008, 0.008, 0.01, 0.008, 0.008, 0.01, 0.004, 0.004]


def by_cell(change):
    return "\n".join(",".join(change(line.split(","))) for line in CLEAN.splitlines())


SAVED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": by_cell(lambda cells: [f'"{c.replace(".", ",")}"' for c in cells]),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Scan at 12:00; north, south\n,,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "comments": CLEAN + "# V,3,,1,1, broken, since May\n",
    "repeated header": CLEAN.replace("V,1", HEADER + "\nV,1"),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "headings in words": CLEAN.replace(HEADER, "Type,From bus,To Bus,Value,Std. dev"),
    "columns reversed": by_cell(reversed),
    "spaces": CLEAN.replace(",", "\u00a0, "),
    "empty columns": by_cell(lambda cells: ["", *cells, ""]),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "exponents": CLEAN.replace("0.008", "8E-03"),
    "from pandas": CLEAN.replace(",1,2,", ",1,2.0,").replace(",,", ",NaN,"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "Windows": CLEAN.replace("\n", "\r\n"),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_each_way_of_saving_gives_the_clean_scan(read, text):
    assert_textbook(read(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    assert read(f"{HEADER},name\nV,1,,1,0.1,Évora – B\n", encoding=encoding).names == ["Évora – B"]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for line in ["Scan at noon", "", *CLEAN.splitlines()]:
        book.active.append([float(c) if c[-1:].isdigit() else c or None for c in line.split(",")])
    book.save(tmp_path / "scan.xlsx")
    assert_textbook(read_measurements(tmp_path / "scan.xlsx", NETWORK))


@pytest.mark.parametrize(
    ("row", "unit", "per_unit"),
    [
        ("P,1,2,50", "MW", 0.5),
        ("P,1,,50000", "kw", 0.5),
        ("Q,1,2,50", "MVAr", 0.5),
        ("V,2,,120.75", "kV", 1.05),
        ("V,1,,230000", "V", 1),
        ("V,1,,1.05", "p.u.", 1.05),
        ("I,1,2,251.02", "A", 1),  # 100 MVA at 230 kV
        ("I,2,1,0.50204", "kA", 1),  # and at 115 kV
        ("angle,2,,-90", "", -math.pi / 2),
        ("angle,2,,-90", "°", -math.pi / 2),
        ("angle,2,,0.5", "rad", 0.5),
    ],
)
def test_units_convert_the_value_and_its_sigma(read, row, unit, per_unit):
    scan = read(f"{HEADER},unit\n{row},2,{unit}\n")
    assert scan.values[0] == pytest.approx(per_unit, rel=1e-4)
    assert scan.sigmas[0] / scan.values[0] == pytest.approx(2 / float(row.split(",")[3]))


@pytest.mark.parametrize(
    ("cells", "kilowatts"),
    [("1.234,5;1.000", 1234.5), ("1,234.5;0.5", 1234.5), ("1\u202f234,5;2", 1234.5)],
)
def test_thousands_marks(read, cells, kilowatts):
    scan = read(f"kind;bus;to_bus;value;sigma;unit\nP;1;;{cells};kW\n")
    assert scan.values[0] == pytest.approx(kilowatts / 1e5)


@pytest.mark.parametrize("cells", ["1,234;0.5", "1.234;0,5", "1,234;10"])
def test_a_mark_that_could_be_either_is_refused(read, cells):
    with pytest.raises(InputError, match=r"row 2: value .* could be 1\.234 or 1234"):
        read(f"kind;bus;to_bus;value;sigma;unit\nP;1;;{cells};kW\n")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("V,9,,1,0.1", "bus 9"),
        ("P,1,1,1,0.1", "no branch"),
        ("V,1,2,1,0.1", "Leave to_bus empty"),
        ("S,1,,1,0.1", "kind must be V, angle, P, Q or I, not 'S'"),
        ("V,one,,1,0.1", "bus 'one' is not a whole number"),
        ("V,1.5,,1,0.1", "not a whole number"),
        ("V,1,,,0.1", "value is empty"),
        ("V,1,,1", "sigma is empty"),
        *[
            (f"V,1,,{v},0.1", "not a finite number")
            for v in ("NaN", "1e999", "1_0", "10³", "#REF!")
        ],
        ("V,1,,1,1%", "not a finite number"),
        ("V,1,,1,0", "zero-injection"),
        ("V,1,,1,-0.1", "positive"),
        ("V,1,,1,1e-200", "out of range"),
        ("P,1,,1,0.1,,kV", "'kV' is not a unit of P"),
        ("angle,1,,1,0.1,,pu", "degrees or radians"),
        ("V,3,,230,1,,kV", "base voltage of bus 3"),
        ("V,1,,1,0.1,\x1b[2J", "control character"),
        ("V,1,,1,0.1,first", "row 2 is also named 'first'"),
        ("V,1,,1,006,0,004,1", "decimal comma"),
    ],
)
def test_mistakes_name_the_file_and_the_row(read, row, message):
    with pytest.raises(InputError, match=rf"scan\.csv, row 4: .*{message}"):
        read(f"{HEADER},name,unit\nV,1,,1,0.1,first,\n\n{row}\n")


def test_mistakes_in_the_header(read):
    with pytest.raises(InputError, match="missing column 'sigma'"):
        read(CLEAN.replace("sigma", "sigma (%) of range"))
    with pytest.raises(InputError, match="no readings"):
        read(HEADER)
    with pytest.raises(InputError, match="'unti'; is it 'unit'"):
        read(CLEAN.replace("sigma", "sigma,unti"))
    with pytest.warns(InputWarning, match="ignored the column.*'quality'"):
        assert_textbook(read(CLEAN.replace("sigma", "sigma,quality")))


def test_repeats_get_a_suffix(read):
    assert read(f"{HEADER}\nV,1,,1,0.1\nV,1,,1,0.1\n").names == ["V1", "V1#2"]


def test_a_blank_circuit_between_parallel_branches(read):
    def links(rows, network=DOUBLE):
        return [network.locate(m) for m in read(f"{HEADER},circuit\n{rows}", network).meters]

    assert links("P,1,2,1,1,\nP,2,1,1,1,2\n") == [0, 3]
    for rows in "P,1,2,1,1,\n", "P,1,2,1,1,\nQ,1,2,1,1,1\nP,1,2,1,1,2\n":
        with pytest.raises(InputError, match=r"row 2: .*circuit as 1 or 2"):
            links(rows)
    first_out = [replace(DOUBLE.branches[0], in_service=False), *DOUBLE.branches[1:]]
    assert links("P,1,2,1,1,\nQ,1,2,1,1,2\n", replace(DOUBLE, branches=first_out)) == [3, 3]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("P,1,2,88.8,0.8\nV,1,,1,0.01", "row 2: .* look like MW"),
        ("P,1,2,0.8,0.01\nV,1,,231,1", "row 3: .* look like kV"),
        ("P,1,2,18,0.8\nP,2,,-12,1\nQ,2,,-11,1", "rows 2, 3 and 4: .* MW or Mvar"),
    ],
)
def test_values_that_look_like_megawatts_are_kept_with_a_warning(read, rows, message):
    with pytest.warns(InputWarning, match=message) as caught:
        assert max(read(f"{HEADER}\n{rows}").values) >= 18
    assert caught[0].filename == __file__


def test_small_megawatts_are_betrayed_by_the_networks_loads(read):
    feeder = replace(NETWORK, buses=[Bus(i, p_load=0.01) for i in (1, 2, 3)], base_mva=10)
    rows = HEADER + "\nP,1,,-{0},0.001\nP,2,,-{0},0.001\nP,3,,-{0},0.001"
    assert read(rows.format(0.02), feeder).values[0] == -0.02
    with pytest.warns(InputWarning, match="look like MW"):
        read(rows.format(0.1), feeder)


def test_large_values_are_left_alone_if_stated_or_in_a_circuit(read):
    assert read(f"{HEADER},unit\nP,1,2,88.8,0.8,pu").values[0] == 88.8
    circuit = Network([Bus(0), Bus(1)], [Branch(1, 0, r=10)], model="circuit")
    assert read(f"{HEADER},unit\nV,1,,12,1,\nI,1,0,2,1,A", circuit).values.tolist() == [12, 2]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("network", [None, DOUBLE])
def test_a_written_scan_reads_back(tmp_path, suffix, network):
    meters = ["V1", "V1", "V3", "angle2", "I1-3", "P1-2c2", Meter("Q", 2, 1, 1, "=A1"), "P2"]
    rng = np.random.default_rng(0)
    scan = Scan(meters, rng.normal(size=8), rng.uniform(0.001, 0.1, 8))
    path = write_measurements(scan, tmp_path / f"scan{suffix}", network=network)
    back = read_measurements(path, DOUBLE)
    assert back.meters == scan.meters
    np.testing.assert_allclose([back.values, back.sigmas], [scan.values, scan.sigmas], rtol=2e-15)
    with pytest.raises(InputError, match="already exists"):
        write_measurements(scan, path)


def test_writing_says_that_correlations_are_lost(tmp_path):
    scan = Scan(["V1", "V2"], 1, 1).with_covariance([[1, 0.5], [0.5, 1]])
    with pytest.warns(InputWarning, match="correlations"):
        write_measurements(scan, tmp_path / "scan.csv")
