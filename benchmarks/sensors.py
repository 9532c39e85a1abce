"""Sensor faults on 2 and 14 buses, and observability analysis on a large network.

python benchmarks/sensors.py [--scans 2000] [--large case9241pegase.m]
"""

import argparse
import time
from collections import Counter

import numpy as np

import se_lite as se
from se_lite.sensors import Sensors, compare_phases, compare_remedies
from se_lite.tables import Table

FAULT = {"VT1.C": 15.0}
SHARED = {"CT1": "CT1-2", "phi1": "phi1-2"}
# Each variant of the paper's Table 3, with the percentages from an independent calculation.
VARIANTS = [
    (None, False, "89.6 / 4.5 / 0.0 / 5.9"),
    (None, True, "88.0 / 6.2 / 0.0 / 5.8"),
    (0.01, False, "63.5 / 25.8 / 5.4 / 5.4"),
    (0.01, True, "53.8 / 31.8 / 9.2 / 5.4"),
]


def table_3(scans: int) -> Table:
    """Count where the largest-residual test puts the blame on two buses."""
    case, rows = se.load_case("two-bus"), []
    for angle_sigma, shared, expected in VARIANTS:
        sensors = Sensors(
            case.network, case.scan, angle_sigma=angle_sigma, shared=SHARED if shared else None
        )
        outcome = compare_remedies(
            sensors, FAULT, trials=scans, remedies=["meters"], threshold=3, clip=3
        )
        pairs = zip(outcome["meters"].blamed, outcome["meters"].innocent, strict=True)
        kinds = Counter((len(blamed) > len(wronged), bool(wronged)) for blamed, wronged in pairs)
        order = (True, False), (True, True), (False, True), (False, False)
        ours = " / ".join(f"{100 * kinds[kind] / scans:.1f}" for kind in order)
        rows.append([angle_sigma or "1 % of φ / 3", shared, ours, expected])
    title = "Blame in %: bus 1 only / both / bus 2 only / none (printed: 51 / 30 / 10 / 9)"
    return Table(["angle σ", "shared CT", "ours", "independent"], rows, title)


def remedies(name: str, scans: int, threshold: float | None) -> Table:
    """Try each remedy on the same faulty scans, and on clean ones."""
    case = se.load_case(name)
    sensors = Sensors(case.network, case.scan)
    faulty = compare_remedies(sensors, FAULT, trials=scans, threshold=threshold, clip=3)
    clean = compare_remedies(sensors, {}, trials=scans // 2, seed=1, threshold=threshold)
    rows, notes = [], []
    for row, quiet in zip(faulty.table().rows, clean.table().rows, strict=True):
        outcome = faulty[str(row[0])]
        named = sum(names[:1] in (("VT1",), ("VT1.C",)) for names in outcome.blamed)
        worst = float(abs(outcome.angle_errors).max())
        rows.append([*row, worst, f"{100 * named / scans:.1f}", quiet[1]])
        notes.append(f"{row[0]} blames {dict(outcome.counts.most_common(6))}")
    columns = [*faulty.table().columns, "worst θ error %", "VT1 first %", "clean alarm %"]
    title = f"{name}: {scans} scans, threshold {threshold or 'for 1 % a scan'}"
    return Table(columns, rows, title, [*notes, *faulty.table().notes])


def phase_test(scans: int) -> str:
    """Compare the phases on two buses, at a threshold of 3.5."""
    case, rng = se.load_case("two-bus"), np.random.default_rng(0)
    exact = Sensors(case.network, case.scan).exact
    faulty = exact.with_errors(FAULT)
    found = [compare_phases(faulty.with_noise(rng), threshold=3.5).blamed for _ in range(scans)]
    named = np.mean(["VT1.C" in names for names in found])
    other = np.mean([len(names) > 1 for names in found])
    voltage = np.mean([any(name.startswith("VT2") for name in names) for names in found])
    return (
        f"Phases at 3.5, {scans} scans: VT1.C named in {named:.2%}; a healthy phase too in "
        f"{other:.2%}, of VT2 in {voltage:.2%}."
    )


def large(path: str) -> Table:
    """Time the check, the error's message and the analysis, with a share of the meters lost."""
    network, rng, rows = se.read_network(path), np.random.default_rng(0), []
    plan = se.metering_plan(network)
    for share in 1.0, 0.8, 0.5:
        scan = se.Scan([meter for meter in plan if rng.random() < share], 1.0, 0.01)
        seen, times = se.observability.analyse(network, scan), []
        for question in "observable", "verdict", "critical_sets", "restore":
            start = time.process_time()
            answer = getattr(seen, question)
            answer = answer() if callable(answer) else answer
            times.append(f"{time.process_time() - start:.2f}")
        rows.append([len(scan), len(seen.islands), len(seen.critical), len(answer), *times])
    columns = ["meters", "islands", "critical", "missing", "check", "message", "sets", "restore"]
    return Table(columns, rows, f"{len(network.buses)} buses, CPU seconds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=2000, help="on 2 buses; a quarter on 14")
    parser.add_argument("--large", help="a large network file, for the observability timings")
    arguments = parser.parse_args()
    if arguments.large:
        print(large(arguments.large), end="\n\n", flush=True)
    if scans := arguments.scans:
        print(table_3(scans), phase_test(10 * scans), sep="\n\n", end="\n\n", flush=True)
        print(remedies("two-bus", scans, 3), end="\n\n", flush=True)
        print(remedies("ieee14", max(2, scans // 4), None))


if __name__ == "__main__":
    main()
