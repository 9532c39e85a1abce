// Beam search for the set K that minimises J(K) + the price of K, which is se_lite's default:
//   blame greedily, as the largest-residual test would
//   for each blamed meter, together with the blamed meters whose residuals move with its own:
//       acquit them, and explain the scan again, keeping the cheapest few sets of each size
//       if that finds a cheaper explanation, adopt it
import { searchAndConfirm } from "./confirm.js";
import { descend, suspicious } from "./scoring.js";
import { leaders, leastBy, sortedBy, union } from "./sets.js";

const WIDTH = 8, LARGEST_GROUP = 8;
const RELATED = 0.03; // the correlation above which two blamed meters are reconsidered together
const SLIGHT = 2; // a fall in J that is not worth following up

/** A [set, J] for each set met in adding up to `depth` meters to those of a trial. */
function beam(base, depth) {
  const scores = [[base.blamed, base.J]];
  for (let level = [base], remaining = depth - 1; remaining >= 0; remaining--) {
    const children = new Map();
    for (const trial of level) {
      for (const suspect of leaders(trial.profits, WIDTH).filter((i) => trial.gains[i] > SLIGHT)) {
        const blamed = union(trial.blamed, [suspect]);
        scores.push([blamed, trial.J - trial.gains[suspect]]);
        children.set(String(blamed), { cost: trial.cost - trial.profits[suspect], trial, suspect });
      }
    }
    if (remaining) level = sortedBy(children.values(), ({ cost }) => cost).slice(0, WIDTH).map(({ trial, suspect }) => trial.flip(suspect));
  }
  return scores;
}

/** The sets to reconsider: each one blamed with its relatives; then all; then none. */
function groups({ scorer, blamed }) {
  const S = (i, j) => Number(i === j) - scorer.column(i)[j];
  const relatives = blamed.map((i) => {
    const correlations = blamed.map((j) => Math.abs(S(i, j)) / Math.sqrt(S(i, i) * S(j, j)));
    return union([], leaders(correlations, LARGEST_GROUP).filter((k) => correlations[k] > RELATED).map((k) => blamed[k]));
  });
  return [...relatives, ...(blamed.length <= LARGEST_GROUP ? [blamed] : []), []];
}

function search(scorer, initial) {
  let best = scorer.trial(), group;
  if (!suspicious(best, initial)) return { scores: [[[], best.J]] };
  best = descend(best);
  const scores = new Map(), done = new Set(), cost = ([K, J]) => J + scorer.price(K);
  const record = (score) => scores.set(String(score[0]), score);
  record([best.blamed, best.J]);
  while ((group = groups(best).find((K) => !done.has(String(K))))) {
    done.add(String(group));
    const found = beam(group.reduce((trial, j) => trial.flip(j), best), Math.max(group.length + 1, 2));
    found.forEach(record);
    const cheapest = leastBy(found, (score) => [cost(score), score[0]]);
    if (cost(cheapest) < best.cost - 1e-3) {
      best = descend(scorer.trial(cheapest[0]));
      record([best.blamed, best.J]);
    }
  }
  return { scores: [...scores.values()].filter((score) => cost(score) < best.cost + 2 * scorer.unit) };
}

export const beamSearch = (suspects, initial) => searchAndConfirm(suspects, initial, (scorer) => search(scorer, initial));
