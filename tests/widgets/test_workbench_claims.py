"""What the workbench's verdicts claim, held to Python at random settings and along its sliders.

Each method blames the meters that `identify` does with it, and declares the same ties. "Bad" means
that a meter in use has an error added, or came with one. "Healthy" is said only with a known truth.

    Not observable         `estimate` raises NotObservableError. The states named are at its buses.
    All quiet              Nothing is bad or blamed, and J is under its threshold.
    No redundancy          Nothing is bad or blamed, and there is no degree of freedom.
    False alarm            Nothing is bad, yet a meter is blamed or J is above its threshold.
    Something is wrong     With no truth: nothing is spoiled or blamed, yet J is too large.
    Cannot tell            There is a tie. Whatever the outcome, every tie is told.
    Suspect                With no truth: a meter is blamed to which nothing was added.
    Innocent meter blamed  A healthy meter is blamed.
    Critical meter         Nobody is wronged, and the state needs each bad meter that stays in use.
    Missed                 Nobody is wronged, and a bad meter that could have gone stays in use.
    Caught                 Just the bad meters are blamed.
    Not run                The largest-residual test blames over 20 meters; see test_workbench.py.

With simple=True nothing is blamed, and J decides:

    Unchecked meter        Every bad meter is critical.
    Missed                 A meter is bad, and J is not above its threshold.
    Caught                 A meter is bad, and J is above its threshold.

Every critical meter is named, and so is each that the removals make critical. Every figure quoted
is Python's, to its last printed digit.
"""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from support.claims import Said, listed, sweep
from support.spoiling import METHODS, agrees, bench_settings, reports
from support.widgets import open_widget

import se_lite as se

Workbench = se.widgets.Workbench
THREE = se.load_case("three-bus")
CHAPTER_3 = THREE.scan.with_sigmas({"P3": 0.01}).with_values({"P3": 0.0})
TONES = {"Caught": "good", "All quiet": "info", "Missed": "bad", "Critical meter": "bad"}
TONES |= {"Innocent meter blamed": "bad", "Unchecked meter": "bad"}


class Facts:
    """What Python knows of a workbench at its present setting."""

    def __init__(self, bench, faults):
        self.scan, self.known = bench.scan, bench.truth is not None
        sizes = Counter(faults)
        sizes.update(bench.errors)
        self.bad = [name for name in self.scan.names if sizes[name]]
        self.without = cache(lambda *out: se.estimate(bench.network, self.scan, dormant=out))

    def critical(self, *out):
        """Return the meters that are critical, or that the AC equations check only faintly."""
        fit = self.without(*out)
        faint = fit.names.at(np.flatnonzero(se.robust.leverage(fit) > 0.95))
        return [n for n in fit.names if n in fit.critical or (n in faint and self.needs(n, out))]

    def needs(self, name, out):
        try:
            self.without(*out, name)
        except se.NotObservableError:
            return True
        return False


def check_quiet(said, facts):
    first = facts.without()
    if not first.dof:
        return "No redundancy"
    side = "above" if first.bad_data else "under"
    said.states(f"J = # is {side} the threshold of #", first.objective, first.threshold)
    alarm = "False alarm" if facts.known else "Something is wrong"
    return alarm if first.bad_data else "All quiet"


def check_by_cost(said, facts):
    """Check the words of a simple workbench, and return the outcome that is due."""
    first, bad = facts.without(), facts.bad
    if not bad:
        return check_quiet(said, facts)
    if set(bad) <= set(first.critical):
        said.states(f"Nothing else checks {listed(bad)}, so")
        return "Unchecked meter"
    side = "above" if first.bad_data else "under"
    said.states(f"J = # is {side} the threshold of #", first.objective, first.threshold)
    if not first.bad_data:
        return "Missed"
    sizes = abs(np.asarray(first.weighted_residuals))
    top = first.names.at(np.flatnonzero(sizes > sizes.max() - 1e-6))
    guilt = "which is indeed bad" if top[0] in bad else "a healthy meter"
    said.states(f"{listed(top)} are tied" if len(top) > 1 else f"that of {top[0]}, {guilt}")
    return "Caught"


def check_by_method(said, facts, threshold):
    """Check the words of one method, and return the outcome that is due."""
    removed, ties, bad = said.numbers["removed"], said.numbers["ties"], facts.bad
    first, last = facts.without(), facts.without(*removed)
    missed, innocent = [n for n in bad if n not in removed], [n for n in removed if n not in bad]
    assert said.numbers["finalJ"] == pytest.approx(last.objective, rel=1e-5, abs=1e-5), said
    assert ("tied" in said.detail) == bool(ties), said
    if newly := [name for name in facts.critical(*removed) if name not in facts.critical()]:
        said.states(f"The removal leaves {listed(newly)} critical")
    assert ("The removal leaves" in said.detail) == bool(newly), said
    if not bad and not removed:
        return check_quiet(said, facts)
    if not bad and facts.known:
        return "False alarm"
    if ties or innocent:
        assert (f"{listed(missed)} {'is' if len(missed) == 1 else 'are'} wrong" in said.detail) == (
            bool(missed)
        ), said
        assert ("healthy" in said.detail) == bool(innocent and facts.known), said
        return "Cannot tell" if ties else "Innocent meter blamed" if facts.known else "Suspect"
    if missed and set(missed) <= set(facts.critical()):
        exactly = set(missed) <= set(first.critical)
        said.states(f"Nothing {'else checks' if exactly else 'can stand in for'} {listed(missed)}")
        return "Critical meter"
    if missed:
        worst = abs(last.normalized_residuals[missed]).max()
        side = "above" if worst > threshold else "under"
        said.states(f"|rᴺ| is #, {side} the threshold of #", worst, threshold)
        assert ("J does say" in said.detail) == bool(last.bad_data), said
        return "Missed"
    said.states("takes J from # to #", first.objective, last.objective)
    assert ("χ² test alone would have missed" in said.detail) == (not first.bad_data), said
    if "largest normalized residual," in said.detail:
        said.states("largest normalized residual, #,", abs(first.normalized_residuals).max())
    return "Caught"


def check_decoy(said, facts):
    first, kind = facts.without(), said.setting["kind"]
    sizes = abs(getattr(first, "residuals" if kind == "raw" else f"{kind}_residuals"))
    top = first.names.at(np.flatnonzero(sizes > sizes.max() * (1 - 1e-6)))
    misleads = facts.known and not set(top) & set(facts.bad)
    assert (f"residual would have blamed {top[0]}" in said.detail) == misleads, said


def check_unobservable(said, error):
    assert said.headline == "Not observable.", said
    named = said.detail.partition("fix ")[2].partition(", so")[0].replace(" and", ",").split(", ")
    if isinstance(error, se.NotObservableError) and "more" not in named[-1]:
        assert {int(state[1:]) for state in named} == set(error.buses), said


def check(page, bench, settings, faults=()):
    """Hold a workbench to every claim at each setting, and count its outcomes."""
    simple, outcomes = bench._data["simple"], Counter()
    kinds, shown = bench._data["residualKinds"], open_widget(page, bench)
    settings = [
        {"off": [], "seed": 0, **setting, "method": METHODS[k % 5], "kind": kinds[k % len(kinds)]}
        for k, setting in enumerate(settings)
    ]
    for said in sweep(shown, settings):
        for name, value in said.setting.items():
            setattr(bench, name, value)
        try:
            facts = Facts(bench, dict(faults))
            facts.without()
        except (se.NotObservableError, se.InputError) as error:
            check_unobservable(said, error)
            outcomes["Not observable"] += 1
            continue
        assert said.headline == said.numbers["outcome"] + "."
        assert said.detail.startswith(said.numbers["detail"])
        if said.headline != "No redundancy.":
            told = [name for name in facts.critical() if name in said.detail]
            assert told == facts.critical() or " more " in said.detail, said
        if simple:
            outcomes[due := check_by_cost(said, facts)] += 1
            assert (said.headline, said.tone) == (f"{due}.", TONES.get(due, "warn")), said
            continue
        if said.headline == "Caught.":
            check_decoy(said, facts)
        for method, report in reports(bench, {}).items():
            run = said.numbers["methods"][method]
            assert agrees(run, report), (method, run, report.removed, report.ties, said)
            own = Said(said.setting, run["tone"], run["outcome"], run["detail"], run)
            outcomes[due := check_by_method(own, facts, report.threshold)] += 1
            assert (own.headline, own.tone) == (due, TONES.get(due, "warn")), own
    return outcomes


@pytest.mark.chromium
def test_chapter_3s_workbench(page):
    bench = Workbench(THREE, CHAPTER_3, threshold=3, presets={})
    slider = [{"errors": {"P2-1": -32, "P2": size}} for size in range(-40, 41, 4)]
    rare = [{"errors": {}, "off": ["P2-1", "P2-3", "P2", "P3"]}]
    rare += [{"errors": {"P1-3": 10}, "off": ["P2-3", "P2", "P3"]}]
    outcomes = check(page, bench, [*bench_settings(bench.scan, 110), *slider, *rare])
    assert set(outcomes) >= {*TONES, "Cannot tell", "Not observable"} - {"Unchecked meter"}
    assert outcomes["No redundancy"]


@pytest.mark.chromium
def test_chapter_5s_workbench(page):
    bench = Workbench("ieee14", errors={}, presets={})
    slider = [{"errors": {"P4": size}} for size in range(-40, 41, 10)]
    spur = [{"errors": {"P7-8": -15}, "off": ["P8", "P7", "P7-8"][:k]} for k in (1, 2, 3)]
    outcomes = check(page, bench, [*bench_settings(bench.scan, 40), *slider, *spur])
    assert set(outcomes) >= {"Caught", "Cannot tell", "Critical meter", "Not observable"}


@pytest.mark.parametrize("name", ["ladder", "two-bus"])
def test_other_physics(page, name):
    bench = Workbench(name, errors={}, presets={})
    assert check(page, bench, bench_settings(bench.scan, 30))["Caught"]


def test_a_scan_that_came_with_errors(page):
    bench = Workbench(THREE, THREE.scans["conforming"])
    faults = {"P2-1": -33, "P2": -31}
    mended = {"errors": {name: -size for name, size in faults.items()}}
    assert check(page, bench, [*bench_settings(bench.scan, 20), mended], faults)["All quiet"]


@pytest.mark.chromium
def test_a_scan_with_no_truth(page):
    bench = Workbench(THREE.network, THREE.scans["non-conforming"])
    settings = [setting | {"seed": 0} for setting in bench_settings(bench.scan, 30)]
    assert check(page, bench, settings)["Suspect"]


def test_false_alarms(page):
    bench = Workbench("three-bus", errors={}, threshold=1.5, presets={})
    assert check(page, bench, [{"errors": {}, "seed": seed} for seed in range(10)])["False alarm"]


@pytest.mark.parametrize("name", ["two-node", "ladder"])
@pytest.mark.chromium
def test_the_simple_workbench(page, name):
    bench = Workbench(name, errors={}, simple=True, presets={})
    slider = [{"errors": {"V2": size}} for size in np.arange(-40, 40.5, 0.5).tolist()]
    outcomes = check(page, bench, [*bench_settings(bench.scan, 150), *slider])
    assert set(outcomes) >= {"Caught", "Missed", "All quiet", "Unchecked meter", "Not observable"}


def test_each_removal_is_pythons(page):
    bench = Workbench("ieee14", errors={"P2": 12, "Q9-14": -20, "V12": 10}, presets={})
    report = bench.report
    fits = [report.initial, *(removal.estimate for removal in report.history)]
    steps = sweep(open_widget(page, bench), [{"step": step} for step in range(len(fits))])
    for said, fit, removal in zip(steps, fits, [*report.history, None], strict=True):
        assert said.numbers["J"] == pytest.approx(fit.objective, rel=1e-6)
        story = said._replace(detail=said.numbers["story"])
        largest = abs(fit.normalized_residuals).max()
        if removal:
            story.states(f"{removal.name} goes next, with |rᴺ| = #.", largest)
        else:
            story.states("|rᴺ|, #, is under the threshold of #", largest, report.threshold)
