# %%
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import se_lite as se

se.plots.use_style()
case = se.load_case("four-bus")
printed = case.scans["as-printed"]

# %%
se.plots.network(case.network, printed, highlight="P3-4");

# %%
for k, l in (1, 2), (1, 3), (2, 4), (3, 4):
    there, back = f"P{k}-{l}", f"P{l}-{k}"
    print(f"{there} = {printed.values[there]:.3f}    {back} = {printed.values[back]:.3f}")

# %%
source = se.Bus(1, v_set=1.0, position=(0, 0))
load = se.Bus(2, p_load=0.9, q_load=0.3, position=(4, 0))
line = se.Network([source, load], [se.Branch(1, 2, r=0, x=0.2)], reference=1)
meters = se.Scan(["V2", "P2", "Q2", "P1-2"], [0.92, -0.90, -0.30, 0.92], 0.01)

# %%
se.plots.network(line, meters);

# %%
theta, V, X = sp.symbols("theta_2 V_2 X", real=True)
U1, U2 = 1, V * sp.exp(sp.I * theta)

power_2 = sp.expand_complex(U2 * sp.conjugate((U2 - U1) / (sp.I * X)))
power_12 = sp.expand_complex(U1 * sp.conjugate((U1 - U2) / (sp.I * X)))
readings = sp.Matrix([V, sp.re(power_2), sp.im(power_2), sp.re(power_12)])
readings = sp.simplify(readings)
readings

# %%
jacobian = readings.jacobian([theta, V])
jacobian

# %%
def gauss_newton(h, H, z, sigma, x):
    W = np.diag(1 / sigma**2)
    for _ in range(20):
        r, G = z - h(x), H(x).T @ W @ H(x)
        dx = np.linalg.solve(G, H(x).T @ W @ r)
        print(f"J = {r @ W @ r:9.3f}, then a step of {abs(dx).max():.0e}")
        x = x + dx
        if abs(dx).max() < 1e-6:
            return x
    raise RuntimeError("Gauss-Newton did not converge")


# lambdify turns sympy's formulas into functions of x.
h2 = sp.lambdify([(theta, V)], list(readings.subs(X, 0.2)))
H2 = sp.lambdify([(theta, V)], jacobian.subs(X, 0.2))
gauss_newton(h2, H2, meters.values, meters.sigmas, x=[0, 1]).round(4)

# %%
se.widgets.GaussNewtonStepper()

# %%
model = se.build_model(case.network, printed)
flat = model.start()


def H4(x):
    return model.H(x).toarray()  # from a sparse matrix to an ordinary one


print(model.state_names, H4(flat).shape)

# %%
fig, ax = plt.subplots(figsize=(5.6, 5.4))
ax.imshow(H4(flat), cmap="RdBu", vmin=-45, vmax=45, aspect="auto")
for (i, j), value in np.ndenumerate(H4(flat)):
    if abs(value) > 1e-9:
        ax.text(j, i, f"{value:.1f}".replace("-", "−"), ha="center", va="center", size=8.5,
                color="white" if abs(value) > 30 else se.plots.INK)
ax.hlines([0.5, 1.5, 2.5, 10.5], -0.5, 6.5, color=se.plots.INK, linewidth=1)
ax.axvline(2.5, color=se.plots.INK, linewidth=1)
ax.set_xticks(range(7), model.state_names)
ax.set_yticks(range(19), printed.names)
ax.set(xlabel="state (radians, then per unit)", ylabel="meter")
ax.spines[:].set_visible(False)
ax.grid(False)

# %%
as_printed = se.estimate(case.network, printed)
as_printed

# %%
inward = ["P2-1", "P2-4", "P3-1", "P3-4", "Q2-1", "Q2-4", "Q3-1", "Q3-4"]
signed = printed.with_values({name: -printed.values[name] for name in inward})

x_hat = gauss_newton(model.h, H4, signed.values, signed.sigmas, flat)

# %%
result = se.estimate(case.network, signed)
print("same as ours:", np.allclose(result.x, x_hat))
print(f"rᴺ of P3-4: {result.normalized_residuals['P3-4']:.2f}")
result

# %%
fig, (left, right) = plt.subplots(1, 2, figsize=(7, 3.1))
for run, label, style in (result, "signs restored", "o-"), (as_printed, "as printed", "s--"):
    look = {"label": label, "markersize": 3, "linewidth": 1.2}
    left.semilogy([point.objective for point in run.history], style, **look)
    right.semilogy(range(1, len(run.history)), [point.step for point in run.history[1:]], style, **look)
left.axhline(result.threshold, color=se.plots.INK, linestyle=":", linewidth=1)
left.text(as_printed.iterations, 1.2 * result.threshold, "threshold", ha="right")
left.set(xlabel="step", ylabel="cost $J$")
right.set(xlabel="step", ylabel="largest change (rad or pu)")
left.legend(loc="upper right");

# %%
# Table 8 of Scientia et Technica 22 (2003), as printed. Columns: θ2, θ3, θ4, V1, V2, V3, V4.
H_printed = np.array([
    [        0,         0,         0,    1.0000,         0,         0,         0],
    [  44.9260,  -25.8478,         0,    8.9852,   -3.8156,   -5.1696,         0],
    [   3.8156,   -8.9852,         0,   44.7460,  -19.0781,  -25.8478,         0],
    [ -19.0781,  -25.8478,         0,   26.9556,   -3.8156,   -5.1696,         0],
    [  44.8360,         0,  -26.3648,   -3.8156,   26.9556,         0,   -5.1696],
    [        0,   40.8640,  -15.4209,   -5.1696,         0,   24.5798,   -3.0237],
    [ -26.3648,  -15.4209,   42.5149,         0,   -5.2730,   -3.0842,   25.0714],
    [  19.0781,   25.8478,         0,    8.9852,  -11.4469,  -15.5087,         0],
    [ -44.8360,         0,   26.3648,  -11.4469,    8.9852,         0,  -15.7155],
    [        0,  -40.8640,   15.4209,  -15.5087,         0,    8.1933,   -9.1921],
    [  26.3648,   15.4209,  -42.5149,         0,  -15.6121,   -9.1316,    8.3571],
    [   3.8156,    5.1696,         0,  134.4054,  -19.0781,  -25.8478,         0],
    [  -8.9852,         0,    5.2730,  -19.0781,  134.4304,         0,  -25.8478],
    [        0,   -8.1933,    3.0842,  -25.8478,         0,  122.5145,  -15.1185],
    [   5.2730,    3.0842,   -8.5243,         0,  -26.3648,  -15.4209,  124.9141],
    [  -3.8156,   -5.1696,         0,   44.8360,  -57.3369,  -77.6459,   -0.1045],
    [   8.9852,         0,   -5.2730,  -57.3119,   44.8360,   -0.0775,  -78.6564],
    [        0,    8.1933,   -3.0842,  -77.6209,   -0.0775,   40.8640,  -46.0394],
    [  -5.2730,   -3.0842,    8.5243,   -0.1272,  -78.1876,  -45.7852,   41.6813],
])
start = np.array([0, 0, 0, 1, 1, 1, 1.02])  # the article's starting point
wrong_rows = (abs(H_printed - H4(start)) > 0.01).any(axis=1)
print(f"{wrong_rows.sum()} of its {len(wrong_rows)} rows differ from the true Jacobian")

# %%
z, R = printed.values, np.diag(printed.sigmas**2)
W = np.linalg.inv(R)
G = H_printed.T @ W @ H_printed

dx = np.linalg.solve(G, H_printed.T @ W @ (z - model.h(start)))
dx[:3] *= np.pi / 180  # a mistake: they were radians already
r = z - model.h(start + dx)
r_n = r / np.sqrt(np.diag(R - H_printed @ np.linalg.solve(G, H_printed.T)))
worst = printed.names[r_n.argmax()]
print(f"J = {r @ W @ r:.0f}; the largest rᴺ is {r_n.max():.2f}, on {worst}")

# %%
fig, (top, bottom) = plt.subplots(2, 1, sharex=True, figsize=(7, 4.4))
bars = top.bar(range(19), r_n, width=0.72)
bars[r_n.argmax()].set(facecolor=se.plots.RED, hatch="///", edgecolor="white")
top.axhline(3, color=se.plots.INK, linestyle="--", linewidth=1)
se.plots.residuals(result, threshold=3, highlight="P3-4", ax=bottom)
top.set(title="one flawed step, without signs", ylabel="$r^N$")
bottom.set(title="converged, with signs", ylabel="$r^N$");

# %%
by_angle, by_voltage = ..., ...
se.check("4.1", by_angle, by_voltage)

# %% solution
se.check("4.1", 0.9 * np.sin(-0.2) / 0.2, (2 * 0.9 - np.cos(-0.2)) / 0.2)

# %%
def numerical_jacobian(h, x):
    return ...


se.check("4.2", numerical_jacobian)

# %% solution
def numerical_jacobian(h, x):
    nudges = 1e-6 * np.eye(len(x))
    return np.column_stack([(h(x + d) - h(x - d)) / 2e-6 for d in nudges])


for name, x, H in ("se_lite", x_hat, H4(x_hat)), ("the article", start, H_printed):
    gap = abs(numerical_jacobian(model.h, x) - H).max()
    print(f"largest mistake in {name}: {gap:.6f}")
se.check("4.2", numerical_jacobian)

# %%
lowest_start, protester = ..., ...  # a number, and a name such as "P2"
se.check("4.3", lowest_start, protester)

# %% solution
five = se.Scan(["V1", *meters.names], [1.0, *meters.values], 0.01)
ends = {}
for voltage in 0.44, 0.46:
    ends[voltage] = se.estimate(line, five, perfect="V1", start=[0, 1, voltage])
    print(f"from {voltage} pu to {ends[voltage].x['V2']:.3f} pu")
low = ends[0.44]
rest = se.estimate(line, five.without("V2"), perfect="V1", start=low.x)
print(f"without V2: {rest.x['V2']:.2f} pu, alarm: {rest.bad_data}")
se.check("4.3", 0.46, low.names[abs(low.residuals).argmax()])

# %%
lazy_cost = ...
se.check("4.4", lazy_cost)

# %% solution
z, sigma = signed.values, signed.sigmas
x_lazy = gauss_newton(model.h, lambda x: H4(flat), z, sigma, flat)
lazy_cost = (((z - model.h(x_lazy)) / sigma) ** 2).sum()
print(f"the state differs by up to {abs(x_lazy - x_hat).max():.3f}")
se.check("4.4", lazy_cost)

# %% solution
for reading in -0.90, 0.90:
    few = se.Scan(["V1", "V2", "P2", "Q2"], [1.0, 0.92, reading, -0.30], 0.01)
    fit = se.estimate(line, few, perfect="V1")
    angle = np.degrees(fit.x["θ2"])
    print(f"P2 = {reading:5.2f}: θ2 = {angle:5.1f}°, J = {fit.objective:.2f}")
