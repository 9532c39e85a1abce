"""Conforming breaker-and-meter errors on a stand-in for the R1 system of Asada's thesis.

python benchmarks/breakers.py [--cases 50] [--seed 0] [--methods tabu lnr]
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import se_lite as se
from se_lite.tables import Table

Method = Callable[[se.Network, se.Scan], se.Identification]
METHODS: dict[str, Method] = {
    "tabu": partial(se.identify, method="tabu"),
    "lnr": partial(se.identify, method="lnr"),
    "tabu-zoomed": lambda network, scan: se.topology.zoom(network, scan, "tabu").report,
    "beam": se.identify,
}


def rank(report: se.Identification, switch: str, strict: set[str] | None = None) -> int | None:
    """Return the true cause's place in the ranking.

    That is the switch and its P meter, and nothing else but its Q meter: a reactive flow is often
    too near zero for a reading of zero to be an error. `strict` demands exactly the set given.
    """
    least, reactive = {switch, "P" + switch[1:]}, {"Q" + switch[1:]}
    for place, hypothesis in enumerate(report.alternatives[:10], 1):
        blamed = set(hypothesis.removed)
        if blamed == strict if strict else blamed - reactive == least:
            return place
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    args = parser.parse_args()

    case = se.load_case("ieee118")
    network, scan = se.topology.expand(case.network, case.scan)
    scenario = se.study.WrongStatus(network, scan, "conforming")
    trials = [scenario(np.random.default_rng([args.seed, i])) for i in range(args.cases)]
    print(
        f"{len(network.buses)} nodes; {len(network.switches)} statuses and {len(scan)} meters in "
        f"doubt; {args.cases} cases among {len(scenario.switches)} breakers"
    )
    rows = []
    for name in args.methods:
        places, exact, cpu, wall = [], [], [], []
        for trial in trials:
            start = time.process_time(), time.perf_counter()
            report = METHODS[name](trial.network, trial.scan)
            cpu.append(time.process_time() - start[0])
            wall.append(time.perf_counter() - start[1])
            places.append(rank(report, trial.bad[-1]))
            exact.append(rank(report, trial.bad[-1], set(trial.bad)))
            print(
                f"{name:12}{trial.bad[-1]:12}place {places[-1]}, {cpu[-1]:.2f} s", file=sys.stderr
            )
        counts = [sum(place is not None for place in p) for p in (places, exact)]
        times = [f"{np.median(t):.2f} / {max(t):.2f}" for t in (cpu, wall)]
        rows.append([name, *counts, places.count(1), max(filter(None, places), default=0), *times])
        lost = [t.bad[-1] for t, place in zip(trials, places, strict=True) if place is None]
        print(f"{name} does not list: {' '.join(lost) or 'none'}", flush=True)
    columns = ["method", "in first ten", "strictly", "first", "worst place", "CPU s", "wall s"]
    print(Table(columns, rows, "Cases, and the median / longest time of one"))


if __name__ == "__main__":
    main()
