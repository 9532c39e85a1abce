// Least squares and the largest-normalized-residual loop on a linear problem in units of σ.
// H is sparse, as rows of [columns, values], and P = G⁻¹. Taking out row j is a rank-one update:
// with w = P hⱼ and u = H w,
//   P += w wᵀ / Sⱼⱼ,   Sᵢᵢ −= uᵢ² / Sⱼⱼ,   r += u rⱼ / Sⱼⱼ,   x −= w rⱼ / Sⱼⱼ.
import { dot, inverse, matVec } from "./linalg.js";

function times([columns, values], x) {
  let sum = 0;
  for (let k = 0; k < columns.length; k++) sum += values[k] * x[columns[k]];
  return sum;
}

function addOuter(P, w, factor) {
  P.forEach((row, i) => {
    const scale = factor * w[i];
    for (let j = 0; j < row.length; j++) row[j] += scale * w[j];
  });
}

/** G⁻¹ with every meter in use, and with the constraints held exactly. */
export function covariance({ rows, constraints, states }) {
  const G = states.map(() => new Float64Array(states.length));
  for (const [columns, values] of [...rows, ...constraints]) {
    columns.forEach((i, a) => columns.forEach((j, b) => (G[i][j] += values[a] * values[b])));
  }
  const P = inverse(G, 0);
  const sizes = constraints.map((row) => times(row, P.map((p) => times(row, p))));
  constraints.forEach((row, k) => {
    const w = P.map((p) => times(row, p)), variance = times(row, w);
    if (variance > 1e-9 * sizes[k]) addOuter(P, w, -1 / variance); // else it repeats the others
  });
  return P;
}

/** The problem without the rows that are off; { needed: row } if the state is lost with that one. */
export function without(data, full, off) {
  const { rows, meterKinds } = data, P = full.map((row) => row.slice());
  const used = rows.map(() => true);
  let dof = data.dof;
  for (const j of off) {
    const w = P.map((p) => times(rows[j], p)), share = 1 - times(rows[j], w);
    used[j] = false;
    if (share > data.critical) {
      addOuter(P, w, 1 / share);
      dof -= 1;
    } else if (meterKinds[j] !== "angle" || used.some((on, i) => on && meterKinds[i] === "angle")) {
      return { needed: j }; // but when the last angle meter goes, the reference takes its place
    }
  }
  const spread = ([columns, values]) => columns.reduce((sum, i, k) => sum + values[k] * times([columns, values], P[i]), 0);
  return { P, used, dof, S: rows.map((row) => 1 - spread(row)) };
}

function finish(data, fit) {
  const { r, S, used } = fit;
  const critical = S.map((share, i) => used[i] && share <= data.critical);
  const normalized = r.map((value, i) => (used[i] && !critical[i] ? value / Math.sqrt(S[i]) : 0));
  return { ...fit, critical, normalized, J: r.reduce((sum, value, i) => sum + (used[i] ? value * value : 0), 0) };
}

function remove(data, fit, j) {
  const { P, r, S, x, updates } = fit, row = data.rows[j];
  const w = P.map((p) => times(row, p));
  for (const v of updates) {
    const overlap = times(row, v);
    for (let k = 0; k < w.length; k++) w[k] += overlap * v[k];
  }
  const u = data.rows.map((other) => times(other, w)), size = r[j] / S[j];
  return finish(data, {
    P,
    x: x.map((value, k) => value - w[k] * size),
    r: r.map((value, i) => value + u[i] * size),
    S: S.map((share, i) => share - (u[i] * u[i]) / S[j]),
    used: fit.used.map((on, i) => on && i !== j),
    dof: fit.dof - 1,
    updates: [...updates, w.map((value) => value / Math.sqrt(S[j]))],
  });
}

/** The fit to the misses e, where x is the state's change. */
export function estimate(data, problem, e) {
  const pull = new Float64Array(problem.P.length);
  data.rows.forEach(([columns, values], i) => problem.used[i] && columns.forEach((j, k) => (pull[j] += values[k] * e[i])));
  const x = matVec(problem.P, pull);
  return finish(data, { ...problem, x, r: data.rows.map((row, i) => e[i] - times(row, x)), updates: [] });
}

/** The standard deviation of each state. */
export const stateSigmas = ({ P, updates }) =>
  P.map((row, k) => Math.sqrt(Math.max(0, row[k] + dot(updates.map((v) => v[k]), updates.map((v) => v[k])))));

/**
 * The fits after 0, 1, 2, … removals, as se_lite.identification.lnr makes them. Each but the first
 * has the row `removed`, its rᴺ at the time as `evidence`, and the `rivals` that tied with it.
 */
export function removeWorst(data, first, readings, limit) {
  const fits = [first], { names, meterKinds } = data;
  for (;;) {
    const fit = fits.at(-1), squares = fit.normalized.map((value) => value * value), top = Math.max(...squares);
    if (!(top > limit * limit)) return fits;
    const rank = (i) => Math.round((1e6 * squares[i]) / top);
    const [worst, ...close] = [...squares.keys()].filter((i) => squares[i] > Math.max(0, top - data.tooClose))
      .sort((a, b) => rank(b) - rank(a) || (names[a] < names[b] ? -1 : 1)).slice(0, 12);
    const after = remove(data, fit, worst);
    const tied = [worst, ...close.filter((i) => Math.abs(after.normalized[i]) <= limit)];
    // In a tie, a reading that is right but for its sign is the likeliest story.
    const flipped = (i) => {
      const room = (limit * limit) / fit.S[i], fitted = readings[i] - fit.r[i] / fit.S[i];
      return (data.circuit || "PQ".includes(meterKinds[i])) && (readings[i] + fitted) ** 2 < room && room < readings[i] ** 2;
    };
    const removed = tied.find(flipped) ?? worst;
    const next = removed === worst ? after : remove(data, fit, removed);
    fits.push({ ...next, removed, evidence: fit.normalized[removed], rivals: tied.filter((i) => i !== removed) });
  }
}
