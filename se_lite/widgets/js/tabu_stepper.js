// Walks a tabu search on the student's errors: where it stands, and the moves it chooses from next.
import { chart } from "./chart.js";
import { checkbox, columns, note, panel, presets, row, slider, stepper, table, verdict } from "./controls.js";
import { clamp, fixed, listed } from "./dom.js";
import { estimator } from "./estimator.js";
import { conclusion, named, noEstimate } from "./outcomes.js";
import { roundUp } from "./scales.js";
import { same, sortedBy, union } from "./sets.js";
import { spoiling, whenChanged } from "./spoiling.js";
import { soundStart } from "./start.js";
import { seniority, tabuSearch } from "./tabu.js";

const MOST_MOVES = 10, TIE = 1e-6;
const LESSONS = {
  "Long enough": { tenure: 4, aspiration: true, step: 10 },
  "Too short": { tenure: 1, aspiration: true, step: 20 },
  "Too long": { tenure: 8, aspiration: false, step: 20 },
};
const phrase = (acquits, blames, between) => (names, { blame, acquit }) =>
  [acquit !== null && acquits + names[acquit], blame !== null && blames + names[blame]].filter(Boolean).join(between);
const sign = phrase("+", "−", " "), deed = phrase("acquit ", "blame ", " and ");
const memory = ({ removed, tabu }) => JSON.stringify([removed, sortedBy(tabu, ([i]) => i)]);

function next(names, here, { move, neighbours, reason, f }) {
  if (!move) return `Next, the walk jumps, to ${reason}.`;
  if (reason === "oldest tabu") return `No free move keeps the network observable, so the oldest tabu is lifted: ${deed(names, move)}.`;
  const equals = neighbours.filter((other) => other !== move && (!other.wait || reason === "aspiration") && Math.abs(other.f - move.f) < TIE);
  const tie = equals.length ? ` It comes first in a tie with ${listed(equals.map((other) => sign(names, other)))}.` : "";
  if (reason === "aspiration") return `Next: ${deed(names, move)}. That is tabu, but it beats the best so far, so aspiration allows it.${tie}`;
  return `Next: ${deed(names, move)}, the best free move${f > here.f + TIE ? ", though it goes uphill" : ""}.${tie}`;
}

export default function build(ui) {
  const data = ui.get("_data"), all = data.names, { pose } = estimator(data), spoiler = spoiling(ui, data);
  const walked = whenChanged(ui, ["errors", "tenure", "aspiration"], () => {
    const start = soundStart(pose(spoiler.readings(), [])), options = { ...data.options, tenure: ui.get("tenure"), aspiration: ui.get("aspiration") };
    const report = start.identify(tabuSearch, options);
    return { start, report, steps: report?.history ?? [] };
  });
  const vector = table({ label: "The decision vector and the tabu counters" }), says = verdict();
  vector.el.classList.add("se-vector");
  const bars = chart(ui, { label: "The evaluation f of each neighbour", height: 230 });
  const path = chart(ui, { label: "The evaluation f at each iteration", height: 230 });
  const charts = columns(panel("Neighbours (− blames, + acquits)", bars), panel("The walk", path));
  let longest = 12;
  ui.beforeDraw(() => (longest = Math.max(longest, ui.get("tenure"))));
  ui.add(
    presets(ui, data.lessons ? LESSONS : {}, { ignore: ["step", "selected"] }),
    row(spoiler.controls),
    note(ui, spoiler.summary),
    row(slider(ui, { trait: "tenure", label: "Tenure", min: 1, max: () => longest }),
      checkbox(ui, { trait: "aspiration", label: "Aspiration to a new best" }),
      stepper(ui, { trait: "step", label: "Iteration", last: () => Math.max(0, walked().steps.length - 1), interval: 1200 })),
    says, vector, charts,
    note(ui, "In d, a 0 marks a blamed meter. Moves that would lose observability are left out."
      + (data.linear ? "" : " f is that of the linearised AC model, and the answer is confirmed on the full one.")),
  );

  return function draw() {
    const { start, report, steps } = walked();
    vector.el.hidden = charts.hidden = !report;
    if (!report) {
      const [outcome, tone, detail] = noEstimate(start);
      says.say(tone, `${outcome}.`, detail);
      return { outcome };
    }
    const k = clamp(ui.get("step"), 0, steps.length - 1), here = steps[k], coming = steps[k + 1];
    const past = steps.slice(0, k + 1), best = past.reduce((a, b) => (b.f < a.f - TIE ? b : a));
    const listedRows = all.length <= 8 ? [...all.keys()] : union([], steps.flatMap((step) => step.removed));
    vector.show(["", ...listedRows.map((i) => all[i])], [
      ["d", ...listedRows.map((i) => (here.removed.includes(i) ? { text: "0", color: "red", bold: true } : "1"))],
      ["tabu for", ...listedRows.map((i) => here.tabu.get(i) ?? "–")],
    ]);

    // At the end of the walk there is no next choice, so the last one stays on show.
    const { move: taken, neighbours } = coming ?? here;
    const kept = sortedBy(neighbours, (move) => [move !== taken, move.f]).slice(0, MOST_MOVES);
    const moves = sortedBy(kept, seniority);
    const top = roundUp(1.1 * Math.max(1, ...steps.map((step) => step.f)), [1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10]);
    const heights = (wanted) => moves.map((move) => (wanted(move) ? move.f : null));
    bars.frame({ names: moves.map((move) => sign(all, move)), y: [0, top], yLabel: "f" });
    bars.bars(heights((move) => move !== taken && !move.wait), { opacity: 0.45, label: "free" });
    bars.bars(heights((move) => move !== taken && move.wait), { color: "grey", opacity: 0.3, hatch: "/", label: "tabu" });
    bars.bars(heights((move) => move === taken), { color: "green", hatch: taken?.wait ? "/" : null, label: coming ? "▼ chosen" : "▼ last move" });
    moves.forEach((move, i) => bars.text(i, Math.min(move.f, top * 0.93), (move === taken ? "▼" : "") + fixed(move.f, move.f < 10 ? 2 : 0), { dy: -5, bold: move === taken }));

    const xs = past.map((_, i) => i), forced = (step) => step.reason === "oldest tabu";
    path.frame({ x: [-0.5, Math.max(1, steps.length - 0.5)], y: [0, top], xLabel: "iteration", yLabel: "f" });
    path.rule({ y: best.f, color: "green", label: "best so far" });
    path.line(xs, past.map((step) => step.f));
    path.points(xs, past.map((step) => (forced(step) ? null : step.f)), { size: 3 });
    path.points(xs, past.map((step) => (forced(step) ? step.f : null)), { shape: "square", color: "orange", size: 3.5, label: "forced move" });
    path.points([k], [here.f], { size: 8, opacity: 0.25 });

    const repeat = past.findIndex((step) => memory(step) === memory(here));
    const starved = past.filter(forced).length, who = (step) => named(data, step.removed) || "nobody";
    const equal = past.find((step) => Math.abs(step.f - best.f) < TIE && !same(step.removed, best.removed));
    const record = `The best so far blames ${who(best)}, with f = ${fixed(best.f)}${equal ? `, tied with blaming ${who(equal)}` : ""}.`;
    const end = `${k ? "The walk is over" : "Nothing calls for a walk"}, and the search blames ${named(data, report.blamed) || "nobody"}. ${conclusion(data, start, report, spoiler.spoiled())[1]}`;
    const then = coming ? next(all, here, coming) : end, stuck = coming ? record : end;
    if (starved > k / 2 && k >= 10) says.say("bad", `Starving: ${starved} of ${k} moves were forced, with no free move left.`, stuck);
    else if (repeat < k) says.say("bad", `Cycling: iteration ${k} repeats iteration ${repeat}, tabus and all.`, stuck);
    else if (best === here && k) says.say("good", `A new best: blaming ${who(here)} gives f = ${fixed(here.f)}.`, then);
    else says.say("info", `Blaming ${who(here)} gives f = ${fixed(here.f)}.`, then);

    const byName = (rows) => rows.map((i) => all[i]);
    const brief = (step) => ({ removed: byName(step.removed), f: step.f, reason: step.reason, tabu: Object.fromEntries([...step.tabu].map(([i, wait]) => [all[i], wait])) });
    return {
      step: k, ...brief(here), best: best.f, neighbours: moves.map((move) => move.f), walk: steps.map(brief),
      answer: byName(report.blamed), ties: report.ties.map((sides) => byName([...new Set(sides.flat())])),
    };
  };
}
