// Replays tabu walks that Python made: where the walk stands, and the moves it chooses from next.
import { chart } from "./chart.js";
import { checkbox, columns, note, panel, presets, row, slider, stepper, table, verdict } from "./controls.js";
import { clamp, fixed, listed } from "./dom.js";
import { roundUp } from "./scales.js";

const MOST_MOVES = 10;
const LESSONS = {
  "Long enough": { tenure: 4, aspiration: true, step: 10 },
  "Too short": { tenure: 1, aspiration: true, step: 20 },
  "Too long": { tenure: 8, aspiration: false, step: 20 },
};
const sign = ([blame, acquit]) => [acquit && `+${acquit}`, blame && `−${blame}`].filter(Boolean).join(" ");
const deed = ([blame, acquit]) => [acquit && `acquit ${acquit}`, blame && `blame ${blame}`].filter(Boolean).join(" and ");
const memory = ({ removed, tabu }) => JSON.stringify([removed, tabu]);

function next(here, coming) {
  if (!coming) return "";
  if (coming.taken == null) return `Next, the walk jumps, to ${coming.reason}.`;
  const move = coming.moves[coming.taken];
  if (coming.reason === "aspiration") return `Next: ${deed(move)}. That is tabu, but it beats the best so far, so aspiration allows it.`;
  if (coming.reason === "oldest tabu") return `No free move keeps the network observable, so the oldest tabu is lifted: ${deed(move)}.`;
  return `Next: ${deed(move)}, the best free move${coming.f > here.f + 1e-6 ? ", though it goes uphill" : ""}.`;
}

export default function build(ui) {
  const { names: all, linear, lessons } = ui.get("_data");
  const walk = () => ui.get("_walks")[`${ui.get("tenure")} ${ui.get("aspiration")}`] ?? ui.get("_walks")["4 true"];
  const vector = table({ label: "The decision vector and the tabu counters" }), says = verdict();
  vector.el.classList.add("se-vector");
  const bars = chart(ui, { label: "The evaluation f of each neighbour", height: 230 });
  const path = chart(ui, { label: "The evaluation f at each iteration", height: 230 });
  ui.add(
    presets(ui, lessons ? LESSONS : {}, { ignore: ["step"] }),
    row(slider(ui, { trait: "tenure", label: "Tenure", min: 1, max: () => Math.max(ui.live ? 12 : 8, ui.get("tenure")) }),
      checkbox(ui, { trait: "aspiration", label: "Aspiration to a new best" }),
      stepper(ui, { trait: "step", label: "Iteration", last: () => walk().length - 1, interval: 1200 })),
    says, vector,
    columns(panel("Neighbours (− blames, + acquits)", bars), panel("The walk", path)),
    note(ui, () => "In d, a 0 marks a blamed meter. Moves that would lose observability are left out."
      + (linear ? "" : " f is that of the linearised AC model.")),
  );

  return function draw() {
    const steps = walk(), k = clamp(ui.get("step"), 0, steps.length - 1), here = steps[k], coming = steps[k + 1];
    const past = steps.slice(0, k + 1), best = past.reduce((a, b) => (b.f < a.f - 1e-6 ? b : a));
    const moved = new Set(steps.flatMap((step) => step.removed));
    const names = all.length <= 8 ? all : [...moved];
    vector.show(["", ...names], [
      ["d", ...names.map((name) => (here.removed.includes(name) ? { text: "0", color: "red", bold: true } : "1"))],
      ["tabu for", ...names.map((name) => here.tabu[name] ?? "–")],
    ]);

    // At the end of the walk there is no next choice, so the last one stays on show.
    const choice = coming ?? here, taken = choice.moves[choice.taken];
    const kept = [...choice.moves].sort((a, b) => (b === taken) - (a === taken) || a[2] - b[2]).slice(0, MOST_MOVES);
    const moves = choice.moves.filter((move) => kept.includes(move));
    const top = roundUp(1.1 * Math.max(1, ...steps.map((step) => step.f)), [1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10]);
    const heights = (wanted) => moves.map((move) => (wanted(move) ? move[2] : null));
    bars.frame({ names: moves.map(sign), y: [0, top], yLabel: "f" });
    bars.bars(heights((move) => move !== taken && !move[3]), { opacity: 0.45, label: "free" });
    bars.bars(heights((move) => move !== taken && move[3]), { color: "grey", opacity: 0.3, hatch: "/", label: "tabu" });
    bars.bars(heights((move) => move === taken), { color: "green", hatch: taken?.[3] ? "/" : null, label: coming ? "▼ chosen" : "▼ last move" });
    moves.forEach((move, i) => bars.text(i, Math.min(move[2], top * 0.93), (move === taken ? "▼" : "") + fixed(move[2], move[2] < 10 ? 2 : 0), { dy: -5, bold: move === taken }));

    const xs = past.map((_, i) => i), forced = (step) => step.reason === "oldest tabu";
    path.frame({ x: [-0.5, Math.max(1, steps.length - 0.5)], y: [0, top], xLabel: "iteration", yLabel: "f" });
    path.rule({ y: best.f, color: "green", label: "best so far" });
    path.line(xs, past.map((step) => step.f));
    path.points(xs, past.map((step) => (forced(step) ? null : step.f)), { size: 3 });
    path.points(xs, past.map((step) => (forced(step) ? step.f : null)), { shape: "square", color: "orange", size: 3.5, label: "forced move" });
    path.points([k], [here.f], { size: 8, opacity: 0.25 });

    const repeat = past.findIndex((step) => memory(step) === memory(here));
    const starved = past.filter(forced).length, who = (step) => listed(step.removed) || "nobody";
    const record = `The best so far blames ${who(best)}, with f = ${fixed(best.f)}.`;
    if (starved > k / 2 && k >= 10) says.say("bad", `Starving: ${starved} of ${k} moves were forced, with no free move left.`, record);
    else if (repeat < k) says.say("bad", `Cycling: iteration ${k} repeats iteration ${repeat}, tabus and all.`, record);
    else if (best === here && k) says.say("good", `A new best: blaming ${who(here)} gives f = ${fixed(here.f)}.`, next(here, coming));
    else says.say("info", `Blaming ${who(here)} gives f = ${fixed(here.f)}.`, next(here, coming) || record);
    return { step: k, removed: here.removed, f: here.f, tabu: here.tabu, best: best.f, neighbours: moves.map((move) => move[2]) };
  };
}
