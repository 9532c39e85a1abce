// The AC model of se_lite.models.ac, from the rows that ac_rows.py exports, and Gauss-Newton on it.
// A row at bus k has an admittance g + jb to each bus l. With δ = θₖ − θₗ, its power is
//   P = Σ Vₖ Vₗ (g cos δ + b sin δ)        Q = Σ Vₖ Vₗ (g sin δ − b cos δ)
import { dot } from "./linalg.js";
import { project } from "./subspaces.js";

const NO_CURRENT = 1e-10; // |I| has no derivative at zero
const RUNAWAY = 1e8;

export const flatStart = ({ flat, free }) => free.map((k) => flat[k]);

/** P, Q and V where a row stands, with the slopes of P and Q along the full vector. */
function powerAt({ at: k, admittances, through }, full, N) {
  const [dP, dQ] = [full.map(() => 0), full.map(() => 0)], V = full[N + k];
  /** Add the slopes of the term Vₖ Vₗ f(δ), given f and its derivative. */
  function addSlopes(slopes, l, f, turned) {
    slopes[k] += V * full[N + l] * turned;
    slopes[l] -= V * full[N + l] * turned;
    slopes[N + k] += full[N + l] * f;
    slopes[N + l] += V * f;
  }
  let P = 0, Q = 0;
  for (const [l, g, b] of admittances) {
    const cos = Math.cos(full[k] - full[l]), sin = Math.sin(full[k] - full[l]), far = full[N + l];
    const p = g * cos + b * sin, q = g * sin - b * cos;
    P += V * far * p;
    Q += V * far * q;
    addSlopes(dP, l, p, -q);
    addSlopes(dQ, l, q, p);
  }
  for (const [flow, sign] of through) {
    const active = 2 * N + flow, reactive = active + (full.length - 2 * N) / 2;
    P += sign * full[active];
    Q += sign * full[reactive];
    [dP[active], dQ[reactive]] = [sign, sign];
  }
  return { P, Q, V, dP, dQ };
}

/** What a row reads, and the slopes of that along the full vector. */
function read({ kind, at, direct }, { P, Q, V, dP, dQ }, full, N) {
  if (kind === "P") return [P, dP];
  if (kind === "Q") return [Q, dQ];
  const slopes = full.map(() => 0), S = Math.hypot(P, Q);
  if (kind !== "I") {
    for (const [k, sign] of direct) slopes[k] = sign;
    return [dot(slopes, full), slopes];
  }
  if (S < NO_CURRENT) return [0, slopes];
  slopes.forEach((_, k) => (slopes[k] = (P * dP[k] + Q * dQ[k]) / (S * V)));
  slopes[at + N] -= S / V ** 2;
  return [S / V, slopes];
}

/** h(x), the columns of H(x), and the P, Q and V at each row. */
export function linearise({ rows, buses, flat, free }, x) {
  const full = [...flat];
  free.forEach((k, j) => (full[k] = x[j]));
  const powers = rows.map((row) => powerAt(row, full, buses));
  const readings = rows.map((row, i) => read(row, powers[i], full, buses));
  return { h: readings.map(([value]) => value), columns: free.map((k) => readings.map(([, slopes]) => slopes[k])), powers };
}

/**
 * The loop of se_lite.estimation.gauss_newton. problemAt(x) gives { columns, r } in units of σ.
 * Each point of the path is that, with x and J. All but the last have the `linear` problem's
 * solution, and the `damping` of the step from there. `taken` may spoil a step.
 */
export function gaussNewton(problemAt, x, { tolerance, mostSteps, patience }, taken = (dx) => dx) {
  const path = [];
  for (let size = Infinity, damping = 1, previous; ; ) {
    const point = { ...problemAt(x), x };
    point.J = dot(point.r, point.r);
    path.push(point);
    if (size < tolerance || path.length > mostSteps) return { path, converged: size < tolerance };
    const linear = project(point.columns, point.r);
    if (!linear?.x.every((move) => Math.abs(move) < RUNAWAY)) return { path, converged: false, stuck: true };
    const dx = taken(linear.x);
    if (path.length > patience && dot(dx, previous) < -0.5 * dot(previous, previous)) damping /= 2;
    Object.assign(point, { linear, damping });
    x = x.map((value, j) => value + damping * dx[j]);
    [size, previous] = [Math.max(...dx.map(Math.abs)), dx];
  }
}
