// The largest-normalized-residual test:
//   while the largest |rᴺ| is above the threshold, remove that meter and estimate again.
import { judge } from "./confirm.js";
import { leastBy } from "./sets.js";

/** The meter with the largest |rᴺ|, if that is above the threshold. Exact ties go by name. */
function largest({ problem, threshold }, fit, kept) {
  const rN = fit.analysis.normalized.map((value, i) => (kept.includes(i) ? 0 : Math.abs(value))), top = Math.max(...rN);
  if (!(top > threshold)) return null;
  return leastBy([...rN.keys()].filter((i) => rN[i] > top * (1 - 3e-8)), (i) => problem.data.names[i]);
}

/** The report also has each of the `passes`, and the suspects `kept` because no estimate can be made without them. */
export function largestResidual(suspects, initial) {
  const passes = [], kept = [];
  let fit = initial, worst;
  while ((worst = largest(suspects, fit, kept)) !== null) {
    const pass = judge(suspects, fit, [worst], fit);
    if (pass) passes.push(pass);
    else kept.push(worst);
    fit = pass?.fit ?? fit;
  }
  return { removed: passes.flatMap((pass) => pass.removed), fit, ties: passes.flatMap((pass) => pass.ties), passes, kept };
}
