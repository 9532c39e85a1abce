// The workbench's outcome, in words: [outcome, tone, detail].
import { fixed, listed } from "./dom.js";
import { argMaxAbs } from "./linalg.js";

const agree = (rows, one, many) => (rows.length === 1 ? one : many);

/** `bad` holds the rows in use that are truly wrong, and `fits` the fit after each removal. */
export function judge(data, fits, bad, limit) {
  const say = (rows) => listed(rows.map((i) => data.names[i]));
  const [first, last] = [fits[0], fits.at(-1)];
  const threshold = data.chiSquare[first.dof], alarm = first.dof > 0 && first.J > threshold;
  const test = `J = ${fixed(first.J, 1)} is ${alarm ? "above" : "under"} the threshold of ${fixed(threshold, 1)}`;
  const removed = fits.slice(1).map((fit) => fit.removed);
  const missed = bad.filter((i) => !removed.includes(i)), innocent = removed.filter((i) => !bad.includes(i));
  const hidden = missed.filter((i) => first.critical[i]);
  const caught = removed.length ? `${say(removed)} ${agree(removed, "was", "were")} caught. ` : "";
  const removing = !data.simple, known = Boolean(data.truth);

  if (!first.dof && !bad.length) {
    return ["No redundancy", "warn", "Every reading is fitted exactly, so none can be checked. Switch a meter back on."];
  }
  if (hidden.length && hidden.length === missed.length && (removing ? !innocent.length : !alarm)) {
    return [data.simple ? "Unchecked meter" : "Critical meter", "bad",
      `${caught}Nothing else checks ${say(hidden)}, so ${agree(hidden, "its residual is", "their residuals are")} zero however large the error, and all of it goes into the estimate.`];
  }
  if (!bad.length && !(removing && removed.length)) {
    if (!alarm) return ["All quiet", "info", `${known ? "The readings hold only ordinary noise" : "No meter stands out"}, and ${test}.`];
    return known ? ["False alarm", "warn", `Every meter is healthy, yet ${test}. Noise alone does this in 1 % of scans.`]
      : ["Something is wrong", "warn", `${test}, though no one meter stands out.`];
  }
  if (!removing) {
    if (!alarm) return ["Missed", "bad", `${say(bad)} ${agree(bad, "is", "are")} wrong, but ${test}, so the scan passes as healthy.`];
    const size = (i) => (first.used[i] ? Math.abs(first.r[i]) : 0);
    const largest = first.r.reduce((best, _, i) => (size(i) > size(best) + 1e-6 ? i : best), 0);
    return ["Caught", "good", `${test}, so something is wrong. ` + (bad.includes(largest)
      ? `The largest weighted residual is that of ${say([largest])}${known ? ", which is indeed bad" : ""}.`
      : `But the largest weighted residual is that of ${say([largest])}, ${known ? "a healthy meter" : "to which nothing was added"}.`)];
  }
  if (!bad.length && known) {
    return ["False alarm", "warn", `Every meter is healthy, yet noise alone pushed ${say(removed)} over the threshold of ${fixed(limit)}.`];
  }
  const tie = fits.find((fit) => fit.rivals?.length);
  if (tie) {
    const luck = !known ? "" : bad.includes(tie.removed) ? ", which happens to be right" : ", which happens to be healthy";
    return ["Cannot tell", "warn", `${say([tie.removed, ...tie.rivals])} are tied: removing any one of them lowers J by about as much. The test took ${say([tie.removed])}${luck}.`];
  }
  if (!known && (innocent.length || bad.every((i) => data.alreadyBad.includes(data.names[i])))) {
    return ["Suspect", "warn", `The test removes ${say(removed) || "nothing"}, and J goes from ${fixed(first.J, 1)} to ${fixed(last.J, 1)}. With no known truth, only a visit to the meters can confirm it.`];
  }
  if (innocent.length) {
    return ["Innocent meter blamed", "bad", `${say(innocent)} ${agree(innocent, "was removed, but it is", "were removed, but they are")} healthy. `
      + (missed.length ? `${say(missed)} ${agree(missed, "is", "are")} wrong and still in use.` : `${say(bad)} went too.`)];
  }
  if (missed.length) {
    const worst = Math.max(...missed.map((i) => Math.abs(last.normalized[i])));
    const ringing = last.dof > 0 && last.J > data.chiSquare[last.dof];
    return ["Missed", "bad", caught
      + `${say(missed)} ${agree(missed, "is wrong and stays in use: its", "are wrong and stay in use: their largest")} |rᴺ| is ${fixed(worst)}, under the threshold of ${fixed(limit)}.`
      + (ringing ? " J does say that something is wrong." : "")];
  }
  const why = removed.length === 1 ? `${say(removed)} has the largest normalized residual, ${fixed(Math.abs(fits[1].evidence), 1)}, and it is the bad meter. Removing it`
    : `${say(removed)} are removed in turn, and they are just the bad meters. That`;
  return ["Caught", "good", `${why} takes J from ${fixed(first.J, 1)} to ${fixed(last.J, 1)}.${alarm ? "" : " The χ² test alone would have missed it."}`];
}

/** A warning, if the tallest bar of the kind on show belongs to a healthy meter. */
export function decoy(data, { fit, residuals, bad }, kind) {
  const tallest = argMaxAbs(residuals[kind].map((value, i) => (fit.used[i] ? value : 0)));
  return data.truth && !bad.includes(tallest) ? ` The largest ${kind} residual would have blamed ${data.names[tallest]}, which is healthy.` : "";
}
