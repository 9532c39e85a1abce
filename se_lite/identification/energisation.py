"""Wrong statuses that change what is energised.

Setting a status aside tests it on the model as it stands. Two kinds of error escape that test:

    a switch reported closed has cut off a section, which the model must keep alive
    switches reported open feed a section or a line, which the model has left out as dead

So each such topology is tried, with its switch open or its open switches unknown, and the method
is run again. Its explanations, with those switches added to them, then join the ranking.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np

from se_lite._types import Mask
from se_lite.errors import NotConvergedError, NotObservableError, listing
from se_lite.estimation import estimate, screen
from se_lite.identification.gross import Problem
from se_lite.identification.report import TOO_CLOSE, Hypothesis, Identification, tie_note
from se_lite.identification.suspects import Suspects
from se_lite.labelled import Names
from se_lite.models import build_model
from se_lite.models.islands import energised, signs_of_life, substations
from se_lite.network import Network

_MOST_TRIED = 6  # topologies of each kind
_EACH = 3  # explanations confirmed for a topology
_SEARCHES = ("beam", "branch-and-bound", "tabu")
_RELIABILITIES = ("reliability", "meter_reliability", "status_reliability")

Options = dict[str, Any]
Costs = list[tuple[float, Hypothesis]]  # hypotheses, each after its J plus prices


class _Topology(NamedTuple):
    """The report on a network with some switches changed, and whether that cuts a section off."""

    report: Identification
    switches: list[str]
    cuts: bool
    costs: Costs


def doubt_energisation(
    problem: Problem, options: Options, run: Callable[[Problem, Options], Identification]
) -> Identification:
    """Run a method on the topology as reported and, if it finds fault, on the others."""
    report = run(problem, options)
    if not problem.network.switches or not (report.removed or report.estimate.bad_data):
        return report
    changes = [(switches, True) for switches in islice(_cutting_off(report), _MOST_TRIED)]
    changes += [(switches, False) for switches in islice(_feeding(report), _MOST_TRIED)]
    if not changes:
        return report
    suspects = _suspects(report, options)
    tried = [_Topology(report, [], False, _costs(report, options, []))]
    for switches, cuts in changes:
        doubted = suspects.set_of(switches)
        price = suspects.price(doubted)
        if cuts:  # the one thing asserted is that the section has a voltage
            price += suspects.unit - suspects.limits[min(doubted)]
        if np.isinf(price) or {*switches} & {*problem.dormant}:
            continue
        other, settings = _changed(problem, options, switches, "open" if cuts else "unknown")
        if report.method in _SEARCHES:
            settings["hypotheses"] = min(options.get("hypotheses", _EACH), _EACH)
        with suppress(NotConvergedError, NotObservableError):
            rival = run(other, settings)
            if not {*switches} & {*rival.removed}:
                # The price in the units of the method's own score: errors, f, or J.
                own = {"branch-and-bound": suspects.weight(doubted), "tabu": price / suspects.unit}
                costs = _costs(rival, settings, switches, price, own.get(report.method, price))
                tried.append(_Topology(rival, switches, cuts, costs))
    return _joined(tried, options.get("hypotheses", 10))


def _joined(tried: list[_Topology], most: int) -> Identification:
    """Return the best of the reports, with the explanations of them all."""
    reported, ties, notes = tried[0].report, [], []

    def cost(t: _Topology) -> float:
        """A dead section has no state to fit its noise, which must not count against it."""
        return t.costs[0][0] - (t.report.estimate.dof - reported.estimate.dof) * t.cuts

    close = [t for t in sorted(tried, key=cost) if cost(t) < min(map(cost, tried)) + TOO_CLOSE]
    # In a tie, a section that reads nothing at all is likelier dead than idle with a bad voltmeter.
    winner, switches, cuts, costs = next((t for t in close if t.cuts), close[0])
    chosen, rivals = costs[0][1], [t.costs[0][1].removed for t in close]
    if rivals := [names for names in rivals if not {*names} >= {*chosen.removed}]:
        shared = set(chosen.removed).intersection(*rivals)
        sides = [[n for n in names if n not in shared] for names in (chosen.removed, *rivals)]
        if all(sides):
            ties.append(Names(dict.fromkeys(name for side in sides for name in side)))
            notes.append(tie_note(sides))
    if cuts:
        lost = winner.estimate.state.de_energised
        notes.append(f"With {switches[0]} open, these nodes are de-energised: {listing(lost)}.")
    elif switches:
        notes.append(f"The readings call for power through {listing(switches)}, reported open.")
    alternatives = [chosen]
    for _, other in sorted((pair for t in tried for pair in t.costs), key=lambda pair: pair[0]):
        if not any({*better.removed} <= {*other.removed} for better in alternatives):
            alternatives.append(other)
    return replace(
        winner,
        removed=chosen.removed,
        initial=reported.initial,
        alternatives=tuple(alternatives[:most]),
        ties=(*ties, *winner.ties),
        notes=(*notes, *winner.notes),
    )


def _cutting_off(report: Identification) -> Iterator[list[str]]:
    """Yield each closed switch without which a section would be dead, and the scan fit better.

    Only the AC model can tell: by a voltmeter, or by the charging of a line that is open-ended.
    """
    first = report.initial
    network, scan, live = first.network, first.scan, first.model.live
    if network.model != "ac":
        return
    B, joined = len(network.branches), [b.in_service for b in network.branches]
    joined += [switch.status == "closed" for switch in network.switches]
    silent = (signs_of_life(network, scan)[2].astype(bool) & live).any()
    tried = live if silent else live & _near(report)
    closed = np.array(joined[B:]) & tried[network.ends[B:]].all(axis=1)
    for k in (B + np.flatnonzero(closed)).tolist():
        parts = network.components([*joined[:k], False, *joined[k + 1 :]])
        if len(set(parts[network.ends[k]])) == 1:
            continue
        switches = [network.switches[k - B].name]
        other = _with_status(network, switches, "open")
        if (energised(other, scan) == live).all():
            continue
        try:
            aside = [*screen(other, scan).rejected, *(n for n in first.dormant if n in scan.names)]
            objective = estimate(other, scan, dormant=aside).objective
        except (NotConvergedError, NotObservableError):
            continue
        if not first.plausible or objective < first.objective - report.threshold**2:
            yield switches


def _feeding(report: Identification) -> Iterator[list[str]]:
    """Yield the open switches, singly and in pairs, that might feed a dead island near a fault."""
    network, scan, live = report.initial.network, report.initial.scan, report.initial.model.live
    if live.all():
        return
    B, islands = len(network.branches), network.islands
    station, near = substations(network), _near(report)
    borders: dict[int, list[tuple[str, int]]] = {}  # by dead island: each switch and its live end
    for switch, (f, t) in zip(network.switches, network.ends[B:].tolist(), strict=True):
        if switch.status == "open" and live[f] != live[t]:
            borders.setdefault(islands[t if live[f] else f], []).append(
                (switch.name, f if live[f] else t)
            )
    # A bare section, with no line, load or voltage, would draw nothing through one switch.
    draws = signs_of_life(network, scan)[0].astype(bool)
    draws |= [not bus.zero_injection or bool(bus.b_shunt or bus.g_shunt) for bus in network.buses]
    draws[network.ends[:B]] = True
    for island, border in borders.items():
        for (one, here), (other, there) in combinations(border, 2):
            if station[here] != station[there] and (near[here] or near[there]):
                yield [one, other]
        if draws[islands == island].any():
            yield from ([name] for name, end in border if near[end])


def _near(report: Identification) -> Mask:
    """Return the nodes of the substations where something was blamed, or stands out most."""
    model, station = report.initial.model, substations(report.initial.network)
    rows = [row for name in report.removed for row in model.rows_of.get(name, ())]
    rows = rows or [int(np.argmax(abs(report.estimate.normalized_residuals)))]
    return np.isin(station, station[model.at[rows]])


def _with_status(network: Network, names: list[str], status: str) -> Network:
    switches = [replace(s, status=status) if s.name in names else s for s in network.switches]
    return replace(network, switches=switches)


def _changed(
    problem: Problem, options: Options, switches: list[str], status: str
) -> tuple[Problem, Options]:
    """Change some statuses, and drop every mention of those that are left without a row."""
    network = _with_status(problem.network, switches, status)
    rows, options = build_model(network, problem.scan).names, dict(options)
    if given := options.get("reliability"):
        options["reliability"] = {name: p for name, p in given.items() if name in rows}
    held = problem.dormant, problem.perfect
    dormant, perfect = (Names(n for n in names if n in rows) for names in held)
    return problem._replace(network=network, dormant=dormant, perfect=perfect), options


def _suspects(report: Identification, options: Options) -> Suspects:
    given = {name: options[name] for name in _RELIABILITIES if name in options}
    return Suspects.of(report.initial, report.threshold, **given)


def _costs(
    report: Identification, options: Options, switches: list[str], price: float = 0, own: float = 0
) -> Costs:
    """Add some switches to each hypothesis: `price` to its cost, `own` to its score."""
    final, suspects, costs = report.estimate, _suspects(report, options), []
    for h in report.alternatives or [Hypothesis(report.removed, final.objective, final.dof, 0.0)]:
        if not {*switches} & {*h.removed}:
            whole = replace(h, removed=Names([*h.removed, *switches]), score=h.score + own)
            costs.append((h.objective + suspects.price(suspects.set_of(h.removed)) + price, whole))
    return costs
