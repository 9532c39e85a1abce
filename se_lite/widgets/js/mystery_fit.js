// What a story leaves unexplained. Python has estimated with each line open. Meters and voltage
// transformers are tried here, on the model linearised at the first estimate.
import { dot, inverse, matVec, transpose } from "./linalg.js";

export const isLine = (name) => name.startsWith("line ");
export const isTransformer = (name) => name.startsWith("VT");

const nonzero = (row) => [...row.keys()].filter((j) => row[j]);

/** XᵀX, a sparse row at a time. */
function gain(X) {
  const G = X[0].map(() => new Float64Array(X[0].length));
  for (const row of X) {
    const at = nonzero(row);
    for (const j of at) for (const k of at) G[j][k] += row[j] * row[k];
  }
  return G;
}

/** { J, dof, cost, r, normalized }, with r in σ; null if the story leaves the state undetermined. */
export function suppose(shared, mystery, story) {
  const { names, places, sigmas, price } = shared;
  const spare = names.length - mystery.H[0].length, line = story.find(isLine);
  if (line) {
    const fit = mystery.lines[line];
    return fit ? { ...fit, dof: spare, cost: fit.J + price } : null;
  }
  // A transformer's ratio is one more unknown, which scales every reading at its bus.
  const buses = story.filter(isTransformer).map((name) => Number(name.slice(2)));
  const X = mystery.H.map((row, i) => [...row, ...buses.map((bus) => (places[i][0] === bus ? mystery.z[i] / sigmas[i] : 0))]);
  const used = names.map((name) => !story.includes(name));
  const kept = X.filter((_, i) => used[i]), columns = transpose(kept);
  const covariance = kept.length > X[0].length ? inverse(gain(kept), 1e-9) : null;
  if (!covariance) return null;
  const x = matVec(covariance, matVec(columns, mystery.r.filter((_, i) => used[i])));
  const r = X.map((row, i) => mystery.r[i] - dot(row, x));
  const normalized = X.map((row, i) => {
    let share = 1;
    for (const j of nonzero(row)) share -= row[j] * dot(covariance[j], row);
    return !used[i] ? null : share > 1e-6 ? r[i] / Math.sqrt(share) : 0;
  });
  const J = r.reduce((sum, value, i) => sum + (used[i] ? value * value : 0), 0);
  return { J, dof: spare - story.length, cost: J + price * story.length, r, normalized };
}
