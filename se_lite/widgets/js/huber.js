// Huber's estimator, by reweighted least squares: beyond c standard deviations a reading's weight
// is c/|r|, so that none pulls harder than c. It blames the meters that it leaves far from its fit.
import { judge } from "./confirm.js";
import { sparable } from "./correntropy.js";
import { rounded, sortedBy } from "./sets.js";

const C = 1.5;
const MOST_STEPS = 5000; // each gains a fixed share of the way, which can be a very small share

/** The report, or null if the steps do not settle. */
export function huber(suspects, initial) {
  const { problem, threshold } = suspects;
  const end = problem.gaussNewton(initial.x, initial.out, { weight: (r) => C / Math.max(Math.abs(r), C), most: MOST_STEPS });
  if (!end?.settled) return null;
  const { r, used } = problem.fitAt(end.x, initial.out);
  const far = sortedBy([...r.keys()].filter((i) => used[i] && Math.abs(r[i]) > threshold), (i) => -rounded(Math.abs(r[i]), 1e-4));
  return judge(suspects, initial, sparable(problem, initial.out, far));
}
