"""Random settings for the widgets that spoil meters, and what it means to agree with Python."""

import re

import numpy as np

import se_lite as se
from support.claims import listed

METHODS = ("lnr", "beam", "tabu", "correntropy", "huber")


def random_errors(random, names, reach=40, most=3):
    """Return up to `most` errors that the slider could set."""
    spoiled = random.choice(list(names), random.integers(min(most, len(names)) + 1), replace=False)
    return {str(name): int(random.integers(-2 * reach, 2 * reach + 1)) / 2 for name in spoiled}


def bench_settings(scan, count, seed=0):
    """Return settings of a workbench. Half have meters off, and half keep to one bus's meters."""
    random, names, settings = np.random.default_rng(seed), np.array(scan.names), []
    for k in range(count):
        bus = random.choice([meter.bus for meter in scan.meters])
        near = [meter.name for meter in scan.meters if bus in (meter.bus, meter.to_bus)]
        pool = near if k % 4 < 2 else names
        most = k % 2 * (len(pool) if len(pool) <= 20 else len(pool) // 2)
        off = random.choice(pool, random.integers(most + 1), replace=False).tolist()
        seeded = int(random.integers(1000)) * (k % 3 > 0)
        settings.append({"errors": random_errors(random, pool), "off": off, "seed": seeded})
    return settings


def reports(bench, setting):
    """Give a workbench a setting. Return each method's report, or the error that it raises."""
    for name, value in setting.items():
        setattr(bench, name, value)
    found = {}
    for bench.method in METHODS:
        try:
            found[bench.method] = bench.report
        except se.SeLiteError as error:
            found[bench.method] = error
    return found


def agrees(page, report):
    """Say whether the page blames whom Python does, or another side of a tie that both declare."""
    if isinstance(report, Exception):
        lost = isinstance(report, se.NotObservableError | se.InputError)  # or no meter is left
        return page["outcome"] in (["Not observable"] if lost else ["No estimate", "No answer"])
    if page["outcome"] in ("Not observable", "No estimate", "No answer"):
        return page["outcome"] == "Not observable" and bool(report.estimate.unobservable)
    return same_answer(page["removed"], page["ties"], report)


def same_answer(removed, ties, report):
    """The same for the meters removed and the ties declared, where both sides have an answer."""
    ours, theirs = ({name for tie in each for name in tie} for each in (ties, report.ties))
    differ = {*removed} ^ {*report.removed}
    return differ <= ours & theirs if differ else ours == theirs


def with_faults(errors, faults):
    """Return the meters that are wrong, when errors are added to readings that came with faults."""
    return {name for name in {*errors, *faults} if errors.get(name, 0) + faults.get(name, 0)}


def check_conclusion(said, removed, ties, bad, names):
    """Check a search's last words: whom it blames, who of them is healthy, and who was missed."""
    innocent = [name for name in removed if name not in bad]
    missed = [name for name in names if name in bad and name not in removed]
    said.states(f"blames {listed(removed) or 'nobody'}.")
    assert (f"But {listed(innocent)} " in said.detail) == bool(innocent), said
    assert bool(re.search(f"{listed(missed)} (is|are) wrong", said.detail)) == bool(missed), said
    assert bool(re.search("the bad meter|No meter is bad", said.detail)) == (set(removed) == bad)
    assert bool(re.search("are tied|is tied", said.detail)) == bool(ties), said
