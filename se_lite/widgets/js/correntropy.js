// Maximum correntropy with a shrinking Parzen window, as in se_lite/robust/windows.py:
//   1. Start with every window w wide.
//   2. Climb by reweighted least squares, with weights exp(−r²/2w²).
//   3. Reject each meter whose residual now exceeds its window.
//   4. Set wᵢ = √Ωᵢᵢ · max|rᴺ|, or take the next window of a schedule.
//   5. Stop if max|rᴺ| is under the threshold, or the schedule has ended; otherwise go to 2.
import { judge } from "./confirm.js";
import { rounded, sortedBy, union } from "./sets.js";

const FIRST_WINDOW = 10; // per unit
const LEAST_WEIGHT = 1e-6; // keeps the equations solvable however narrow the windows
const STEPS = 100, RETRIES = 5; // in one stage; of a last stage that has not settled
const STALLED = 0.99; // windows that keep this share of their width have stopped shrinking

/** The meters, in turn, that can be set aside without losing observability. */
export function sparable(problem, out, meters) {
  const gone = [];
  for (const i of meters) if (!problem.blind(union(out, [...gone, i])).length) gone.push(i);
  return gone;
}

/**
 * Return { stages, settled }, where a stage is { windows, weights, rejected, fit } in units of σ.
 * `schedule` lists the common window of each stage, in per unit.
 */
export function shrink(problem, initial, { threshold, schedule }) {
  const sigmas = problem.data.sigmas.slice(0, initial.r.length), meters = [...sigmas.keys()];
  const common = (width) => sigmas.map((sigma) => width / sigma), stages = [], spared = new Set();

  /** √Ω of each meter, infinite for one that must simply be believed; and who has the largest |rᴺ|. */
  function doubts({ r, used, analysis: { S, critical } }) {
    const spread = meters.map((i) => (used[i] && !critical[i] && !spared.has(i) ? Math.sqrt(S[i]) : Infinity));
    const rN = meters.map((i) => Math.abs(r[i]) / spread[i]), largest = Math.max(...rN);
    return { spread, largest, worst: rN.findIndex((size) => size >= largest * (1 - 1e-9)) };
  }
  function reject(fit, outside) {
    const gone = sparable(problem, fit.out, outside);
    for (const i of outside) if (!gone.includes(i)) spared.add(i);
    return gone;
  }

  const wide = Math.max(FIRST_WINDOW, 100 * sortedBy(sigmas, Number)[sigmas.length >> 1], ...meters.map((i) => 10 * initial.used[i] * Math.abs(initial.r[i]) * sigmas[i]));
  let fit = initial, { spread } = doubts(fit), w = common(schedule?.[0] ?? wide);
  for (let previous = Infinity, retries = 0, largest; ; ) {
    const windows = w.map((width, i) => (spread[i] < Infinity ? width : Infinity));
    const kernel = (r, i) => Math.exp(-0.5 * (r / windows[i]) ** 2);
    const end = problem.gaussNewton(fit.x, fit.out, { weight: (r, i) => Math.max(kernel(r, i), LEAST_WEIGHT), most: STEPS });
    const top = end && problem.fitAt(end.x, fit.out);
    if (!top?.analysis) return { stages, settled: false };

    const beyond = (i) => Math.abs(top.r[i]) / windows[i];
    let rejected = reject(top, sortedBy(meters.filter((i) => beyond(i) > 1), (i) => -rounded(beyond(i), 1e-6)));
    // The worst meter can settle just inside its window.
    if (!rejected.length && !schedule && doubts(top).largest > Math.max(STALLED * previous, threshold)) rejected = reject(top, [doubts(top).worst]);
    fit = rejected.length ? problem.fitAt(top.x, union(top.out, rejected)) : top;
    if (!fit.analysis) return { stages, settled: false };
    stages.push({ windows, weights: meters.map((i) => top.used[i] * kernel(top.r[i], i)), rejected, fit, used: top.used });

    ({ spread, largest } = doubts(fit));
    if (stages.length < schedule?.length) w = common(schedule[stages.length]);
    else if (!schedule && largest > threshold) [w, previous] = [spread.map((size) => size * largest), largest];
    else if (!end.settled && ++retries > RETRIES) return { stages, settled: false };
    else if (end.settled && !rejected.length) return { stages, settled: true }; // otherwise climb once more, in the same windows
  }
}

/** Blame the meters that the shrinking windows reject; null if the climb does not settle. */
export function maximumCorrentropy(suspects, initial) {
  const { stages, settled } = shrink(suspects.problem, initial, { threshold: suspects.threshold });
  const rejected = stages.flatMap((stage) => stage.rejected);
  return settled ? judge(suspects, initial, rejected, rejected.length ? stages.at(-1).fit : initial) : null;
}
