// J(x) = J(x̂) + (x − x̂)ᵀ G (x − x̂), so the contours of the cost are ellipses around the estimate.
import { chart } from "./chart.js";
import { button, columns, panel, presets, row, segmented, slider, table, verdict } from "./controls.js";
import { diagram } from "./diagram.js";
import { clamp, fixed, number, signed } from "./dom.js";
import { dot, leastSquares } from "./linalg.js";
import { linspace } from "./scales.js";

const COLORS = ["blue", "grey", "green", "purple", "orange"];
const RISES = [400, 200, 100, 50, 20, 5, 1]; // the contours, as heights above the minimum
const REACH = 1.5; // volts shown on each side of the truth

/** The points where (x − centre)ᵀ G (x − centre) = rise, as [xs, ys]. */
function ellipse(centre, [[a, b], [, c]], rise) {
  const p = Math.sqrt(a), q = b / p, s = Math.sqrt(c - q * q); // G = L Lᵀ
  const turns = linspace(0, 2 * Math.PI, 121), radius = Math.sqrt(rise);
  const ys = turns.map((t) => (radius * Math.sin(t)) / s);
  return [turns.map((t, i) => centre[0] + (radius * Math.cos(t) - q * ys[i]) / p), ys.map((y) => centre[1] + y)];
}

export default function build(ui) {
  const { names, H, readings, sigmas, units, truth, alarm, drawing, choices } = ui.get("_data");
  const chosen = () => ui.get("selected");
  const entry = (trait, usual) => ({
    get: () => ui.get(trait)[chosen()] ?? usual,
    set: (value) => ui.set({ [trait]: { ...ui.get(trait), [chosen()]: value } }),
  });
  const sigmaOf = (i) => sigmas[i] * (ui.get("sigma_factors")[names[i]] ?? 1) * ui.get("sigma_scale");
  const withUnit = (value, i = names.indexOf(chosen())) => `${value}\u00a0${units[i]}`;
  const reach = () => Math.round((2 * REACH) / sigmas[names.indexOf(chosen())]) / 2; // 1.5 V or A, in σ
  let best;

  const circuit = diagram(ui, drawing, { label: "The two-node circuit", maxHeight: 190, onMeter: (selected) => ui.set({ selected }) });
  const bowl = chart(ui, { label: "Contours of the cost J over the two voltages" });
  const sums = table({ label: "Each meter's share of J at your guess" });
  const says = verdict();
  ui.add(
    presets(ui, choices, { ignore: ["selected"] }),
    row(
      segmented(ui, { trait: "selected", label: "Meter", options: names }),
      button(ui, { label: "Move my guess to the minimum", onClick: () => ui.set({ guess: best.x }) })),
    row(
      slider(ui, { ...entry("errors", 0), label: () => `Error added to ${chosen()}`, min: () => -reach(), max: reach, step: 0.5, format: (v) => `${signed(v, 1)} σ` }),
      slider(ui, { ...entry("sigma_factors", 1), label: () => `σ of ${chosen()}`, min: 0.1, max: 10, log: true, format: () => withUnit(number(sigmaOf(names.indexOf(chosen())), 2)) }),
      slider(ui, { trait: "sigma_scale", label: "Scale every σ", min: 0.1, max: 10, log: true, format: (v) => `× ${number(v, 2)}` })),
    columns(panel(null, bowl), panel(null, circuit, sums)),
    says);

  function drawBowl(z, guess, J) {
    const [x, y] = truth.map((centre) => [centre - REACH, centre + REACH]);
    const move = (a, b) => ui.set({ guess: [a, b] });
    bowl.frame({ x, y, xLabel: "V1 (V)", yLabel: "V2 (V)", grid: false, height: clamp(bowl.width() - 10, 280, 400), onClick: move });
    for (const rise of RISES) {
      const [xs, ys] = ellipse(best.x, best.gain, rise);
      bowl.area(xs, ys, { color: "blue", opacity: 0.055, base: ys[0] });
      bowl.line(xs, ys, { color: "grey", width: 0.7, opacity: 0.55, label: rise === 1 && "equal J" });
    }
    H.forEach(([a, b], i) => {
      // The meter's line, a V1 + b V2 = z, from its point nearest the middle of the picture.
      const norm = Math.hypot(a, b), gap = (z[i] - dot(H[i], truth)) / norm;
      const at = (t, aside = 0) => [truth[0] + ((gap + aside) * a + t * b) / norm, truth[1] + ((gap + aside) * b - t * a) / norm];
      const trace = (aside) => [0, 1].map((k) => [-5, 5].map((t) => at(t, aside)[k]));
      const color = COLORS[i], mine = names[i] === chosen();
      bowl.line(...trace(0), { color, width: mine ? 2.6 : 1.3 });
      if (mine) for (const side of [-1, 1]) bowl.line(...trace((side * sigmaOf(i)) / norm), { color, width: 1, dash: "2 3", label: side > 0 && `${names[i]} ± σ` });
      const inside = linspace(-2.2, 2.2, 89).map((t) => at(t)).filter((p) => p.every((v, k) => Math.abs(v - truth[k]) < REACH - 0.14));
      if (inside.length) bowl.text(...inside.at(i === 1 ? -1 : 0), names[i], { color, bold: true, dy: 4 });
    });
    bowl.points([best.x[0]], [best.x[1]], { color: "red", shape: "diamond", size: 4.5, label: "minimum" });
    bowl.points([truth[0]], [truth[1]], { color: "ink", shape: "plus", size: 5, label: "truth" });
    const [gx, gy] = [clamp(guess[0], ...x), clamp(guess[1], ...y)];
    bowl.text(gx, gy, `your guess: J = ${fixed(J, 1)}`, { bold: true, dy: gy > truth[1] ? -21 : 30 });
    bowl.handle({ x: gx, y: gy, label: "Your guess at V1 and V2", step: 0.02, color: "ink", onMove: move });
  }

  const fit = (z, spread) => leastSquares(H, z, spread.map((sigma) => sigma ** -2));
  const volts = (a, b) => `${fixed(Math.hypot(a[0] - b[0], a[1] - b[1]))} V`;
  const unusual = `healthy meters seldom leave more than ${fixed(alarm, 1)}`;

  /** What an error does is the difference that it makes, with the same σ. */
  function judgeError(spread) {
    const healthy = fit(readings, spread), [J, without] = [best.J, healthy.J].map((value) => fixed(value, 1));
    const moved = `The error moves the minimum by ${volts(best.x, healthy.x)}, to ${volts(best.x, truth)} from the truth.`;
    if (best.J <= alarm) return ["warn", "The error hides.", `${moved} J = ${J} there, which looks like ordinary noise.`];
    if (healthy.J > alarm) return ["warn", "The σ are too small, error or no error.", `${moved} J = ${J} there, but it would be ${without} without the error, and ${unusual}.`];
    return ["bad", "The meters cannot agree.", `${moved} It lifts J there from ${without} to ${J}, and ${unusual}.`];
  }

  function judge(J, spread) {
    if (names.some((name) => ui.get("errors")[name])) return judgeError(spread);
    const where = `V1 = ${fixed(best.x[0])} V, V2 = ${fixed(best.x[1])} V`, bottom = fixed(best.J, best.J < 1 ? 3 : 1);
    const [tone, worry] = best.J > alarm ? ["warn", ` The σ are too small: ${unusual}.`] : ["info", ""];
    // Only relative σ move the minimum, so a meter counts by its share of the whole weight.
    const shares = (given) => given.map((sigma) => sigma ** -2 / given.reduce((sum, other) => sum + other ** -2, 0));
    const [now, once] = [shares(spread), shares(sigmas)], changed = names.filter((_, i) => Math.abs(now[i] / once[i] - 1) > 1e-9);
    if (changed.length) {
      const touched = changed.filter((name) => Math.abs((ui.get("sigma_factors")[name] ?? 1) - 1) > 1e-9);
      const name = touched.includes(chosen()) ? chosen() : (touched[0] ?? changed[0]), i = names.indexOf(name);
      const nearer = Math.abs(best.residuals[i]) < Math.abs(fit(readings, sigmas).residuals[i]);
      return [tone, `${name} now counts for ${now[i] > once[i] ? "more" : "less"}.`, `The minimum is ${nearer ? "nearer to" : "farther from"} its line, at ${where}, where J = ${bottom}.${worry}`];
    }
    if (Math.abs(spread[0] / sigmas[0] - 1) > 1e-9) return [tone, "Same estimate, another J.", `The minimum stays at ${where}, but J = ${bottom} there.${worry}`];
    return J < best.J + 0.3
      ? ["good", "You found the bottom.", `The estimate is ${where}, with J = ${bottom}. Noise leaves it ${volts(best.x, truth)} from the truth.`]
      : ["info", `Your guess costs J = ${fixed(J, 1)}.`, "Drag it downhill, or click a spot. No point lies on all five lines, so J never reaches zero."];
  }

  return function draw() {
    const z = readings.map((value, i) => value + sigmas[i] * (ui.get("errors")[names[i]] ?? 0)), guess = ui.get("guess");
    const spread = names.map((_, i) => sigmaOf(i));
    best = fit(z, spread);
    const costs = H.map((h, i) => ((z[i] - dot(h, guess)) / sigmaOf(i)) ** 2), J = costs.reduce((a, b) => a + b);
    drawBowl(z, guess, J);
    circuit.show({ selected: chosen(), meters: Object.fromEntries(names.map((name, i) => [name, ui.get("errors")[name] ? "bad" : { color: COLORS[i] }])) });
    sums.show(["Meter", "Reads", "At guess", "σ", "Cost"], [
      ...names.map((name, i) => [{ text: name, color: COLORS[i], bold: true }, withUnit(fixed(z[i]), i), fixed(dot(H[i], guess)), number(sigmaOf(i), 2), fixed(costs[i], 1)]),
      ["J", "", "", "", fixed(J, 1)],
    ], { marked: [names.length] });
    says.say(...judge(J, spread));
    return { estimate: best.x, J: best.J, guessJ: J, contour: ellipse(best.x, best.gain, 20) };
  };
}
