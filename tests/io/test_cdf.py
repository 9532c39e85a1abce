"""The IEEE common data format. The cards are written here, from the format's list of columns."""

from dataclasses import replace

import numpy as np
import pytest
from support.networks import random_network

import se_lite as se

TITLE = " 01/02/03 NOBODY                50.0 2003 S Invented system"
pytestmark = pytest.mark.filterwarnings("error")


def bus_card(number, name, kind, *, v=1.0, angle=0, load=(0, 0), gen=(0, 0), kv=0, **more):
    wanted, remote, shunt = more.get("wanted", v), more.get("remote", 0), more.get("shunt", (0, 0))
    return (
        f"{number:4} {name:12} {1:2}{1:3} {kind:2} {v:6.4f}{angle:7.2f}"
        f"{load[0]:9.4f}{load[1]:10.4f}{gen[0]:8.2f}{gen[1]:8.2f} {kv:7.2f} {wanted:6.4f}"
        f"{9999:8.2f}{-9999:8.2f}{shunt[0]:8.5f}{shunt[1]:8.5f} {remote:4}"
    )


def branch_card(first, second, r, x, b=0, tap=0, shift=0, side="0"):
    return (
        f"{first:4} {second:4} {1:2}{1:3} 1 0{r:10.7f}{x:11.8f}{b:10.7f}    0     0     0"
        f"    0 {side}  {tap:6.4f} {shift:7.2f} 0.90431.10435 .00400     0.0   15.0"
    )


def deck(buses, branches):
    heads = (
        "BUS DATA FOLLOWS    57 ITEMS",
        "BRANCH DATA FOLLOWS    80 ITEMS",
    )  # wrong, as in real ones
    return "\n".join(
        [TITLE, heads[0], *buses, "-999 1", heads[1], *branches, "-999", "END OF DATA"]
    )


SMALL = deck(
    [
        bus_card(1, "North 132", 3, v=1.04, angle=30, kv=132),
        bus_card(2, "2", 2, v=1.01, wanted=1.02, gen=(25, 5), remote=2),
        bus_card(3, "Mill 1  1  0", 2, v=1.03, wanted=0.98, angle=-123.45, remote=9004),
        bus_card(9004, "", 1, load=(40, 10), gen=(5, 2), shunt=(0.01, -0.19)),
    ],
    [
        branch_card(1, 2, 0.01, 0.05, 0.02),
        branch_card(2, 3, 0.0, 0.2, tap=0.97, shift=-11.4, side=" "),
        branch_card(3, 9004, 0.02, -0.04),
    ],
)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "grid.txt").write_text(text)
        return se.read_network(tmp_path / "grid.txt")

    return read


def test_what_each_field_means(read):
    network = read("TAPE\n" + SMALL)
    north, two, mill, last = network.buses
    assert (network.name, network.base_mva, network.reference) == ("Invented system", 50, 1)
    assert (north.name, north.v_set, north.angle_deg, north.base_kv) == ("North 132", 1.04, 30, 132)
    assert (two.v_set, two.p_gen, two.base_kv) == (1.02, 0.5, None)
    assert mill.v_set == 1.03  # the 0.98 is for the bus that it controls
    assert (last.v_set, last.p_load, last.p_gen, last.q_gen) == (None, 0.8, 0.1, 0.04)
    assert (last.g_shunt, last.b_shunt) == pytest.approx((0.01, -0.19))
    assert list(network.branches) == [
        se.Branch(1, 2, 0.01, 0.05, 0.02),
        se.Branch(2, 3, 0, 0.2, tap=0.97, shift_deg=-11.4),
        se.Branch(3, 9004, 0.02, -0.04),
    ]


def cards(network):
    buses = [
        bus_card(
            bus.id,
            f"Bus {bus.id}",
            3 * (bus.id == network.reference),
            v=bus.v_set or 1,
            angle=bus.angle_deg,
            load=(50 * bus.p_load, 50 * bus.q_load),
            shunt=(bus.g_shunt, bus.b_shunt),
        )
        for bus in network.buses
    ]
    live = [b for b in network.branches if b.in_service]
    return buses, [
        branch_card(b.from_bus, b.to_bus, b.r, b.x, b.b, b.tap, b.shift_deg) for b in live
    ]


def spread(card):
    return card.replace("-", " -").replace("0.90431.1", "0.9043 1.1").split()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "retyped",
    [
        lambda card: card,
        lambda card: card + "  231",
        lambda card: " ".join(spread(card)),
        lambda card: "\t".join(spread(card)),
        *(lambda card, n=n: " " * n + card for n in (1, 2, 5, 9)),
        str.lstrip,
    ],
)
def test_a_network_comes_back_wherever_its_cards_stand(read, seed, retyped):
    network = random_network(seed, 8)
    again = read(deck(*([retyped(card) for card in part] for part in cards(network))))
    assert [bus.name for bus in again.buses] == [f"Bus {bus}" for bus in network.bus_ids]
    rounded = [replace(b, tap=round(b.tap, 4)) for b in network.branches]
    expected = se.power_flow(replace(network, branches=rounded))
    np.testing.assert_allclose(se.power_flow(again).vm, expected.vm, atol=2e-5)
    np.testing.assert_allclose(se.power_flow(again).va, expected.va, atol=2e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("50.0", "    ", "base power"),
        ("BRANCH DATA", "LINES", "no line says BRANCH DATA FOLLOWS"),
        ("\n-999\nEND OF DATA", "", "cut short"),
        ("   3 9004", "   3 9005", "line 11: bus 9005 is not in the bus data"),
        ("0.0100000", "0.O100000", "line 9: cannot read .* as a branch"),
        ("  3 1.0400", "  4 1.0400", "line 3: a bus's type is 0, 1, 2 or 3"),
        ("  40.0000", "  4O.0000", "line 6: cannot read .* as a bus"),
        ("   2    3  1", "2 3 1", "line 10: cannot read"),  # its blank field cannot be placed
    ],
)
def test_mistakes_are_located(read, old, new, message):
    assert SMALL.count(old) == 1
    with pytest.raises(se.InputError, match=rf"grid\.txt: .*{message}"):
        read(SMALL.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "0, 100.0, 33, 0, 0, 60 / PSS(R)E-33\nA title\n\n1,'A', 138.0, 3, 1, 1, 1, 1.0, 0.0\n",
        "0 100.0\n\n\n1 'A' 138.0 3 0 0 1 1 1.0 0.0\n0 / End of Bus data, begin load data\n",
    ],
)
def test_psse_is_recognised_whatever_its_name(read, text):
    with pytest.raises(se.InputError, match=r"PSS/E.*psse2mpc"):
        read(text)
