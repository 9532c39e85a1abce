"""h and H against the branch equations, written out again and differentiated by sympy."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from support.networks import random_network

import se_lite as se


def symbolic_ac(network, meters):
    V = {bus: sp.Symbol(f"V{bus}", positive=True) for bus in network.bus_ids}
    th = {bus: sp.Symbol(f"θ{bus}", real=True) for bus in network.bus_ids}

    def flow(branch, bus):
        if not branch.in_service:
            return sp.S.Zero, sp.S.Zero
        y = 1 / complex(branch.r, branch.x)
        near, far = V[branch.from_bus] / branch.tap, V[branch.to_bus]
        d = th[branch.from_bus] - th[branch.to_bus] - np.radians(branch.shift_deg)
        if bus != branch.from_bus:
            near, far, d = far, near, -d
        return (
            near**2 * y.real - near * far * (y.real * sp.cos(d) + y.imag * sp.sin(d)),
            -(near**2) * (y.imag + branch.b / 2)
            - near * far * (y.real * sp.sin(d) - y.imag * sp.cos(d)),
        )

    def reading(meter):
        k = meter.bus
        if meter.to_bus is None:
            bus = network.buses[network.index[k]]
            flows = [flow(b, k) for b in network.branches if k in (b.from_bus, b.to_bus)]
            P = sum(p for p, _ in flows) + bus.g_shunt * V[k] ** 2
            Q = sum(q for _, q in flows) - bus.b_shunt * V[k] ** 2
        else:
            parallel = [b for b in network.branches if {b.from_bus, b.to_bus} == {k, meter.to_bus}]
            P, Q = flow(parallel[(meter.circuit or 1) - 1], k)
        current = sp.sqrt(P**2 + Q**2) / V[k]
        return {"V": V[k], "angle": th[k], "P": P, "Q": Q, "I": current}[meter.kind]

    return sp.Matrix([reading(meter) for meter in meters]), [*th.values(), *V.values()]


@pytest.mark.parametrize("seed", [0, 1])
def test_ac_readings_and_jacobian_match_sympy(seed):
    network = random_network(seed, size=4)
    meters = se.metering_plan(network, "full")
    meters += [replace(m, kind="I", name="") for m in meters if m.kind == "P"][::3]
    meters += [se.Meter("angle", network.bus_ids[0])]
    model = se.build_model(network, se.Scan(meters, 0, 1))
    h, symbols = symbolic_ac(network, meters)
    assert model.state_names == [str(symbol) for symbol in symbols]
    x = model.start() + np.random.default_rng(seed).normal(0, 0.05, len(symbols))
    values, jacobian = sp.lambdify(symbols, [h, h.jacobian(symbols)])(*x)
    np.testing.assert_allclose(model.h(x), values.ravel(), atol=1e-11)
    np.testing.assert_allclose(model.H(x).toarray(), jacobian, atol=1e-10)


def test_dc_flows_follow_the_angles_with_taps_and_shifts():
    network = random_network(3, model="dc")
    va = dict(zip(network.bus_ids, se.power_flow(network).va, strict=True))
    scan = se.measure(network, "full")
    leaving = {bus.id: bus.g_shunt for bus in network.buses}
    for meter, value in zip(scan.meters, scan.values, strict=True):
        if meter.to_bus is not None:
            b = network.branches[network.locate(meter)]
            forward = (va[b.from_bus] - va[b.to_bus] - np.radians(b.shift_deg)) / (b.x * b.tap)
            assert value == pytest.approx(forward if meter.bus == b.from_bus else -forward)
            leaving[meter.bus] += value
    for bus in network.buses:
        assert scan.values[f"P{bus.id}"] == pytest.approx(leaving[bus.id])
        if bus.id != network.reference:
            assert leaving[bus.id] == pytest.approx(-bus.p_load)
    assert va[network.reference] == pytest.approx(np.radians(10))


def test_the_circuit_matrix_is_ohms_law():
    case = se.load_case("two-node")
    H = se.build_model(case.network, case.scan).H().toarray()
    np.testing.assert_allclose(H, [[1, 0], [0, 1], [0.75, -0.5], [-0.5, 1], [0.5, -0.5]])


def test_a_model_refuses_what_it_cannot_explain():
    case = se.load_case("ieee14")
    with pytest.raises(se.InputError, match=r"V1.*dc model"):
        se.estimate(case.network.with_model("dc"), case.scan)
    with pytest.raises(se.InputError, match=r"4-7 has r = 0"):
        se.measure(case.network.with_model("circuit"))


def test_changing_x_or_an_answer_in_place_leaves_later_answers_right():
    case = se.load_case("ieee14")
    model = se.build_model(case.network, case.scan)
    x = model.start()
    h, H = model.h(x), model.H(x)
    expected = h.copy(), H.toarray()
    h[:] = 0
    H.data[:] = 0
    H.eliminate_zeros()
    np.testing.assert_array_equal(model.h(x), expected[0])
    np.testing.assert_array_equal(model.H(x).toarray(), expected[1])
    x[:] = model.vector(case.truth)
    np.testing.assert_allclose(model.h(x), case.exact.values, atol=1e-9)
