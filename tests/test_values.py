"""Networks, scans and labelled arrays: frozen, validated and readable."""

import numpy as np
import pytest

import se_lite as se

BUSES = [se.Bus(1), se.Bus(2)]
DOUBLE = se.Network(BUSES, [se.Branch(1, 2, x=0.1), se.Branch(2, 1, x=0.2)])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: se.Network([]), "no buses"),
        (lambda: se.Network([se.Bus(1), se.Bus(1)]), "Bus 1 is listed twice"),
        (lambda: se.Network(BUSES, reference=3), "reference, bus 3"),
        (lambda: se.Network(BUSES, [se.Branch(1, 9, x=1)]), "ends at bus 9"),
        (lambda: se.Branch(1, 2), "no impedance"),
        (lambda: se.Branch(1, 1, x=1), "to itself"),
        (lambda: se.Branch(1, 2, x=float("nan")), "x must be a finite"),
        (lambda: se.Bus("1"), "whole number"),
        (lambda: se.Meter("V", 1, 2), "Leave to_bus empty"),
        (lambda: se.Scan(["W1"], 0, 1), "not a meter's name"),
        (lambda: se.Scan(["V1", "V2"], [1], 1), "2 meters"),
        (lambda: se.Scan(["V1", "V2"], [1, np.nan], 1), "value of V2"),
        (lambda: se.Scan(["P2"], 0, 0), "zero-injection"),
        (lambda: se.Scan([se.Meter("V", 1, name="a")] * 2, 0, 1), "Two meters are named 'a'"),
        (lambda: se.measure(DOUBLE, ["P1-2"]), "circuit as 1 or 2"),
        (lambda: se.measure(DOUBLE, ["V3"]), "names bus 3"),
        (lambda: se.load_case("ieee15"), "ieee14"),
    ],
)
def test_bad_values_are_refused_by_name(make, message):
    with pytest.raises(se.InputError, match=message):
        make()


def test_default_names_tell_repeats_and_circuits_apart():
    assert se.Scan(["P1-2", "P1-2", "P1-2c2"], 0, 1).names == ["P1-2", "P1-2#2", "P1-2c2"]
    assert se.measure(DOUBLE.with_model("dc")).names == ["P1", "P2", "P1-2", "P2-1c2"]


def test_a_scan_cannot_be_changed_in_place():
    source = np.array([1.0, 2.0])
    scan = se.Scan(["V1", "V2"], source, 0.1)
    source[0] = 9
    assert scan.with_errors({"V2": 5}).values["V2"] == 2.5
    with pytest.raises(ValueError, match="read-only"):
        scan.values[0] = 3
    assert scan.values.tolist() == [1, 2]


def test_noise_is_seeded_and_has_the_scans_spread():
    scan = se.load_case("ieee118").exact
    assert scan.with_noise(5).values.tolist() == scan.with_noise(5).values.tolist()
    assert np.std((scan.with_noise(5).values - scan.values) / scan.sigmas) == pytest.approx(1, 0.1)


def test_labels_never_outlive_a_computation():
    values = se.Scan(["V1", "V2"], [2, 1], 1).values
    assert values[["V2", "V1"]].tolist() == [1, 2]
    for derived in np.sort(values), values[::-1], -values:
        with pytest.raises(IndexError):
            derived["V1"]


def test_a_meters_name_stays_text_in_a_notebook():
    html = se.Scan([se.Meter("V", 1, name="<b>&")], 1, 1)._repr_html_()
    assert "&lt;b&gt;&amp;" in html


@pytest.mark.parametrize("name", se.case_names())
def test_every_case_has_credit_positions_and_a_consistent_truth(name):
    case = se.load_case(name)
    assert case.network.credit
    assert len({bus.position for bus in case.network.buses} - {None}) == len(case.network.buses)
    assert case.has_truth == (name != "tq1")
    if case.has_truth:
        result = se.estimate(case.network, case.exact)
        np.testing.assert_allclose(result.vm, case.truth.vm, atol=1e-8)
