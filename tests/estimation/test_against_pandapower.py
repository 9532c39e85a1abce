"""Power flows and estimates against pandapower, on its own copies of the IEEE cases."""

import numpy as np
import pytest
from pandapower import create_measurement, networks, runpp
from pandapower.estimation import estimate
from pandapower.pypower.makeYbus import makeYbus
from support.networks import random_network

import se_lite as se

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize(("ours", "theirs"), [("ieee14", "case14"), ("ieee30", "case_ieee30")])
def test_power_flow_of_the_built_in_cases(ours, theirs):
    net = getattr(networks, theirs)()
    runpp(net, trafo_model="pi", numba=False, tolerance_mva=1e-9)
    truth = se.load_case(ours).truth
    np.testing.assert_allclose(truth.vm, net.res_bus.vm_pu, atol=1e-7)
    np.testing.assert_allclose(np.degrees(truth.va), net.res_bus.va_degree, atol=1e-5)


def pypower_case(network):
    bus, branch = np.zeros((len(network.buses), 18)), np.zeros((len(network.branches), 26))
    for i, b in enumerate(network.buses):
        bus[i, [0, 4, 5]] = i, b.g_shunt, b.b_shunt
    for k, b in enumerate(network.branches):
        ends = network.index[b.from_bus], network.index[b.to_bus]
        branch[k, [0, 1, 2, 3, 4, 8, 9, 10]] = (
            *ends,
            b.r,
            b.x,
            b.b,
            b.tap,
            b.shift_deg,
            b.in_service,
        )
    return bus, branch


@pytest.mark.parametrize("seed", [0, 1, 2, "ieee118"])
def test_power_flow_balances_under_pandapowers_admittance_matrix(seed):
    network = se.load_case(seed).network if seed == "ieee118" else random_network(seed, 9)
    state = se.power_flow(network)
    U = state.vm * np.exp(1j * state.va)
    S = U * (makeYbus(1.0, *pypower_case(network))[0] @ U).conj()
    for bus, power, vm in zip(network.buses, S, state.vm, strict=True):
        if bus.id != network.reference:
            assert power.real == pytest.approx(bus.p_gen - bus.p_load, abs=1e-8)
        if bus.v_set:
            assert vm == pytest.approx(bus.v_set)
        else:
            assert power.imag == pytest.approx(bus.q_gen - bus.q_load, abs=1e-8)


def test_estimate_of_ieee14():
    case, net = se.load_case("ieee14"), networks.case14()
    # pandapower counts a bus's shunt in its injection, so bus 9's Q meter is left out.
    scan = case.scan.without("Q9")
    lines = {(f + 1, t + 1): k for k, f, t in net.line[["from_bus", "to_bus"]].itertuples()}
    trafos = {(f + 1, t + 1): k for k, f, t in net.trafo[["hv_bus", "lv_bus"]].itertuples()}
    for meter, value, sigma in zip(scan.meters, scan.values, scan.sigmas, strict=True):
        kind, pair = meter.kind.lower(), (meter.bus, meter.to_bus)
        if kind == "v":
            create_measurement(net, kind, "bus", value, sigma, meter.bus - 1)
        elif meter.to_bus is None:
            create_measurement(net, kind, "bus", -100 * value, 100 * sigma, meter.bus - 1)
        elif pair in lines:
            create_measurement(net, kind, "line", 100 * value, 100 * sigma, lines[pair], "from")
        else:
            side, k = ("hv", trafos[pair]) if pair in trafos else ("lv", trafos[pair[::-1]])
            create_measurement(net, kind, "trafo", 100 * value, 100 * sigma, k, side)
    assert estimate(net, init="flat", tolerance=1e-9, zero_injection=None)["success"]
    result = se.estimate(case.network, scan)
    np.testing.assert_allclose(result.vm, net.res_bus_est.vm_pu, atol=1e-7)
    np.testing.assert_allclose(np.degrees(result.va), net.res_bus_est.va_degree, atol=1e-5)
