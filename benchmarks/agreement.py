"""How often the workbench's page and Python differ: python benchmarks/agreement.py [--settings N]

Each seeded setting has up to three errors of up to 40σ, and half have meters switched off. A method
differs if the page blames other meters than Python or declares other ties, unless the two have
only taken different sides of a tie that both declare. A setting is wild if either of them sets a
reading aside before the method runs, or if Python finds no plausible first estimate.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from playwright.sync_api import sync_playwright

import se_lite as se

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.browser import launch
from support.claims import sweep
from support.spoiling import METHODS, agrees, bench_settings, reports
from support.widgets import open_widget

CASES = "two-node", "ladder", "three-bus", "two-bus", "four-bus-correntropy", "four-bus"
CASES += "ieee14", "ieee30", "ieee118"


def is_wild(page: dict, report: se.Identification | Exception) -> bool:
    if isinstance(report, Exception):
        return bool(page["wild"]) or isinstance(report, se.NotConvergedError)
    return bool(page["wild"]) or not report.initial.plausible


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", type=int, default=300)
    parser.add_argument("--show", action="store_true", help="print each setting that differs")
    parser.add_argument("cases", nargs="*", default=CASES)
    options = parser.parse_args()
    print("| Case | Ordinary |", " | ".join(METHODS), "| Wild | Any method differs |")
    print("|---" + "|--:" * (len(METHODS) + 3) + "|")
    with sync_playwright() as playwright:
        page = launch(playwright).new_page()
        for case in options.cases:
            bench, counts = se.widgets.Workbench(case, errors={}, presets={}), Counter[str]()
            settings = bench_settings(bench.scan, options.settings, seed=1)
            each = [setting | {"method": method} for setting in settings for method in METHODS]
            saids = sweep(open_widget(page, bench), each)  # a large page runs a method on demand
            pages = [said.numbers for said in saids[len(METHODS) - 1 :: len(METHODS)]]
            for setting, shown in zip(settings, pages, strict=True):
                found = reports(bench, setting)
                differ = [m for m in METHODS if not agrees(shown["methods"][m], found[m])]
                wild = is_wild(shown, found["lnr"])
                counts.update(["wild", *["any"] * bool(differ)] if wild else ["ordinary", *differ])
                for method in differ[:1] if options.show else ():
                    ours, theirs = shown["methods"][method], found[method]
                    if not isinstance(theirs, Exception):
                        theirs = theirs.removed, theirs.ties
                    print(" ", wild, differ, setting, ours["outcome"], end=" ")
                    print(ours["removed"], ours["ties"], "Python:", theirs)
            columns = (str(counts[name]) for name in ("ordinary", *METHODS, "wild", "any"))
            print(f"| {case} |", " | ".join(columns), "|", flush=True)


if __name__ == "__main__":
    main()
