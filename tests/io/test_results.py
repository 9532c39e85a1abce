import math

import pytest
from support import DATA

import se_lite as se
from se_lite.io import write_results
from se_lite.io.table import read_table

NETWORK = se.read_network(DATA / "inputs" / "dead-bus.json")
SCAN = se.read_measurements(DATA / "inputs" / "wrong-sign.csv", NETWORK)


def rows(path, key, sheet=None):
    return {row[key]: row for row in read_table(path, [key], sheet=sheet).rows}


@pytest.mark.parametrize("replace", [False, True])
def test_a_report_keeps_the_reading_that_was_blamed(tmp_path, replace):
    report = se.identify(NETWORK, SCAN, "lnr", replace=replace)
    (path,) = write_results(report, tmp_path / "out.xlsx")
    meters, buses = rows(path, "name", "meters"), rows(path, "id", "buses")
    assert [meters["P2"][c] for c in ("status", "value", "normalized_residual")] == [
        "removed",
        "0.501",
        "",
    ]
    for row in meters.values():
        assert float(row["value"]) - float(row["fitted"]) == pytest.approx(float(row["residual"]))
    assert float(buses["3"]["va_deg"]) == pytest.approx(math.degrees(report.estimate.va[2]))
    assert (buses["4"]["vm"], buses["4"]["va_deg"]) == ("", "")
    assert rows(path, "quantity", "summary")["removed"]["value"] == "P2"
    assert next(iter(rows(path, "removed", "alternatives"))) == "P2"


def test_flows_cover_unmetered_branches_and_balance(tmp_path):
    result = se.estimate(NETWORK, SCAN)
    write_results(result, tmp_path / "out.csv")
    table = read_table(tmp_path / "out-flows.csv", ["p", "q"])
    flows = {(row["bus"], row["to_bus"]): float(row["q"]) for row in table.rows}
    assert len(flows) == 6
    assert flows["2", "1"] + flows["2", "3"] == pytest.approx(result.fitted["Q2"])


def test_angles_are_in_degrees(tmp_path):
    network = se.load_case("three-bus").network
    scan = se.measure(network, ["angle1", "angle2", "P1-2", "P1-3", "P2"])
    write_results(se.estimate(network, scan), tmp_path / "out.csv")
    row = rows(tmp_path / "out-meters.csv", "name")["angle2"]
    assert (row["unit"], float(row["sigma"])) == ("deg", pytest.approx(math.degrees(0.001)))


@pytest.mark.parametrize("name", se.case_names())
def test_every_case_can_be_written_and_read_back(tmp_path, name):
    case = se.load_case(name)
    network = se.read_network(se.write_network(case.network, tmp_path / "grid.json"))
    scan = se.read_measurements(se.write_measurements(case.scan, tmp_path / "scan.csv"), network)
    assert (network, scan.meters) == (case.network, case.scan.meters)
    assert scan.values.tolist() == pytest.approx(case.scan.values.tolist(), rel=1e-15, abs=0)
    write_results(se.estimate(network, scan), tmp_path / "out.csv")
    assert list(rows(tmp_path / "out-buses.csv", "id")) == [str(bus) for bus in network.bus_ids]


def test_nothing_is_written_if_one_file_is_in_the_way(tmp_path):
    result, mine = se.estimate(NETWORK, SCAN), tmp_path / "out-flows.csv"
    mine.write_text("mine")
    with pytest.raises(se.InputError, match=r"out-flows\.csv already exists"):
        write_results(result, tmp_path / "out.csv")
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")
    assert mine in write_results(result, tmp_path / "out.csv", overwrite=True)
    with pytest.raises(se.InputError, match=r"\.csv or \.xlsx"):
        write_results(result, tmp_path / "out.txt")
