# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()
folder = Path(tempfile.mkdtemp())

# %%
# The night shift's files. This cell gives the answer away.
ieee14 = se.load_case("ieee14").network
night = se.contest.Contest(ieee14).trial("breaker", seed=0)
se.write_network(ieee14, folder / "grid.json")
rows = ["Control centre export, 03:10", "kind;bus;to_bus;value;sigma;unit"]
for meter, z, sigma in zip(night.scan.meters, night.scan.values, night.scan.sigmas):
    unit, scale, digits = {"V": ("pu", 1, 4), "P": ("MW", 100, 2), "Q": ("Mvar", 100, 2)}[meter.kind]
    place = f"{meter.kind};{meter.bus};{meter.to_bus or ''}"
    rows.append(f"{place};{scale * z:.{digits}f};{scale * sigma:g};{unit}".replace(".", ","))
(folder / "scan.csv").write_text("\n".join(rows), encoding="utf-8");

# %%
lines = (folder / "scan.csv").read_text(encoding="utf-8").splitlines()
print(*lines[:3], lines[18], lines[44], sep="\n")

# %%
network = se.read_network(folder / "grid.json")
scan = se.read_measurements(folder / "scan.csv", network)
se.observability.analyse(network, scan)

# %%
report = se.identify(network, scan)
report

# %%
se.plots.network(network, scan, highlight=report.removed, notes=dict.fromkeys(report.removed, ""));

# %%
by_sensors = se.sensors.identify(se.sensors.Sensors(network, scan), scan)
by_breakers = se.topology.zoom(*se.topology.expand(network, scan), reach=0)

stories = {
    "meters": (report.removed, report.estimate),
    "sensors": (by_sensors.blamed, by_sensors.estimate),
    "breakers": (by_breakers.removed, by_breakers.report.estimate),
}
price = se.residual_threshold(len(scan)) ** 2
for kind, (blamed, fit) in stories.items():
    cost = fit.objective + price * len(blamed)
    print(f"{kind:9} J = {fit.objective:4.1f}  priced cost {cost:5.1f}  {blamed}")

# %%
flows = [f"P{branch.from_bus}-{branch.to_bus}" for branch in network.branches]
detailed, moved = se.topology.expand(network, scan, [5])
opened = se.topology.with_statuses(detailed, {"S5-6": "open"})
fits = {"meters": report.estimate, "breakers": se.estimate(opened, moved)}
fig, ax = plt.subplots(figsize=(7, 3.1))
for shift, kind, look in [
    (-0.2, "meters", {"color": se.plots.RED, "hatch": "///", "edgecolor": "white"}),
    (0.2, "breakers", {}),
]:
    fitted = 100 * fits[kind].fitted[flows]
    ax.bar(np.arange(len(flows)) + shift, fitted, width=0.4, label=f"blaming {kind}", **look)
ax.set_xticks(range(len(flows)), [name[1:] for name in flows], rotation=90)
ax.set(xlabel="branch", ylabel="estimated flow (MW)")
ax.legend();

# %%
se.write_results(by_breakers.report, folder / "night.xlsx");

# %%
contest = se.contest.Contest(network)
about_meters = "none", "scattered", "conforming", "leverage"
scores = {fault: contest.score(fault, trials=6) for fault in about_meters}

# %%
for fault in "sensor", "breaker":  # these take longer
    scores[fault] = contest.score(fault, trials=6)

# %%
def grid(measure):
    return np.array([[measure(scores[f][m]) for f in contest.faults] for m in contest.methods])


def board(shades, words, colours):
    fig, ax = plt.subplots(figsize=(6.2, 4.6))
    ax.imshow(shades, cmap=colours, vmin=0, vmax=2.1, aspect="auto")
    for (i, j), text in np.ndenumerate(words):
        ax.text(j, i, text, ha="center", va="center", size=11)
    ax.set_xticks(range(len(contest.faults)), contest.faults, rotation=30, ha="left")
    ax.set_yticks(range(len(contest.methods)), contest.methods)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    ax.grid(False)


right = grid(lambda s: sum(s.right))
board(right / 6, right, "Blues")

# %%
errors = grid(lambda s: 1000 * np.median(s.state_error))
board(np.log10(errors.clip(2, 40) / 2), np.where(np.isinf(errors), "fails", np.char.mod("%.1f", errors)), "Oranges")

# %%
closer = contest.score("conforming", ["huber", "lnr", "beam"], trials=60)
for method, score in closer.items():
    print("{:6} right in {:.0%} of scans ({:.0%} to {:.0%})".format(method, *score.share))

# %%
mystery = se.widgets.Mystery()
mystery

# %%
lowest, odds = ..., ...
se.check("15.1", lowest, odds)

# %% solution
costs = sorted([48 + 3 * 16, 66 + 16, 91 + 16])
se.check("15.1", costs[0], np.exp((costs[1] - costs[0]) / 2))

# %%
healthy = se.load_case("ieee14").scan
drawn = [f"{kind}{bus}" for kind in "PQ" for bus in network.bus_ids]
theirs = healthy.with_values({name: -healthy.values[name] for name in drawn})
print(len(se.identify(network, theirs, "lnr").removed), "meters blamed")


def converted(scan):
    return ...  # any scan, on any network


se.check("15.2", converted)

# %% solution
def converted(scan):
    flip = [m.kind in ("P", "Q") and m.to_bus is None for m in scan.meters]
    return scan.with_values(np.where(flip, -scan.values, scan.values))


print(se.estimate(network, converted(theirs)).verdict())
se.check("15.2", converted)

# %%
culprits = ...  # a list of names
se.check("15.3", culprits)

# %% solution
readings = se.widgets.Mystery(24).scan
for story in ["P10-11", "P6-11"], ["P10", "P11"]:
    print(story, f"J = {contest.suppose(readings, story).objective:.1f}")
se.check("15.3", ["P10", "P11"])

# %%
by_huber, by_lnr = ..., ...
se.check("15.4", by_huber, by_lnr)

# %% solution
thin = se.contest.Contest(network, "injections")
marks = thin.score("leverage", ["huber", "lnr"], trials=20)
print({method: sum(score.right) for method, score in marks.items()})
print(f"largest leverage: {se.robust.leverage(se.estimate(network, thin.exact)).max():.3f}")
se.check("15.4", sum(marks["huber"].right), sum(marks["lnr"].right))

# %% solution
from dataclasses import replace


def rebuilt(factor):
    branches = [replace(b, x=factor * b.x) if (b.from_bus, b.to_bus) == (2, 4) else b
                for b in network.branches]
    return replace(network, branches=branches)


readings = se.measure(rebuilt(0.7)).with_noise(1)
print("the cheapest story:", contest.answer(readings, "cheapest story").blamed)
for factor in 1.0, 0.8, 0.7, 0.6:
    print(f"reactance × {factor}: J = {se.estimate(rebuilt(factor), readings).objective:.0f}")
