"""Wrong statuses that change what is energised.

Setting a status aside tests it on the model as it stands. Two kinds of error escape that test:

    a switch reported closed has cut off a section, which the model must keep alive
    switches reported open feed a section or a line, which the model has left out as dead

Each such story is tried by opening its switch, or by making its open switches unknown, and running
the method again. Its explanations then join the ranking.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations, islice
from typing import Any

import numpy as np

from se_lite._types import Mask
from se_lite.errors import NotConvergedError, NotObservableError, listing
from se_lite.estimation import estimate, screen
from se_lite.identification.report import TOO_CLOSE, Hypothesis, Identification, tie_note
from se_lite.identification.suspects import Suspects
from se_lite.labelled import Names
from se_lite.models import build_model
from se_lite.models.islands import energised, signs_of_life, substations
from se_lite.network import Network

_MOST_STORIES = 6  # of each kind
_EACH = 3  # explanations confirmed for a story
_SEARCHES = ("beam", "branch-and-bound", "tabu")
_RELIABILITIES = ("reliability", "meter_reliability", "status_reliability")


def doubt_supply(
    report: Identification, run: Callable[..., Identification], options: Mapping[str, Any]
) -> Identification:
    """Weigh a report against those stories. ``run(network, **options)`` makes another report."""
    first = report.initial
    network, scan = first.network, first.scan
    if not network.switches or not (report.removed or report.estimate.bad_data):
        return report
    cut = list(islice(_cutting_off(report), _MOST_STORIES))
    fed = list(islice(_feeding(report), _MOST_STORIES))
    if not cut and not fed:
        return report
    suspects = _suspects(report, options)
    tried = [(report, list[str](), _priced(report, suspects, [], 0.0))]
    for story in *cut, *fed:
        if {*story} & {*first.dormant}:
            continue
        doubted = suspects.names.positions(story).tolist()
        price = suspects.price(doubted)
        other = _with_status(network, story, "open" if story in cut else "unknown")
        if story in cut:  # the one thing asserted is that the section has a voltage
            price += suspects.unit - suspects.limits[doubted[0]]
        settings = dict(options)
        if report.method in _SEARCHES:
            settings["hypotheses"] = min(options.get("hypotheses", _EACH), _EACH)
        if given := options.get("reliability"):
            rows = build_model(other, scan).rows_of
            settings["reliability"] = {name: p for name, p in given.items() if name in rows}
        try:
            rival = run(other, **settings) if np.isfinite(price) else None
        except (NotConvergedError, NotObservableError):
            rival = None
        if rival is not None and not set(story) & set(rival.removed):
            # The score in the method's own units: errors, f, or J plus prices.
            own = {"branch-and-bound": suspects.weight(doubted), "tabu": price / suspects.unit}
            extra = own.get(report.method, price)
            ranked = _priced(rival, _suspects(rival, settings), story, price, extra)
            tried.append((rival, story, ranked))
    return _joined(tried, cut, options.get("hypotheses", 10))


Ranked = list[tuple[float, Hypothesis]]  # hypotheses, each after its J plus prices


def _joined(
    tried: list[tuple[Identification, list[str], Ranked]], cut: list[list[str]], most: int
) -> Identification:
    """Return the best of the reports, with the explanations of them all."""
    report = tried[0][0]
    # A dead section has no state to fit its noise, which must not count against it.
    scores = [
        ranked[0][0] - (rival.estimate.dof - report.estimate.dof) * (story in cut)
        for rival, story, ranked in tried
    ]
    close = sorted(np.flatnonzero(scores < np.min(scores) + TOO_CLOSE), key=scores.__getitem__)
    # In a tie, a section that reads nothing at all is likelier dead than idle with a bad voltmeter.
    best = next((i for i in close if tried[i][1] in cut), close[0])
    (winner, story, ranked), ties, notes = tried[best], [], []
    chosen = ranked[0][1]
    rivals = [tried[i][2][0][1].removed for i in close]
    if rivals := [names for names in rivals if not {*names} >= {*chosen.removed}]:
        shared = set(chosen.removed).intersection(*rivals)
        sides = [[n for n in names if n not in shared] for names in (chosen.removed, *rivals)]
        if all(sides):
            ties.append(Names(dict.fromkeys(name for side in sides for name in side)))
            notes.append(tie_note(sides))
    if story in cut:
        lost = winner.estimate.state.de_energised
        notes.append(f"With {story[0]} open, these nodes are de-energised: {listing(lost)}.")
    elif story:
        notes.append(f"The readings call for power through {listing(story)}, reported open.")
    alternatives = [chosen]
    for _, other in sorted((pair for *_, each in tried for pair in each), key=lambda p: p[0]):
        if not any({*better.removed} <= {*other.removed} for better in alternatives):
            alternatives.append(other)
    return replace(
        winner,
        removed=chosen.removed,
        initial=report.initial,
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
        story = [network.switches[k - B].name]
        other = _with_status(network, story, "open")
        if (energised(other, scan) == live).all():
            continue
        try:
            aside = [*screen(other, scan).rejected, *(n for n in first.dormant if n in scan.names)]
            objective = estimate(other, scan, dormant=aside).objective
        except (NotConvergedError, NotObservableError):
            continue
        if not first.plausible or objective < first.objective - report.threshold**2:
            yield story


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


def _suspects(report: Identification, options: Mapping[str, Any]) -> Suspects:
    given = {name: options[name] for name in _RELIABILITIES if name in options}
    return Suspects.of(report.initial, report.threshold, **given)


def _priced(
    report: Identification, suspects: Suspects, story: list[str], price: float, extra: float = 0.0
) -> Ranked:
    """Add a story's switches, and their price, to each of a report's hypotheses."""
    final = report.estimate
    listed = report.alternatives or [Hypothesis(report.removed, final.objective, final.dof, 0.0)]
    return [
        (
            h.objective + suspects.price(suspects.set_of(h.removed)) + price,
            replace(h, removed=Names([*h.removed, *story]), score=h.score + extra),
        )
        for h in listed
        if not set(story) & set(h.removed)
    ]
