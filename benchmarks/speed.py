"""Time se_lite, pandapower and power-grid-model: the tables of docs/benchmarks/speed.md.

    python benchmarks/speed.py [estimate first zeros removal batch scale memory shared]

Times are processor times on one thread. The contenders take turns, and each keeps its best round.
The run stops if they do not reach the same answers. Only `shared` goes by the clock.
"""

import os

# One thread, which must be settled before numpy loads.
os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")})

import argparse
import contextlib
import io
import json
import logging
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import se_lite as se
from se_lite.cli import main as command_line
from se_lite.identification.front import METHODS

CASES = {14: "case14", 118: "case118", 1354: "case1354pegase", 9241: "case9241pegase"}
FASTER_THAN_PANDAPOWER = {14: 20, 118: 12, 1354: 4}  # at 9,241 buses it would need 29 GB
AGREEMENT = 1e-6  # in per unit and radians: the tolerance that all three iterate to
ERROR = 20  # each gross error, in σ
STUDY = """
import time, se_lite as se
scenario, start = se.study.ScatteredErrors(se.load_case("ieee118")), time.perf_counter()
se.study.compare(scenario, trials=20, progress=False)
print(time.perf_counter() - start)
"""


@cache
def case(buses: int):
    """Return pandapower's network, the same in se_lite, and its exact readings."""
    import pandapower.networks

    net = getattr(pandapower.networks, CASES[buses])()
    network = se.from_pandapower(net)[0]
    return net, network, se.measure(network)


def race(rounds: int, **runners: Callable[[], object]) -> dict[str, float]:
    """Return each runner's best time. A quick one runs for 20 ms of each turn, to warm up."""
    best = dict.fromkeys(runners, np.inf)
    for _ in range(rounds):
        for name, run in runners.items():
            spent = 0.0
            while spent < 0.02:
                taken = timed(run)
                best[name], spent = min(best[name], taken), spent + taken
    return best


def timed(run: Callable[[], object]) -> float:
    start = time.process_time()
    run()
    return time.process_time() - start


def voltages(result):
    return result.vm, result.va


def gap(network: se.Network, ours, theirs) -> float:
    """Return the largest difference between two states, whose references may differ."""
    (vm, va), (other_vm, other_va), k = ours, theirs, network.index[network.reference]
    turned = (va - va[..., [k]]) - (other_va - other_va[..., [k]])
    return float(max(abs(vm - other_vm).max(), abs(np.angle(np.exp(1j * turned))).max()))


def agreed(difference: float) -> str:
    if not difference < AGREEMENT:
        sys.exit(f"The answers differ by {difference:.1e}, so the times cannot be compared.")
    return f"{difference:.0e}"


@cache
def caches() -> list:
    """Return every cache in the package."""
    modules = [module for name, module in sys.modules.items() if name.startswith("se_lite")]
    return [v for module in modules for v in vars(module).values() if hasattr(v, "cache_clear")]


def first_estimate(network: se.Network, scan: se.Scan) -> None:
    """Estimate a network that the package has never seen: every cache is emptied."""
    for kept in caches():
        kept.cache_clear()
    se.estimate(replace(network), scan)


def estimates() -> None:
    from contenders import Pandapower, PowerGridModel

    again = []
    for buses in CASES:
        net, network, exact = case(buses)
        scan = exact.with_noise(1)
        grid_model = PowerGridModel(network, scan)
        runners = {
            "ours": lambda n=network, s=scan: voltages(se.estimate(n, s)),
            "pgm": grid_model.estimate,
        }
        if target := FASTER_THAN_PANDAPOWER.get(buses):
            runners["pp"] = Pandapower(net, network, scan).estimate
        ours, *others = (run() for run in runners.values())
        difference = agreed(max(gap(network, ours, other) for other in others))
        t = race(10, **runners)
        faster, slower = t.get("pp", np.nan) / t["ours"], t["ours"] / t["pgm"]
        again.append(
            [
                f"{buses:,}",
                f"{len(scan):,}",
                ms(t["ours"]),
                ms(t["pp"]) if target else "not run",
                against(faster, least=target) if target else "",
                ms(t["pgm"]),
                against(slower, most=3 if buses >= 1354 else None),
                difference,
            ]
        )
    show(
        "One estimate",
        "Buses|Meters|se_lite|pandapower|Times faster|power-grid-model|Times slower|Difference",
        again,
    )


def first_estimates() -> None:
    from contenders import PowerGridModel

    rows = []
    for buses in CASES:
        _, network, exact = case(buses)
        scan = exact.with_noise(1)
        afresh = partial(PowerGridModel(network, scan).estimate, afresh=True)
        agreed(gap(network, voltages(se.estimate(network, scan)), afresh()))
        t = race(10, ours=partial(first_estimate, network, scan), pgm=afresh)
        slower = against(t["ours"] / t["pgm"], most={1354: 3, 9241: 2}.get(buses))
        rows.append([f"{buses:,}", ms(t["ours"]), ms(t["pgm"]), slower])
    show("The first estimate of a network", "Buses|se_lite|power-grid-model|Times slower", rows)


def zero_injections() -> None:
    rows = []
    for buses in CASES:
        _, plain, exact = case(buses)
        constrained = plain.with_zero_injections()
        t = race(
            10,
            without=partial(se.estimate, plain, exact.with_noise(1)),
            held=partial(se.estimate, constrained, se.measure(constrained).with_noise(1)),
        )
        idle = sum(bus.zero_injection for bus in constrained.buses)
        dearer = against(t["held"] / t["without"], most=2.5)
        rows.append([f"{buses:,}", f"{idle:,}", ms(t["held"]), dearer])
    show("Zero injections", "Buses|Zero injections|One estimate|Times one without them", rows)


def with_errors(exact: se.Scan, seed: int, count: int = 3) -> tuple[se.Scan, set[str]]:
    rng = np.random.default_rng(seed)
    bad = exact.names.at(rng.choice(len(exact), count, replace=False))
    errors = {name: ERROR * rng.choice([-1, 1]) for name in bad}
    return exact.with_noise(rng).with_errors(errors), set(bad)


def removal() -> None:
    from contenders import Pandapower

    net, network, exact = case(118)
    scans, truths = zip(*(with_errors(exact, seed) for seed in range(10)), strict=True)
    threshold = se.residual_threshold(len(exact))

    def ours(scan: se.Scan, method: str | None) -> set[str]:
        return set(se.identify(network, scan, method).removed)

    methods = {
        "pandapower's `remove_bad_data`": [
            partial(Pandapower(net, network, scan).remove, threshold) for scan in scans
        ],
        '`identify(method="lnr")`, the same algorithm': [partial(ours, s, "lnr") for s in scans],
        "`identify`, the default search": [partial(ours, scan, None) for scan in scans],
    }
    found = {name: [run() for run in runs] for name, runs in methods.items()}
    # One scan is never run twice in a row, so nothing remembered about its suspects can help.
    rounds = [[[timed(run) for run in runs] for runs in methods.values()] for _ in range(3)]
    times, theirs = np.min(rounds, axis=0).mean(axis=1), next(iter(found.values()))
    rows = [
        [
            name,
            ms(t),
            "" if sets is theirs else against(times[0] / t, least=30),
            f"{sum(a == b for a, b in zip(sets, truths, strict=True))} of {len(scans)}",
            f"{sum(a == b for a, b in zip(sets, theirs, strict=True))} of {len(scans)}",
        ]
        for (name, sets), t in zip(found.items(), times, strict=True)
    ]
    heading = "Method|Mean time|Times faster|Exactly right|Same as pandapower"
    show("Removing three errors at 118 buses", heading, rows)


def batches() -> None:
    from contenders import PowerGridModel
    from power_grid_model.errors import PowerGridBatchError

    rows = []
    for buses in 14, 118:
        _, network, exact = case(buses)
        values = np.array([exact.with_noise(seed).values for seed in range(1000)])
        grid_model = PowerGridModel(network, exact)
        updates = grid_model.updates(values)
        runners = {
            "ours": lambda a=(network, exact, values): voltages(se.estimate_batch(*a)),
            "pgm": partial(grid_model.estimate, updates=updates),
        }
        ours, theirs = (run() for run in runners.values())
        start = time.process_time()
        singly = [voltages(se.estimate(network, exact.with_values(z))) for z in values]
        one_by_one = time.process_time() - start
        difference = max(gap(network, ours, theirs), gap(network, ours, np.swapaxes(singly, 0, 1)))
        t = race(10, **runners)
        linear = partial(grid_model.estimate, "iterative_linear", updates)
        try:
            other = f"differs by {gap(network, ours, linear()):.0e}"
            other = f"{ms(race(3, linear=linear)['linear'])}, {other}"
        except PowerGridBatchError as error:
            other = f"{len(error.failed_scenarios):,} scans do not converge"
        ratio = against(t["ours"] / t["pgm"], most=1)
        rows.append(
            [buses, ms(t["ours"]), ms(t["pgm"]), ratio, agreed(difference), ms(one_by_one), other]
        )
    show(
        "A batch of 1,000 scans",
        "Buses|se_lite|power-grid-model|Ratio|Difference|se_lite, one by one"
        "|power-grid-model, iterative linear",
        rows,
    )


def task(name: str, files: list[str], bad: set[str]) -> tuple[float, float, float, str]:
    """Do one job in a new process. Return its first and best times, its memory and its outcome."""
    if name.startswith("`se-lite"):
        with contextlib.redirect_stdout(io.StringIO()) as out:
            status = command_line(["estimate", *files, "--identify", "--json"])
        first, peak = time.process_time(), peak_memory()
        right = status == 0 and set(json.loads(out.getvalue())["removed"]) == bad
        return first, np.nan, peak, "names the three" if right else "WRONG"
    network = se.read_network(files[0])
    scan = se.read_measurements(files[1], network)

    def run() -> str:
        if "identify" in name:
            return "names the three" if set(se.identify(network, scan).removed) == bad else "WRONG"
        if "analyse" in name:
            seen = se.observability.analyse(network, scan)
            return f"{'' if seen.observable else 'not '}observable, {len(seen.critical)} critical"
        result = se.estimate(network, scan)
        if "normalized" in name:
            return f"largest is {abs(result.normalized_residuals).max():.1f}"
        if "sigmas" in name:
            return f"largest is {result.state_sigmas.max():.0e}"
        return f"{result.iterations} iterations"

    start, outcome = time.process_time(), run()
    first = time.process_time() - start
    return first, race(2, run=run)["run"], peak_memory(), outcome


def peak_memory() -> float:
    """Return the most memory that this process has held, in MB. Only Linux says."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) * 1024e-6 for line in lines if "VmHWM" in line), np.nan)


def in_new_processes(job, names, network: se.Network, scan: se.Scan, bad: set[str]) -> list:
    """Run a job once for each name, in a process of its own that reads the case from files."""
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/network.json", f"{folder}/scan.csv"]
        se.write_network(network, files[0])
        se.write_measurements(scan, files[1])
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
            return [processes.submit(job, name, files, bad).result() for name in names]


def scale() -> None:
    names = [
        "`estimate`",
        "`estimate` and all `normalized_residuals`",
        "`estimate` and all `state_sigmas`",
        "`observability.analyse`",
        "`identify`",
        "`se-lite estimate --identify --json`",
    ]
    _, plain, exact = case(9241)
    constrained = plain.with_zero_injections()
    for network, readings in (plain, exact), (constrained, se.measure(constrained)):
        scan, bad = with_errors(readings, 0)
        done = in_new_processes(task, names, network, scan, bad)
        limit = {names[1]: 10}.get
        rows = [
            [
                name,
                f"{first:.2f} s",
                "" if np.isnan(best) else f"{best:.2f} s",
                "" if np.isnan(best) else against(best / done[0][1], most=limit(name)),
                megabytes(peak, 1000),
                outcome,
            ]
            for name, (first, best, peak, outcome) in zip(names, done, strict=True)
        ]
        idle = sum(bus.zero_injection for bus in network.buses)
        title = f"9,241 buses, {len(scan):,} meters" + f", {idle:,} zero injections" * (idle > 0)
        show(title, "Task|First call|Later calls|In estimates|Peak memory|Outcome", rows)


def identification(method: str, files: list[str], bad: set[str]) -> list[object]:
    network = se.read_network(files[0])
    scan, start = se.read_measurements(files[1], network), time.process_time()
    removed = set(se.identify(network, scan, method).removed)
    costs = f"{time.process_time() - start:.1f} s", megabytes(peak_memory(), 600)
    return [f"`{method}`", *costs, len(removed & bad), len(removed - bad)]


def memory() -> None:
    _, network, exact = case(9241)
    rows = in_new_processes(identification, METHODS, network, *with_errors(exact, 0, 30))
    show("Thirty errors at 9,241 buses", "Method|Time|Peak memory|Found|Healthy removed", rows)


def shared() -> None:
    def slowest_of_four(environment: dict[str, str]) -> float:
        two_cores = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:2])
        options = {"env": environment, "stdout": subprocess.PIPE, "preexec_fn": two_cores}
        copies = [subprocess.Popen([sys.executable, "-c", STUDY], **options) for _ in range(4)]
        return max(float(copy.communicate()[0]) for copy in copies)

    if not hasattr(os, "sched_setaffinity"):
        sys.exit("Only Linux can hold the studies to two cores.")
    unset = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    rounds = [[slowest_of_four(env) for env in (unset, dict(os.environ))] for _ in range(5)]
    free, limited = np.median(rounds, axis=0)
    row = [f"{free:.2f} s", f"{limited:.2f} s", against(free / limited, most=1.3)]
    show("Four studies on two cores", "No variable set|`OPENBLAS_NUM_THREADS=1`|Ratio", [row])


def ms(seconds: float) -> str:
    return f"{1e3 * seconds:,.{0 if seconds >= 0.1 else 1 if seconds >= 0.002 else 2}f} ms"


def against(figure: float, least: float | None = None, most: float | None = None) -> str:
    """Write a ratio. If it misses its target, say so on the standard error, beside the tables."""
    if figure < (least or 0) or figure > (most or np.inf):
        print(f"Missed in the next table: {figure:.2f} against {least or most}", file=sys.stderr)
    return f"{figure:.{1 if figure >= 4 else 2}f}"


def megabytes(peak: float, most: float) -> str:
    against(peak, most=most)
    return f"{peak:,.0f} MB"


def show(title: str, heading: str, rows: list[list[object]]) -> None:
    columns = heading.split("|")
    print(f"\n### {title}\n")
    for row in columns, ["---"] * len(columns), *rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def machine() -> str:
    info, packages = Path("/proc/cpuinfo"), []
    lines = info.read_text().splitlines() if info.exists() else []
    chips = (line.split(": ")[1] for line in lines if line.startswith("model name"))
    for name in "numpy", "scipy", "pandapower", "power-grid-model", "numba":
        try:
            packages.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            packages.append(f"no {name}")
    chip = next(chips, platform.machine())
    return f"{chip}, one thread.\nPython {platform.python_version()}, {', '.join(packages)}."


def main() -> None:
    parts = {
        "estimate": estimates,
        "first": first_estimates,
        "zeros": zero_injections,
        "removal": removal,
        "batch": batches,
        "scale": scale,
        "memory": memory,
        "shared": shared,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)} (default: all)")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {min(unknown)!r}")
    warnings.simplefilter("ignore")  # pandapower's, and pandas' about pandapower
    logging.disable(logging.WARNING)
    print(machine())
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
