import { chart } from "./chart.js";
import { checkbox, columns, note, panel, presets, readout, row, segmented, verdict } from "./controls.js";
import { clamp, fixed, listed, signed } from "./dom.js";
import { linspace, roundUp } from "./scales.js";

const NAMES = [..."ABCDEF"];
const FAR = 4; // in σ: a larger error makes an outlier
const NUDGE = 1e-3; // in σ: how far a reading is moved to see whether the estimate comes along
const STILL = 0.005; // per cent of the angle for each σ: a smaller rate prints as zero
const sum = (values) => values.reduce((a, b) => a + b, 0);

export default function build(ui) {
  const { b: susceptances, readings, angle, sigma, c, window } = ui.get("_data");
  const bell = (u) => Math.exp(-0.5 * (u / window) ** 2);
  const losses = {
    squared: { name: "Least squares", loss: (u) => u * u, weight: () => 1 },
    absolute: { name: "Absolute value", loss: (u) => 2 * Math.abs(u), weight: (u) => 1 / Math.max(Math.abs(u), 1e-12) },
    huber: { name: "Huber", loss: (u) => (Math.abs(u) < c ? u * u : c * (2 * Math.abs(u) - c)), weight: (u) => c / Math.max(Math.abs(u), c) },
    correntropy: { name: "Correntropy", loss: (u) => 2 * window ** 2 * (1 - bell(u)), weight: bell },
  };

  /** Reweight from each meter's own opinion of the angle, and keep the cheapest end. */
  function fit({ loss, weight }, b, z) {
    const residuals = (slope) => z.map((value, i) => (value - b[i] * slope) / sigma);
    const ends = z.map((value, start) => {
      let slope = value / b[start];
      for (let k = 0, moved = 1; k < 2000 && moved > 1e-14; k++) {
        const w = residuals(slope).map(weight), next = sum(b.map((x, i) => w[i] * x * z[i])) / sum(b.map((x, i) => w[i] * x * x));
        [moved, slope] = [Math.abs(next - slope), next];
      }
      return { slope, u: residuals(slope), cost: sum(residuals(slope).map(loss)) };
    });
    return ends.reduce((best, end) => (end.cost < best.cost ? end : best));
  }

  /** Whether an estimate follows an outlier is a derivative: move that one farther out, and fit again. */
  function judge(chosen, b, z, errors, { slope, u }) {
    const off = (100 * (slope - angle)) / angle, names = (some) => listed(some.map((i) => NAMES[i]));
    const wronged = [...b.keys()].filter((i) => !errors[i] && Math.abs(u[i]) > 3.5);
    const result = Math.abs(off) < 0.05 ? "The angle is right." : `The angle is ${fixed(Math.abs(off), 1)} % too ${off > 0 ? "large" : "small"}.`;
    const blame = wronged.length ? ` Healthy ${names(wronged)} look${wronged.length > 1 ? "" : "s"} wrong.` : "";
    const outliers = [...b.keys()].filter((i) => Math.abs(errors[i]) > FAR);
    if (!outliers.length) return ["info", "No meter is far out.", result + blame];

    const rates = b.map((_, i) => {
      const farther = z.map((value, j) => value + (j === i) * Math.sign(errors[i]) * NUDGE * sigma);
      return outliers.includes(i) ? (100 * (fit(chosen, b, farther).slope - slope)) / angle / NUDGE : 0;
    });
    const along = (i) => rates[i] * Math.sign(errors[i]);
    const [followed, released] = [outliers.filter((i) => along(i) >= STILL), outliers.filter((i) => along(i) <= -STILL)];
    const moves = (some) => `Dragging farther moves it by ${listed(some.map((i) => `${signed(rates[i])} % for each σ of ${NAMES[i]}`))}.`;
    if (followed.length) return ["bad", `${chosen.name} follows ${names(followed)}.`, `${result} ${moves(followed)}${blame}`];
    if (released.length) return ["warn", `${chosen.name} is letting go of ${names(released)}.`, `${result} ${moves(released)}${blame}`];
    return [wronged.length ? "warn" : "good", `${chosen.name} shrugs off ${names(outliers)}.`, `${result} Dragging farther does not move it.${blame}`];
  }

  const lines = chart(ui, { label: "Each line's reading against its susceptance, with the fitted line", height: 280 });
  const curve = chart(ui, { label: "The influence function, with each meter on it", height: 280 });
  const tug = chart(ui, { label: "Each meter's pull on the estimate", height: 150 });
  const [says, figures] = [verdict(), readout()];
  ui.add(
    presets(ui, {
      "No error": { errors: {} },
      "One outlier": { errors: { D: 20 }, short_line: false },
      "A leverage point": { errors: { F: -25 }, short_line: true },
    }),
    row(
      segmented(ui, { trait: "loss", label: "Loss", options: Object.entries(losses).map(([key, { name }]) => [key, name]) }),
      checkbox(ui, { trait: "short_line", label: "Short line F in service" }),
    ),
    says, columns(panel("Readings (drag them)", lines), panel("Influence", curve)),
    panel("The tug of war: influence × row", tug), figures,
    note(ui, `Each meter has σ = ${sigma}. The pulls up and down always balance. Huber's c is ${c}σ and the correntropy window ${window}σ.`),
  );

  return function draw() {
    const short = ui.get("short_line"), errors = NAMES.map((name) => ui.get("errors")[name] ?? 0), b = susceptances.slice(0, short ? 6 : 5);
    const z = b.map((_, i) => readings[i] + sigma * errors[i]), chosen = losses[ui.get("loss")];
    const { slope, u } = fit(chosen, b, z), right = short ? 26 : 8, spoiled = (i) => Math.abs(errors[i]) > FAR;

    lines.frame({ x: [0, right], y: short ? [-0.2, 3.4] : [-0.2, 1.6], xLabel: "the meter's row, 1/X (pu)", yLabel: "flow read (pu)" });
    lines.line([0, right], [0, angle * right], { color: "grey", dash: true, width: 1.5, label: "truth" });
    lines.line([0, right], [0, slope * right], { color: "blue", label: "estimate" });
    b.forEach((x, i) => {
      const onMove = (_, y) => ui.set({ errors: { ...ui.get("errors"), [NAMES[i]]: Math.round((10 * (y - readings[i])) / sigma) / 10 } });
      lines.text(x, z[i], NAMES[i], { dy: spoiled(i) || short ? -12 : 22, bold: spoiled(i) });
      lines.handle({ x, y: z[i], axis: "y", step: sigma, label: `Reading ${NAMES[i]}`, color: spoiled(i) ? "red" : "ink", onMove });
    });

    const reach = 25, grid = linspace(-reach, reach, 501), influence = (v) => v * chosen.weight(v);
    const top = ui.get("loss") === "squared" ? reach : 3, us = u.map((v) => (Math.abs(v) < 1e-6 ? 0 : clamp(v, -reach, reach)));
    curve.frame({ x: [-reach - 1, reach + 1], y: [-1.1 * top, 1.1 * top], xLabel: "residual u = r/σ", yLabel: "influence ψ(u)" });
    curve.line(grid, grid.map(influence), { color: "blue" });
    for (const bad of [false, true]) {
      const ys = us.map((v, i) => (spoiled(i) === bad ? influence(v) : null));
      curve.points(us, ys, bad ? { color: "red", shape: "diamond", size: 5, label: `error over ${FAR}σ` } : { color: "ink", label: "the rest" });
    }
    us.forEach((v, i) => spoiled(i) && curve.text(v, influence(v), NAMES[i], { dy: -11, bold: true }));

    // At the kink of the absolute value, the fitted meter supplies whatever balances the rest.
    const kink = (i) => ui.get("loss") === "absolute" && us[i] === 0;
    const plain = u.map((v, i) => (kink(i) ? 0 : b[i] * influence(v))), held = sum(b.filter((_, i) => kink(i)));
    const pulls = plain.map((pull, i) => (kink(i) ? (-sum(plain) * b[i]) / held : pull));
    const most = roundUp(Math.max(1, ...pulls.map(Math.abs)));
    tug.frame({ names: NAMES.slice(0, b.length), y: [-most, most], yTicks: [-most, 0, most], yLabel: "pull" });
    tug.bars(pulls.map((pull, i) => (spoiled(i) ? null : pull)));
    tug.bars(pulls.map((pull, i) => (spoiled(i) ? pull : null)), { color: "red", hatch: "/" });

    says.say(...judge(chosen, b, z, errors, { slope, u }));
    figures.show({ Estimate: `${fixed(slope, 4)} rad`, Truth: `${fixed(angle, 4)} rad` });
    return { slope, u, pulls };
  };
}
