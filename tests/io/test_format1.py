"""Files saved by the first release must open whole in every later one. Never rewrite them."""

from pathlib import Path

import pytest

import se_lite as se

STORED = Path(__file__).parent / "format1"


def test_the_network_keeps_every_field():
    network = se.read_network(STORED / "network.json")
    assert network == se.Network(
        [
            se.Bus(10, 138, v_set=1.02, slack=True, angle_deg=5, position=(0, 0), name="North"),
            se.Bus(20, 138, g_shunt=0.01, b_shunt=0.05, zero_injection=True),
            se.Bus(30, 138, p_load=0.6, q_load=0.2, p_gen=0.1, q_gen=0.02),
            se.Bus(31, 138, p_load=0.2),
        ],
        [
            se.Branch(10, 20, r=0.01, x=0.1, b=0.02, tap=1.02, shift_deg=3, g=0.001),
            se.Branch(20, 30, r=0.02, x=0.12),
            se.Branch(20, 30, r=0.03, x=0.15),
            se.Branch(10, 30, r=0.01, x=0.2, in_service=False),
        ],
        reference=10,
        base_mva=50,
        switches=[se.Switch(30, 31, "closed", "Coupler", sigma=1e-4)],
        name="Every field",
        credit="Made up for this test.",
    )


@pytest.mark.parametrize("name", ["scan.csv", "scan-in-units.xlsx"])
def test_the_scan_gives_the_same_estimate(name):
    network = se.read_network(STORED / "network.json")
    scan = se.read_measurements(STORED / name, network)
    result = se.estimate(network, scan)
    assert scan.values["P20-30c2"] == pytest.approx(0.3075503748)
    assert (len(scan), result.dof, result.objective) == (16, 11, pytest.approx(5.025706, rel=1e-5))
