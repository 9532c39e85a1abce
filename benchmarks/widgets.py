"""Time each widget's redraw in headless Chromium: python benchmarks/widgets.py [--samples N]

A sample moves the widget's first enabled slider one step, then waits for the script, the styles
and the layout. With no slider it picks a meter or a switch on the diagram (or else presses the next
preset). Picks come from a fixed random sequence, with a Reset before every fourth, so that nearly
every state is new and none is drawn from memory. Beside these wall times stands the mean
processor time of the page's thread, which includes painting and changes little on a busy machine.

A second table is for the widgets that run a whole method at each move. Each of its samples is a new
random setting, with up to three errors, and is timed by the thread's processor time alone.
"""

import argparse
import statistics
import sys
from pathlib import Path

import numpy as np
from playwright.sync_api import CDPSession, Page, sync_playwright

import se_lite as se

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.browser import DESKTOP, launch
from support.spoiling import METHODS, bench_settings, random_errors
from support.widgets import open_widget

SAMPLE = """async (root, samples) => {
  const slider = [...root.querySelectorAll("input[type=range]:enabled")].find(s => +s.max > +s.min);
  const presets = root.querySelectorAll(".se-presets button"), times = [];
  const marks = () => root.querySelectorAll(".se-diagram [data-name][role=button]");
  for (let k = 0, draw = 1; k < samples; k++) {
    if (!slider && marks().length && k % 4 === 0) root.querySelector(".se-reset").click();
    await new Promise(requestAnimationFrame);
    const start = performance.now();
    if (slider) {
      const before = slider.value;
      slider.stepUp();
      if (slider.value === before) slider.value = slider.min;
      slider.dispatchEvent(new Event("input"));
    } else if (marks().length) {
      draw = (48271 * draw) % 2147483647;
      marks()[draw % marks().length].dispatchEvent(new MouseEvent("click", { bubbles: true }));
    } else presets[k % presets.length].click();
    root.seWidget.redraw();
    root.getBoundingClientRect();
    times.push(performance.now() - start);
  }
  return times;
}"""
SHOW = """(root, setting) => {
  root.seWidget.set(setting);
  root.seWidget.redraw();
  root.getBoundingClientRect();
}"""


def thread_ms(session: CDPSession) -> float:
    metrics = session.send("Performance.getMetrics")["metrics"]
    return 1000 * next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")


def random_settings(page: Page, session: CDPSession, names: list[str], samples: int) -> None:
    trials = {}
    for case in ("three-bus", "ieee14", "ieee30", "ieee118") if "Workbench" in names else ():
        bench = se.widgets.Workbench(case, errors={}, presets={})
        settings = bench_settings(bench.scan, samples)
        followed = [each | {"method": METHODS[k % 5]} for k, each in enumerate(settings)]
        trials[f"Workbench, {case}"] = bench, followed
    for name in sorted({"SearchTree", "TabuStepper", "WindowShrinker"} & {*names}):
        widget, random = getattr(se.widgets, name)(), np.random.default_rng(0)
        errors = (random_errors(random, widget._data["names"]) for _ in range(samples))
        trials[name] = widget, [{"errors": each, "step": 99} for each in errors]
    print("\n| Random settings | Median CPU (ms) | 90 % | Most |\n|---|--:|--:|--:|")
    for name, (widget, settings) in trials.items():
        root, times = open_widget(page, widget).root.element_handle(), []
        for setting in settings:
            start = thread_ms(session)
            root.evaluate(SHOW, setting)
            times.append(thread_ms(session) - start)
        print(f"| {name} |", *(f"{ms:.0f} |" for ms in np.percentile(times, [50, 90, 100])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("names", nargs="*", default=se.widgets.__all__, help="only these widgets")
    options = parser.parse_args()
    widgets = {name: getattr(se.widgets, name)() for name in options.names}
    if "Workbench" in widgets:
        widgets["Workbench, IEEE 118"] = se.widgets.Workbench("ieee118")
    if "GaussNewtonStepper" in widgets:
        widgets["GaussNewtonStepper, four buses"] = se.widgets.GaussNewtonStepper(buses=4)
    if "SensorExplorer" in widgets:
        widgets["SensorExplorer, IEEE 14"] = large = se.widgets.SensorExplorer("ieee14")
        large.remedy = "sensors"
    print("| Widget | Median (ms) | 90 % (ms) | CPU (ms) | Page (kB) |")
    print("|---|--:|--:|--:|--:|")
    with sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport=DESKTOP)
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        for name, widget in widgets.items():
            root = open_widget(page, widget).root
            start = thread_ms(session)
            times = sorted(root.evaluate(SAMPLE, options.samples))
            cpu = (thread_ms(session) - start) / options.samples
            median, size = statistics.median(times), len(widget.to_html().encode()) / 1000
            slow = times[int(0.9 * len(times))]
            print(f"| {name} | {median:.1f} | {slow:.1f} | {cpu:.1f} | {size:.0f} |")
        random_settings(page, session, options.names, options.samples)


if __name__ == "__main__":
    main()
