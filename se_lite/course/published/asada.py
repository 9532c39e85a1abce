"""Asada's thesis (2004): three buses, the observability examples, and the real substations."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from se_lite.cases import load_case
from se_lite.course.published.figure import Figure, load
from se_lite.estimation import estimate
from se_lite.identification import identify
from se_lite.identification.tabu import Step
from se_lite.network import Branch, Bus, Network, Switch
from se_lite.observability.pivots import PivotAnalysis, zero_pivots
from se_lite.topology import with_statuses


def three_buses() -> Iterator[Figure]:
    """Yield the figures of sections 4.4, 4.6 and 5.5."""
    thesis, case = load("three_bus_conforming"), load_case("three-bus")
    printed = thesis["equations"]
    clean, apart, together = (
        identify(case.network, case.scans[name], "lnr", threshold=3)
        for name in ("clean", "non-conforming", "conforming")
    )
    analysis = clean.initial.analysis
    yield Figure(
        "Eq. 4.30, row 5 of H",
        printed["4.30 row 5"],
        analysis.H.toarray()[4].round(9),
        correction="Every later figure follows from our row, with a variance of 0.001.",
    )
    spread = np.sqrt(analysis.Omega.diagonal())
    yield Figure("Eq. 4.31, diagonal", printed["4.31 diagonal"], analysis.S.diagonal(), 1e-4)
    correlations = analysis.Omega[0] / spread / spread[0]
    yield Figure("Eq. 4.32, first row", printed["4.32 row 1"], correlations, 1e-4)
    scans = [("clean", clean, ["4.38"]), ("two errors", apart, ["4.39", "4.40", "4.41"])]
    for name, report, equations in [*scans, ("conforming", together, ["4.42", "4.43", "4.44"])]:
        history: Any = report.history
        rounds = [report.initial, *(step.estimate for step in history)]
        for number, result in zip(equations, rounds, strict=False):
            ours = result.normalized_residuals
            yield Figure(f"Eq. {number}, rᴺ, {name}", printed[number], ours, 0.001)
    yield Figure(
        "Eqs. 4.39 and 4.42, r",
        printed["4.39 r"] + printed["4.42 r"],
        [*apart.initial.residuals, *together.initial.residuals],
        0.001,
        correction="Three signs are misprinted. The normalized residuals have the right ones.",
    )
    change = together.initial.analysis.corrections(perfect=np.array([0]))[0]
    yield Figure(
        "Eq. 4.78, P1-2 made perfect",
        printed["4.78"],
        together.initial.scan.values[0] + change,
        1e-3,
    )
    yield from _tabu_walk(thesis["tabu"])


def _tabu_walk(printed: dict[str, Any]) -> Iterator[Figure]:
    case, path = load_case("three-bus"), printed["printed_path"]
    scan = case.scans["conforming"]
    options = {key: printed[key] for key in ("alpha", "beta", "tenure")}
    options |= {"evaluation": 1, "swaps": False, "intensify": False, "restarts": 0}
    walk = identify(case.network, scan, "tabu", **options).history
    steps = [step for step in walk if isinstance(step, Step)]

    def bits(removed: Iterable[str | None]) -> str:
        return "".join("0" if name in removed else "1" for name in scan.names)

    scored = {bits(step.removed): step.f for step in steps}
    for before, step in pairwise(steps):
        for move in step.neighbours:
            scored[bits({*before.removed} ^ {move.blame or move.acquit})] = move.f
    yield Figure("Tabu path, values of f", list(path.values()), [scored[d] for d in path], 1e-3)
    yield Figure(
        "Tabu path, f at step 8",
        list(path.values())[8],
        steps[8].f,
        1e-3,
        correction="The best move at that step leaves no redundancy, and the thesis passes it by. "
        "The two walks meet again at step 9.",
    )
    yield Figure("Tabu path, list at step 10", list(path)[10], bits(steps[10].removed))


def observability() -> Iterator[Figure]:
    """Yield the figures of section 2.6."""
    examples = load("observability")

    def pivots(key: str) -> str:
        return ", ".join(_greek(examples[key]["printed"]["zero_pivots"]))

    for key in "abc":
        found = _analysed(examples[key]["inputs"])
        yield Figure(f"Case {key}, zero pivots", pivots(key), ", ".join(found.zero_pivots))
    ring = examples["ring"]
    yield Figure("Ring, rank", ring["printed"]["rank"], _analysed(ring["inputs"]).rank)
    nine = examples["nine_node"]
    found, fewer = _analysed(nine["inputs"]), _analysed(nine["inputs"], without="P7")
    yield Figure(
        "Nine nodes, zero pivots",
        pivots("nine_node"),
        ", ".join(found.zero_pivots),
        correction="The printed three are those of the same system without the injection P7.",
    )
    yield Figure("The same, without P7", pivots("nine_node"), ", ".join(fewer.zero_pivots))
    kept = ", ".join(sorted(nine["printed"]["final_observable"]))
    yield Figure("Nine nodes, branches kept", kept, ", ".join(sorted(found.retained)))
    yield Figure(
        "Nine nodes, branches observable",
        kept,
        ", ".join(sorted(found.observable_branches)),
        correction="The thesis's algorithm drops 5-8, whose flow the null space shows to be known.",
    )


def _greek(names: list[str]) -> list[str]:
    return [name.replace("th", "θ") for name in names]


def _analysed(inputs: dict[str, Any], without: str = "") -> PivotAnalysis:
    rows = [(kind, tuple(ends)) for kind, *ends in inputs["measurements"]]
    meters = ["P" + "-".join(map(str, ends)) for kind, ends in rows if kind in ("flow", "inj")]
    status = {ends: kind for kind, ends in rows if kind in ("open", "closed")}
    network = Network(
        [Bus(node) for node in inputs["nodes"]],
        [Branch(f, t, x=1.0) for f, t in inputs["lines"]],
        switches=[Switch(f, t, status[f, t]) for f, t in inputs["switches"]],
        model="dc",
    )
    kept = [meter for meter in meters if meter != without]
    return zero_pivots(network, kept, order=_greek(inputs["variables"]))


def substations() -> Iterator[Figure]:
    """Yield the figures of section 3.7, Tables 4.1 and 4.2, and the tests on system R1."""
    thesis, case = load("substation_tq1"), load_case("tq1")
    bays = [dict(zip(thesis["meter_columns"], row, strict=True)) for row in thesis["meters"]]
    bays = [bay for bay in bays if bay["section"] != 33]  # the idle transfer bay has no line
    result = estimate(case.network, case.scan)
    yard = (
        "From Kirchhoff's current law inside the yard alone. The lines' impedances are not "
        "printed, so the small differences among the bays are beyond us."
    )
    for kind, unit in ("P", "MW"), ("Q", "Mvar"):
        names = [f"{kind}{bay['from']}-{bay['to']}" for bay in bays]
        flows, residuals = (
            [bay[key] for bay in bays] for key in (f"printed_{kind}_estimate", f"printed_rN_{kind}")
        )
        yield Figure(f"TQ1, flows in {unit}", flows, 100 * result.fitted[names], 0.1, remark=yard)
        yield Figure(
            f"TQ1, rᴺ of {kind}", residuals, result.normalized_residuals[names], 0.12, remark=yard
        )
    active = case.scan.only([name for name in case.scan.names if name[0] == "P"])
    wrong = estimate(with_statuses(case.network, {"S5-50": "open"}).with_model("dc"), active)
    yield Figure(
        "5-50 reported open: J, and rᴺ of the status and of meter 51",
        list(thesis["printed_with_5_50_open"].values()),
        [wrong.objective, *wrong.normalized_residuals[["S5-50", "P51-3"]]],
        missing="the larger system round the yard. The tie between the two suspects is the same.",
    )
    network = "the network, which the thesis does not print."
    yield Figure("S2: three substations in a grid", "Tables 3.9 to 3.29", None, missing=network)
    yield Figure("R1, 627 nodes: tabu search", "about 6 minutes a case", None, missing=network)
