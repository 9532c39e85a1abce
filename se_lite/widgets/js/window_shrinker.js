// Runs the correntropy estimator on the student's errors, and shows it a stage at a time.
import { chart } from "./chart.js";
import { columns, note, panel, presets, readout, row, segmented, slider, stepper, verdict } from "./controls.js";
import { shrink } from "./correntropy.js";
import { clamp, fixed, number } from "./dom.js";
import { estimator } from "./estimator.js";
import { argMaxAbs } from "./linalg.js";
import { criticalMeters, named } from "./outcomes.js";
import { extent, linspace, roundUp } from "./scales.js";
import { minus, same, sortedBy } from "./sets.js";
import { spoiling, whenChanged } from "./spoiling.js";
import { residualThreshold } from "./threshold.js";

const END = 99; // beyond any run's last stage
const POINTS = 161, DEGREE = Math.PI / 180;
const LEAST_SPAN = 1e-3; // of the slice through the hill, in radians or per unit

const sum = (values) => values.reduce((a, b) => a + b, 0);
const density = (residuals, w, e) => sum(residuals.map((r) => Math.exp(-0.5 * ((e - r) / w) ** 2))) / (residuals.length * w * Math.sqrt(2 * Math.PI));

function schedule([first, last], divisor) {
  const count = Math.ceil(Math.log(first / last) / Math.log(divisor) - 1e-9);
  return [...Array.from({ length: count }, (_, k) => first / divisor ** k), last];
}

/** The root-mean-square distance between two states' voltage phasors. */
function voltageError(model, x, y) {
  const [a, b] = [model.voltages(x), model.voltages(y)];
  const squares = a.vm.map((V, bus) => V ** 2 + b.vm[bus] ** 2 - 2 * V * b.vm[bus] * Math.cos(a.va[bus] - b.va[bus]));
  return Math.sqrt(Math.max(0, sum(squares)) / squares.length);
}

/**
 * The hill is drawn along one line, from the right answer towards the wrong one: where the run
 * ended if it went astray, and otherwise where it began. It is measured by state k, an angle if any moves.
 */
function slice(data, right, astray) {
  const way = astray.map((value, j) => value - right[j]), isAngle = (j) => data.states[j].startsWith("θ");
  const angle = argMaxAbs(way.map((change, j) => (isAngle(j) ? change : 0))), any = argMaxAbs(way);
  const k = Math.abs(way[angle]) > 0.2 * Math.abs(way[any]) ? angle : any, span = Math.max(Math.abs(way[k]), LEAST_SPAN);
  const direction = way.map((change, j) => (Math.abs(way[k]) > 1e-9 ? change / way[k] : Number(j === k)));
  return { k, direction, along: linspace(right[k] - 2.5 * span, right[k] + 2.5 * span, POINTS), unit: isAngle(k) ? [DEGREE, "degrees"] : [1, "pu"] };
}

export default function build(ui) {
  const data = ui.get("_data"), { names } = data, { pose } = estimator(data), [sigma] = data.sigmas;
  const faults = () => data.stories[ui.get("fault")], spoiler = spoiling(ui, data, { faults, reach: 60 });
  const run = whenChanged(ui, ["fault", "errors", "shrink"], () => {
    const problem = pose(spoiler.readings((i) => faults()[names[i]] ?? 0), []), initial = problem.estimate([]), bad = spoiler.spoiled();
    if (!initial?.plausible) return { stages: [] };
    const widths = ui.get("shrink") ? schedule(data.windows, ui.get("shrink")) : null;
    const { stages, settled } = shrink(problem, initial, { threshold: residualThreshold(names.length, data.alpha), schedule: widths });
    if (!stages.length) return { stages };
    const right = problem.estimate(bad)?.x ?? data.truth, end = stages.at(-1).fit;
    return { problem, stages, settled, bad, widths, line: slice(data, right, same(end.out, bad) ? stages[0].fit.x : end.x) };
  });

  const hill = chart(ui, { label: "The correntropy along a line through the estimate", height: 210 });
  const bumps = chart(ui, { label: "The Parzen density of the residuals", height: 210 });
  const bars = chart(ui, { label: "Each meter's weight", height: 170 });
  const [says, figures] = [verdict(), readout()];
  const charts = [columns(panel("The hill being climbed", hill), panel("Density of the residuals", bumps)), panel("Each meter's weight", bars), figures.el];
  let steepest = 50;
  ui.beforeDraw(() => (steepest = Math.max(steepest, ui.get("shrink") ?? 0)));
  ui.add(
    presets(ui, {
      "Slowly": { fault: "two", shrink: 2, step: 0 },
      "Too fast": { fault: "two", shrink: 50, step: END },
      "A leverage point": { fault: "leverage", shrink: 2, step: END },
    }, { ignore: ["step", "selected"] }),
    row(
      segmented(ui, {
        label: "Faulty meters", options: [["paper", "P4"], ["two", "P4 and P2-4"], ["leverage", "P1-3"]],
        get: () => (Object.keys(ui.get("errors")).length ? null : ui.get("fault")), set: (fault) => ui.set({ fault, errors: {} }),
      }),
      spoiler.controls),
    note(ui, spoiler.summary),
    row(
      segmented(ui, { trait: "shrink", label: "Window at each stage", options: [[2, "÷ 2"], [5, "÷ 5"], [50, "÷ 50"], [null, "One for each meter"]] }),
      slider(ui, {
        label: "Or divide it by", min: 1.2, max: () => steepest, log: true, step: 0.0404947, // 40 steps reach 50
        disabled: () => !ui.get("shrink"),
        get: () => ui.get("shrink") || 2, set: (value) => ui.set({ shrink: Math.round(10 * value) / 10 }),
      })),
    stepper(ui, { trait: "step", label: "Stage", last: () => Math.max(0, run().stages.length - 1), interval: 1300 }),
    says, ...charts,
    note(ui, "The hill is one slice of a function of seven states, scaled so that a perfect fit is 1. When each meter has its own window, the median is shown."),
  );

  function tell({ problem, bad, settled }, { fit, weights, used }, { rejected, ended, higher }) {
    const say = (rows) => named(data, rows), is = (rows) => (rows.length > 1 ? "are" : "is"), was = (rows) => (rows.length > 1 ? "were" : "was");
    const wronged = minus(rejected, bad), kept = minus(bad, rejected), blind = kept.filter((i) => criticalMeters(problem, fit).includes(i));
    const harm = `Healthy ${say(wronged)} ${was(wronged)} rejected${kept.length ? `, and ${say(kept)} kept` : ""}.`;
    const critical = blind.length ? ` ${say(blind)} ${is(blind)} now critical, and must be believed.` : "";
    if (ended && !settled) return ["warn", "The climb does not settle.", `So far it has rejected ${say(rejected) || "nobody"}.`];
    if (wronged.length) return ["bad", higher ? "Stuck on a local maximum." : "The wrong meters went.", harm + critical];
    if (bad.length && !kept.length) return ["good", `${say(rejected)} ${is(rejected)} rejected, and no healthy meter.`, ended ? "" : "Only healthy meters are left to fit."];
    if (ended && !bad.length) return ["good", "No meter is faulty, and none is rejected.", ""];
    if (ended) return ["bad", `${say(kept)} ${was(kept)} never rejected.`, (rejected.length ? `${say(rejected)} ${was(rejected)}.` : "") + critical];
    if (rejected.length) return ["info", `${say(rejected)} ${is(rejected)} rejected.`, `${say(kept)} ${is(kept)} faulty too, and still in use.`];
    if (weights.every((weight, i) => weight > 0.85 || !used[i])) return ["info", "The window is wide.", "Every meter has nearly its full weight, so this is close to least squares."];
    return ["info", "The window is starting to bite.", "Large residuals lose weight, which lets them grow."];
  }

  return function draw() {
    const { problem, stages, bad, line, widths } = run();
    for (const part of charts) part.hidden = !stages.length;
    if (!stages.length) {
      says.say("warn", "There is nowhere to start from.", "Least squares finds no state that a grid can be in. Make the errors smaller.");
      return { stages: [] };
    }
    const at = clamp(ui.get("step"), 0, stages.length - 1), now = stages[at], { x } = now.fit;
    const rejected = stages.slice(0, at + 1).flatMap((stage) => stage.rejected), isBad = (i) => bad.includes(i);
    // A common window covers every meter, so the hill shows what the rejected ones would have said.
    const common = widths && widths[Math.min(at, widths.length - 1)], windows = common ? names.map(() => common / sigma) : now.windows;
    const doubted = [...names.keys()].filter((i) => windows[i] < Infinity), own = sortedBy(doubted.map((i) => windows[i]), Number);
    const w = own.length ? (sigma * (own[own.length >> 1] + own[(own.length - 1) >> 1])) / 2 : null;

    // A meter that must be believed has no window of its own. It costs r²/2, the limit of a very wide one.
    function correntropy(value) {
      const { r } = problem.model.linearise(problem.z, x.map((state, j) => state + (value - x[line.k]) * line.direction[j]));
      const believed = sum(names.map((_, i) => (now.used[i] && windows[i] === Infinity ? r[i] ** 2 / 2 : 0)));
      const terms = doubted.map((i) => windows[i] ** 2 * Math.exp(-0.5 * (r[i] / windows[i]) ** 2));
      return own.length ? (sum(terms) - believed) / sum(own.map((width) => width ** 2)) : 1 - believed;
    }
    const curve = line.along.map(correntropy), height = correntropy(x[line.k]), [unit, unitName] = line.unit;
    const xs = line.along.map((value) => value / unit), range = [Math.min(xs[0], x[line.k] / unit), Math.max(xs.at(-1), x[line.k] / unit)];
    hill.frame({ x: range, y: extent([...curve, height].map((value) => Math.max(0, value)), 0.15), xLabel: `${data.states[line.k]} (${unitName})`, yLabel: "correntropy" });
    hill.rule({ x: xs[POINTS >> 1], color: "grey", label: "right answer" });
    hill.line(xs, curve);
    hill.points([x[line.k] / unit], [height], { color: "orange", size: 6, label: "estimate" });

    const residuals = Array.from(now.fit.r, (r) => r * sigma), width = w ?? data.windows[1];
    const reach = Math.max(0.75, roundUp(1.05 * Math.abs(residuals[argMaxAbs(residuals)])));
    const es = linspace(-reach, reach, 401), ps = es.map((e) => density(residuals, width, e));
    const top = 1.1 * Math.max(...ps), rug = (faulty) => names.map((_, i) => (isBad(i) === faulty ? 0.05 * top : null));
    bumps.frame({ x: [-reach, reach], y: [0, top], xLabel: "residual (pu)", yLabel: "density (1/pu)" });
    bumps.band({ x: [Math.max(-width, -reach), Math.min(width, reach)], label: "window" });
    bumps.line(es, ps);
    bumps.points(residuals, rug(false), { color: "ink", size: 2.5, label: "healthy" });
    bumps.points(residuals, rug(true), { color: "red", shape: "diamond", label: "faulty" });

    bars.frame({ names, y: [0, 1.05], yTicks: [0, 0.5, 1], yLabel: "weight", onClick: (i) => ui.set({ selected: names[clamp(Math.round(i), 0, names.length - 1)] }) });
    bars.bars(now.weights.map((v, i) => (isBad(i) ? null : v)), { label: "healthy" });
    bars.bars(now.weights.map((v, i) => (isBad(i) ? v : null)), { color: "red", hatch: "/", label: "faulty" });
    bars.points([...names.keys()], now.weights.map((v, i) => (rejected.includes(i) ? v + 0.1 : null)), { color: "ink", shape: "cross", label: "rejected" });

    const highest = Math.max(...curve), error = voltageError(problem.model, x, data.truth);
    says.say(...tell(run(), now, { rejected, ended: at === stages.length - 1, higher: highest > height + 0.01 }));
    figures.show({ Window: `${number(w)} pu`, Rejected: rejected.length, "Voltage error": `${fixed(error, 4)} pu` });
    const byName = (rows) => rows.map((i) => names[i]);
    return {
      window: w, weights: now.weights, rejected: byName(rejected), height, highest, peak: density(residuals, width, 0), error,
      settled: run().settled, stages: stages.map((stage) => byName(stage.rejected)),
    };
  };
}
