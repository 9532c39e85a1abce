# %%
from itertools import combinations
from math import comb

import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()
case = se.load_case("three-bus")
network, scan = case.network, case.scans["conforming"]

lists = {
    "Ana": ["P2-1", "P2"],
    "Ben": ["P1-2", "P1-3", "P3"],
    "Cleo": ["P1-2", "P2-1", "P1-3", "P2-3"],
}
for engineer, blamed in lists.items():
    J = se.estimate(network, scan, dormant=blamed).objective
    print(f"{engineer:5} J = {J:.2f} without {blamed}")

# %%
fig, axes = plt.subplots(1, 3, figsize=(8, 2.5))
for ax, (engineer, blamed) in zip(axes, lists.items()):
    se.plots.network(network, scan, highlight=blamed, ax=ax)
    ax.set_title(engineer, loc="center")

# %%
result = se.estimate(network, scan)


def squares_without(blamed):
    """Return J and every (rᴺ)², or None if the state is no longer fixed."""
    J, r = result.objective, np.array(result.residuals)
    Omega = result.analysis.Omega
    for i in blamed:
        if Omega[i, i] < 1e-12:  # it has become critical
            return None
        J -= r[i] ** 2 / Omega[i, i]
        r = r - Omega[i] * r[i] / Omega[i, i]
        Omega = Omega - np.outer(Omega[i], Omega[i]) / Omega[i, i]
    variances = Omega.diagonal()
    return J, r**2 / np.where(variances > 1e-12, variances, np.inf)


every = [K for size in range(7) for K in combinations(range(6), size)]
scored = {K: squares_without(K) for K in every if squares_without(K)}
passing = [K for K, (J, squares) in scored.items() if squares.max() <= 9]
print(f"{len(every)} lists, {len(scored)} observable, {len(passing)} pass")
print("shortest:", scan.names.at(passing[0]))

# %%
fig, ax = plt.subplots()
places = {}
for size in range(5):
    group = [K for K in scored if len(K) == size]
    for k, K in enumerate(group):
        places[K] = size + 0.032 * (k - (len(group) - 1) / 2), max(scored[K][0], 0.01)
for label, style, passes in ("fails the test", "C3x", False), ("passes", "C2o", True):
    ax.plot(*zip(*(xy for K, xy in places.items() if (K in passing) == passes)), style, label=label)
for engineer, blamed in lists.items():
    ax.annotate(engineer, places[tuple(scan.names.positions(blamed))], xytext=(-7, 0),
                textcoords="offset points", ha="right", va="center", weight="bold")
ax.set(yscale="log", xlabel="meters blamed", ylabel="cost $J$ of the rest", xticks=range(5))
ax.legend(loc="lower left");

# %%
print(*(f"{comb(726, k):.1e}" for k in (3, 5, 10)))

# %%
se.widgets.SearchTree()

# %%
def branch_and_bound(nr):
    waiting, best = [((), ())], range(6)
    while waiting:
        waiting.sort(key=lambda node: len(node[0]))
        blamed, trusted = waiting.pop(0)
        while len(blamed) < len(best):  # the bound
            _, squares = squares_without(blamed)
            squares[list(trusted)] = 0
            suspect = squares.argmax()
            if len(trusted) < nr:
                waiting.append((blamed, (*trusted, suspect)))
            blamed = (*blamed, suspect)
            if squares_without(blamed)[1].max() <= 9:  # it passes
                best = min(best, blamed, key=len)
                break
    return scan.names.at(best)


for nr in 0, 1, 2:
    print(f"nr = {nr}:", branch_and_bound(nr))

# %%
report = se.identify(network, scan, method="branch-and-bound",
                     threshold=3, nr=2)
report.ranking()

# %%
records = dict.fromkeys(lists["Ben"], 0.9)  # the rest stay at 0.99
se.identify(network, scan, method="branch-and-bound", threshold=3,
            reliability=records).ranking()

# %%
study = se.study.compare(
    se.study.ConformingPair(se.load_case("ieee30")),
    ["lnr", "branch-and-bound", "beam"],
    trials=80, progress=False,
)
for method in study.records:
    exact = study.summary(method)["exact"]
    print(f"{method:17} exactly right in {exact.value:.0%} of scans")

# %%
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(7, 2.2))
panels = {"exact": (100, "exactly right (% of scans)"), "healthy removed": (1, "healthy meters removed a scan")}
for ax, (measure, (scale, label)) in zip(axes, panels.items()):
    value, low, high = scale * np.array([study.summary(m)[measure] for m in study.records]).T
    ax.errorbar(value, list(study.records), xerr=[value - low, high - value], fmt="o", capsize=4)
    ax.set(xlabel=label, xlim=(0, 100 if scale == 100 else None), ylim=(2.6, -0.6))

# %%
ieee14 = se.load_case("ieee14")
outvoted = ieee14.scan.with_errors({"P7": -25, "P8": 25})
se.identify(ieee14.network, outvoted).ranking()

# %%
se.plots.network(ieee14.network, outvoted, highlight=["P7", "P8"]);

# %%
rng = np.random.default_rng(1)
many = se.study.ScatteredErrors(ieee14, errors=8)(rng).scan
for nr in 0, 1, 2, 3, None:
    tried = se.identify(ieee14.network, many, method="branch-and-bound",
                        nr=nr, budget=3000)
    steps = max(node.step or 0 for node in tried.history)
    print(f"nr = {nr!s:4} {steps:5} steps   finished: {tried.complete}")

# %%
p = ...
se.check("7.1", p)

# %% solution
odds = 99 ** (2 / 3)
se.check("7.1", odds / (1 + odds))

# %%
nodes = [..., ...]
se.check("7.2", nodes)

# %% solution
sizes = {
    nr: len(se.identify(network, scan, method="branch-and-bound",
                        threshold=3, nr=nr).history)
    for nr in (0, 1, 2, 3, None)
}
print(sizes)
se.check("7.2", [sizes[1], sizes[3]])

# %%
costs = {K: J for K, (J, _) in scored.items()}  # such as {(1, 4): 1.11, ...}


def cheapest(costs, price):
    return ...


se.check("7.3", cheapest)

# %% solution
def cheapest(costs, price):
    return min(costs, key=lambda blamed: costs[blamed] + price * len(blamed))


for price in 0.5, 1.1, 9, 210, 211:
    print(f"{price:5}", scan.names.at(cheapest(costs, price)))
se.check("7.3", cheapest)

# %%
extra = ...
se.check("7.4", extra)

# %% solution
for extra in 0, 1, 2:
    meters = [*ieee14.scan.names, *["P8-7"] * extra]
    exact = se.measure(ieee14.network, meters)
    readings = exact.with_errors({"P7": -25, "P8": 25})
    vote = se.identify(ieee14.network, readings)
    print(extra, vote.removed, "tie" if vote.ties else "")
se.check("7.4", extra)
