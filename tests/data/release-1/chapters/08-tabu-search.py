# %%
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()
case = se.load_case("three-bus")
network, scan = case.network, case.scans["conforming"]

# %%
se.plots.network(network, scan, highlight=["P1-2", "P1-3", "P3"]);

# %%
def evaluate(blamed):
    try:
        rest = se.estimate(network, scan, dormant=blamed)
    except se.NotObservableError:
        return np.inf
    threshold = se.chi_square_threshold(rest.dof, 0.05) if rest.dof else np.inf
    return len(blamed) + 0.01 * max(0, rest.objective - threshold)


f = {frozenset(K): evaluate(K)
     for size in range(7) for K in combinations(scan.names, size)}
ben = frozenset(["P1-2", "P1-3", "P3"])
{name: round(f[ben ^ {name}], 2) for name in scan.names}

# %%
truth = frozenset(["P2-1", "P2"])
spot = {K: (len(K ^ truth), value) for K, value in f.items() if value < np.inf}
fig, ax = plt.subplots(figsize=(7, 3.8))
for K, L in combinations(spot, 2):
    if len(K ^ L) == 1:
        ax.plot(*zip(spot[K], spot[L]), color=se.plots.GREY, linewidth=0.4, alpha=0.4)
ax.plot(*zip(*spot.values()), "o", color=se.plots.GREY, markersize=3.5)
descent = [frozenset(["P1-2", "P1-3", "P3"][:k]) for k in range(4)]
ax.plot(*zip(*map(spot.get, descent)), "o-", color=se.plots.RED, linewidth=2.6)
ax.plot(*spot[truth], "*", color=se.plots.GREEN, markersize=15)
for K, text, shift in (frozenset(), "start", (-24, 0)), (ben, "Ben's list", (0, -15)), (truth, "the truth", (36, -4)):
    ax.annotate(text, spot[K], xytext=shift, textcoords="offset points", ha="center", va="center", weight="bold")
ax.set(xlabel="flips away from the truth", ylabel="evaluation $f_1$", ylim=(1.4, None))
ax.grid(False)

# %%
def tabu_walk(tenure, iterations=20):
    path, free_at = [frozenset()], dict.fromkeys(scan.names, 0)
    for k in range(iterations):
        here, record = path[-1], min(f[K] for K in path)
        moves = {name: f[here ^ {name}] for name in scan.names
                 if f[here ^ {name}] < np.inf}
        allowed = [name for name in moves
                   if free_at[name] <= k or moves[name] < record]
        allowed = allowed or [min(moves, key=free_at.get)]
        name = min(allowed, key=moves.get)
        free_at[name] = k + 1 + tenure
        path.append(here ^ {name})
    return path


for k, K in enumerate(tabu_walk(tenure=4, iterations=10)):
    d = "".join("0" if name in K else "1" for name in scan.names)
    print(f"{k:2}  d = {d}  f = {f[K]:.2f}")

# %%
se.widgets.TabuStepper()

# %%
thesis = dict(alpha=0.05, evaluation=1, beta=0.01, swaps=False, intensify=False, restarts=0, patience=20, budget=20)
fig, axes = plt.subplots(1, 3, sharey=True, figsize=(7.4, 2.9))
for ax, (tenure, word) in zip(axes, {1: "cycles", 4: "explores", 8: "starves"}.items()):
    steps = se.identify(network, scan, method="tabu", tenure=tenure, **thesis).history
    values = np.array([step.f for step in steps])
    forced = np.flatnonzero([step.reason == "oldest tabu" for step in steps])
    ax.plot(values, ".-", linewidth=1.2)
    ax.plot(forced, values[forced], "s", color=se.plots.ORANGE, markersize=4.5)
    ax.axhline(2, color=se.plots.GREEN, linestyle="--", linewidth=1)
    ax.set(title=f"tenure {tenure} {word}", xlabel="iteration", ylim=(1.2, 8.6))
axes[0].set_ylabel("evaluation $f_1$")
axes[0].text(20, 1.9, "the truth", ha="right", va="top", color=se.plots.GREEN);

# %%
ieee14 = se.load_case("ieee14")
errors = {"P13": 25, "Q13": -16, "P6-13": -15}
spoiled = ieee14.scan.with_errors(errors)

greedy = se.identify(ieee14.network, spoiled, method="lnr")
print(greedy.removed)
print(greedy.estimate.verdict())

# %%
se.plots.network(ieee14.network, spoiled, highlight=list(errors));

# %%
def walk(**settings):
    report = se.identify(ieee14.network, spoiled, method="tabu",
                         intensify=False, restarts=0, **settings)
    values = [step.f for step in report.history]
    print(report.removed, "at iteration", np.argmin(np.round(values, 6)))


walk(evaluation=1, neighbours=82, swaps=False)

# %%
walk(evaluation=2, neighbours=82, swaps=False)

# %%
walk(evaluation=2, neighbours=10, swaps=False)

# %%
walk(evaluation=2, neighbours=10, swaps=True)

# %%
report = se.identify(ieee14.network, spoiled, method="tabu", hypotheses=5)
report.ranking()

# %%
steps = report.history
cast = list(dict.fromkeys(name for step in steps for name in step.removed))
fig, (top, bottom) = plt.subplots(2, 1, sharex=True, figsize=(7.2, 5), height_ratios=[1, 1.25])
values = np.array([step.f for step in steps])
top.plot(values, linewidth=1.2)
top.plot(values.argmin(), values.min(), "*", color=se.plots.GREEN, markersize=13, label="best list")
for reason, style in ("intensify", "C4v"), ("diversify", "C1^"):
    jumps = [k for k, step in enumerate(steps) if step.reason == reason]
    top.plot(jumps, values[jumps], style, markersize=7, label=reason)
top.set(ylabel="evaluation $f_2$", ylim=(0, 1.3 * values.max()))
top.legend(ncols=3, loc="upper center")
for row, name in enumerate(cast):
    blamed = [k for k, step in enumerate(steps) if name in step.removed]
    bottom.barh(row, 1, left=np.array(blamed) - 0.5, height=0.7, linewidth=0,
                color=se.plots.RED if name in errors else se.plots.GREY)
bottom.set_yticks(range(len(cast)), cast, size=8)
for label in bottom.get_yticklabels():
    label.set_weight("bold" if label.get_text() in errors else "normal")
bottom.set(xlabel="iteration", ylim=(len(cast) - 0.3, -0.7));

# %%
def listed(trial, report):
    return any(set(h.removed) == set(trial.bad) for h in report.alternatives)


study = se.study.compare(
    se.study.ConformingPair(ieee14), ["lnr", "tabu", "beam"],
    trials=30, metrics={"listed": listed}, progress=False,
)
for method in study.records:
    shares = study.summary(method)
    print(f"{method:5} first in {shares['exact'].value:4.0%}, "
          f"listed in {shares['listed'].value:4.0%}")

# %%
scores = [..., ...]  # f1, f2
se.check("8.1", scores)

# %% solution
se.check("8.1", [1 + 0.01 * (211.5 - 7.81), 1 + 0.01 * 211.5])

# %%
quickest = [..., ...]  # tenure, iteration
se.check("8.2", quickest)

# %% solution
arrival = {}
for tenure in range(1, 9):
    values = [f[K] for K in tabu_walk(tenure)]
    arrival[tenure] = values.index(2) if 2 in values else None
print(arrival)
se.check("8.2", [2, arrival[2]])

# %%
def swaps(blamed, names):
    return ...  # a list of sets


se.check("8.3", swaps)

# %% solution
def swaps(blamed, names):
    kept = [name for name in names if name not in blamed]
    return [blamed ^ {old, new} for old in blamed for new in kept]


print(sorted(round(f[K], 2) for K in swaps(ben, scan.names)))
se.check("8.3", swaps)

# %%
forgetful, mindful = ..., ...  # two lists of names
se.check("8.4", forgetful, mindful)

# %% solution
poor = {"method": "tabu", "tenure": 1, "swaps": False}
short = se.identify(ieee14.network, spoiled, intensify=False, restarts=0, **poor)
long = se.identify(ieee14.network, spoiled, **poor)
arrival = [step.removed for step in long.history].index(long.removed)
for k, step in enumerate(long.history[: arrival + 1]):
    if step.reason in ("intensify", "diversify") or k == arrival:
        print(k, step.reason, step.removed)
se.check("8.4", short.removed, long.removed)

# %% solution
hurried = se.identify(ieee14.network, spoiled, method="tabu", budget=3)
print(hurried.complete, hurried.notes[0])
