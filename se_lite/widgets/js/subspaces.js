// Orthonormal bases by Gram-Schmidt. Nothing is squared, so very unequal weights do no harm.

// Not linalg.js's dot: a loop that meets only Float64Arrays runs several times as fast.
function inner(a, b) {
  let sum = 0;
  for (let j = 0; j < a.length; j++) sum += a[j] * b[j];
  return sum;
}

export const lengthOf = (v) => Math.sqrt(v.reduce((sum, value) => sum + value * value, 0));
export const unitOf = (v, size = lengthOf(v) || 1) => v.map((value) => value / size);

/** The part of v that an orthonormal basis does not span. If little is left, a second pass mends rounding. */
export function beyond(basis, v) {
  const rest = new Float64Array(v), whole = inner(rest, rest);
  for (let pass = 0; pass === 0 || (pass === 1 && inner(rest, rest) < 1e-4 * whole); pass++) {
    for (const q of basis) {
      const along = inner(q, rest);
      for (let j = 0; j < rest.length; j++) rest[j] -= along * q[j];
    }
  }
  return rest;
}

/** An orthonormal basis of some vectors. One adds nothing if less than `zero` of it is new. */
export function basisOf(vectors, zero = 1e-7) {
  const basis = [];
  for (const v of vectors) {
    if (basis.length === v.length) break;
    const rest = beyond(basis, v), size = Math.sqrt(inner(rest, rest));
    if (size > zero * lengthOf(v)) basis.push(unitOf(rest, size));
  }
  return basis;
}

/** The mix x of some columns that comes closest to r: { x, rest }, or null if not unique. */
export function project(given, r) {
  const columns = given.map((column) => new Float64Array(column)), target = new Float64Array(r);
  const basis = basisOf(columns, 1e-12), x = [];
  if (basis.length < columns.length) return null;
  for (let i = basis.length - 1; i >= 0; i--) {
    const q = basis[i];
    x[i] = x.reduce((sum, value, j) => sum - value * inner(q, columns[j]), inner(q, target)) / inner(q, columns[i]);
  }
  return { x, rest: beyond(basis, r) };
}
