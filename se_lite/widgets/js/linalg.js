// Small dense linear algebra. A matrix is an array of rows.

export function dot(a, b) {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export const matVec = (A, x) => A.map((row) => dot(row, x));
export const transpose = (A) => Array.from(A[0] ?? [], (_, j) => A.map((row) => row[j]));

export function matMul(A, B) {
  const columns = transpose(B);
  return A.map((row) => matVec(columns, row));
}

/** The index of the largest magnitude; the first, in a tie. */
export const argMaxAbs = (values) =>
  values.reduce((best, value, i) => (Math.abs(value) > Math.abs(values[best]) ? i : best), 0);

/** The inverse by Gauss-Jordan elimination with row exchanges, or null if A is singular. */
export function inverse(A, tolerance = 1e-13) {
  const n = A.length;
  const sizes = transpose(A).map((column) => Math.max(...column.map(Math.abs)));
  const rows = A.map((row, i) => {
    const wide = new Float64Array(2 * n);
    wide.set(row);
    wide[n + i] = 1;
    return wide;
  });
  for (let k = 0; k < n; k++) {
    const best = k + argMaxAbs(rows.slice(k).map((row) => row[k]));
    [rows[k], rows[best]] = [rows[best], rows[k]];
    const top = rows[k], pivot = top[k];
    if (!(Math.abs(pivot) > tolerance * sizes[k])) return null;
    for (let j = k; j < 2 * n; j++) top[j] /= pivot;
    for (const row of rows) {
      const factor = row[k];
      if (row !== top && factor !== 0) for (let j = k; j < 2 * n; j++) row[j] -= factor * top[j];
    }
  }
  return rows.map((row) => row.slice(n));
}

/** x with A x = b, or null if A is singular. */
export function solve(A, b) {
  const inverted = inverse(A);
  return inverted && matVec(inverted, b);
}

/** Minimise J = Σ wᵢ (zᵢ − Hᵢ x)²: { x, residuals, J, gain }, or null if x is not determined. */
export function leastSquares(H, z, weights) {
  const HtW = transpose(H.map((row, i) => row.map((value) => value * weights[i])));
  const gain = matMul(HtW, H);
  const x = solve(gain, matVec(HtW, z));
  if (!x) return null;
  const residuals = H.map((row, i) => z[i] - dot(row, x));
  return { x, residuals, J: dot(weights, residuals.map((r) => r * r)), gain };
}

/** Seeded standard Gaussian numbers: a Lehmer generator and the Box-Muller transform. */
export function gaussians(seed, count) {
  const M = 2147483647;
  let state = (seed % (M - 1)) + 1;
  const uniform = () => (state = (state * 48271) % M) / M;
  for (let i = 0; i < 4; i++) uniform(); // small seeds start with small numbers
  return Array.from({ length: count }, () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()));
}
