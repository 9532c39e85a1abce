# %%
import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()

# %%
# This cell sets the puzzle, and so gives it away.
case = se.load_case("substation")
afternoon = se.topology.misreport(case.network, case.scan, "T", truly="open", seed=1)
screen = se.topology.merge(afternoon.network, afternoon.scan)

print("meter  before   after")
for name in case.scan.names:
    print(f"{name:5} {case.scan.values[name]:7.2f} {screen.scan.values[name]:7.2f}")

# %%
from dataclasses import replace

centred = [replace(bus, position=(2.1, 2.2)) if bus.id == 4 else bus for bus in screen.network.buses]
se.plots.network(replace(screen.network, buses=centred), screen.scan);

# %%
greedy = se.identify(screen.network, screen.scan, method="lnr")
print("removed:", greedy.removed)
print(greedy.estimate.verdict())

# %%
se.plots.network(case.network, case.scan);

# %%
def buses(network):
    groups = [{node} for node in network.bus_ids]
    for switch in network.switches:
        if switch.status == "closed":
            ends = {switch.from_bus, switch.to_bus}
            joined = set().union(*(group for group in groups if group & ends))
            groups = [group for group in groups if not group & ends] + [joined]
    return sorted(map(sorted, groups))


print("T closed:", buses(case.network))
print("T open:  ", buses(se.topology.with_statuses(case.network, {"T": "open"})))

# %%
def h(x):
    th2, th3, th4, th5, th6, th7, th8, th9, fA, fB, fC, fD, fT = x  # th1 is 0
    P12, P16, P23 = -th2 / 0.3, -th6 / 0.1, (th2 - th3) / 0.1
    P27, P28, P39 = (th2 - th7) / 0.2, (th2 - th8) / 0.2, (th3 - th9) / 0.1
    flows = [fA, fB, fC, fD, P12, P23]
    injections = [P12 + P16, P23 + P27 + P28 - P12, P39 - P23, fC + fD - fT]
    statuses = [th4 - th6, th4 - th7, th5 - th8, th5 - th9, th4 - th5]  # all "closed"
    junctions = [fA + fB + fT, fA + P16, fB + P27, fC + P28, fD + P39]
    return np.array(flows + injections + statuses + junctions)


H = h(np.eye(13))  # h is linear, so its columns are what the unit vectors give
H.shape

# %%
z = np.append(afternoon.scan.values, np.zeros(10))
sigma = np.append(afternoon.scan.sigmas, np.full(10, 1e-4))
W = np.diag(1 / sigma**2)
S = np.eye(20) - H @ np.linalg.solve(H.T @ W @ H, H.T @ W)
r_n = S @ z / (sigma * np.sqrt(S.diagonal()))
print("statuses A, B, C, D, T:", abs(r_n[10:15]).round())

# %%
fig, ax = plt.subplots(figsize=(7, 2.9))
ax.bar(afternoon.scan.names, abs(r_n[:10]), label="meter")
ax.bar(list("ABCDT"), abs(r_n[10:15]), color=se.plots.ORANGE, hatch="////", label="status")
ax.set(ylabel="$|r^N|$")
ax.legend();

# %%
report = se.identify(afternoon.network, afternoon.scan)
report

# %%
se.widgets.SubstationExplorer()

# %%
told = se.topology.with_statuses(case.network, {"A": "open"})
stuck = case.scan.with_values({"PA": 0.0})
print("largest residual:", se.identify(told, stuck, method="lnr").removed)
se.identify(told, stuck, method="tabu", hypotheses=4).ranking()

# %%
se.identify(told, stuck, method="tabu", status_reliability=0.9).removed

# %%
tq1 = se.load_case("tq1")
bays = [meter for meter in tq1.scan.meters
        if meter.kind == "P" and meter.name != "P33-34"]  # that one feeds the spare bar

# %%
place = {bus.id: np.array(bus.position) for bus in tq1.network.buses}
bars = {5: "section 5", 6: "spare bar", 4: "section 4"}

fig, ax = plt.subplots(figsize=(7, 4.4))
for node, name in bars.items():
    ax.plot([-1 + 0.7 * (node == 6), 8.2], 2 * [place[node][1]], color=se.plots.INK, linewidth=3.5)
    ax.text(8.35, place[node][1], name, va="center")
for switch in tq1.network.switches:
    bar, node = sorted([switch.from_bus, switch.to_bus], key=lambda end: end not in bars)
    x, ys = place[node][0], [place[bar][1], place[node][1]]
    colour = se.plots.RED if switch.name == "S5-50" else se.plots.INK
    ax.plot([x, x], ys, color=se.plots.GREY, linewidth=1, zorder=1)
    ax.plot(x, np.mean(ys), "s", color=colour, markersize=7,
            markerfacecolor=colour if switch.status == "closed" else "white")
for meter in bays:
    x, y = place[meter.bus][0], 0.95 * np.sign(place[meter.bus][1])
    ax.annotate("", (x + 0.65, y), (x, y), arrowprops={"arrowstyle": "-|>", "color": se.plots.BLUE,
                                                       "shrinkA": 0})
    ax.text(x + 0.47, y + 0.15, f"{100 * tq1.scan.values[meter.name]:.0f}".replace("-", "−"),
            ha="center", color=se.plots.BLUE)
ax.text(-0.13, 2.88, "S5-50", ha="right", va="center", color=se.plots.RED, size=9)
ax.set(xlim=(-1.2, 9.6))
ax.set_axis_off()

# %%
result = se.estimate(tq1.network, tq1.scan)
total = sum(tq1.scan.values[meter.name] for meter in bays)
print(f"the {len(bays)} lines add up to {100 * total:.1f} MW")
print(result.verdict())

# %%
falsified = se.topology.with_statuses(tq1.network, {"S5-50": "open"})
for story in se.identify(falsified, tq1.scan).alternatives:
    print(f"J = {story.objective:.1f} without {story.removed}")

# %%
ieee14 = se.load_case("ieee14")
detailed, readings = se.topology.expand(ieee14.network, ieee14.scan)
split = se.topology.misreport(detailed, readings, "S6", truly="open", seed=1)

zoomed = se.topology.zoom(split.network, split.scan, reach=0)
print("where:", zoomed.suspects)
print("who:  ", zoomed.removed)

# %%
coarse = se.topology.merge(split.network, split.scan)
blamed = se.identify(coarse.network, coarse.scan, method="lnr").removed
se.plots.network(coarse.network, coarse.scan, highlight=blamed, notes=dict.fromkeys(blamed, ""),
                 islands=[zoomed.suspects]);

# %%
plain = ieee14.network.with_model("dc")
grid, exact = se.topology.expand(plain, se.measure(plain))
flows = dict(zip([s.name for s in grid.switches], 100 * abs(se.power_flow(grid).switch_flows)))
light = [name for name in flows if flows[name] < 12]
evidence = [se.estimate(se.topology.with_statuses(grid, {name: "open"}), exact).objective ** 0.5
            for name in light]
threshold = se.residual_threshold(len(exact) + len(flows))

fig, ax = plt.subplots(figsize=(6, 3))
ax.plot([flows[name] for name in light], evidence, "o")
ax.axhline(threshold, color=se.plots.GREY, linestyle="--")
ax.text(9.5, threshold + 0.3, "threshold", ha="right")
ax.set(xlabel="true flow through the breaker (MW)", ylabel="$|r^N|$ of its status");

# %%
blackout = se.topology.misreport(detailed, readings, "S8-7", truly="open", seed=1)
print("equally good stories:", se.identify(blackout.network, blackout.scan).ties[0])

# %%
normalized, flow = ..., ...
se.check("14.1", normalized, flow)

# %% solution
total = 0.50 - 0.90 + 0.22
se.check("14.1", abs(total) / (0.02 * np.sqrt(3)), -total)

# %%
def status_of(network, scan, name):
    return ...


se.check("14.2", status_of)

# %% solution
def status_of(network, scan, name):
    result = se.estimate(se.topology.with_statuses(network, {name: "unknown"}), scan)
    k = [switch.name for switch in network.switches].index(name)
    switch = network.switches[k]
    across = result.va[network.index[switch.from_bus]] - result.va[network.index[switch.to_bus]]
    if abs(result.state.switch_flows[k]) > 0.06:
        return "closed"
    return "open" if abs(across) > 0.02 else "unknown"


se.check("14.2", status_of)

# %%
rival = ...  # a list of two names
se.check("14.3", rival)

# %% solution
bay_d = se.topology.with_statuses(case.network, {"D": "open"})
stories = se.identify(bay_d, case.scan.with_values({"PD": 0.0})).alternatives[:2]
se.check("14.3", next(story.removed for story in stories if "D" not in story.removed))

# %%
J_T, J_AB = ..., ...
se.check("14.4", J_T, J_AB)

# %% solution
def flipped(names):
    corrected = se.topology.with_statuses(afternoon.network, dict.fromkeys(names, "open"))
    return se.estimate(corrected, afternoon.scan).objective


print(f"T: {flipped(['T']):.1f}   A and B: {flipped(['A', 'B']):.0f}")
se.check("14.4", flipped(["T"]), flipped(["A", "B"]))

# %% solution
more = se.measure(case.network, [*case.scan.meters, "P1-6"], sigma=0.02).with_noise(seed=1)
se.identify(told, more.with_values({"PA": 0.0}), hypotheses=3).ranking()
