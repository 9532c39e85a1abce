"""Zero-pivot analysis against the worked examples of Asada's thesis, section 2.6."""

import numpy as np
import pytest

import se_lite as se
from se_lite import published
from se_lite.observability import analyse, zero_pivots

EXAMPLES = published.load("observability")
del EXAMPLES["credit"]


def greek(names):
    return [name.replace("th", "θ") for name in names]


def example(key):
    """Return the network, its meters, the thesis's row order and its variable order."""
    inputs = EXAMPLES[key]["inputs"]
    status, meters, rows = {}, [], []
    for kind, *ends in inputs["measurements"]:
        place = "-".join(map(str, ends))
        if kind in ("open", "closed"):
            status[tuple(ends)] = kind
            rows.append(f"S{place}")
        else:
            meters.append(f"P{place}")
            rows.append(f"P{place}")
    network = se.Network(
        [se.Bus(node) for node in inputs["nodes"]],
        [se.Branch(*ends, x=1.0) for ends in inputs["lines"]],
        switches=[se.Switch(*ends, status[tuple(ends)]) for ends in inputs["switches"]],
        model="dc",
    )
    return network, meters, rows, greek(inputs["variables"])


@pytest.mark.parametrize("key", EXAMPLES)
def test_worked_example(key):
    network, meters, rows, order = example(key)
    printed, recomputed = EXAMPLES[key]["printed"], EXAMPLES[key]["recomputed"]
    result = zero_pivots(network, meters, order=order)
    first = result.history[0]
    assert first.H[first.rows.positions(rows)].tolist() == recomputed["H"]
    assert result.rank == recomputed["rank"] == printed.get("rank", result.rank)
    assert result.zero_pivots == greek(recomputed["zero_pivots"])
    assert result.observable_branches == recomputed["observable"]
    assert result.unobservable_branches == recomputed["unobservable"]
    assert result.observable == printed.get("all_observable", False)
    if key in ("a", "b", "c"):
        assert result.zero_pivots == greek(printed["zero_pivots"])


@pytest.mark.parametrize("key", EXAMPLES)
def test_every_round_factorises_its_gain_matrix(key):
    network, meters, _, order = example(key)
    for step in zero_pivots(network, meters, order=order).history:
        assert np.allclose(step.U.T * step.pivots @ step.U, step.H.T @ step.H)
        assert np.allclose(step.H @ step.x, 0)


@pytest.mark.parametrize("key", EXAMPLES)
def test_the_estimators_own_model_sees_the_same_branches(key):
    network, meters, _, _ = example(key)
    expected = EXAMPLES[key]["recomputed"]["observable"]
    assert analyse(network, meters).observable_branches == expected


def test_the_printed_factor_of_case_a():
    network, meters, _, order = example("a")
    step = zero_pivots(network, meters, order=order).history[0]
    assert step.pivots.tolist() == pytest.approx([1, 1, 1, 0, 1, 0])
    assert np.allclose(step.U[0], [1, 0, 0, 0, -1, 0])
    assert np.allclose(step.U[2], [0, 0, 1, -1, 0, 0])


def test_nine_nodes_give_the_printed_pivots_and_state_without_p7():
    network, meters, _, order = example("nine_node")
    printed = EXAMPLES["nine_node"]["printed"]
    meters.remove("P7")
    references = {"θ9": 1, "P7-9": 2, "P7-8": 3}
    result = zero_pivots(network, meters, order=order, references=references)
    assert result.zero_pivots == greek(printed["zero_pivots"])
    # The printed vector leaves θ9 out, and has every angle 5 lower.
    x = result.history[0].x
    assert [*(x[:8] - 5), *x[9:]] == pytest.approx(printed["x"])
    assert result.history[0].flows[["6-8", "2-4", "4-9"]] == pytest.approx([-2, -2, -2])


def test_the_published_rounds_drop_a_branch_that_is_observable():
    network, meters, _, order = example("nine_node")
    result = zero_pivots(network, meters, order=order)
    assert set(result.retained) == set(EXAMPLES["nine_node"]["printed"]["final_observable"])
    assert set(result.history[0].discarded) == {"P4", "P7", "P9", "S7-9", "S7-8"}
    assert result.history[1].removed == ["5-8"]
    assert "5-8" in result.observable_branches
    assert "round" in repr(result)


def test_equal_reactances_can_blind_a_plan_that_is_topologically_sound():
    # A balanced bridge: 1 and 4 are seen from 2 and 3 only through their sum.
    pairs = (1, 2), (1, 3), (2, 4), (3, 4), (2, 3)
    network = se.Network(
        [se.Bus(i) for i in range(1, 5)], [se.Branch(*p, x=0.1) for p in pairs], model="dc"
    )
    meters = ["P2", "P3", "P2-3"]
    assert not zero_pivots(network, meters).observable
    assert zero_pivots(network, meters, mode="topological").observable
    assert not analyse(network, meters).observable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "graph"}, "numerical or topological"),
        ({"order": ["θ1"]}, "each variable once"),
        ({"references": {"θ7": 1}}, "θ7"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(se.InputError, match=message):
        zero_pivots(se.load_case("three-bus").network, ["P1-2"], **options)


def test_no_meters_leave_every_bus_alone():
    result = zero_pivots(se.load_case("three-bus").network, [])
    assert (result.rank, result.islands) == (0, [[1], [2], [3]])
