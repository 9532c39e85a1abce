# %%
from collections import Counter

import numpy as np
from scipy import stats

import se_lite as se
from se_lite import published

results = {part: published.compare(part) for part in published.PARTS}
verdicts = Counter(f.verdict for result in results.values() for f in result.figures)
print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.items()))

# %%
results["scientia"]

# %%
results["freitas"]

# %%
results["oliveira"]

# %%
results["asada, three buses"]

# %%
results["asada, observability"]

# %%
results["asada, substations"]

# %%
case = se.load_case("ieee14")
ordered, sizes, gaps = [], [], []
for name, sigma in zip(case.exact.names, case.exact.sigmas):
    scan = case.exact.with_errors({name: 15})
    fit = se.estimate(case.network, scan)
    ordered.append(all(abs(fit.normalized_residuals) >= abs(fit.weighted_residuals)))
    sizes.append(fit.error_sizes[name] / sigma)
    mended = scan.with_values({name: scan.values[name] - fit.error_sizes[name]})
    gaps.append(abs(se.estimate(case.network, mended).x
                    - se.estimate(case.network, scan.without(name)).x).max())

print(f"|rᴺ| is never below |r/σ|: {all(ordered)}")
print(f"the error is sized at {min(sizes):.1f}σ to {max(sizes):.1f}σ")
print(f"replacing and removing differ by at most {max(gaps):.0e} in the state")

missed = {}
for buses in 14, 30, 118:
    system = se.load_case(f"ieee{buses}")
    fit = se.estimate(system.network, system.exact)
    shares = fit.analysis.S.diagonal()
    missed[buses] = stats.ncx2.cdf(fit.threshold, fit.dof, 15**2 * shares).mean()
    print(f"on {buses} buses, J misses it in {missed[buses]:.1%} of scans")
