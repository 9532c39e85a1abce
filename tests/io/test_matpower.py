import math

import numpy as np
import pytest
from support import DATA

from se_lite import Branch, InputError
from se_lite.io import InputWarning, limits, read_network
from se_lite.io.matlab import Workspace

FEEDER = (DATA / "feeder.m").read_text()
NEXT_LINE = FEEDER.count("\n") + 1


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "case.m").write_bytes(text.encode(encoding))
        return read_network(tmp_path / "case.m")

    return read


def test_buses_keep_their_numbers_order_and_references(read):
    network = read(FEEDER)
    assert (network.name, network.base_mva, network.reference) == ("feeder", 10, 30)
    assert network.bus_ids == (7, 30, 12, 400, 5, 6)
    assert [bus.slack for bus in network.buses] == [False] * 4 + [True, False]
    assert [bus.angle_deg for bus in network.buses] == [0, -30, 0, 0, 10, 0]
    assert [bus.base_kv for bus in network.buses] == [20, 20, 20, None, 20, 20]
    assert [bus.name for bus in network.buses[:2]] == ["Mill 50% ]", "St John's"]
    assert not any(bus.zero_injection for bus in network.buses)


def test_kilowatts_and_ohms_end_in_per_unit(read):
    network = read(FEEDER)
    first = network.buses[0]
    assert (first.p_load, first.q_load, first.b_shunt) == pytest.approx((0.12, 0.04, 0.05))
    assert network.buses[2].g_shunt == pytest.approx(0.01)
    assert network.branches[1] == Branch(7, 12, r=0.02, x=0.05, tap=0.98, shift_deg=3)
    assert network.branches[0].tap == 1


def test_only_generators_in_service_count_and_only_at_types_2_and_3_hold_voltage(read):
    buses = read(FEEDER).buses
    assert [bus.v_set for bus in buses] == [None, 1.02, 1.01, None, 1.01, None]
    assert [bus.p_gen for bus in buses] == pytest.approx([0.01, 0, 0.05, 0, 0, 0])


def test_an_isolated_bus_loses_its_branches(read):
    assert [b.in_service for b in read(FEEDER).branches] == [True, True, False, True, False]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files(read, encoding):
    assert read(FEEDER.replace("\n", "\r\n") + "% café", encoding) == read(FEEDER)


def test_the_struct_may_have_any_name_or_be_version_1(read):
    assert read(FEEDER.replace("mpc", "grid")) == read(FEEDER)
    old = FEEDER.replace("mpc.version = '2';", "").replace("mpc.", "")
    assert read(old.replace("function mpc", "function [baseMVA, bus, gen, branch]")) == read(FEEDER)


@pytest.mark.parametrize(
    ("statements", "p_load"),
    [
        ("pf = 0.8; mpc.bus(:, PD) = mpc.bus(:, PD) * sin(acos(pf));", 0.072),
        ("define_constants; mpc.bus(1, PD) = mpc.gen(end, PG) * 5", 0.05),
        ("mpc.bus(1:2, 3) = [2; 0];", 0.2),
        ("fixed = 0;\nif fixed\n for k = 1:3\n  go(k)\n end\n mpc.bus(1, PD) = 9;\nend", 0.12),
        ("if 1, mpc.bus(1, PD) = 9; else\n mpc.bus(1, PD) = 8; end", 0.9),
        ("if 0\n mpc.bus(1, PD) = 9;\nelse\n mpc.bus(1, PD) = 8;\nend\nend", 0.8),
        ("return;\nmpc.bus(1, PD) = 9;", 0.12),
        ("mpc.gencost(:, 5) = rand(1); mpc.if.map = [1 2]; disp('done; 100%')", 0.12),
        ("copy = mpc.bus; copy(1, PD) = 9;", 0.12),
        ("source = 'a survey'; fuels = {'coal'; 'wind'};", 0.12),
    ],
)
def test_statements_that_are_followed(read, statements, p_load):
    assert read(FEEDER + statements).buses[0].p_load == pytest.approx(p_load)


def test_rows_can_be_appended(read):
    network = read(FEEDER + "mpc.branch = [mpc.branch; 7 12 0 0.1 0 0 0 0 0 0 1 -360 360];")
    assert network.branches[-1] == Branch(7, 12, x=0.1)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(mpc.bus(:, 2) == 1, PD) = 0;",
        "mpc.branch(2, :) = [];",
        "mpc.bus(9, PD) = 1;",
        "mpc.bus(:, PD) = mpc.bus(:, PD)';",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, PD);",
        "mpc.bus(:, PD) = [1 2];",
        "mpc.bus(:, PD) += 1;",
        "mpc.baseMVA = unknown;",
        "mpc.('bus') = 1;",
        "for k = 1:3, mpc.bus(k, PD) = 0; end",
        "if exist('x'), mpc.baseMVA = 1; end",
        "load other.mat",
        "x = 1:1e12;",
    ],
)
def test_what_is_not_understood_is_refused_with_its_line(read, statement):
    with pytest.raises(InputError, match=rf"case\.m: line {NEXT_LINE}: cannot follow"):
        read(FEEDER + statement)


def test_a_file_is_never_executed(read, tmp_path):
    mark = tmp_path / "ran"
    for statement in f"system('touch {mark}')", f"x = __import__('os').mkdir('{mark}')":
        with pytest.raises(InputError, match=f"line {NEXT_LINE}"):
            read(FEEDER + statement)
    assert not mark.exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("800\t-100", "800", "line 10: .* of mpc.bus: it has 12 numbers, but .* line 8, has 13"),
        ("800\t-100", "800\tlots", "line 10: cannot read this row of mpc.bus: 'lots'"),
        ("800\t-100", "8_00\t-100", "line 10: cannot read"),
        ("800\t-100", "NaN\t-100", "line 10: PD must be a finite number"),
        ("\t400\t4\t", "\t7\t4\t", "line 11: bus 7 is listed twice"),
        ("\t400\t4\t", "\t400\t5\t", "line 11: a bus's type is 1, 2, 3 or 4"),
        ("\t5\t6\t2\t4e0", "\t5\t66\t2\t4", "line 27: bus 66 is not in mpc.bus"),
        ("\t5\t6\t2\t4e0", "\t5\t6\t0\t0", "line 27: Branch 5-6 has no impedance"),
        ("20/2;", "-1;", "baseMVA to a positive number"),
        ("];\nmpc.gen =", "\nmpc.gen =", "line 7: a bracket is never closed"),
    ],
)
def test_mistakes_are_reported_with_their_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(FEEDER.replace(old, new))


def test_what_is_left_out_or_assumed_is_said(read):
    with pytest.warns(InputWarning, match="DC lines"):
        read(FEEDER + "mpc.dcline = [7 6 1 10 9 0 0];")
    with pytest.warns(InputWarning, match="bus 12, of type 2, is the reference"):
        assert read(FEEDER + "mpc.bus([2 5], BUS_TYPE) = PQ;").reference == 12


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="nested brackets"):
        read(FEEDER + "x = " + "(" * 5000 + "1" + ")" * 5000)
    monkeypatch.setattr(limits, "MAX_CELLS", 100_000)
    with pytest.raises(InputError, match="limit of 100,000 numbers"):
        read(FEEDER + "x = 1:9;" + "x = [x x];" * 60)
    monkeypatch.setattr(limits, "MAX_BUSES", 5)
    with pytest.raises(InputError, match="limit of 5 rows"):
        read(FEEDER)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[1 -2]", [[1, -2]]),
        ("[1 - 2]", [[-1]]),
        ("[1-2, +3]", [[-1, 3]]),
        ("[50/3 -50/3]", [[50 / 3, -50 / 3]]),
        ("[pi (2)]", [[math.pi, 2]]),
        ("[(1 -2) 3]", [[-1, 3]]),
        ("-2^2", [[-4]]),
        ("2^-1", [[0.5]]),
        ("2^3^2", [[64]]),
        ("8/2/2 - 1 - 1", [[0]]),
        ("1./[2 4].^2", [[1 / 4, 1 / 16]]),
        ("[1d2 .5 2.; 1:3]", [[100, 0.5, 2], [1, 2, 3]]),
        ("135/sqrt(3)", [[135 / math.sqrt(3)]]),
    ],
)
def test_arithmetic_has_matlabs_precedence_and_spacing(text, value):
    np.testing.assert_allclose(Workspace().evaluate(text), value, strict=False)
    assert Workspace().evaluate(text).shape == np.shape(value)
