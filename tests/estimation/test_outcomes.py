"""Awkward networks and bad arguments end in a named outcome."""

from dataclasses import replace

import numpy as np
import pytest

import se_lite as se


def two_islands(**second):
    buses = [
        se.Bus(1, v_set=1.0),
        se.Bus(2, p_load=0.3),
        se.Bus(7, **second),
        se.Bus(8, p_load=0.2),
    ]
    return se.Network(buses, [se.Branch(1, 2, 0.01, 0.1), se.Branch(7, 8, 0.01, 0.1)])


def test_each_live_island_has_its_own_reference():
    network = two_islands(slack=True, v_set=1.03, angle_deg=20.0)
    result = se.estimate(network, se.measure(network))
    assert result.vm[2] == pytest.approx(1.03)
    np.testing.assert_allclose(np.degrees(result.va[[0, 2]]), [0, 20])


def test_an_island_is_dead_unless_its_meters_show_life():
    live = se.measure(two_islands(slack=True, v_set=1.03)).with_noise(0)
    network = two_islands()
    assert se.estimate(network, live).state.de_energised == []
    result = se.estimate(network, se.measure(network).with_noise(0))
    assert result.state.de_energised == [7, 8]
    assert result.bad_data is False
    assert np.isfinite(result.normalized_residuals).all()


def test_a_reading_on_a_branch_out_of_service_is_bad_data():
    network = se.load_case("ieee14").network
    network = replace(
        network, branches=[*network.branches, se.Branch(1, 14, 0, 1, in_service=False)]
    )
    scan = se.measure(network, [*se.metering_plan(network), "P1-14"]).with_values({"P1-14": 0.3})
    assert se.identify(network, scan).removed == ["P1-14"]


def test_a_large_phase_shift_needs_no_special_start():
    buses = [se.Bus(1, v_set=1.0), se.Bus(2), se.Bus(3, p_load=0.5, q_load=0.1)]
    branches = [se.Branch(1, 2, 0.005, 0.1, shift_deg=150.0), se.Branch(2, 3, 0.02, 0.05)]
    network = se.Network(buses, branches)
    result = se.estimate(network, se.measure(network).with_noise(0))
    assert np.degrees(result.va[1]) == pytest.approx(-153, abs=0.3)


def test_ammeters_alone_do_not_make_a_network_observable():
    network = se.load_case("two-bus").network
    with pytest.raises(se.NotObservableError, match="no direction") as caught:
        se.estimate(network, se.measure(network, ["V1", "V2", "I1-2"]))
    assert caught.value.buses == [2]


def test_non_convergence_says_what_to_check_and_keeps_the_history():
    case = se.load_case("ieee14")
    with pytest.raises(se.NotConvergedError, match=r"2 iterations.*per unit") as caught:
        se.estimate(case.network, case.scan, max_iterations=2)
    assert len(caught.value.history) == 3


def test_a_power_flow_with_no_solution_is_refused():
    network = se.Network([se.Bus(1), se.Bus(2, p_load=20.0)], [se.Branch(1, 2, x=0.1)])
    with pytest.raises(se.NotConvergedError, match=r"worst mismatch is at [PQ]2"):
        se.power_flow(network)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dormant": "P1-22"}, "Did you mean P1-2"),
        ({"dormant": "P2", "perfect": "P2"}, "both dormant and perfect"),
        ({"alpha": 5}, "probability"),
        ({"solver": "magic"}, "no solver"),
        ({"start": [0.0]}, "θ2 and θ3"),
    ],
)
def test_bad_arguments(options, message):
    case = se.load_case("three-bus")
    with pytest.raises(se.InputError, match=message):
        se.estimate(case.network, case.scan, **options)
