"""The bus, line and reading tables of course projects, in each form that they are kept in."""

import re
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat
from support import DATA
from support.networks import random_network

import se_lite as se

pytestmark = pytest.mark.filterwarnings("error::se_lite.io.InputWarning")

HEADINGS = {
    "bus": ["Bus", "Type", "Vsp", "theta", "PGi", "QGi", "PLi", "QLi", "Qmin", "Qmax"],
    "line": ["From Bus", "To Bus", "R (pu)", "X (pu)", "B/2 (pu)", "X'mer TAP (a)"],
    "z": ["Msnt", "Type", "Value", "From", "To", "Rii"],
}
BUSES = "1 1 1.04 0 0 0 0 0 0 0\n2 2 1.01 0 30 5 20 10 -40 50\n3 3 1 0 0 0 90 35 0 0"
LINES = "1 2 0.01 0.03 0.015 1\n1 3 0.02 0.05 0 0.98\n2 3 0.03 0.08 0.02 1"
READINGS = "1 1 1.04 1 0 9e-4\n2 3 -0.35 3 0 1e-4\n3 4 0.5 1 3 64e-6\n4 6 0.4 2 3 1e-4"
THREE = se.Network(
    [
        se.Bus(1, v_set=1.04),
        se.Bus(2, p_gen=0.3, q_gen=0.05, p_load=0.2, q_load=0.1, v_set=1.01),
        se.Bus(3, p_load=0.9, q_load=0.35),
    ],
    [
        se.Branch(1, 2, 0.01, 0.03, 0.03),
        se.Branch(1, 3, 0.02, 0.05, tap=0.98),
        se.Branch(2, 3, 0.03, 0.08, 0.04),
    ],
    reference=1,
)
SCRIPT = f"busdata = [\n{BUSES}];\nlinedata = [\n{LINES}];\nzdata = [\n{READINGS}];\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return name


def system(seed, size):
    """Return a network that the tables can hold, a scan of it, and the three tables."""
    wild = random_network(seed, size)
    pairs = {frozenset((b.from_bus, b.to_bus)): b for b in wild.branches}
    network = replace(
        wild,
        buses=[replace(bus, g_shunt=0.0, b_shunt=0.0) for bus in wild.buses],
        branches=[replace(b, shift_deg=0.0, in_service=True) for b in pairs.values()],
    )
    scan = se.measure(network, "standard").with_noise(seed)
    tables = {
        "bus": [
            [
                b.id,
                1 if b.v_set else 3,
                b.v_set or 1,
                10,
                0,
                0,
                100 * b.p_load,
                100 * b.q_load,
                0,
                0,
            ]
            for b in network.buses
        ],
        "line": [[b.from_bus, b.to_bus, b.r, b.x, b.b / 2, b.tap] for b in network.branches],
        "z": [
            [i + 1, " VPQ".index(m.kind) + 2 * bool(m.to_bus), z, m.bus, m.to_bus or 0, sigma**2]
            for i, (m, z, sigma) in enumerate(
                zip(scan.meters, scan.values, scan.sigmas, strict=True)
            )
        ],
    }
    return network, scan, {name: np.array(rows) for name, rows in tables.items()}


def literal(matrix):
    rows = ";  % a row\n".join(" ".join(map(repr, row)) for row in matrix.tolist())
    return f"[ %--- first ---%\n{rows};];"


def functions(systems, body):
    for name in HEADINGS:
        text = body(name, {size: literal(tables[name]) for size, tables in systems.items()})
        saved(f"{name}datas.m", f"% Data.\nfunction out = {name}datas(num)\n{text}\nend\n")
    return "busdatas.m", "zdatas.m"


def switched(systems):
    def body(name, matrices):
        cases = "".join(f"case {n}\n out = {name}dat{n};\n" for n in matrices)
        spelt = "".join(f"{name}dat{n} = {matrix}\n" for n, matrix in matrices.items())
        return f"{spelt}switch num\n{cases}otherwise\n error('no such system')\nend"

    return functions(systems, body)


def inline(systems):
    def body(name, matrices):
        return "else".join(f"if num == {n}\n out = {m}\n" for n, m in matrices.items()) + "end"

    return "linedatas.m", functions(systems, body)[1]


def workspace(systems):
    savemat("all.mat", {f"{t}data{n}": m for n in systems for t, m in systems[n].items()})
    return "all.mat", "all.mat"


def sheets(systems, headed=True):
    with pd.ExcelWriter("all.xlsx", engine="openpyxl") as book:
        for size, tables in systems.items():
            for name, matrix in tables.items():
                frame = pd.DataFrame(matrix, columns=HEADINGS[name])
                frame.to_excel(book, sheet_name=f"{name} {size}", index=False, header=headed)
    return "all.xlsx", "all.xlsx"


def bare_sheets(systems):
    return sheets(systems, headed=False)


def assert_same(files, network, scan, **choice):
    again = se.read_network(files[0], **choice)
    readings = se.read_measurements(files[1], again, **choice)
    assert readings.names == scan.names
    np.testing.assert_allclose(se.power_flow(again).vm, se.power_flow(network).vm, atol=1e-10)
    np.testing.assert_allclose(se.power_flow(again).va, se.power_flow(network).va, atol=1e-10)
    assert se.estimate(again, readings).objective == pytest.approx(
        se.estimate(network, scan).objective
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("form", [switched, inline, workspace, sheets, bare_sheets])
def test_files_of_several_systems(form, seed):
    both = {size: system(seed, size) for size in (5, 9)}
    files = form({size: tables for size, (_, _, tables) in both.items()})
    for size, (network, scan, _) in both.items():
        assert_same(files, network, scan, system=size)
    for choice in None, 14:
        with pytest.raises(se.InputError, match=r"choose 5 or 9 \(system="):
            se.read_network(files[0], system=choice)
        with pytest.raises(se.InputError, match="choose"):
            se.read_measurements(files[1], network, system=choice)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "write",
    [
        lambda path, frame: frame.to_csv(path, index=False),
        lambda path, frame: frame.iloc[:, ::-1].to_csv(path, index=False),
        lambda path, frame: frame.to_csv(path),
        lambda path, frame: frame.to_csv(path, index=False, header=False),
        lambda path, frame: frame.to_csv(path, index=False, header=False, sep=";", decimal=","),
        lambda path, frame: pd.DataFrame(frame.values).to_csv(path),
        lambda path, frame: pd.DataFrame(frame.values).to_csv(path, index=False),
        lambda path, frame: np.savetxt(path, frame.values),
    ],
)
def test_a_text_file_for_each_table(write, seed):
    network, scan, tables = system(seed, 6)
    for name, matrix in tables.items():
        write(f"My_{name}_2.csv", pd.DataFrame(matrix, columns=HEADINGS[name]))
    assert_same(("My_bus_2.csv", "My_z_2.csv"), network, scan)


@pytest.mark.parametrize("stacked", [False, True])
def test_a_workbook_with_no_headings_and_no_names(stacked):
    network, scan, tables = system(0, 6)
    book = openpyxl.Workbook()
    for name, matrix in tables.items():
        sheet = book.active if stacked else book.create_sheet()
        for row in [[f"{name} data"]] * stacked + matrix.tolist():
            sheet.append([None, *row])
    book.save("14bus.xlsx")
    assert_same(("14bus.xlsx",) * 2, network, scan)


def test_what_each_column_means():
    assert se.read_network(saved("main.m", SCRIPT)) == THREE
    scan = se.read_measurements("main.m", THREE)
    assert list(scan.names) == ["V1", "Q3", "P1-3", "I2-3"]
    assert list(scan.sigmas) == pytest.approx([0.03, 0.01, 0.008, 0.01])


def test_the_program_around_the_tables_is_passed_over():
    rest = (
        "r = linedata(:,3); z = r + 1i*linedata(:,4); copy = linedata; Ybus = [1 2 3 4; 5 6 7 8];\n"
        "nbus = 0; nbus = max(busdata(:,1)); lines = 1:5; bus_names = ['ab'; 'cd'];\n"
        "bus = busdata(:,1); branch = linedata(:,1:2); busy = [1 2 3]'; baseMVA = 100;\n"
        "for k = 1:3\n y(k) = 1/z(k)'; if k == 2, fprintf('%d; [', k); end\nend\nsystem('date');\n"
    )
    assert se.read_network(saved("main.m", f"clear all; clc\n{SCRIPT}{rest}")) == THREE


def test_changes_to_a_table_are_followed_or_refused():
    changed = se.read_network(saved("main.m", f"BMva = 50;\n{SCRIPT}linedata(2, 4) = 1/4;"))
    assert (changed.base_mva, changed.buses[2].p_load, changed.branches[1].x) == (50, 1.8, 0.25)
    for change in (
        "linedata(2, :) = [];",
        "for k = 1:3, linedata(1, 3) = 0; end",
        "linedata = f(1);",
    ):
        with pytest.raises(se.InputError, match=r"main\.m: line 14: cannot follow"):
            se.read_network(saved("main.m", SCRIPT + change))
        assert len(se.read_measurements("main.m", THREE)) == 4


@pytest.mark.parametrize(
    ("buses", "lines", "message"),
    [
        (re.sub(r"(?m) \S+ \S+$", "", BUSES), LINES, "its 8 columns were taken as bus, type"),
        (
            "1 1 1.04 0 0 0 0 0 0 0 0\n2 2 1.01 0 20 10 30 0 0 0 5\n3 0 1 0 90 35 0 0 0 0 0",
            LINES,
            "taken as bus, type, V, angle, Pload, Qload, Pg",
        ),
        (BUSES, LINES.replace("\n", " 130\n") + " 65", "its 7 columns .* the rest ignored"),
        (
            BUSES,
            "\n".join(f"{i} {row}" for i, row in enumerate(LINES.split("\n"), 1)),
            "taken as number, from, to",
        ),
        (BUSES, "De Para R X Bsh T\n" + LINES, "'T'|taken as from, to"),
        (
            BUSES,
            "from to r x b tap\n" + LINES.replace(".015", ".03").replace(".02 1", ".04 1"),
            "whole",
        ),
    ],
)
def test_other_layouts_are_announced(buses, lines, message):
    saved("lines.txt", lines)
    with pytest.warns(se.InputWarning, match=message):
        assert se.read_network(saved("buses.txt", buses)) == THREE


def test_headings_give_units_and_empty_cells_are_zero():
    saved(
        "branch.csv",
        "From,To,R,X,1/2 B,Tap\nbus,bus,p.u.,p.u.,p.u.,\n"
        + LINES.replace(" ", ",").replace(",1\n", ",-\n"),
    )
    buses = (
        "Base MVA,100\nBus No.,Bus type,V (p.u.),Pg (kW),Qg (kvar),Pd (pu),Qd (pu)\n"
        "1,Slack,1.04,,,,\n2,PV,1.01,30000,5000,0.2,0.1\n3,PQ,,,,0.9,0.35"
    )
    assert se.read_network(saved("bus.csv", buses)) == THREE


def test_a_short_row_of_text_is_refused():
    with pytest.raises(se.InputError, match="row 2 has fewer cells"):
        se.read_network(saved("lines.txt", LINES.replace("0.02 0.05", "0.05")))


def test_titles_among_the_readings_are_skipped_but_not_units():
    rows = ",".join(HEADINGS["z"]) + "\n{}\n" + READINGS.replace(" ", ",")
    assert len(se.read_measurements(saved("z.csv", rows.format("Voltages,,,")), THREE)) == 4
    with pytest.raises(se.InputError, match="row 2: this row has no numbers"):
        se.read_measurements(saved("z.csv", rows.format("-,-,MW,-,-,-")), THREE)


def test_lines_alone_are_enough_to_estimate():
    with pytest.warns(se.InputWarning, match="no bus table.* bus 1 is the reference"):
        assert se.read_network(saved("linedata.txt", LINES)).branches == THREE.branches
    with pytest.raises(se.InputError, match="found buses but no lines"):
        se.read_network(saved("other.txt", BUSES))


@pytest.mark.parametrize("unit", ["%", "per cent", "ohm/km", "µS"])
def test_a_unit_in_a_heading_is_never_dropped(unit):
    warnings.filterwarnings("ignore", ".*columns were taken as")
    with pytest.raises(se.InputError, match="X must be in per unit"):
        se.read_network(saved("lines.csv", f"From,To,R,X ({unit}),B/2,tap\n1,2,0.01,5.9,0,1\n"))
    with pytest.raises(se.InputError, match="gives a unit"):
        text = "Msnt,Type,Value (MW),From,To,Rii\n1,2,-7.6,3,0,1\n"
        se.read_measurements(saved("readings.csv", text), THREE)


def test_powers_that_look_like_per_unit():
    text = SCRIPT + "busdata(:, 5:8) = busdata(:, 5:8) / 100;"
    with pytest.warns(se.InputWarning, match="look like per unit"):
        se.read_network(saved("main.m", text))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 3 1 0", "3 1 1 0", "line 4: buses 1 and 3 both have type 1.*MATPOWER"),
        ("1 1 1.04 0", "1 2 1.04 0", "give one bus the type 1"),
        ("3 3 1 0", "2 3 1 0", "line 4: bus 2 is listed twice"),
        ("2 2 1.01", "2 2 132", "line 3: V must be in per unit"),
        ("2 3 0.03", "2 4 0.03", "line 8: bus 4 is not in the bus table"),
        ("0 0.98", "0 98", "line 7: 98 is no tap"),
        ("0 0.98", "0", "line 7: cannot read this row of linedata: it has 5 numbers"),
        ("0.05 0", "0.O5 0", "line 7: cannot read this row"),
        ("0.05 0", "NaN 0", "line 7: X 'nan' is not a finite number"),
        ("2 3 -0.35 3 0", "2 3 -0.35 3 1", "line 11: type 3 is read at a bus"),
        ("0.5 1 3", "0.5 1 0", "line 12: type 4 is a flow"),
        ("4 6 0.4", "4 7 0.4", "line 13: .*types 1 to 6"),
        ("64e-6", "0", "line 12: the variance must be positive"),
        (READINGS, re.sub(r"(?m) \S+$", "", READINGS), "cannot tell what its 5 columns are"),
    ],
)
def test_mistakes_are_located(old, new, message):
    assert SCRIPT.count(old) == 1
    path = saved("main.m", SCRIPT.replace(old, new))
    with pytest.raises(se.InputError, match=rf"^main\.m.*{message}"):
        se.read_measurements(path, se.read_network(path))


def test_the_wild_zdata():
    scan = se.read_measurements(DATA / "wild" / "zdata.csv", THREE)
    assert dict(zip(scan.names, scan.values, strict=True)) == {"V1": 1.02, "P2": -0.5, "P1-2": 0.5}
    assert list(scan.sigmas) == pytest.approx([0.03, 0.01, 0.008])


@pytest.mark.parametrize("heading", ["variance", "Rii", "R_ii", "σ²", "sigma^2", "Sigma2"])
def test_a_variance_is_never_a_sigma(heading):
    path = saved("z.csv", f"kind,bus,to_bus,value,{heading},unit\nP,1,2,50,4,MW")
    assert se.read_measurements(path, THREE).sigmas[0] == pytest.approx(0.02)


def test_a_sigma_is_never_a_variance():
    rows = READINGS.replace("e-4", "e-2").replace("e-6", "e-4")
    for headings in "No Type Value From To Sigma", "Nr Tipo Valor De Para Sigma":
        with pytest.warns(se.InputWarning, match="taken as|standard deviations") as caught:
            scan = se.read_measurements(saved("z.txt", f"{headings}\n{rows}"), THREE)
            se.read_measurements(saved("z.txt", rows), THREE)
        assert scan.sigmas[0] == 0.09
        assert "if the column holds standard deviations" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("headings", "message"),
    [("No,Type,Value,From,To,Weight", "'sigma' or 'variance'"), ("a,b,c,d,e,f", "cannot tell")],
)
def test_an_unknown_last_column_is_not_guessed(headings, message):
    with pytest.raises(se.InputError, match=message):
        se.read_measurements(saved("z.csv", f"{headings}\n{READINGS.replace(' ', ',')}"), THREE)


def test_a_network_may_have_a_bus_0():
    network = se.Network([se.Bus(0), se.Bus(1)], [se.Branch(0, 1, x=0.1)])
    scan = se.read_measurements(saved("z.txt", "1 2 0.5 1 0 1e-4\n2 4 0.5 1 0 1e-4"), network)
    assert list(scan.names) == ["P1", "P1-0"]


def uncalculated(**changes):
    """Return the wild workbook, whose one formula has the saved value 0, after some changes."""
    with (
        zipfile.ZipFile(DATA / "wild" / "uncalculated.xlsx") as old,
        zipfile.ZipFile("t.xlsx", "w") as new,
    ):
        for name in old.namelist():
            text = old.read(name).decode()
            for before, after in changes.values():
                text = text.replace(before, after)
            new.writestr(name, text)
    return "t.xlsx"


def test_a_placeholder_is_not_a_reading():
    with (
        pytest.warns(se.InputWarning) as caught,
        pytest.raises(se.InputError, match=r"row 2: value .*never calculated; recalculate"),
    ):
        se.read_measurements(uncalculated(), THREE)
    assert "Sheet1!D2 may be placeholders" in str(caught[0].message)


@pytest.mark.filterwarnings("ignore:.*ignored the column")
def test_doubtful_formulas_are_named():
    saved_again, result = (' fullCalcOnLoad="1"', ""), ("</f><v>0", "</f><v>1.569")
    elsewhere = ("<v>156.9</v>", "<f>1+1</f><v>0</v>"), ("<f>F2/100</f>", "")
    for changes, doubt in [
        ({"a": saved_again}, "placeholders"),
        ({"a": result}, "out of date"),
        ({"a": result, "b": elsewhere[0]}, "placeholders"),
        ({"a": elsewhere[0], "b": elsewhere[1]}, "placeholders"),
    ]:
        with pytest.warns(se.InputWarning) as caught:
            se.read_measurements(uncalculated(**changes), THREE)
        assert doubt in str(caught[0].message)
    assert se.read_measurements(uncalculated(a=saved_again, b=result), THREE).values[0] == 1.569
