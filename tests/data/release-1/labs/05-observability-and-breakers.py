# %%
import se_lite as se
from se_lite.observability import analyse
from se_lite.topology import expand, merge, with_statuses

se.plots.use_style()
grid = se.load_case("ieee14").network.with_model("dc")

# %%
rank, useful = ..., ...  # a number, and a list of names
se.check("lab5.1", rank, useful)

# %% solution
ring = se.Network([se.Bus(k) for k in range(1, 5)],
                  [se.Branch(k, k % 4 + 1, x=1.0) for k in range(1, 5)], model="dc")
useful = [name for name in ["P1", "P2-3", "P4", "P3"]
          if analyse(ring, ["P1-2", "P2-1", "P3", name]).observable]
se.check("lab5.1", 2, useful)

# %%
small = se.load_case("substation")
se.plots.network(small.network, small.scan);

# %%
coupler = [..., ...]
se.check("lab5.2", coupler)

# %% solution
coupler = [1.10 - 0.24, 0.21 + 0.26 + 0.41]
se.check("lab5.2", coupler)

# %%
se.widgets.ObservabilityExplorer(on=[])

# %%
flows = [meter.name for meter in se.metering_plan(grid, "flows")]
print(*flows)

# %%
def fatal_links(meters):
    return ...  # a list of bus numbers


se.check("lab5.3", fatal_links)

# %% solution
def fatal_links(meters):
    def left(bus):
        return [name for name in meters if se.Meter.parse(name).bus != bus]

    return [bus for bus in grid.bus_ids if not analyse(grid, left(bus)).observable]


print(fatal_links(flows))
se.check("lab5.3", fatal_links)

# %%
plan = ...  # a list of names
se.check("lab5.4", plan)

# %% solution
plan = [f"P{bus}" for bus in grid.bus_ids]
se.check("lab5.4", plan)

# %%
better = ...  # all sixteen names
se.check("lab5.5", better)

# %% solution
print(analyse(grid, plan + ["P4-5"]).critical_sets)
better = plan + ["P4-5", "P7-8"]
se.check("lab5.5", better)

# %%
from se_lite.checks.lab05 import nights

station, exact = expand(grid, se.measure(grid), [4])
events = nights()
for night, (reported, scan) in events.items():
    opened = [s.name for s in reported.switches if s.status == "open"]
    print(f"{night:10} J = {se.estimate(reported, scan).objective:6.0f}, open: {opened}")

# %%
from dataclasses import replace

spots = {4: (1.4, 2.6), 101: (4.9, 2.6)}
for k, (bay, far) in enumerate([(102, 2), (104, 5), (106, 9), (103, 3), (105, 7)]):
    spots |= {bay: (1.4 * k, 1.2), far: (1.4 * k, 0)}
detail = se.Network(
    [replace(bus, position=spots[bus.id]) for bus in station.buses if bus.id in spots],
    [line for line in station.branches if max(line.from_bus, line.to_bus) > 100],
    switches=station.switches, model="dc",
)
own = [m for m in exact.meters if m.name in ("P4", "P2-4", "P3-4", "P4-5", "P4-7", "P4-9")]
se.plots.network(detail, own);

# %%
reported, scan = events["Monday"]
merged = merge(reported, scan)

removed = ...  # a list of names
se.check("lab5.6", removed)

# %% solution
merged = merge(*events["Monday"])
report = se.identify(merged.network, merged.scan, "lnr")
print(report.removed, report.estimate.verdict(), sep="\n")
se.check("lab5.6", report.removed)

# %%
def flipped_costs(reported, scan):
    return ...  # {"S4-2": J, ...}


se.check("lab5.7", flipped_costs)

# %% solution
def flipped_costs(reported, scan):
    other = {"open": "closed", "closed": "open"}
    trials = {s.name: with_statuses(reported, {s.name: other[s.status]})
              for s in reported.switches}
    return {name: se.estimate(trial, scan).objective for name, trial in trials.items()}


se.check("lab5.7", flipped_costs)

# %%
culprits = {"Monday": ..., "Tuesday": ..., "Wednesday": ...}
se.check("lab5.8", culprits)

# %% solution
culprits = {}
for night, (reported, scan) in events.items():
    costs = flipped_costs(reported, scan)
    best = min(costs, key=costs.get)
    (culprits[night],) = se.identify(reported, scan).removed
    print(f"{night:10} best flip {best:5} J = {costs[best]:5.0f}; culprit {culprits[night]}")
se.check("lab5.8", culprits)

# %%
from se_lite.checks.lab05 import lean_scan

lean = lean_scan()  # lean.names lists its sixteen meters
analyse(grid, lean.names)

# %%
errors = ...
se.check("lab5.9", errors)

# %% solution
framed = {name: se.identify(grid, lean.with_errors({name: 25})).removed
          for name in lean.names}
framed = {name: blamed for name, blamed in framed.items() if blamed != [name]}
print(framed)
se.check("lab5.9", {next(iter(framed)): 25})

# %%
honest = exact.with_noise(1)
honest.only(["P2-4", "P3-4", "P4-5", "P4-7", "P4-9",
             "P4", "P2", "P3", "P5", "P7", "P9"])

# %%
switch, readings = ..., ...
se.check("lab5.10", switch, readings)

# %% solution
carried = honest.values["P4-9"]
switch, readings = "S4-9", {
    "P4-9": 0.0,
    "P4": honest.values["P4"] - carried,
    "P9": honest.values["P9"] + carried,
}
se.check("lab5.10", switch, readings)
