// Gauss-Newton on two buses. The model is at the top of gauss_newton_stepper.py.
import { chart } from "./chart.js";
import { columns, note, panel, presets, row, segmented, stepper, table, verdict } from "./controls.js";
import { clamp, fixed, number, signed } from "./dom.js";
import { dot, leastSquares } from "./linalg.js";
import { linspace } from "./scales.js";

const DEGREE = Math.PI / 180;
const onCircle = (angle) => Math.atan2(Math.sin(angle), Math.cos(angle));

/** Every point visited: its state, fit and cost, and the linear problem solved there. */
function iterate({ reactance: X, sigma, tolerance, mostSteps }, z, x, angleFactor) {
  const weights = z.map(() => sigma ** -2), path = [];
  for (let moved = Infinity; ; ) {
    const [angle, V] = x, sin = Math.sin(angle) / X, cos = Math.cos(angle) / X;
    const h = [V, V * sin, (V * V) / X - V * cos, -V * sin];
    const H = [[0, 1], [V * cos, sin], [V * sin, (2 * V) / X - cos], [-V * cos, -sin]];
    const r = z.map((reading, i) => reading - h[i]), linear = leastSquares(H, r, weights);
    path.push({ x, h, r, J: dot(r, r) / sigma ** 2, linear });
    if (moved < tolerance || !linear || path.length > mostSteps) return { path, converged: moved < tolerance };
    const dx = [linear.x[0] * angleFactor, linear.x[1]];
    [x, moved] = [[onCircle(angle + dx[0]), V + dx[1]], Math.max(...dx.map(Math.abs))];
  }
}

/** The contour of the linearised J that passes through a point, and that bowl's bottom. */
function bowl({ x, J, linear }) {
  const centre = x.map((value, i) => value + linear.x[i]), [[a, b], [, d]] = linear.gain;
  const reach = Math.sqrt(Math.max(0, J - linear.J));
  const rim = linspace(0, 2 * Math.PI, 120).map((turn) => {
    const dV = (reach * Math.sin(turn)) / Math.sqrt(d - (b * b) / a);
    return [centre[0] + (reach * Math.cos(turn)) / Math.sqrt(a) - (b / a) * dV, centre[1] + dV];
  });
  return { centre, rim };
}

const onMap = (points) => [points.map(([angle]) => angle / DEGREE), points.map(([, V]) => V)];

export default function (ui) {
  const data = ui.get("_data");
  let readings, path, converged;
  ui.beforeDraw(() => {
    const mistake = ui.get("mistake"), start = [ui.get("angle_deg") * DEGREE, ui.get("voltage")];
    readings = mistake === "sign" ? data.unsigned : data.signed;
    ({ path, converged } = iterate(data, readings.z, start, mistake === "degrees" ? DEGREE : 1));
  });

  const map = chart(ui, { label: "Contours of J over the angle and voltage of bus 2, with the steps taken", height: 350 });
  const costs = chart(ui, { label: "J at each step", height: 180 });
  const [meters, words] = [table({ label: "Readings and residuals at this step" }), verdict()];
  const flat = { angle_deg: 0, voltage: 1, mistake: "none", step: 0 }, end = data.mostSteps;
  ui.add(
    presets(ui, {
      "Flat start": flat,
      "Far start": { ...flat, angle_deg: 24, voltage: 1.2 },
      "Low start": { ...flat, angle_deg: -30, voltage: 0.3, step: end },
      "Lost sign": { ...flat, mistake: "sign", step: end },
      "Degrees for radians": { ...flat, mistake: "degrees", step: end },
    }),
    row(
      stepper(ui, { trait: "step", last: () => path.length - 1 }),
      segmented(ui, { label: "Mistake", trait: "mistake", options: [["none", "None"], ["sign", "Sign"], ["degrees", "Degrees"]] }),
    ),
    columns(
      panel("Contours of J", map, note(ui, "Drag the start, or move it with the arrow keys.")),
      panel("J at each step", costs, meters),
    ),
    words,
  );

  function drawMap(k) {
    const [angles, voltages] = onMap(path.slice(0, k + 1).map(({ x }) => x));
    map.frame({ x: data.angles, y: data.voltages, xLabel: "θ₂ (degrees)", yLabel: "V₂ (pu)", xTicks: [-90, -60, -30, 0, 30], grid: false });
    for (const [xs, ys] of readings.contours) map.line(xs, ys, { color: "grey", width: 1, opacity: 0.5 });
    if (k < path.length - 1) {
      const { centre, rim } = bowl(path[k]);
      map.line(...onMap(rim), { color: "green", dash: true, width: 1.5, label: "linearised J" });
      map.points(...onMap([centre]), { color: "green", shape: "cross", label: "its lowest point" });
    }
    map.line(angles, voltages);
    map.points(angles, voltages, { size: 3.5, label: "steps" });
    map.text(angles[0], voltages[0], "start", { color: "orange", dx: 20, dy: 4, anchor: "start" });
    map.handle({
      x: angles[0], y: voltages[0], label: "Start", step: [2, 0.02],
      onMove: (angle, V) => ui.set({ angle_deg: clamp(angle, ...data.angles), voltage: clamp(V, ...data.voltages) }),
    });
  }

  function drawCosts(k) {
    const last = Math.max(path.length - 1, 4), steps = path.slice(0, k + 1).map((_, i) => i);
    const Js = steps.map((i) => path[i].J), ticks = Array.from({ length: last + 1 }, (_, i) => i);
    costs.frame({
      x: [-0.3, last + 0.3], xLabel: "Step", xTicks: ticks.filter((i) => last < 12 || i % 5 === 0),
      y: [1, Math.max(1e5, ...path.map(({ J }) => 3 * J))], yLog: true, yLabel: "J",
    });
    costs.rule({ y: data.threshold, color: "red", text: "threshold" });
    costs.line(steps, Js);
    costs.points(steps, Js, { size: 3.5 });
  }

  function explain(k) {
    const { x: [angle, V], J, linear } = path[k], mistake = ui.get("mistake");
    const here = `θ₂ = ${fixed(angle / DEGREE)}°, V₂ = ${fixed(V, 4)} pu and J = ${number(J)}.`;
    if (k < path.length - 1) {
      const next = `The linearised problem asks for Δθ₂ = ${signed(linear.x[0], 4)} rad and ΔV₂ = ${signed(linear.x[1], 4)} pu.`;
      words.say("info", k ? `After step ${k}:` : "At the start:", `${here} ${next}`);
    } else if (!converged) {
      const why = mistake === "degrees" ? "Each angle step is 57 times too short." : "Try a start nearer 1 pu.";
      words.say("bad", `Not converged after ${k} steps.`, `${here} ${why} This J says nothing about the meters.`);
    } else if (mistake === "sign") {
      words.say("bad", "Converged, on readings that no state explains.", `${here} P2 and P1-2 both claim to feed a lossless line.`);
    } else if (J > data.threshold) {
      words.say("bad", "Converged, in the wrong valley.", `${here} The alarm rings, yet every meter is healthy.`);
    } else {
      words.say("good", `Converged in ${k} steps.`, `${here} That is under the threshold, ${fixed(data.threshold)}.`);
    }
  }

  return () => {
    const k = clamp(ui.get("step"), 0, path.length - 1), { h, r } = path[k];
    drawMap(k);
    drawCosts(k);
    meters.show(["Meter", "z", "h(x)", "z − h(x)"],
      data.names.map((name, i) => [name, fixed(readings.z[i]), fixed(h[i], 4), fixed(r[i], 4)]));
    explain(k);
    return { step: k, converged, states: path.map(({ x }) => x), costs: path.map(({ J }) => J), residuals: r };
  };
}
