// What a story leaves unexplained, as in Contest.suppose. Python has estimated with each line open.
// Meters and voltage transformers are tried here, by the page's own AC estimator.
import { estimator } from "./estimator.js";
import { dot } from "./linalg.js";

const MOST_STEPS = 20, TOLERANCE = 1e-7; // for a transformer's ratio

export const isLine = (name) => name.startsWith("line ");
export const isTransformer = (name) => name.startsWith("VT");

/** Return suppose(mystery, story): { J, dof, cost, r, normalized }, with r in σ, or { failure }. */
export function supposer(shared) {
  const { names, places, sigmas, price } = shared, { pose } = estimator(shared);

  function withoutMeters(z, story) {
    const problem = pose(z, []), out = [...names.keys()].filter((i) => story.includes(names[i]));
    if (shared.dof <= out.length || problem.blind(out).length) return { failure: "blind" };
    const fit = problem.estimate(out);
    return fit?.analysis && { J: fit.J, r: fit.r, normalized: Array.from(fit.analysis.normalized, (rN, i) => (fit.used[i] ? rN : null)) };
  }

  /**
   * The transformer's ratio is one more unknown, which scales every reading at its bus. Raising it
   * moves the readings along g and the residuals along Sg, so its Gauss-Newton step is −gᵀr / gᵀSg.
   */
  function withRatio(z, bus) {
    const g = z.map((reading, i) => (places[i][0] === bus ? reading / sigmas[i] : 0));
    for (let k = 0, change = 0; k < MOST_STEPS; k++) {
      const fit = pose(z.map((reading, i) => reading + change * g[i] * sigmas[i]), []).estimate([]);
      if (!fit?.analysis) return null;
      const Sg = [...g];
      g.forEach((entry, j) => entry && fit.analysis.column(j).forEach((K, i) => (Sg[i] -= K * entry)));
      const step = -dot(g, fit.r) / dot(g, Sg);
      if (Math.abs(step) < TOLERANCE) {
        const shares = Sg.map((entry, i) => fit.analysis.S[i] - entry ** 2 / dot(g, Sg));
        return { J: fit.J, r: g.map((entry, i) => fit.r[i] - change * entry), normalized: shares.map((share, i) => fit.r[i] / Math.sqrt(share)) };
      }
      change += step;
    }
    return null;
  }

  return function suppose({ z, lines }, story) {
    const [line, transformer] = [story.find(isLine), story.find(isTransformer)];
    const fit = line ? lines[line] : transformer ? withRatio(z, Number(transformer.slice(2))) : withoutMeters(z, story);
    if (!fit || fit.failure) return fit ?? { failure: "unsettled" };
    return { ...fit, dof: shared.dof - (line ? 0 : story.length), cost: fit.J + price * story.length };
  };
}
