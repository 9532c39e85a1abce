"""The IEEE 30 study of Freitas and others (2016), Tables 3 and 4, beside other methods.

    python benchmarks/correntropy.py --scans 1000 --workers 2

Every method sees the same seeded scans. The tables are printed as Markdown.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import se_lite as se
from se_lite.identification.front import DEFAULT_METHOD
from se_lite.study import compare
from se_lite.study.operation import DailyOperation

BANDS = (10, 15), (15, 20), (20, 25)
COUNTS = range(1, 6)
GOOD_ENOUGH = 0.01  # the paper's limit on M_V


METHODS = {
    "correntropy": se.robust.correntropy,
    "lnr": "lnr",
    DEFAULT_METHOD: DEFAULT_METHOD,
    "Huber": se.robust.huber,
}
# These are slower, or are shown only to be warned against. They see the first scans of each cell.
OTHERS = {
    "correntropy": se.robust.correntropy,
    "correntropy, Newton weights": partial(se.robust.correntropy, newton=True),
    "correntropy, the paper's stop": partial(se.robust.correntropy, min_window=0.02),
    "tabu": "tabu",
    "branch-and-bound": "branch-and-bound",
    "least absolute value": se.robust.least_absolute_value,
}


def run(methods, scans, executor):
    """Return each method's records, by number of errors and band of sizes."""
    case, cells = se.load_case("ieee30"), {}
    grid = [(0, BANDS[0]), *((count, band) for count in COUNTS for band in BANDS)]
    for seed, (count, band) in enumerate(grid):
        print(f"{count} errors of {band[0]} to {band[1]} σ", file=sys.stderr, flush=True)
        cells[count, band] = compare(
            DailyOperation(case, count, sizes=band),
            methods,
            trials=scans,
            seed=seed,
            executor=executor,
            progress=sys.stderr.isatty(),
        ).records
    return cells


def pooled(cells, method, count, bands=BANDS):
    return [record for band in bands for record in cells.get((count, band), {}).get(method, ())]


def success(record):
    """The paper's measure: every bad meter was rejected, whatever else was."""
    return not record.failure and not record.missed


def percent(flags):
    return f"{100 * np.mean(flags):.1f}" if flags else "–"


MEASURES = {
    "Every bad meter rejected (the paper's measure), %": lambda rs: percent([*map(success, rs)]),
    "Exactly the bad meters, %": lambda rs: percent([r.exact for r in rs]),
    "Healthy meters rejected a scan": lambda rs: (
        f"{np.mean([len(r.healthy_removed) for r in rs]):.2f}"
    ),
    "Mean M_V, per unit": lambda rs: f"{np.mean([r.state_error for r in rs if not r.failure]):.4f}",
    "Scans with no answer": lambda rs: str(sum(bool(r.failure) for r in rs)),
}


def show(title, rows):
    print(f"\n| {title} | " + " | ".join(map(str, range(6))) + " |\n|---|" + "--:|" * 6)
    for label, cells in rows.items():
        print(f"| {label} | " + " | ".join(cells) + " |", flush=True)


def papers_tables(cells):
    groups = {f"{low} to {high} σ": [(low, high)] for low, high in BANDS} | {"All": BANDS}
    for title, flags in {
        "Table 3: success, %": lambda rs: [success(r) for r in rs],
        f"Table 4: successes with M_V ≤ {GOOD_ENOUGH}, %": lambda rs: [
            r.state_error <= GOOD_ENOUGH for r in rs if success(r)
        ],
    }.items():
        rows = {
            label: [
                percent(
                    flags(pooled(cells, "correntropy", n, bands)) if n or label == "All" else []
                )
                for n in range(6)
            ]
            for label, bands in groups.items()
        }
        show(title, rows)


def comparison(cells, methods):
    for title, measure in MEASURES.items():
        show(title, {m: [measure(pooled(cells, m, n)) for n in range(6)] for m in methods})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scans", type=int, default=1000, help="scans a cell")
    parser.add_argument("--other-scans", type=int, help="for the slower methods; default a tenth")
    parser.add_argument("--workers", type=int, default=1, help="processes")
    options = parser.parse_args()
    fewer = max(1, options.scans // 10) if options.other_scans is None else options.other_scans
    with ProcessPoolExecutor(options.workers) as executor:
        if options.scans:
            print(f"Columns count the gross errors. {options.scans} scans a cell:")
            cells = run(METHODS, options.scans, executor)
            papers_tables(cells)
            comparison(cells, METHODS)
        if fewer:
            print(f"\nThe first {fewer} scans of each cell:")
            comparison(run(OTHERS, fewer, executor), OTHERS)


if __name__ == "__main__":
    main()
