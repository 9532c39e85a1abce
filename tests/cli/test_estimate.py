"""The command on inputs that trip other estimators; tests/data/inputs/README.md has the credit."""

import cProfile
import json
import shutil
import subprocess
import sys

import pytest
from support import DATA, ROOT

import se_lite as se
from se_lite.cli import main
from se_lite.identification.front import METHODS

TEXTBOOK = [0.99963, 0.97416, 0.94389], [0, -1.2475, -2.7457]
CHAIN = [0.99976, 0.98118, 0.96514], [0, -2.8644, -5.8317]
both_ways = pytest.mark.parametrize("flag", ["", "--identify"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(DATA / "inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(words, status=0):
        assert main(["estimate", *words.split()]) == status
        captured = capsys.readouterr()
        assert status == 0 or not captured.out
        return captured

    return run


@pytest.fixture
def answer(run):
    return lambda words: json.loads(run(f"{words} --json").out, parse_constant=pytest.fail)


def assert_state(buses, vm, va_deg):
    assert [bus["vm"] for bus in buses] == pytest.approx(vm, abs=6e-6)
    assert [bus["va_deg"] for bus in buses] == pytest.approx(va_deg, abs=6e-5)


@both_ways
def test_the_textbook_example(answer, flag):
    found = answer(f"triangle.json textbook.csv {flag}")
    assert_state(found["buses"], *TEXTBOOK)
    assert (round(found["objective"], 3), found["dof"]) == (8.638, 3)
    assert found["bad_data"] is False
    assert found["removed"] == found["critical"] == found["suspects"] == found["warnings"] == []


@both_ways
def test_a_wrong_sign_is_a_tie_with_a_likely_cause(run, answer, flag):
    found = answer(f"triangle.json wrong-sign.csv {flag}")
    first = found["initial"] if flag else found
    assert (round(first["objective"], 1), first["bad_data"]) == (4091.6, True)
    assert [sorted(tie) for tie in found["ties"]] == [["P1-2", "P1-3", "P2"]]
    assert (found["removed"], found["bad_data"]) == ((["P2"], False) if flag else ([], True))
    for text in run(f"triangle.json wrong-sign.csv {flag}").out, " ".join(found["notes"]):
        assert "cannot be told apart" in text
        assert "sign of P2" in text


@both_ways
def test_enough_meters_may_still_be_blind(run, flag):
    message = run(f"triangle.json enough-but-blind.csv {flag} --json", status=3).err
    assert "not observable" in message
    assert "bus 3" in message


def test_a_sigma_must_be_positive(run, folder):
    assert "negative-sigma.csv, row 9" in run("triangle.json negative-sigma.csv", status=2).err
    text = (folder / "chain-tiny-sigma.csv").read_text()
    (folder / "zero.csv").write_text(text.replace("1e-07", "0"))
    message = run("chain-plain.json zero.csv", status=2).err
    assert "zero.csv, row 7" in message
    assert "zero_injection" in message


@both_ways
def test_no_redundancy_gives_no_verdict(run, answer, flag):
    found = answer(f"triangle.json no-redundancy.csv {flag}")
    assert [round(bus["vm"], 5) for bus in found["buses"]] == [1.006, 0.98046, 0.9508]
    assert (found["dof"], found["bad_data"], found["removed"]) == (0, None, [])
    assert "No redundancy" in run(f"triangle.json no-redundancy.csv {flag}").out


@both_ways
def test_critical_meters_are_named_and_kept(run, answer, flag):
    found = answer(f"spur.json critical-spur.csv {flag}")
    assert_state(found["buses"][3:], [0.93594], [-4.6593])
    assert (found["critical"], found["removed"]) == (["P3-4", "Q3-4"], [])
    assert found["meters"][-1]["normalized_residual"] is None
    assert "P3-4 and Q3-4" in run(f"spur.json critical-spur.csv {flag}").out


@both_ways
def test_a_dead_bus_has_no_voltage(run, answer, flag):
    *live, dead = answer(f"dead-bus.json textbook.csv {flag}")["buses"]
    assert_state(live, *TEXTBOOK)
    assert dead == {"id": 4, "vm": None, "va_deg": None}
    assert "4 de-energised" in " ".join(run(f"dead-bus.json textbook.csv {flag}").out.split())


@both_ways
@pytest.mark.parametrize("files", ["chain.json chain.csv", "chain-plain.json chain-tiny-sigma.csv"])
def test_a_zero_injection_is_a_constraint_or_a_tiny_sigma(answer, files, flag):
    found = answer(f"{files} {flag}")
    assert [bus["id"] for bus in found["buses"]] == [10, 20, 30]
    assert_state(found["buses"], *CHAIN)
    assert (round(found["objective"], 3), found["dof"]) == (2.084, 2)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_reported(run, answer, method):
    case = se.load_case("ieee14")
    se.write_network(case.network, "grid.json")
    se.write_measurements(case.scan.with_errors({"P2-4": 20}), "scan.xlsx", network=case.network)
    found = answer(f"grid.json scan.xlsx --identify {method} --export out.csv")
    assert (found["method"], found["removed"], found["bad_data"]) == (method, ["P2-4"], False)
    assert found["alternatives"][0]["removed"] == ["P2-4"]
    assert "blames P2-4" in run(f"grid.json scan.xlsx --identify {method}").out


def test_the_text_lists_every_bus(run):
    case = se.load_case("ieee118")
    se.write_network(case.network, "grid.json")
    se.write_measurements(case.exact, "scan.csv")
    lines = [line.split() for line in run("grid.json scan.csv").out.splitlines()[3:121]]
    assert [int(line[0]) for line in lines] == list(case.network.bus_ids)
    assert [float(line[1]) for line in lines] == pytest.approx(case.truth.vm, abs=1e-5)


def test_a_matpower_case_with_two_islands(answer):
    shutil.copy(DATA / "feeder.m", ".")
    network = se.read_network("feeder.m")
    se.write_measurements(se.measure(network), "scan.csv", network=network)
    buses = {bus["id"]: bus for bus in answer("feeder.m scan.csv")["buses"]}
    assert_state([buses[30], buses[5], buses[400]], [1.02, 1.01, None], [-30, 10, None])


def test_the_model_and_the_thresholds_can_be_chosen(answer):
    dc = answer("triangle.json textbook.csv --model dc")
    assert (dc["model"], dc["dof"]) == ("dc", 1)
    assert "left out Q1-2" in dc["warnings"][0]
    assert answer("triangle.json textbook.csv --alpha 0.05")["bad_data"] is True
    assert answer("triangle.json textbook.csv --threshold 2")["suspects"] == ["V1", "V2"]
    assert answer("triangle.json textbook.csv --threshold 2 --identify lnr")["removed"] == ["V1"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.json textbook.csv", "absent.json: no such file"),
        ("textbook.csv triangle.json", "give the network first"),
        ("triangle.json chain.csv", "chain.csv, row 2"),
        ("triangle.json textbook.csv --identify guess", "lnr"),
        ("triangle.json textbook.csv --alpha 5", "probability"),
        ("triangle.json textbook.csv --threshold nan", "positive"),
        ("triangle.json textbook.csv --export out.pdf", ".csv or .xlsx"),
    ],
)
def test_bad_input_exits_with_2(run, words, message):
    assert message in run(words, status=2).err


def test_megawatts_with_no_unit_are_warned_of_before_the_failure(run, folder):
    text = (folder / "textbook.csv").read_text()
    for per_unit in "0.888", "1.173", "0.501", "0.568", "0.663", "0.286":
        text = text.replace(per_unit, f"{100 * float(per_unit):.1f}")
    (folder / "mw.csv").write_text(text)
    warning, failure = run("triangle.json mw.csv", status=3).err.splitlines()
    assert warning.startswith("se-lite: warning: mw.csv, rows 2, 3")
    assert "look like MW" in warning
    assert "converge" in failure


def test_export_replaces_a_file_only_when_asked_and_never_an_input(run, folder):
    network = se.read_network("triangle.json")
    scan = se.write_measurements(se.read_measurements("textbook.csv", network), "scan.xlsx")
    before = scan.read_bytes()
    assert "Wrote out.xlsx" in run("triangle.json scan.xlsx --export out.xlsx").err
    assert "--overwrite" in run("triangle.json scan.xlsx --export out.xlsx", status=2).err
    run("triangle.json scan.xlsx --export out.xlsx --overwrite")
    assert "input" in run("triangle.json scan.xlsx --export scan.xlsx --overwrite", status=2).err
    assert scan.read_bytes() == before


def test_a_name_cannot_drive_the_terminal(run, folder):
    text = (folder / "triangle.json").read_text()
    (folder / "named.json").write_text(text.replace("{", '{"name": "A\\u001b[2J",', 1))
    assert "\x1b" not in run("named.json textbook.csv").out


def test_the_command_needs_no_heavy_library():
    code = (
        "import sys; from se_lite.cli import main;"
        "main(['estimate', 'triangle.json', 'textbook.csv', '--identify']);"
        "heavy = {'openpyxl', 'pandas', 'pandapower', 'matplotlib'} & {*sys.modules};"
        "sys.exit(' '.join(heavy) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"0.99963" in done.stdout


def test_the_manual_shows_real_output_and_every_key(run, answer):
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    assert run("triangle.json wrong-sign.csv").out in manual
    keys = answer("triangle.json wrong-sign.csv --identify")
    assert [key for key in keys if f"`{key}`" not in manual] == []


def test_a_wrong_switch_status_is_blamed_by_name(run, answer):
    def substation(status):
        buses = [se.Bus(1, v_set=1), se.Bus(2, p_load=0.2), se.Bus(3, p_load=0.9, q_load=0.3)]
        lines = [se.Branch(1, 2, 0.01, 0.05), se.Branch(1, 3, 0.02, 0.2)]
        return se.Network(buses, lines, switches=[se.Switch(2, 3, status, "Coupler")])

    se.write_network(substation("open"), "grid.json")
    se.write_measurements(se.measure(substation("closed"), "full"), "scan.csv")
    assert "Coupler" in answer("grid.json scan.csv")["suspects"]
    found = answer("grid.json scan.csv --identify --export out.xlsx")
    assert (found["removed"], found["bad_data"]) == (["Coupler"], False)
    assert found["buses"][1]["vm"] == pytest.approx(found["buses"][2]["vm"], abs=1e-4)
    assert "blames Coupler" in run("grid.json scan.csv --identify").out


@pytest.mark.parametrize("flag", ["", "--json"])
def test_a_plain_estimate_screens_its_scan_once(run, flag):
    with cProfile.Profile() as profile:
        run(f"triangle.json textbook.csv {flag}")
    calls = [entry.callcount for entry in profile.getstats() if entry.code is se.screen.__code__]
    assert calls == [1]
