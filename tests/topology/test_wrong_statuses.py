"""Each kind of topology error is put in, and must be named."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import se_lite as se
from se_lite.cli import main
from se_lite.study import WrongStatus
from se_lite.topology import expand, merge, misreport, with_statuses, zoom

MODELS = pytest.mark.parametrize("model", ["ac", "dc"])
LINE_OPEN = {"S2-3": "open", "S3-2": "open"}


@cache
def yard(model, layout="sectioned"):
    plain = se.load_case("ieee14").network.with_model(model)
    return expand(plain, se.measure(plain, "full"), layout=layout)


def situation(model, true, reported):
    network, scan = yard(model)
    readings = se.measure(with_statuses(network, true), scan.meters).with_noise(1)
    return with_statuses(network, reported), readings


def listed(report):
    return [set(hypothesis.removed) for hypothesis in report.alternatives]


@MODELS
@pytest.mark.parametrize("kind", ["exclusion", "inclusion", "split", "conforming"])
def test_the_true_cause_is_chosen_or_tied(model, kind):
    scenario = WrongStatus(*yard(model), kind, least_flow=0.2)
    for seed in range(3):
        trial = scenario(np.random.default_rng(seed))
        report = se.identify(trial.network, trial.scan)
        # A reactive flow that is nearly zero anyway may or may not be blamed for reading zero.
        active = [{name for name in names if name[0] != "Q"} for names in listed(report)]
        assert {name for name in trial.bad if name[0] != "Q"} in active
        if kind != "conforming":
            assert set(trial.bad) <= {*report.removed, *(n for tie in report.ties for n in tie)}
            assert len(report.removed) == 1
        if report.removed == trial.bad:
            np.testing.assert_allclose(report.estimate.va[:14], trial.truth.va[:14], atol=0.01)


@MODELS
def test_the_bus_branch_model_blames_healthy_meters_and_zooming_does_not(model):
    trial = misreport(*yard(model), "S4", truly="open", seed=0)
    merged = merge(trial.network, trial.scan)
    assert len(se.identify(merged.network, merged.scan, "lnr").removed) > 1
    found = zoom(trial.network, trial.scan, reach=0, reliability={"S4": 0.9, "S12": 0.9})
    assert found.removed == ["S4"]
    assert 4 in found.suspects and 12 not in found.suspects
    assert len(found.window.network.buses) < len(trial.network.buses)
    assert "In detail" in str(found)


def test_zooming_on_a_clean_scan_expands_nothing():
    network, scan = yard("ac")
    found = zoom(network, scan.with_noise(0))
    assert (found.suspects, found.removed, found.window.network.switches) == ([], [], ())


def test_reliabilities_decide_between_a_status_and_a_meter():
    """A spur's breaker is reported open and its only meter shows a load. One of them is wrong."""
    network = se.Network(
        [se.Bus(1), se.Bus(2)], switches=[se.Switch(1, 2, "open", "S")], model="dc"
    )
    scan = se.Scan(["P1-2"], 0.5, 0.01)
    assert set(se.identify(network, scan).ties[0]) == {"S", "P1-2"}
    for method in "beam", "tabu", "branch-and-bound":
        assert se.identify(network, scan, method, status_reliability=0.8).removed == ["S"]
        assert se.identify(network, scan, method, status_reliability=0.9999).removed == ["P1-2"]


@pytest.mark.parametrize("method", ["beam", "lnr", "branch-and-bound", "correntropy"])
def test_a_closed_status_that_hides_a_dead_section(method):
    report = se.identify(*situation("ac", {"S8-7": "open"}, {}), method)
    assert 8 in report.estimate.state.de_energised
    assert len(report.removed) == 1 and report.removed[0][0] == "S"
    assert {"S8-7", "S7-8", "V8"} <= set(report.ties[0])
    assert "de-energised" in str(report)


def test_a_dead_section_of_several_buses():
    cut = {"S6-12": "open", "S6-13": "open", "S9-14": "open"}
    report = se.identify(*situation("ac", cut, cut | {"S9-14": "closed"}))
    assert {"S9-14"} in listed(report)[:3] and len(report.removed) == 1
    assert {12, 13} <= set(report.estimate.state.de_energised)


def test_a_failed_voltmeter_on_a_loaded_spur_is_not_a_blackout():
    network, scan = situation("ac", {}, {})
    assert se.identify(network, scan.with_values({"V8": 0.0})).removed == ["V8"]


def test_a_trusted_status_is_not_doubted():
    network, scan = situation("ac", {"S8-7": "open"}, {})
    assert se.identify(network, scan, status_reliability=1).removed == ["V8"]


def test_a_line_that_draws_no_charging_is_dead():
    report = se.identify(*situation("ac", LINE_OPEN, {"S2-3": "open"}))
    assert report.removed == ["S3-2"]


@pytest.mark.parametrize(
    ("model", "method"), [("ac", "beam"), ("dc", "lnr"), ("dc", "tabu"), ("dc", "branch-and-bound")]
)
def test_a_live_line_reported_open_at_both_ends(model, method):
    report = se.identify(*situation(model, {}, LINE_OPEN), method, threshold=3.9)
    assert set(report.removed) == set(LINE_OPEN)
    assert report.estimate.bad_data is False


@MODELS
def test_with_its_meters_at_zero_too_it_is_listed(model):
    """Four errors lose to two, but the operator must still be shown them."""
    network, scan = situation(model, {}, LINE_OPEN)
    report = se.identify(network, scan.with_values({"P2-3": 0.0, "P3-2": 0.0}))
    assert {*LINE_OPEN, "P2-3", "P3-2"} in listed(report)


@MODELS
def test_one_bad_meter_does_not_bring_a_dead_line_to_life(model):
    network, scan = situation(model, LINE_OPEN, LINE_OPEN)
    report = se.identify(network, scan.with_errors({"P2-3": 20}))
    assert report.removed == ["P2-3"]
    assert len(report.estimate.state.de_energised) == 2


def test_one_bad_meter_does_not_bring_a_dead_bus_to_life():
    cut = {"S14-9": "open", "S14-13": "open"}
    network, scan = situation("ac", cut, cut)
    report = se.identify(network, scan.with_errors({"P14": 20}))
    assert (report.removed, 14 in report.estimate.state.de_energised) == (["P14"], True)


def test_an_unknown_switch_into_a_dead_unmetered_load_carries_nothing():
    network, scan = situation("ac", {"S8-7": "open"}, {"S8-7": "unknown"})
    result = se.estimate(network, scan.without(["P8", "Q8"]))
    k = [switch.name for switch in network.switches].index("S8-7")
    assert abs(result.state.switch_flows[k]) < 1e-8
    assert (result.state.de_energised, result.bad_data) == ([8], False)


@MODELS
def test_a_floating_island_is_tied_back(model):
    cut = {"S14-9": "open", "S14-13": "open"}
    assert set(se.identify(*situation(model, {}, cut)).removed) == set(cut)


@MODELS
@pytest.mark.parametrize("seed", range(6))
def test_exact_readings_fit_whatever_rings_and_dead_sections_there_are(model, seed):
    rng, (network, scan) = np.random.default_rng(seed), yard(model, "double-bus")
    names = rng.choice([s.name for s in network.switches], 16, replace=False).tolist()
    light = [replace(b, p_load=b.p_load / 4, q_load=b.q_load / 4) for b in network.buses]
    network = replace(network, buses=light)
    real = with_statuses(network, {n: "closed" if n[-1] == "b" else "open" for n in names})
    truth = se.power_flow(real)
    result = se.estimate(real, se.measure(real, [*scan.meters, *se.metering_plan(real, "flows")]))
    assert result.objective < 1e-6
    np.testing.assert_allclose(result.state.switch_flows, truth.switch_flows, atol=1e-6)


def test_the_command_line_names_a_wrong_status(tmp_path, capsys):
    trial = misreport(*yard("ac"), "S2-3", seed=0)
    se.write_network(trial.network, tmp_path / "yard.json")
    se.write_measurements(trial.scan, tmp_path / "scan.csv")
    files = [str(tmp_path / name) for name in ("yard.json", "scan.csv")]
    assert main(["estimate", *files, "--identify", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["removed"] == ["S2-3"]
