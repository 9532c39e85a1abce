# %%
from itertools import combinations

import numpy as np

import se_lite as se

se.plots.use_style()
network = se.load_case("ieee14").network.with_model("dc")
scan = se.measure(network).with_noise(1)
clean = se.estimate(network, scan)
H, S = clean.analysis.H.toarray(), clean.analysis.S
print(clean.verdict())
print("columns of H:", *clean.model.state_names)

# %%
se.plots.network(network, scan);

# %%
witnesses = ...  # a list of names
se.check("lab3.1", witnesses)

# %% solution
witnesses = scan.names.at(np.flatnonzero(H[:, 8]))
print(witnesses)
se.check("lab3.1", witnesses)

# %%
first, second = ..., ...  # letters, in quotes
se.check("lab3.2", first, second)

# %% solution
se.check("lab3.2", "C", "A")

# %%
def normalized(S, e):
    return ...


se.check("lab3.3", normalized)

# %% solution
def normalized(S, e):
    return S @ e / np.sqrt(S.diagonal())


se.check("lab3.3", normalized)

# %%
fooled = ...  # the number of cases
se.check("lab3.4", fooled)

# %% solution
one, cases = np.eye(len(S)), []
for i, j in combinations(range(len(S)), 2):
    for sign in 1, -1:
        worst = abs(normalized(S, one[i] + sign * one[j])).argmax()
        if worst not in (i, j):
            cases.append(f"{scan.names[i]}, {scan.names[j]} ({sign:+}) → {scan.names[worst]}")
print(*cases[:8], sep="\n")
se.check("lab3.4", len(cases))

# %%
def conspiracy(H, j, k, size):
    return ...


se.check("lab3.5", conspiracy)

# %% solution
def conspiracy(H, j, k, size):
    column, e = H[:, j], np.zeros(len(H))
    members = np.argsort(-abs(column))[:k]
    e[members] = size * column[members] / abs(column).max()
    return e


se.check("lab3.5", conspiracy)

# %%
blamed, J = ..., ...
se.check("lab3.6", blamed, J)

# %% solution
found = {}
for k in range(1, 6):
    e = conspiracy(H, 8, k, 30)
    spoiled = scan.with_values(scan.values + scan.sigmas * e)
    greedy, found[k] = (se.identify(network, spoiled, m) for m in ("lnr", "tabu"))
    print(f"{k}: J = {greedy.initial.objective:5.1f}  lnr {greedy.removed}  "
          f"tabu {found[k].removed}")
se.check("lab3.6", found[3].removed, found[5].initial.objective)

# %%
def score(scan, blamed):
    price = se.residual_threshold(len(scan)) ** 2
    left = se.estimate(network, scan, dormant=list(blamed)).objective
    return left + price * len(blamed)

# %%
def judge(scan, blamed, guilty):
    return ...


se.check("lab3.7", judge)

# %% solution
def judge(scan, blamed, guilty):
    if set(blamed) == set(guilty):
        return "right"
    cheaper = score(scan, guilty) < score(scan, blamed)
    return "search" if cheaper else "score"


se.check("lab3.7", judge)

# %%
from se_lite.checks.lab03 import conspiracies

trials = conspiracies()
plain = dict(method="tabu", swaps=False, intensify=False, restarts=0, hypotheses=1)
methods = {
    "greedy": dict(method="lnr"),
    "no memory": dict(plain, tenure=0),
    "tenure 4": dict(plain, tenure=4),
}
spoiled = scan.with_errors(trials[1])
print(trials[1], se.identify(network, spoiled, **methods["greedy"]).removed)

# %%
search_failures = [..., ..., ...]  # greedy, no memory, tenure 4
score_failures = [..., ..., ...]
se.check("lab3.8", search_failures, score_failures)

# %% solution
counts = {}
for label, options in (methods | {"swaps": dict(plain, swaps=True)}).items():
    outcomes = []
    for errors in trials:
        spoiled = scan.with_errors(errors)
        report = se.identify(network, spoiled, **options)
        outcomes.append(judge(spoiled, report.removed, errors))
    counts[label] = {kind: outcomes.count(kind) for kind in ("right", "search", "score")}
    print(f"{label:10}", counts[label])
se.check("lab3.8", *([counts[m][kind] for m in methods] for kind in ("search", "score")))

# %%
se.widgets.Workbench(network, scan, truth=se.power_flow(network), presets={})

# %%
errors = ...
se.check("lab3.9", errors)

# %% solution
errors = {"P10": 30, "P9": -21}
se.check("lab3.9", errors)

# %%
errors = ...
se.check("lab3.10", errors)

# %% solution
errors = {"P4": 15, "P5": -15}
se.check("lab3.10", errors)
