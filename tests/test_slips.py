"""The slips that people make in calling the package either work, or are refused with a remedy."""

import copy
import io
import os
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import ROOT

import se_lite as se

pytestmark = pytest.mark.filterwarnings("error::se_lite.InputWarning")

CASE = se.load_case("ieee14")
NETWORK, SCAN = CASE.network, CASE.scan
THREE = se.Scan(["V1", "P2", "P1-2"], [1.0, 2.0, 3.0], [0.1, 0.2, 0.3])
BUSES = [se.Bus(1), se.Bus(2)]


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: se.measure(CASE), "case.network"),
        (lambda: se.measure(CASE, ["V1"], state=CASE.truth), "case.network"),
        (lambda: se.metering_plan(CASE), "case.network"),
        (lambda: se.power_flow("case14.m"), "read_network"),
        (lambda: se.power_flow(NETWORK, tolerance=0), "tolerance must be a positive"),
        (lambda: se.power_flow(NETWORK, max_iterations=2.5), "whole number"),
        (lambda: se.metering_plan(NETWORK, ["V1"]), "standard, full"),
        (lambda: se.measure(NETWORK, SCAN), "list of Meter objects or of names"),
        (lambda: se.measure(NETWORK, None), "list of Meter objects or of names"),
        (lambda: se.measure(NETWORK, [("P", 1, 2)]), r"entry 1 is \('P', 1, 2\)"),
        (lambda: se.measure(NETWORK, state=se.estimate(NETWORK, SCAN)), r"estimate's \.state"),
        (lambda: se.measure(NETWORK, sigma={"P2": 0.1}), "with_sigmas"),
        (lambda: se.measure(NETWORK, sigma="1%"), "sigma must be a number"),
        (lambda: se.Network([1, 2]), r"se\.Bus\(1\), but entry 1 is 1"),
        (lambda: se.Network(2), "list of Bus objects"),
        (lambda: se.Network(BUSES, [(1, 2, 0.01, 0.1)]), r"se\.Branch\(1, 2"),
        (lambda: se.Network(BUSES, se.Branch(1, 2, x=1)), "list of Branch objects"),
        (lambda: se.Network(BUSES, switches=[se.Branch(1, 2, x=1)]), "list of Switch objects"),
        (lambda: se.Bus(1, position=3), r"\(x, y\)"),
        (lambda: se.Bus(1, position=(1, 2, 3)), r"\(x, y\)"),
        (lambda: se.Bus(1, zero_injection="no"), "True or False"),
        (lambda: se.Branch(1, 2, x=1, in_service="0"), "True or False"),
        (lambda: se.Meter.parse(12), "like V2"),
        (lambda: SCAN.with_noise(0.01), r"with_sigmas\(0.01\)"),
        (lambda: SCAN.with_noise(-1), "takes a seed"),
        (lambda: SCAN.with_errors("P2"), "error must be a number"),
        (lambda: SCAN.with_errors({"P2": [1, 2]}), "error must be a number"),
        (lambda: SCAN.with_values(SCAN), "value must be a number"),
        (lambda: SCAN.without(3), "Nothing here is named 3"),
        (lambda: SCAN.only([["V1"]]), "The names are V1"),
        (lambda: SCAN.with_covariance(0.01), "with_sigmas"),
        (lambda: SCAN.with_covariance(SCAN.sigmas), "82 by 82"),
        (lambda: SCAN.with_covariance("R"), "matrix of numbers"),
        (lambda: THREE.with_values(pd.Series({"P3": 1.0})), "named 'P3'"),
        (lambda: THREE.with_values(pd.Series([1, 2, 3], ["P2", "P2", "V1"])), "labelled 'P2'"),
        (lambda: se.Scan(["V1", "V2"], {"V1": 1.0}, 0.1), "value of V2"),
    ],
)
def test_a_slip_is_refused_with_its_remedy(call, remedy):
    with pytest.raises(se.InputError, match=remedy):
        call()


def test_a_meter_serves_for_its_name_and_one_name_for_a_list():
    assert THREE.without(THREE.meters[0]).names == ["P2", "P1-2"]
    assert THREE.only(THREE.meters[::-1]).names == ["P1-2", "P2", "V1"]
    assert se.Scan("P1-2", 1, 1).names == ["P1-2"]


@pytest.mark.parametrize("label", [pd.Series, lambda d: se.Scan(d, list(d.values()), 1).values])
def test_labelled_numbers_are_matched_by_name(label):
    every, some = label({"P1-2": 30.0, "V1": 10.0, "P2": 20.0}), label({"P1-2": 10.0})
    assert THREE.with_values(every).values.tolist() == [10, 20, 30]
    assert THREE.with_sigmas(every).sigmas.tolist() == [10, 20, 30]
    assert THREE.with_errors(every).values.tolist() == [2, 6, 12]
    assert se.Scan(THREE.names, every, every).sigmas.tolist() == [10, 20, 30]
    assert se.measure(NETWORK, THREE.names, sigma=every).sigmas.tolist() == [10, 20, 30]
    assert THREE.with_values(some).values.tolist() == [1, 2, 10]
    assert THREE.with_errors(some).values.tolist() == [1, 2, 6]
    assert se.measure(NETWORK, THREE.names, sigma=some).sigmas.tolist() == [0.004, 0.01, 10]


def test_a_series_may_give_sigmas_by_kind():
    scan = se.measure(NETWORK, ["V1", "P2"], sigma=pd.Series({"P": 0.5, "V": 0.25}))
    assert scan.sigmas.tolist() == [0.25, 0.5]


def test_labels_that_name_no_other_meter_leave_the_order_alone():
    assert THREE.with_values(pd.Series([7, 8, 9], [2, 0, 1])).values.tolist() == [7, 8, 9]
    assert se.Scan(["V1", "P3", "P1-3"], THREE.values, 1).values.tolist() == [1, 2, 3]
    twice = pd.Series([4, 5], ["V1", "V1"])
    assert se.Scan(twice.index, twice, 1).values["V1#2"] == 5
    with pytest.warns(se.InputWarning, match="taken in order"):
        assert THREE.with_values(pd.Series([7, 8, 9], list("abc"))).values.tolist() == [7, 8, 9]


def test_a_labelled_covariance_is_matched_by_name():
    R = np.array([[1, 0.2, 0.9], [0.2, 4, 0], [0.9, 0, 9]])
    frame = pd.DataFrame(R, list(THREE.names), list(THREE.names))
    turned = ["P2", "P1-2", "V1"]
    for given in frame.loc[turned], frame.loc[turned, turned].reset_index(drop=True):
        scan = THREE.with_covariance(given)
        assert scan.correlation.toarray() * np.outer(scan.sigmas, scan.sigmas) == pytest.approx(R)


@pytest.mark.parametrize("seed", range(20))
def test_a_covariance_may_be_singular_but_not_indefinite(seed):
    rng = np.random.default_rng(seed)
    B = rng.standard_normal((len(SCAN), rng.integers(20, len(SCAN))))
    B *= 10.0 ** rng.uniform(-5, 2, (len(SCAN), 1))
    scan = SCAN.with_covariance(B @ B.T)
    assert scan.sigmas == pytest.approx(np.linalg.norm(B, axis=1))
    null = np.linalg.eigh(scan.correlation.toarray())[1][:, 0] * scan.sigmas
    with pytest.raises(se.InputError, match="not positive semidefinite"):
        SCAN.with_covariance(B @ B.T - 1e-6 * np.outer(null, null))


def test_an_impossible_covariance_is_traced_to_its_meters():
    R = sparse.eye_array(len(SCAN), format="lil")
    for i, j in (3, 40), (40, 70), (3, 70):
        R[i, j] = R[j, i] = -0.9
    with pytest.raises(se.InputError, match=f"of ({'|'.join(SCAN.names.at([3, 40, 70]))}) and"):
        SCAN.with_covariance(R)


def test_zero_injections_are_announced_where_no_load_is_known():
    bare = se.Network([*BUSES, se.Bus(3)], [se.Branch(1, 2, x=0.1), se.Branch(2, 3, x=0.1)])
    with pytest.warns(se.InputWarning, match=r"no loads, so bus\(es\) 2 and 3") as caught:
        bare.with_zero_injections()
    assert caught[0].filename == __file__
    assert [bus.id for bus in NETWORK.with_zero_injections().buses if bus.zero_injection] == [7]


def test_a_default_sigma_that_dwarfs_the_loads_is_announced_with_one_that_serves():
    houses = [se.Bus(i, p_load=1.5e-5, q_load=5e-6) for i in range(1, 9)]
    street = se.Network(houses, [se.Branch(i, i + 1, r=90, x=30) for i in range(1, 8)])
    with pytest.warns(se.InputWarning, match='dwarfs.*sigma={"P": 2e-06, "Q": 2e-06}'):
        se.measure(street)
    scan = se.measure(street, sigma={"P": 2e-6, "Q": 2e-6}).with_noise(1)
    assert se.estimate(street, scan).vm == pytest.approx(se.power_flow(street).vm, abs=0.005)


@pytest.mark.parametrize("name", [name for name in se.case_names() if name != "tq1"])
def test_the_default_sigma_suits_every_built_in_case(name):
    assert len(se.measure(se.load_case(name).network)) > 0  # a warning is an error here


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies_keep_their_names(twin):
    scan = SCAN.with_errors({"P2-4": 20})
    result, report = se.estimate(NETWORK, scan), se.identify(NETWORK, scan)
    for value in scan, scan.values, NETWORK, CASE, CASE.truth, result, report:
        shown = repr(value)  # which also fills the caches
        assert repr(twin(value)) == shown
    assert twin(scan).values["V1"] == twin(scan.values)["V1"] == scan.values[0]
    assert twin(result).residuals["P2-4"] == result.residuals["P2-4"]
    assert twin(report).estimate.fitted["V1"] == report.estimate.fitted["V1"]
    assert se.identify(twin(NETWORK), twin(scan)).removed == ["P2-4"]


def test_a_copy_of_the_values_can_be_changed_by_name():
    values = copy.copy(THREE.values)
    values["P2"] = 9
    assert THREE.with_values(values).values.tolist() == [1, 9, 3]
    assert THREE.values["P2"] == 2


@pytest.mark.parametrize(
    ("encoding", "sigma", "angle"),
    [("ascii", "sigma", "(deg)"), ("cp1252", "sigma", "(°)"), ("utf-8", "σ", "(°)")],
)
def test_everything_prints_on_a_narrow_console(monkeypatch, encoding, sigma, angle):
    console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    result = se.estimate(NETWORK, SCAN)
    print(SCAN, CASE, CASE.truth, result, se.identify(NETWORK, SCAN), sep="\n")
    print([SCAN.values], result.model.state_names, se.Scan([se.Meter("V", 1, name="北")], 1, 1))
    se.check("1.1", ...)
    text = console.buffer.getvalue().decode(encoding)
    heading, first = text.splitlines()[1:3]
    assert heading.split() == ["meter", "reading", sigma]
    assert len(heading) == len(first)
    assert angle in text
    assert console.errors == "strict"


def test_the_command_line_spells_out_what_the_console_lacks():
    data = ROOT / "se_lite" / "cases" / "data"
    files = data / "three-bus.json", data / "three-bus.conforming.csv"
    command = [sys.executable, "-m", "se_lite", "estimate", *files, "--identify"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}, check=True
    )
    assert b"(deg)" in done.stdout or b"chi^2" in done.stdout
    assert b"\\" not in done.stdout
