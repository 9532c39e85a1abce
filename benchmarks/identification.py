"""How often each identification method is right, and how long it takes.

python benchmarks/identification.py accuracy [--scans 1000] [--workers 2] [--methods beam lnr]
python benchmarks/identification.py scoring [--repeats 5]
python benchmarks/identification.py scale case9241pegase.m [--scans 3] [--methods beam lnr]
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import se_lite as se
from se_lite.estimation.wls import reestimate
from se_lite.identification.scoring import Scorer
from se_lite.identification.suspects import Suspects
from se_lite.study import ConformingPair, ScatteredErrors, Trial, compare
from se_lite.study.comparison import Outcome

SEED = 2004  # the methods' settings were chosen on seed 0


def listed(trial: Trial, report: Outcome) -> bool:
    """Say whether the true set of errors is among the ranked hypotheses."""
    assert isinstance(report, se.Identification)
    return any(set(hypothesis.removed) == set(trial.bad) for hypothesis in report.alternatives)


def outranked(trial: Trial, report: Outcome) -> bool:
    """Say whether the answer is wrong, yet likelier than the truth: no search could mend that."""
    assert isinstance(report, se.Identification)
    if set(report.removed) == set(trial.bad):
        return False
    try:
        truth = se.estimate(trial.network, trial.scan, dormant=trial.bad).objective
    except se.NotObservableError:
        return True
    extra = report.threshold**2 * (len(report.removed) - len(trial.bad))
    return report.estimate.objective + extra < truth + 1e-3


def accuracy(scans: int, workers: int, methods: list[str]) -> None:
    """Print each method's record on IEEE 30 with the standard metering plan."""
    case = se.load_case("ieee30")
    cells = {
        "clean": ScatteredErrors(case, 0),
        "conforming pair": ConformingPair(case),
        "5 errors": ScatteredErrors(case, 5),
        "1 error": ScatteredErrors(case, 1),
        "10 errors": ScatteredErrors(case, 10),
        "5 errors of 100 to 10,000σ": ScatteredErrors(case, 5, sizes=(100, 10_000)),
    }
    metrics = {"listed": listed, "outranked": outranked}
    with ProcessPoolExecutor(workers) as pool:
        for title, scenario in cells.items():
            trials = max(scans // 10, 1) if scenario.sizes[0] >= 100 else scans  # these are slow
            study = compare(
                scenario, methods, trials=trials, seed=SEED, metrics=metrics, executor=pool
            )
            print(f"\n{title}: {study}")
            for method, records in study.records.items():
                line = f"{method}: {1000 * np.mean([r.seconds for r in records]):.0f} ms a scan"
                if method != "lnr" and "lnr" in methods:
                    lead = (100 * number for number in study.lead(method, "lnr"))
                    line += ", {:.1f} ({:.1f} to {:.1f}) points ahead of lnr".format(*lead)
                print(line, flush=True)


def scoring(repeats: int) -> None:
    """Time one neighbourhood on IEEE 118: two meters blamed, and each other meter in turn."""
    case = se.load_case("ieee118")
    trial = ScatteredErrors(case, 3)(np.random.default_rng(SEED))
    base = list(trial.bad[:2])
    near = se.estimate(case.network, trial.scan, dormant=base)
    initial = se.estimate(case.network, trial.scan)
    suspects = Suspects.of(initial, se.residual_threshold(len(trial.scan)))
    times = []
    for _ in range(repeats):  # each repeat pays for its own Jacobian, factorisation and diagonal
        start = time.process_time()
        here = Scorer.of(initial, suspects, near).trial(suspects.names.positions(base).tolist())
        scores = here.objective - here.gains
        times.append(time.process_time() - start)
    others = np.flatnonzero(np.isfinite(scores))
    start = time.process_time()
    exact = np.array([reestimate(near, [suspects.names[i]]).objective for i in others])
    slow, quick = time.process_time() - start, float(np.median(times))
    print(f"{len(others)} hypotheses scored in {1000 * quick:.1f} ms, or estimated in {slow:.2f} s")
    gap = abs(scores[others] - exact).max()
    print(f"{slow / quick:.0f} times faster; J differs by at most {gap:.3f}")


def scale(path: str, scans: int, methods: list[str]) -> None:
    """Time identification on a large network, against one estimate of it."""
    network = se.read_network(path)
    truth = se.power_flow(network)
    exact = se.measure(network, state=truth)
    case = se.Case(network.name, network, truth, exact, exact, {})
    print(f"{len(network.buses)} buses, {len(exact)} meters")
    se.estimate(network, exact)
    start = time.process_time()
    se.estimate(network, exact.with_noise(SEED))
    print(f"one estimate: {time.process_time() - start:.2f} s")
    for errors in 0, 3, 20:
        study = compare(ScatteredErrors(case, errors), methods, trials=scans, seed=SEED)
        for method, records in study.records.items():
            seconds = np.median([record.seconds for record in records])
            missed = sum(len(record.missed) for record in records)
            healthy = sum(len(record.healthy_removed) for record in records)
            print(
                f"{errors} errors, {method}: {seconds:.1f} s a scan; in {scans} scans, "
                f"{missed} missed and {healthy} healthy removed",
                flush=True,
            )


def main() -> None:
    """Run the benchmark named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    command = commands.add_parser("accuracy")
    command.set_defaults(run=accuracy)
    command.add_argument("--scans", type=int, default=1000)
    command.add_argument("--workers", type=int, default=2)
    command.add_argument(
        "--methods", nargs="+", default=["beam", "tabu", "branch-and-bound", "lnr"]
    )
    command = commands.add_parser("scoring")
    command.set_defaults(run=scoring)
    command.add_argument("--repeats", type=int, default=5)
    command = commands.add_parser("scale")
    command.set_defaults(run=scale)
    command.add_argument("path", help="a MATPOWER case file")
    command.add_argument("--scans", type=int, default=3)
    command.add_argument("--methods", nargs="+", default=["beam", "lnr"])
    arguments = vars(parser.parse_args())
    arguments.pop("run")(**arguments)


if __name__ == "__main__":
    main()
