import { chart } from "./chart.js";
import { columns, note, panel, presets, readout, row, segmented, slider, stepper, verdict } from "./controls.js";
import { fixed, listed, number } from "./dom.js";
import { extent, linspace } from "./scales.js";

const density = (residuals, w, e) =>
  residuals.reduce((sum, r) => sum + Math.exp(-0.5 * ((e - r) / w) ** 2), 0) / (residuals.length * w * Math.sqrt(2 * Math.PI));
const LAST = 99; // beyond any run's end

export default function build(ui) {
  const { names } = ui.get("_data");
  let run = Object.values(ui.get("_runs"))[0];
  const hill = chart(ui, { label: "The correntropy along a line through the estimate", height: 210 });
  const bumps = chart(ui, { label: "The Parzen density of the residuals", height: 210 });
  const bars = chart(ui, { label: "Each meter's weight", height: 170 });
  const [says, figures] = [verdict(), readout()];
  ui.add(
    presets(ui, {
      "Slowly": { fault: "two", shrink: 2, step: 0 },
      "Too fast": { fault: "two", shrink: 50, step: LAST },
      "A leverage point": { fault: "leverage", shrink: 2, step: LAST },
    }, { ignore: ["step"] }),
    row(
      segmented(ui, { trait: "fault", label: "Faulty meters", options: [["paper", "P4"], ["two", "P4 and P2-4"], ["leverage", "P1-3"]] }),
      segmented(ui, { trait: "shrink", label: "Window at each stage", options: [[2, "÷ 2"], [5, "÷ 5"], [50, "÷ 50"], [null, "One for each meter"]] }),
      ui.live && slider(ui, {
        label: "Or divide it by", min: 1.25, max: 50, log: true, disabled: () => !ui.get("shrink"),
        get: () => ui.get("shrink") || 2, set: (value) => ui.set({ shrink: Math.round(10 * value) / 10 }),
      }),
    ),
    stepper(ui, { trait: "step", label: "Stage", last: () => run.stages.length - 1, interval: 1300 }),
    says,
    columns(panel("The hill being climbed", hill), panel("Density of the residuals", bumps)),
    panel("Each meter's weight", bars), figures,
    note(ui, "The hill is one slice of a function of seven states, scaled so that a perfect fit is 1. When each meter has its own window, the median is shown."),
  );

  return function draw() {
    run = ui.get("_runs")[`${ui.get("fault")} ${(ui.get("shrink") ?? 0).toFixed(2)}`] ?? run; // until the kernel answers
    const at = Math.min(ui.get("step"), run.stages.length - 1), now = run.stages[at], w = now.window;
    const rejected = run.stages.slice(0, at + 1).flatMap((stage) => stage.rejected);
    const isBad = (i) => run.bad.includes(names[i]);

    const xs = linspace(...run.range, now.curve.length), [low, high] = extent(now.curve, 0.15);
    hill.frame({ x: run.range, y: [low, high], xLabel: `${run.state} (degrees)`, yLabel: "correntropy" });
    hill.rule({ x: (run.range[0] + run.range[1]) / 2, color: "grey", label: "right answer" });
    hill.line(xs, now.curve);
    hill.points([now.at], [now.height], { color: "orange", size: 6, label: "estimate" });

    const reach = 0.75, es = linspace(-reach, reach, 401), ps = es.map((e) => density(now.residuals, w, e));
    const top = 1.1 * Math.max(...ps), rug = (bad) => names.map((_, i) => (isBad(i) === bad ? 0.05 * top : null));
    bumps.frame({ x: [-reach, reach], y: [0, top], xLabel: "residual (pu)", yLabel: "density (1/pu)" });
    bumps.band({ x: [Math.max(-w, -reach), Math.min(w, reach)], label: "window" });
    bumps.line(es, ps);
    bumps.points(now.residuals, rug(false), { color: "ink", size: 2.5, label: "healthy" });
    bumps.points(now.residuals, rug(true), { color: "red", shape: "diamond", label: "faulty" });

    bars.frame({ names, y: [0, 1.05], yTicks: [0, 0.5, 1], yLabel: "weight" });
    bars.bars(now.weights.map((v, i) => (isBad(i) ? null : v)), { label: "healthy" });
    bars.bars(now.weights.map((v, i) => (isBad(i) ? v : null)), { color: "red", hatch: "/", label: "faulty" });
    bars.points(names.map((_, i) => i), names.map((name, i) => (rejected.includes(name) ? now.weights[i] + 0.1 : null)), { color: "ink", shape: "cross", label: "rejected" });

    const wronged = rejected.filter((name) => !run.bad.includes(name)), kept = run.bad.filter((name) => !rejected.includes(name));
    const higher = Math.max(...now.curve) > now.height + 0.01, ended = at === run.stages.length - 1;
    const harm = `Healthy ${listed(wronged)} ${wronged.length > 1 ? "were" : "was"} rejected${kept.length ? `, and ${listed(kept)} kept` : ""}.`;
    if (wronged.length) says.say("bad", higher ? "Stuck on a local maximum." : "The wrong meters went.", harm);
    else if (!kept.length) says.say("good", `${listed(rejected)} ${rejected.length > 1 ? "are" : "is"} rejected, and no healthy meter.`, ended ? "" : "The remaining stages fit the healthy meters alone.");
    else if (ended) says.say("bad", `${listed(kept)} was never rejected.`);
    else if (Math.min(...now.weights) > 0.85) says.say("info", "The window is wide.", "Every meter has nearly its full weight, so this is close to least squares.");
    else says.say("info", "The window is starting to bite.", rejected.length ? `${listed(rejected)} is rejected, but ${listed(kept)} still pulls.` : "Large residuals lose weight, which lets them grow.");
    figures.show({ Window: `${number(w)} pu`, Rejected: rejected.length, "Voltage error": `${fixed(now.error, 4)} pu` });
    return { window: w, weights: now.weights, rejected, height: now.height, highest: Math.max(...now.curve), peak: density(now.residuals, w, 0) };
  };
}
