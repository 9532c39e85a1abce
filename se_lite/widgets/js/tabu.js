// Tabu search, with the options of se_lite.identify(..., "tabu"). Each iteration takes the best
// move that is allowed, even uphill, and a meter that has moved is tabu for `tenure` iterations.
// With N the number blamed and λ the χ² threshold, a set is judged by one of
//   f₁ = N + β max(0, J − λ),   f₂ = N + β J.
import { searchAndConfirm } from "./confirm.js";
import { suspicious } from "./scoring.js";
import { leaders, leastBy, rounded, sortedBy, union } from "./sets.js";

const moved = ({ blame, acquit }) => [blame, acquit].filter((i) => i !== null);
/** In a tie a flip beats a swap, and then the first meter wins. */
export const seniority = (move) => [moved(move).length, moved(move)];

/** The history is the steps, each { removed, f, reason, tabu, move, neighbours } as in se_lite's Step. */
function search(scorer, initial, evaluate, { tenure, swaps, aspiration, neighbours, patience, intensify, restarts, budget }, meters) {
  const steps = [], scores = new Map();
  const frequency = new Map(); // long-term memory: the iterations that each meter has spent blamed
  let tabu = new Map(); // short-term memory: the iterations that each must still wait
  // Where there are too many meters to try, only those that have stood out are tried.
  let noticed = meters <= neighbours ? [...scorer.prices.keys()] : [];
  let here, best = [], record = Infinity;

  function f(blamed, J) {
    scores.set(String(blamed), [blamed, J]);
    return evaluate(blamed, J, scorer.dof - blamed.length);
  }

  function go(blamed, reason, move = null, seen = []) {
    here = scorer.trial(blamed);
    const value = f(blamed, here.J);
    if (value < record - 1e-6) [best, record] = [blamed, value];
    for (const i of blamed) frequency.set(i, (frequency.get(i) ?? 0) + 1);
    steps.push({ removed: blamed, f: value, reason, tabu, move, neighbours: seen });
  }

  function scored(blamed, J, blame, acquit) {
    return { blamed, blame, acquit, f: f(blamed, J), wait: Math.max(tabu.get(blame) ?? 0, tabu.get(acquit) ?? 0) };
  }

  function additions(base, acquit) {
    noticed = union(noticed, leaders(base.profits, neighbours, 0));
    const tried = leaders(noticed.map((i) => base.profits[i]), neighbours).map((k) => noticed[k]);
    return tried.filter((i) => i !== acquit).map((i) => scored(union(base.blamed, [i]), base.J - base.gains[i], i, acquit));
  }

  /** Take the best move that is allowed. Return false if there is no neighbour at all. */
  function move() {
    const moves = additions(here, null);
    for (const i of here.blamed) {
      const base = here.flip(i);
      moves.push(scored(base.blamed, base.J, null, i), ...(swaps ? additions(base, i) : []));
    }
    if (!moves.length) return false;
    const allowed = moves.filter((m) => !m.wait || (aspiration && m.f < record - 1e-6));
    const chosen = leastBy(allowed.length ? allowed : moves, (m) => [allowed.length ? 0 : m.wait, rounded(m.f, 1e-6), () => seniority(m)]);
    const waits = new Map([...[...tabu].map(([i, wait]) => [i, wait - 1]), ...moved(chosen).map((i) => [i, tenure])]);
    tabu = new Map([...waits].filter(([, wait]) => wait > 0));
    go(chosen.blamed, !allowed.length ? "oldest tabu" : chosen.wait ? "aspiration" : "best move", chosen, moves);
    return true;
  }

  /** Walk until nothing more is found. Return false if the budget ran out first. */
  function walk() {
    const revisited = new Set([""]);
    for (let failures = 0, before = Infinity; ; ) {
      for (let lowest = steps.at(-1).f, stalled = 0; stalled < patience; ) {
        if (steps.length > budget) return false;
        if (!move()) break;
        stalled = steps.at(-1).f < lowest - 1e-6 ? 0 : stalled + 1;
        lowest = Math.min(lowest, steps.at(-1).f);
      }
      [failures, before] = [record < before ? 0 : failures, record];
      const again = intensify && !revisited.has(String(best));
      if (again) revisited.add(String(best));
      else if (++failures > restarts) return true;
      if (steps.length > budget) return false;
      // Return to the best set, or start afresh with the meters blamed most often made tabu.
      const often = again ? [] : sortedBy(frequency, ([, count]) => -count).slice(0, failures * Math.max(best.length, 1));
      tabu = new Map(often.map(([i]) => [i, best.length + Math.floor(patience / 2)]));
      go(again ? best : [], again ? "intensify" : "diversify");
    }
  }

  go([], "start");
  const complete = !suspicious(here, initial) || walk();
  return { scores: scores.values(), history: steps, complete };
}

export function tabuSearch(suspects, initial, options) {
  const { problem, price, unit } = suspects, { data } = problem, beta = options.beta ?? 1 / unit;
  const allowance = (dof) => (options.evaluation === 1 && dof > 0 ? data.chiSquare[dof] : 0);
  const evaluate = (blamed, J, dof) => price(blamed) / unit + beta * Math.max(0, J - allowance(dof));
  const meters = data.names.length - problem.off.length;
  return searchAndConfirm(suspects, initial, (scorer) => search(scorer, initial, evaluate, options, meters), { hypotheses: options.hypotheses, evaluate });
}
