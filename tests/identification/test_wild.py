"""Readings of 0, 9999 or the wrong unit: the right answer, or a plain word that there is none."""

import gc
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space
from support import DATA
from support.faults import (
    FAULTS,
    NETWORKS,
    ONE_METER,
    distances,
    jacobian,
    outcome,
    singled_out,
    spoil,
)

import se_lite as se
from se_lite.cli import main
from se_lite.estimation import wls
from se_lite.estimation.gauss_newton import gauss_newton
from se_lite.estimation.residuals import ResidualAnalysis
from se_lite.identification.front import METHODS

WILD = DATA / "wild"
CASE = se.load_case("ieee14")
NETWORK, SCAN = CASE.network, CASE.scan
every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize(
    ("name", "removed", "J", "dof"),
    [
        ("v12-zero", "V12", 6.32, 14),
        ("v1-zero", "V1", 12.76, 15),
        ("rtu1-9999", "V1 P1 Q1 P1-2 P1-5 Q1-2 Q1-5", 31.04, 48),
        ("ammeter-9999", "I4-5", 47.66, 74),
        ("one-9999", "P2-4", 34.23, 54),
    ],
)
def test_the_scans_that_fooled_every_method(name, removed, J, dof, method):
    scan = se.read_measurements(WILD / f"{name}.csv", NETWORK)
    report = se.identify(NETWORK, scan, method)
    assert report.removed == removed.split()
    assert (round(report.estimate.objective, 2), report.estimate.dof) == (J, dof)
    before = next(line for line in repr(report).splitlines() if line.startswith("Before"))
    assert ": bad data" in before
    assert (report.initial.dormant, report.initial.bad_data) == ([], True)
    assert report.initial.scan is scan


@every_method
def test_a_live_reading_does_not_revive_a_dead_island(method):
    network = se.read_network(WILD / "dead-island.json")
    scan = se.read_measurements(WILD / "dead-island.csv", network)
    station = dict.fromkeys(["V3", "V3#2", "P3-4", "Q3-4"], 9999)
    for spoilt, removed in (scan, ["V3"]), (scan.with_values(station), list(station)):
        report = se.identify(network, spoilt, method)
        assert (report.removed, report.estimate.state.de_energised) == (removed, [3, 4])


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", NETWORKS)
def test_no_method_gives_a_clean_verdict_on_a_wrong_state(name, fault):
    # Seeds alternate between plans with ammeters and without.
    for seed, method in enumerate(METHODS, FAULTS.index(fault)):
        trial = spoil(name, fault, seed, loads=seed % 3 > 0)
        assert set(se.screen(trial.network, trial.scan).rejected) <= set(trial.bad)
        assert outcome(trial, method)[1] != "MISLED"


@pytest.mark.parametrize("fault", ONE_METER)
def test_the_default_treats_one_wild_reading_as_if_it_had_never_come(fault):
    """Noise may still get another meter blamed, but only as it would without the wild one."""
    trials = [spoil(name, fault, seed) for name in ("ieee14", "feeder") for seed in range(20, 30)]
    trials = [trial for trial in trials if singled_out(trial)]
    assert trials
    for trial in trials:
        report = se.identify(trial.network, trial.scan)
        rest = se.identify(trial.network, trial.scan.without(trial.bad), threshold=report.threshold)
        assert set(report.removed) == {*trial.bad, *rest.removed}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("name", ["ieee14", "ieee30", "feeder"])
def test_a_substation_at_9999_is_right_wherever_the_rest_can_see(name, seed):
    trial = spoil(name, "substation 9999", seed)
    report, result = outcome(trial)
    assert result == "right" and set(trial.bad) <= set(report.removed)
    used = [m.name not in trial.bad and m.kind != "I" for m in trial.scan.meters]
    free = abs(null_space(jacobian(trial)[used], rcond=1e-7)).max(axis=1, initial=0) > 1e-2
    model = report.estimate.model
    blind = {trial.network.bus_ids[i] for i in model.state_buses[free]}
    if not any("reference angle" in note for note in report.notes):
        assert blind <= set(report.estimate.unobservable)
        seen = ~np.isin(trial.network.bus_ids, list(report.estimate.unobservable))
        assert distances(report.estimate.state, trial.truth)[seen].max() < 0.1


def test_forecasts_for_a_network_with_no_loads_do_not_ruin_the_rest():
    assert outcome(spoil("feeder", "substation 9999", 203, loads=False))[1] == "right"


def test_a_bus_that_is_lost_is_left_blank_everywhere(tmp_path, capsys):
    scan = SCAN.without(["P7", "Q7", "P7-8", "Q7-8"]).with_values(
        {"V8": 9999, "P8": 9999, "Q8": 9999}
    )
    report = se.identify(NETWORK, scan)
    assert (report.removed, report.estimate.unobservable) == (["V8", "P8", "Q8"], (8,))
    assert report.estimate.table().rows[7] == [8, None, None]
    assert [row[2] for row in report.table().rows] == [None] * 3
    files = (
        se.write_network(NETWORK, tmp_path / "n.json"),
        se.write_measurements(scan, tmp_path / "s.csv"),
    )
    assert main(["estimate", *map(str, files), "--identify", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["unobservable"], found["buses"][7]["vm"], found["critical"]) == ([8], None, [])
    assert (found["plausible"], found["initial"]["plausible"]) == (True, False)
    assert main(["estimate", *map(str, files), "--identify"]) == 0
    assert "  8     not observable" in capsys.readouterr().out


def test_a_scan_that_is_all_wild_gets_no_answer():
    with pytest.raises(se.NotObservableError, match=r"Impossible readings: V1, V2.*not observable"):
        se.identify(NETWORK, SCAN.with_values(9999))


@every_method
@pytest.mark.parametrize("wild", [lambda z: 9999, lambda z: z + 3])
def test_any_number_of_wild_readings(method, wild):
    case = se.load_case("ieee118")
    scan = se.measure(case.network, "full").with_noise(0)
    bad = scan.names.at(sorted(np.random.default_rng(0).choice(len(scan), 40, replace=False)))
    report = se.identify(
        case.network, scan.with_values({n: wild(scan.values[n]) for n in bad}), method
    )
    assert set(bad) <= set(report.removed) and len(report.removed) < 50
    assert distances(report.estimate.state, case.truth).max() < 0.01


@every_method
@pytest.mark.parametrize("buses", [(2, 3, 4), (1, 2, 5), (6, 9, 14)])
def test_angles_in_degrees_get_a_hint_and_turn_nothing(method, buses):
    angles = [f"angle{bus}" for bus in buses]
    scan = se.measure(NETWORK, [*SCAN.names, *angles]).with_noise(0)
    scan = scan.with_values({name: np.degrees(scan.values[name]) for name in angles})
    report = se.identify(NETWORK, scan, method)
    assert report.removed == [n for n in angles if abs(scan.values[n]) > 0.006]
    assert "radians, not degrees" in repr(report)
    assert distances(report.estimate.state, CASE.truth).max() < 0.02


def test_a_meter_that_is_barely_checked_is_named():
    network = se.Network([se.Bus(1), se.Bus(2, p_load=0.2)], [se.Branch(1, 2, x=0.2)])
    scan = se.measure(network, ["V1", "V2", "Q1-2", "P1-2", "P2"], sigma=[0.004] * 3 + [0.01, 0.5])
    report = se.identify(network, scan.with_errors({"P1-2": 60}))
    assert report.estimate.bad_data is False
    assert distances(report.estimate.state, se.power_flow(network)).max() > 0.1
    assert report.notes[0].startswith("Barely checked: P1-2.")
    assert se.identify(NETWORK, SCAN).notes == ()


def test_a_wild_reading_does_not_hide_a_wrong_status():
    detailed, readings = se.topology.expand(NETWORK, CASE.exact, buses=[2])
    wrong = se.topology.with_statuses(detailed, {"S2-4": "open"})
    report = se.identify(wrong, readings.with_values({"P13": 9999}))
    assert report.removed == ["P13", "S2-4"]


def test_a_scan_is_not_explained_away_by_blaming_most_of_it():
    branches = [replace(b, r=10 * b.r, x=10 * b.x) for b in NETWORK.branches]
    scan = se.measure(NETWORK, "injections").with_noise(0)
    report = se.identify(replace(NETWORK, branches=branches), scan, "lnr")
    assert report.estimate.bad_data is False
    assert "a fault in the network's data" in " ".join(report.notes)


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (("feeder", "×100", 64), "right"),  # the wild reading leaves the state in the wrong valley
        (("ieee14", "substation 9999", 169), "right"),  # and so does the flat start
        (("ieee30", "×100", 89), "warned"),  # the state bends until the wild reading fits
        (("ieee14", "substation zeroed", 20009), "warned"),  # the zeros outvote healthy meters
        (("ieee30", "substation zeroed", 1126), "warned"),
        (("ieee30", "substation zeroed", 1322), "warned"),  # nothing else meters its lines
    ],
)
def test_a_scan_with_two_valleys(draw, expected):
    assert outcome(spoil(*draw))[1] == expected


@every_method
def test_a_report_keeps_no_factorisation_for_each_removal(method):
    def alive():
        gc.collect()
        return sum(isinstance(thing, ResidualAnalysis) for thing in gc.get_objects())

    trial = se.study.ScatteredErrors(se.load_case("ieee118"), 12)(np.random.default_rng(0))
    before = alive()
    report = se.identify(trial.network, trial.scan, method)
    assert len(report.removed) > 9 and alive() - before <= 2


@every_method
@pytest.mark.parametrize(("name", "meter"), [("ieee14", "P2"), ("ladder", "V2")])
@pytest.mark.filterwarnings("error")
def test_the_largest_number_there_is(name, meter, method):
    case = se.load_case(name)
    scan = case.scan.with_values({meter: np.finfo(float).max})
    assert se.identify(case.network, scan, method).removed == [meter]


def test_a_scan_in_megawatts_fails_after_few_estimates_and_says_so(monkeypatch):
    case, runs = se.load_case("ieee30"), []
    monkeypatch.setattr(
        wls, "gauss_newton", lambda *a, **k: runs.append(a) or gauss_newton(*a, **k)
    )
    scan = case.scan.with_values(
        case.scan.values * [100 - 99 * (m.kind == "V") for m in case.scan.meters]
    )
    with pytest.raises(se.NotConvergedError, match="in MW or kV"):
        se.identify(case.network, scan)
    assert 0 < len(runs) < 20


@pytest.mark.parametrize("method", ["lnr", "correntropy"])
def test_a_method_that_blames_the_wrong_meters_is_given_a_second_opinion(method):
    report, result = outcome(spoil("ieee30", "sign", 123), method)
    assert (result, "P9-10" in report.removed) == ("warned", False)


def test_a_state_where_the_gain_is_singular_gets_no_answer_and_no_traceback():
    assert outcome(spoil("feeder", "substation zeroed", 125), "correntropy")[1] != "MISLED"


@pytest.mark.parametrize("draw", [("feeder", "sign", 167), ("feeder", "sign", 189)])
def test_a_flipped_flow_on_a_feeder_is_blamed_alone(draw):
    trial = spoil(*draw)
    assert se.identify(trial.network, trial.scan).removed == trial.bad


@pytest.mark.parametrize("name", ["v12-zero", "rtu1-9999"])
def test_the_robust_estimators_do_not_start_from_an_absurd_state(name):
    scan = se.read_measurements(WILD / f"{name}.csv", NETWORK)
    for estimator in se.robust.huber, se.robust.correntropy:
        assert distances(estimator(NETWORK, scan).state, CASE.truth).max() < 0.02


def test_the_rest_of_a_wild_scan_is_tested_more_strictly_unless_a_threshold_is_given():
    wild = SCAN.with_values({"V12": 0})
    assert se.identify(NETWORK, SCAN).threshold == se.residual_threshold(len(SCAN))
    assert se.identify(NETWORK, wild).threshold == se.residual_threshold(len(SCAN), 0.0025)
    assert se.identify(NETWORK, wild, threshold=3).threshold == 3
