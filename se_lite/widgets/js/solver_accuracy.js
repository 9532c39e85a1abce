import { chart } from "./chart.js";
import { note, presets, readout, row, segmented, slider, table, verdict } from "./controls.js";
import { clamp, fixed, number } from "./dom.js";

const ROUNDING = 2.2e-16;
const SOLVERS = [
  { label: "normal equations", color: "red", shape: "circle" },
  { label: "Givens", color: "blue", shape: "square" },
  { label: "Hachtel", color: "green", shape: "triangle" },
];
const digits = (error) => (error == null ? 0 : clamp(Math.floor(-Math.log10(error)), 0, 16));
const drawn = (error) => (error == null ? null : clamp(error, 1e-16, 10));

export default function build(ui) {
  const data = ui.get("_data");
  const byWeight = () => ui.get("knob") === "weight";
  const factor = (decades) => 10 ** (byWeight() ? 2 * decades : decades);
  const plot = chart(ui, { label: "Each solver's relative error as the knob is turned", height: 270 });
  const [says, figures, results] = [verdict(), readout(), table({ label: "Each solver's answer" })];
  ui.add(
    presets(ui, {
      "Ordinary meters": { knob: "weight", decades: 0 },
      "A sure thing": { knob: "weight", decades: 9 },
      "A jumper": { knob: "line", decades: 7 },
    }),
    row(
      segmented(ui, { trait: "knob", label: "Knob", options: [["weight", "Weight of P3"], ["line", "Length of line 2-3"]] }),
      slider(ui, {
        trait: "decades", min: 0, max: 10, step: 0.25, format: (k) => number(factor(Math.round(4 * k) / 4), 2),
        label: () => (byWeight() ? "Weight multiplied by" : "Length divided by"),
      }),
    ),
    says, plot, figures, results,
    note(ui, "Errors are measured against the same problem solved in exact fractions. Those under 10⁻¹⁶ are drawn at 10⁻¹⁶."),
  );

  return function draw() {
    const runs = data[ui.get("knob")], at = clamp(Math.round(4 * ui.get("decades")), 0, runs.length - 1);
    const now = runs[at], xs = data.decades;
    plot.frame({
      x: [-0.2, 10.2], y: [2e-17, 100], yLog: true,
      xTicks: [0, 2, 4, 6, 8, 10].map((k) => [k, number(factor(k))]),
      yTicks: [-16, -12, -8, -4, 0].map((k) => [10 ** k, number(10 ** k)]),
      xLabel: byWeight() ? "weight of P3, relative to the other meters" : "how many times shorter line 2-3 is",
      yLabel: "relative error in the angles",
      onClick: (x) => ui.set({ decades: clamp(Math.round(4 * x) / 4, 0, 10) }),
    });
    plot.rule({ x: xs[at], dash: false, color: "grey" });
    plot.line(xs, runs.map((run) => ROUNDING * run.condition ** 2), { color: "grey", dash: true, width: 1.25, label: "ε κ(G)" });
    plot.line(xs, runs.map((run) => ROUNDING * run.condition), { color: "grey", width: 1, label: "ε κ(H̃)" });
    SOLVERS.forEach((style, i) => {
      plot.points(xs, runs.map((run) => drawn(run.errors[i])), { ...style, size: 2.5 });
      plot.points([xs[at]], [drawn(now.errors[i])], { ...style, label: null, size: 6, hollow: true });
    });
    plot.points(xs, runs.map((run) => (run.errors.includes(null) ? 30 : null)), { color: "red", shape: "cross", size: 3, label: "no answer" });

    const kept = now.errors.map(digits), others = Math.min(kept[1], kept[2]);
    figures.show({ "κ(H̃)": number(now.condition, 2), "κ(G)": number(now.condition ** 2, 2), "Exact P1-2": fixed(now.exact, 4) });
    results.show(["Solver", "P1-2 (pu)", "Digits right in the angles"], SOLVERS.map(({ label }, i) => [label, fixed(now.flows[i], 4), kept[i]]));
    const rest = `Givens and Hachtel keep at least ${others}.`;
    if (now.errors[0] == null) says.say("bad", "The normal equations give no digits at all: G has rounded to a singular matrix.", rest);
    else if (kept[0] < 3) says.say("bad", `The normal equations keep ${kept[0] || "no"} digit${kept[0] === 1 ? "" : "s"}, and give no warning.`, rest);
    else if (kept[0] < others - 2) says.say("warn", `The normal equations are down to ${kept[0]} digits.`, rest);
    else says.say("good", "All three solvers agree.", `Each keeps at least ${Math.min(...kept)} digits.`);
    return { errors: now.errors, flows: now.flows, kept };
  };
}
