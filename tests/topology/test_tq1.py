"""The TQ1 substation, held to the thesis's printed figures and to Kirchhoff's law by hand."""

from dataclasses import replace

import numpy as np
import pytest

import se_lite as se
from se_lite import published
from se_lite.topology import merge, with_statuses, zoom

PRINTED = published.load("substation_tq1")
KIRCHHOFF = PRINTED["recomputed_kirchhoff_only"]
CASE = se.load_case("tq1")
ACTIVE = CASE.scan.only([name for name in CASE.scan.names if name[0] == "P"])
BAYS = [row for row in PRINTED["meters"] if row[0] != 33]
WRONG = with_statuses(CASE.network, {"S5-50": "open"})


def test_the_case_holds_the_published_yard_and_readings():
    ours = [[s.from_bus, s.to_bus, s.status == "closed"] for s in CASE.network.switches]
    assert ours == [row for row in PRINTED["switches_from_to_closed"] if row[0] < 7000]
    for _, f, t, p, q, *_ in PRINTED["meters"]:
        values = CASE.scan.values[f"P{f}-{t}"], CASE.scan.values[f"Q{f}-{t}"]
        assert values == pytest.approx((p / 100, q / 100))
    with pytest.raises(se.InputError, match="true state is not known"):
        _ = CASE.truth


def test_the_estimates_are_near_the_printed_ones():
    """The thesis's differ a little from bay to bay, since it has the lines too."""
    result = se.estimate(CASE.network, CASE.scan)
    assert result.bad_data is False
    for _, f, t, _, _, p, q, rN_p, rN_q in BAYS:
        for kind, fitted, rN in ("P", p, rN_p), ("Q", q, rN_q):
            assert 100 * result.fitted[f"{kind}{f}-{t}"] == pytest.approx(fitted, abs=0.1)
            assert result.normalized_residuals[f"{kind}{f}-{t}"] == pytest.approx(rN, abs=0.12)


def test_the_bays_share_the_imbalance_equally():
    result = se.estimate(CASE.network.with_model("dc"), ACTIVE)
    residuals = [100 * result.residuals[f"P{f}-{t}"] for _, f, t, *_ in BAYS]
    np.testing.assert_allclose(residuals, sum(row[3] for row in BAYS) / 14, rtol=0.002)


def leaky(network):
    """The thesis's active problem, in which a zero injection is a reading of variance 1e-5."""
    idle = [f"P{bus.id}" for bus in network.buses if bus.zero_injection]
    buses = [replace(bus, zero_injection=False, slack=bus.id == 6) for bus in network.buses]
    sigmas = [*ACTIVE.sigmas, *[1e-5**0.5] * len(idle)]
    scan = se.Scan([*ACTIVE.meters, *idle], [*ACTIVE.values, *[0] * len(idle)], sigmas)
    switches = [replace(s, sigma=1e-5**0.5) if s.status == "open" else s for s in network.switches]
    return se.estimate(replace(network, buses=buses, switches=switches, model="dc"), scan)


def test_kirchhoff_alone_with_the_variances_of_the_thesis():
    result, wrong = leaky(CASE.network), leaky(WRONG)
    assert result.objective == pytest.approx(KIRCHHOFF["J_active"], abs=1e-3)
    residual, rN = 100 * result.residuals["P51-3"], result.normalized_residuals["P51-3"]
    assert residual == pytest.approx(KIRCHHOFF["line_bay_residual_MW"], abs=1e-3)
    assert rN == pytest.approx(KIRCHHOFF["line_bay_rN"], abs=5e-3)
    ours = [wrong.objective, *(wrong.normalized_residuals[name] for name in ("S5-50", "P51-3"))]
    assert ours == pytest.approx(list(KIRCHHOFF["switch_5_50_reported_open"].values()), abs=0.01)


def test_a_wrong_status_ties_with_the_meter_in_series():
    report = se.identify(WRONG.with_model("dc"), ACTIVE)
    assert (report.removed, report.ties) == (["S5-50"], (["S5-50", "P51-3"],))


@pytest.mark.parametrize("method", ["beam", "lnr", "tabu", "branch-and-bound"])
def test_with_reactive_power_the_status_is_blamed(method):
    assert se.identify(WRONG, CASE.scan, method).removed == ["S5-50"]


def test_the_yard_is_one_bus_and_zooming_reopens_it():
    assert merge(CASE.network, CASE.scan).network.bus_ids == (5,)
    assert zoom(CASE.network, CASE.scan).removed == []
    assert zoom(WRONG, CASE.scan).removed == ["S5-50"]
