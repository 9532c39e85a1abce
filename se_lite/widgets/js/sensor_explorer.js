// A sensor's error, followed through the linearised estimator. Errors are in sigmas throughout,
// and a signature is a list of [meter, entry].
import { chart } from "./chart.js";
import { checkbox, columns, note, panel, presets, readout, row, segmented, select, slider, verdict } from "./controls.js";
import { diagram } from "./diagram.js";
import { fixed, listed, signed } from "./dom.js";
import { argMaxAbs, dot, matVec } from "./linalg.js";

const PHASES = ["A", "B", "C"];
const BARS = 8;
const TESTS = [["meters", "Meters"], ["full R", "Meters, full R"], ["sensors", "Sensors"], ["phases", "Phases"]];
const along = (signature, v) => signature.reduce((sum, [i, a]) => sum + a * v[i], 0);
const meanOf = (values) => values.reduce((a, b) => a + b) / values.length;
const largest = (values) => Math.max(0, ...values.map(Math.abs));

/** The readings' errors, from the errors in each sensor's phases. */
function readingErrors({ meters, signatures }, phases) {
  const e = meters.map(() => 0);
  signatures.forEach((signature, s) => signature.forEach(([i, a]) => (e[i] += a * meanOf(phases[s]))));
  return e;
}

/** Blame the signature with the largest score, take its error out of e, and test the rest again. */
function blame(M, signatures, errors, threshold, tooClose) {
  const e = [...errors], blamed = [], rivals = [];
  let ways = signatures.map((signature) => {
    const a = e.map(() => 0);
    signature.forEach(([i, entry]) => (a[i] = entry));
    const Ma = M.map((line) => along(signature, line));
    return { a, Ma, floor: 1e-6 * Math.max(dot(a, Ma), 0.01) };
  });
  const score = () => ways.map(({ a, Ma, floor }) => (dot(a, Ma) > floor ? dot(Ma, e) / Math.sqrt(dot(a, Ma)) : 0));
  const first = score();
  for (let scores = first; largest(scores) > threshold;) {
    const before = scores, k = argMaxAbs(scores), { a, Ma } = ways[k], variance = dot(a, Ma);
    const size = dot(Ma, e) / variance;
    a.forEach((entry, i) => (e[i] -= size * entry));
    ways = ways.map((way) => {
      const share = dot(Ma, way.a) / variance;
      return { a: way.a.map((v, i) => v - share * a[i]), Ma: way.Ma.map((v, i) => v - share * Ma[i]), floor: way.floor };
    });
    scores = score();
    blamed.push(k);
    before.forEach((t, j) => j !== k && t * t > before[k] ** 2 - tooClose && Math.abs(scores[j]) <= threshold && rivals.push(j));
  }
  return { scores: first, blamed, rivals, left: e };
}

function comparePhases(data, phases, threshold) {
  const scores = phases.map((three) => three.map((value) => (value - meanOf(three)) / Math.sqrt(2 / 3)));
  const blamed = [];
  const mended = phases.map((three, s) => {
    const worst = argMaxAbs(scores[s]);
    if (Math.abs(scores[s][worst]) <= threshold) return three;
    blamed.push(3 * s + worst);
    return three.map((value, p) => (p === worst ? meanOf(three.filter((_, q) => q !== p)) : value));
  });
  return { scores: scores.flat(), blamed, rivals: [], left: readingErrors(data, mended) };
}

/** The few largest values as bars, in their own order; those that the fault touched are hatched. */
function showBars(plot, names, values, touched, yLabel, least) {
  const shown = names.map((_, i) => i).filter((i) => names.length <= BARS || !largest(values) || Math.abs(values[i]) > 1e-6)
    .sort((i, j) => Math.abs(values[j]) - Math.abs(values[i]) || i - j).slice(0, BARS).sort((i, j) => i - j);
  const reach = Math.max(least, 1.15 * largest(values)), hit = (k) => touched(names[shown[k]]);
  plot.frame({ names: shown.map((i) => names[i]), y: [-reach, reach], yLabel });
  plot.bars(shown.map((i) => values[i]), { color: (k) => (hit(k) ? "red" : "blue"), hatch: (k) => (hit(k) ? "/" : null) });
}

export default function build(ui) {
  const data = ui.get("_data"), { meters, sensors } = data, crowded = meters.length > 20;
  const channels = sensors.flatMap((name) => PHASES.map((phase) => `${name}.${phase}`));
  const picture = diagram(ui, data.drawing, { label: "The meters that the sensor feeds", maxHeight: crowded ? 400 : 170 });
  const [errorPlot, scorePlot] = ["Errors in the readings", "Scores of the test"].map((label) => chart(ui, { label, height: 200 }));
  const [says, figures] = [verdict(), readout()];
  const fault = ({ sensor, phase, size }) => ({ errors: { [phase === "all" ? sensor : `${sensor}.${phase}`]: size } });
  function shownFault() {
    const [[channel, size]] = Object.entries(ui.get("errors")), [sensor, phase = "all"] = channel.split(".");
    return { sensor, phase, size };
  }
  const part = (name) => ({ get: () => shownFault()[name], set: (value) => ui.set(fault({ ...shownFault(), [name]: value })) });
  const transformer = sensors.find((name) => name.startsWith("CT"));
  const setting = () => ["errors", "noisy", "remedy"].map(ui.get);
  ui.add(
    presets(ui, {
      "Voltage transformer": fault({ sensor: sensors[0], phase: "C", size: 15 }),
      ...(transformer && { "Current transformer": fault({ sensor: transformer, phase: "A", size: 30 }) }),
      "All three phases": fault({ sensor: sensors[0], phase: "all", size: 6 }),
    }),
    row(
      select(ui, { ...part("sensor"), label: "Sensor", options: sensors }),
      segmented(ui, { ...part("phase"), label: "Phase", options: [...PHASES, "all"] }),
      slider(ui, { ...part("size"), label: "Error", min: -data.reach, max: data.reach, step: 1, format: (size) => `${signed(size, 0)}σ` }),
      checkbox(ui, { trait: "noisy", label: "Noise" }),
    ),
    !data.simple && row(segmented(ui, { trait: "remedy", label: "Test", options: TESTS })),
    says,
    columns(panel("What the meters get wrong", errorPlot), panel("What the test sees", scorePlot)),
    picture,
    figures,
    note(ui, () => {
      const { setting: solved, text } = ui.get("_exact");
      const current = JSON.stringify(solved) === JSON.stringify(setting());
      return `Hatched bars come from the faulty sensor. The network is linearised at its true state. ${current ? text : ""}`;
    }),
  );

  return function draw() {
    const { sensor, phase, size } = shownFault(), [, noisy, remedy] = setting(), s = sensors.indexOf(sensor);
    const spoilt = PHASES.filter((name) => size && (phase === "all" || phase === name));
    const phases = data.noise.map((three, k) =>
      three.map((noise, p) => (noisy ? noise : 0) + (k === s && spoilt.includes(PHASES[p]) ? size : 0)));
    const errors = readingErrors(data, phases), threshold = data.thresholds[remedy];
    const { M, voltage, angle } = data.estimators[remedy === "meters" ? "nameplate" : "full"];
    const names = { sensors, phases: channels }[remedy] ?? meters;
    const found = remedy === "phases" ? comparePhases(data, phases, threshold)
      : blame(M, remedy === "sensors" ? data.signatures : meters.map((_, i) => [[i, 1]]), errors, threshold, data.tooClose);
    const [blamed, rivals] = [found.blamed, found.rivals].map((list) => list.map((k) => names[k]));
    const fed = size ? data.feeds[s] : [];
    const guilty = (name) => fed.includes(name) || (size !== 0 && name === sensor) || spoilt.some((p) => name === `${sensor}.${p}`);
    const innocent = blamed.filter((name) => !guilty(name)), kept = fed.filter((name) => !blamed.includes(name));

    picture.show({
      meters: Object.fromEntries([...fed.map((name) => [name, crowded ? { like: "bad", note: "" } : "bad"]), ...blamed.map((name) => [name, guilty(name) ? "caught" : "blamed"])]),
      words: { bad: `fed by ${sensor}`, caught: `fed by ${sensor}, removed` },
    });
    showBars(errorPlot, meters, errors, guilty, "error (meter's σ)", 6);
    showBars(scorePlot, names, found.scores, guilty, names === meters ? "normalized residual" : "score", 6);
    scorePlot.rule({ y: threshold, text: "threshold" });
    scorePlot.rule({ y: -threshold });
    const worst = (e) => [largest(matVec(voltage, e)), largest(matVec(angle, e))];
    const [before, after] = [worst(errors), worst(found.left)];
    figures.show({
      "Worst voltage error, before → after": `${fixed(before[0], 4)} → ${fixed(after[0], 4)} pu`,
      "Worst angle error, before → after": `${fixed(before[1], 3)} → ${fixed(after[1], 3)}°`,
    });

    if (innocent.length) says.say("bad", `${listed(innocent)} took the blame, wrongly.`, size ? `The fault is in ${sensor}${innocent.length < blamed.length ? `, and ${listed(blamed.filter(guilty))} went too` : ""}.` : "");
    else if (!size) says.say("good", "No fault, and no alarm.");
    else if (!blamed.length) says.say("bad", "Missed.", `${sensor} spoils ${listed(fed)}, but no score reaches the threshold.`);
    else if (names === meters && kept.length) says.say("warn", `${listed(blamed)} removed, and the test is content.`, `But ${sensor} also feeds ${listed(kept)}, still in use.`);
    else if (names === meters) says.say("good", `${listed(blamed)} removed.`, `${sensor} feeds nothing else.`);
    else if (rivals.length) says.say("warn", `${listed(blamed)} is blamed, but only just.`, `${listed(rivals)} would explain the readings about as well.`);
    else says.say("good", `${listed(blamed)} is caught.`, `Its error is taken out of ${listed(fed)}.`);
    return { errors, scores: found.scores, blamed, rivals, before, after };
  };
}
