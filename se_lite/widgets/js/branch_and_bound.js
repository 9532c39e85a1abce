// Branch and bound: blame the fewest meters that let the scan pass the test of the residuals.
// A node that fails branches on its largest undecided |rᴺ|. One child blames that meter and is
// examined at once; the other trusts it, and waits. A path may trust at most nr meters.
import { searchAndConfirm } from "./confirm.js";
import { leastBy, rounded } from "./sets.js";

/** The history is the tree's nodes, with the fields of se_lite's Node, and the `rivals` that tied for suspect. */
function search(scorer, nr, budget) {
  const tree = [], scores = [], size = (node) => node.removed.length;
  function grow(parent, removed, trusted, J) {
    tree.push({ number: tree.length + 1, parent: parent?.number, removed, trusted, J, outcome: "open" });
    return tree.at(-1);
  }
  let node = grow(null, [], [], scorer.trial().J), waiting = [], bound = Infinity;
  for (let step = 1; step <= budget && (node || waiting.length); step++) {
    node ??= leastBy(waiting, size);
    waiting = waiting.filter((other) => other !== node);
    const here = node, trial = scorer.trial(here.removed);
    const excess = trial.gains.map((gain, i) => (here.trusted.includes(i) ? -Infinity : rounded(gain / scorer.unit, 1e-9)));
    const top = Math.max(...excess);
    node = null;
    if (trial.passes) {
      Object.assign(here, { outcome: "solution", step });
      scores.push([trial.blamed, trial.J]);
      bound = Math.min(bound, size(here));
      // A waiting node has failed the test already, so it must blame at least one more.
      for (const other of waiting) if (size(other) >= bound) Object.assign(other, { outcome: "pruned", step });
      waiting = waiting.filter((other) => other.outcome === "open");
    } else if (size(here) >= bound || top === -Infinity) {
      Object.assign(here, { outcome: "closed", step });
    } else {
      const suspect = excess.indexOf(top), rivals = [...excess.keys()].filter((i) => i !== suspect && excess[i] > top - 1e-6);
      Object.assign(here, { outcome: "branched", step, suspect, rivals });
      node = grow(here, [...here.removed, suspect], here.trusted, trial.J - trial.gains[suspect]);
      if (here.trusted.length < nr) waiting.push(grow(here, here.removed, [...here.trusted, suspect], here.J));
    }
  }
  if (node && !scores.length) scores.push([scorer.trial(node.removed).blamed, node.J]);
  return { scores, history: tree, complete: !node && !waiting.length };
}

export const branchAndBound = (suspects, initial, { nr, budget, hypotheses }) =>
  searchAndConfirm(suspects, initial, (scorer) => search(scorer, nr, budget), {
    hypotheses,
    evaluate: (K) => K.length,
    accept: (fit) => fit.analysis.normalized.every((rN) => Math.abs(rN) <= suspects.threshold),
  });
