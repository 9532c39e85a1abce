# %%
import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()

network = se.load_case("ieee14").network.with_model("dc")
after = ["P1", "P3", "P9", "P12", "P1-2", "P1-5", "P2-3", "P2-4", "P4-5", "P6-11",
         "P6-12", "P6-13", "P7-8", "P7-9", "P10-11", "P12-13", "P13-14"]
before = after + ["P4-7", "P5-6"]

# %%
se.plots.network(network, before, highlight=["P4-7", "P5-6"], notes={"P4-7": "lost", "P5-6": "lost"});

# %%
try:
    se.estimate(network, se.measure(network, after))
except se.NotObservableError as error:
    print(str(error).replace(". ", ".\n"))

# %%
four = se.Network([se.Bus(k, position=(2.2 * k, 0)) for k in range(1, 5)],
                  [se.Branch(k, k + 1, x=1.0) for k in range(1, 4)], model="dc")
se.plots.network(four, ["P1-2", "P2-1", "P3-4", "P4"], islands=[[1, 2], [3, 4]], legend=False);

# %%
def unnoticed_move(H, seed=0):
    """Return the pivots of G, and a random move v with Hv = 0."""
    U, pivots = H.T @ H, []
    for k in range(len(U)):
        pivots.append(U[k, k] if U[k, k] > 1e-8 else 0.0)
        if pivots[k] == 0:
            U[k, k] = 1.0  # an invented meter on this angle
        U[k + 1 :] -= np.outer(U[k + 1 :, k] / U[k, k], U[k])
    invented = np.random.default_rng(seed).uniform(-1, 1, len(U))
    return np.array(pivots), np.linalg.solve(U, invented * np.equal(pivots, 0))


H = np.array([[1.0, -1, 0, 0], [-1, 1, 0, 0], [0, 0, 1, -1], [0, 0, -1, 1]])
pivots, v = unnoticed_move(H)
print("pivots:", pivots)
print("change in the three flows:", (v[:-1] - v[1:]).round(3))

# %%
steps = se.observability.zero_pivots(network, after)
steps

# %%
move = np.asarray(steps.history[0].x)
move = (move - move[0]) / abs(move - move[0]).max()
fig, ax = plt.subplots(figsize=(6.4, 2.8))
for island, marker in zip(steps.islands, "osD"):
    level = move[np.array(island) - 1]
    (dots,) = ax.plot(island, level, marker, markersize=8)
    ax.axhline(level[0], color=dots.get_color(), linewidth=0.8)
ax.set(xlabel="bus", ylabel="change of angle\n(arbitrary scale)", xticks=range(1, 15));

# %%
se.widgets.ObservabilityExplorer()

# %%
seen = se.observability.analyse(network, after)
print("free to choose:     ", seen.restore())
print("from four forecasts:", seen.restore(["P2", "P11", "P13", "P14"]))

# %%
scan = se.measure(network, after + ["P14"]).with_noise(seed=1)
good = se.estimate(network, scan)
poor = se.estimate(network, scan.with_values({"P14": scan.values["P14"] - 0.10}))
print(f"J = {good.objective:.3f} with a good forecast, {poor.objective:.3f} with a poor one")

# %%
flows = [f"P{branch.from_bus}-{branch.to_bus}" for branch in network.branches]
change = 100 * (se.measure(network, flows, state=poor.state).values
                - se.measure(network, flows, state=good.state).values)
fig, ax = plt.subplots(figsize=(6.8, 3))
bars = ax.bar([name[1:] for name in flows], abs(change))
ax.bar_label(bars, [f"{abs(mw):.0f}" if abs(mw) > 0.5 else "" for mw in change], padding=2)
ax.tick_params(axis="x", rotation=90)
ax.margins(y=0.15)
ax.set(xlabel="branch", ylabel="change in flow (MW)");

# %%
se.observability.analyse(network, before)

# %%
noisy = se.measure(network, before).with_noise(seed=1)
places = {"P2-4": "well checked", "P5-6": "in a critical set", "P7-8": "critical"}
fig, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(6.8, 5.2))
for ax, (name, kind) in zip(axes, places.items()):
    rN = abs(se.estimate(network, noisy.with_errors({name: 25})).normalized_residuals)
    bars = ax.bar(before, rN)
    bars[before.index(name)].set(facecolor=se.plots.RED, hatch="//")
    ax.plot(name, rN[before.index(name)] + 2.5, "v", color=se.plots.RED)
    ax.set(title=f"{name}, {kind}", ylabel="$|r^N|$", ylim=(0, 23))
axes[-1].tick_params(axis="x", rotation=90)

# %%
def bridge(x24):
    corners = {1: (0, 0), 2: (2, 1.4), 3: (2, -1.4), 4: (4, 0)}
    lines = {(1, 2): 0.1, (1, 3): 0.1, (2, 3): 0.1, (2, 4): x24, (3, 4): 0.1}
    buses = [se.Bus(bus, position=place) for bus, place in corners.items()]
    return se.Network(buses, [se.Branch(*ends, x=x) for ends, x in lines.items()], model="dc")


meters = ["P2", "P3", "P2-3"]
for mode in "numerical", "topological":
    found = se.observability.zero_pivots(bridge(0.1), meters, mode=mode)
    print(f"{mode:12} observable: {found.observable}")

# %%
def spread(x24):
    result = se.estimate(bridge(x24), se.Scan(meters, 0.0, 0.01))
    return np.degrees(result.state_sigmas["θ4"])


fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2))
se.plots.network(bridge(0.1), meters, legend=False, ax=left)
for side in -1, 1:
    x24 = 0.1 + side * np.geomspace(3e-4, 0.07, 30)
    right.semilogy(x24, [spread(x) for x in x24], color=se.plots.BLUE)
right.axvline(0.1, color=se.plots.GREY, linestyle=":")
right.set(xlabel="reactance of line 2-4 (pu)", ylabel=r"standard deviation of $\hat\theta_4$ (°)");

# %%
observable = ...  # a list, such as ["1-2", "4-5"]
se.check("12.1", observable)

# %% solution
lines = [se.Branch(k, k + 1, x=1.0) for k in range(1, 5)]
row = se.Network([se.Bus(k) for k in range(1, 6)], lines, model="dc")
se.check("12.1", se.observability.analyse(row, ["P1-2", "P2", "P4", "P1"]).observable_branches)

# %%
def critical_rows(H):
    return ...


se.check("12.2", critical_rows)

# %% solution
def critical_rows(H):
    rank = np.linalg.matrix_rank
    return [rank(np.delete(H, i, axis=0)) < rank(H) for i in range(len(H))]


se.check("12.2", critical_rows)

# %%
best_buy = ...  # a name, such as "P2-5"
se.check("12.3", best_buy)

# %% solution
def weak(meters):
    seen = se.observability.analyse(network, meters)
    return len(seen.critical) + sum(map(len, seen.critical_sets))


spare = [meter.name for meter in se.metering_plan(network) if meter.name not in before]
left_weak = {name: weak(before + [name]) for name in spare}
print(left_weak)
se.check("12.3", min(left_weak, key=left_weak.get))

# %%
fatal = ...
se.check("12.4", fatal)

# %% solution
from itertools import combinations

survivors = [[name for name in before if name not in lost] for lost in combinations(before, 2)]
se.check("12.4", sum(not se.observability.analyse(network, s).observable for s in survivors))

# %% solution
unmetered = [f"P{bus}" for bus in network.bus_ids if f"P{bus}" not in after]
exact = se.measure(network, after + unmetered).with_sigmas(dict.fromkeys(unmetered, 0.1))
guessed = exact.with_values({name: 1.3 * exact.values[name] for name in unmetered})
result = se.estimate(network, guessed)
error = se.measure(network, flows, state=result.state).values - se.measure(network, flows).values
print(result.verdict())
print({name: round(100 * float(error[flows.index(name)]), 1) for name in ("P2-5", "P5-6")}, "MW")
