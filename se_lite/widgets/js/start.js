// Where every method begins, as in se_lite.identify: an estimate that wild readings have not ruined.
//   1. Set aside the readings that are impossible.
//   2. If the rest give no state that a grid can be in, search for the gross errors first, on the
//      problem linearised at the sound state that Python found.
import { beamSearch } from "./beam.js";
import { minus, union } from "./sets.js";
import { residualThreshold } from "./threshold.js";

const LOUD = 100; // in σ: a smaller error is left for the method itself to find
const FEW = 5; // remove more meters than this, and than there are checks left, and anything fits
const STRICTER = 4; // beside a wild reading, false alarms are held this many times rarer

/** Every meter's price is t², unless it was said to be more or less reliable than the others. */
function suspectsOf(problem, alpha) {
  const { data, off } = problem, threshold = data.threshold ?? residualThreshold(data.names.length - off.length, alpha), unit = threshold ** 2;
  const prices = data.names.map(() => unit);
  for (const [i, more] of data.surcharges ?? []) prices[i] = Math.max(Math.min(1, unit), unit + (more ?? Infinity));
  return { problem, threshold, unit, prices, price: (blamed) => blamed.reduce((sum, i) => sum + prices[i], 0) };
}

/** { fit, ties } without the gross errors, or null if blaming a few meters gives no plausible state. */
function withoutGrossErrors(suspects, out) {
  const { problem } = suspects, sound = problem.fitAt(problem.data.sound, out);
  const gross = sound.analysis && beamSearch(suspects, { ...sound, J: sound.analysis.J, plausible: false });
  if (!gross?.fit.plausible || gross.removed.length > Math.max(FEW, gross.fit.dof)) return null;
  const quiet = minus(gross.removed, gross.ties.flat(2)).filter((i) => Math.abs(gross.fit.r[i]) < LOUD);
  const milder = problem.estimate(minus(gross.fit.out, quiet));
  return { fit: milder?.plausible ? milder : gross.fit, ties: gross.ties };
}

/**
 * Returns { wild, initial, suspects, identify }; `initial` is null if there is no estimate.
 * identify(method, options) gives the method's report, in which `blamed` counts the wild meters too.
 */
export function soundStart(problem) {
  const { data, z, off } = problem, strict = suspectsOf(problem, data.alpha / STRICTER);
  const impossible = [...data.names.keys()].filter((i) => z[i] > data.highest[i] || z[i] < (data.lowest[i] ?? -data.highest[i]));
  const out = union(data.dormant, minus(impossible, [...off, ...data.exact])), first = problem.estimate(out);
  const sound = data.linear || (first && (first.plausible || !first.alarm));
  const gross = sound || problem.blind(out).length ? null : withoutGrossErrors(strict, out), fit = gross?.fit ?? first;
  const wild = minus(fit?.out ?? out, data.dormant), initial = fit?.analysis ? fit : null;
  const suspects = wild.length ? strict : suspectsOf(problem, data.alpha);

  function identify(method, options) {
    const report = initial && method(suspects, initial, options);
    return report && { ...report, blamed: [...wild, ...report.removed], ties: [...(gross?.ties ?? []), ...report.ties] };
  }
  return { wild, initial, suspects, identify };
}
