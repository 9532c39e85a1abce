// One faulty sensor, what it does to the readings, and what a test makes of them.
import { chart } from "./chart.js";
import { checkbox, columns, note, panel, presets, readout, row, segmented, select, slider, verdict } from "./controls.js";
import { diagram } from "./diagram.js";
import { fixed, listed, signed } from "./dom.js";
import { sensorTests } from "./sensor_tests.js";

const PHASES = ["A", "B", "C"];
const BARS = 8;
const TESTS = [["meters", "Meters"], ["full R", "Meters, full R"], ["sensors", "Sensors"], ["phases", "Phases"]];
const largest = (values) => Math.max(0, ...values.map(Math.abs));

/** The few largest values as bars, in their own order; those that the fault touched are hatched. */
function showBars(plot, names, values, touched, yLabel, least) {
  const shown = names.map((_, i) => i).filter((i) => names.length <= BARS || !largest(values) || Math.abs(values[i]) > 1e-6)
    .sort((i, j) => Math.abs(values[j]) - Math.abs(values[i]) || i - j).slice(0, BARS).sort((i, j) => i - j);
  const reach = Math.max(least, 1.15 * largest(values)), hit = (k) => touched(names[shown[k]]);
  plot.frame({ names: shown.map((i) => names[i]), y: [-reach, reach], yLabel });
  plot.bars(shown.map((i) => values[i]), { color: (k) => (hit(k) ? "red" : "blue"), hatch: (k) => (hit(k) ? "/" : null) });
}

/** What the test found, beside the truth: `fed` are the meters that the `sensor` feeds, if it is `faulty`. */
function judge({ blamed, kept, accused, ties }, { sensor, faulty, fed, guilty, onMeters }) {
  const innocent = blamed.filter((name) => !guilty(name)), rightly = blamed.filter(guilty);
  const caveats = [
    ...ties.map(([chosen, ...rivals]) => `In place of ${chosen}, ${listed(rivals).replace(" and ", " or ")} would explain the readings about as well.`),
    kept.length && `${listed(kept)} stood out, but setting ${kept.length > 1 ? "them" : "it"} aside leaves no estimate.`,
  ];
  const say = (tone, headline, detail) => [tone, headline, [detail, ...caveats].filter(Boolean).join(" ")];
  if (innocent.length) {
    const truth = faulty ? `The fault is in ${sensor}.${rightly.length ? ` ${listed(rightly)} went too.` : ""}` : "No sensor is faulty.";
    return say("bad", `${listed(innocent)} took the blame, wrongly.`, truth);
  }
  if (!blamed.length && accused.length) return say("warn", "An alarm, but nothing is put right.");
  if (!faulty) return say("good", "No fault, and no alarm.");
  if (!blamed.length) return say("bad", "Missed.", `${sensor} feeds ${listed(fed) || "no meter"}, ${fed.length ? "but" : "and"} no score reaches the threshold.`);
  if (!onMeters) {
    const mended = `Its error is taken out of ${listed(fed) || "its signal"}.`;
    return ties.length ? say("warn", `${listed(blamed)} is blamed, but only just.`) : say("good", `${listed(blamed)} is caught.`, mended);
  }
  const left = fed.filter((name) => !blamed.includes(name));
  if (!left.length) return say(ties.length ? "warn" : "good", `${listed(blamed)} removed.`, `${sensor} feeds nothing else.`);
  return say("warn", `${listed(blamed)} removed${accused.length ? "" : ", and the test is content"}.`, `But ${sensor} also feeds ${listed(left)}, still in use.`);
}

export default function build(ui) {
  const data = ui.get("_data"), { meters, sensors } = data, crowded = meters.length > 20;
  const { errorsOf, tests } = sensorTests(data);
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
  ui.add(
    presets(ui, {
      "Voltage transformer": fault({ sensor: sensors[0], phase: "C", size: 15 }),
      ...(transformer && { "Current transformer": fault({ sensor: transformer, phase: "A", size: 30 }) }),
      "All three phases": fault({ sensor: sensors[0], phase: "all", size: 6 }),
    }),
    row(
      select(ui, { ...part("sensor"), label: "Sensor", options: sensors }),
      segmented(ui, { ...part("phase"), label: "Phase", options: [...PHASES, "all"] }),
      slider(ui, { ...part("size"), label: "Error", min: -data.reach, max: data.reach, step: 1, format: (size) => `${signed(size, size % 1 ? 1 : 0)}σ` }),
      checkbox(ui, { trait: "noisy", label: "Noise" }),
    ),
    !data.simple && row(segmented(ui, { trait: "remedy", label: "Test", options: TESTS })),
    says,
    columns(panel("What the meters get wrong", errorPlot), panel("What the test sees", scorePlot)),
    picture,
    figures,
    note(ui, "Hatched bars come from the faulty sensor. The scores are those before anything is blamed."),
  );

  /** An estimate's largest errors in voltage (pu) and in angle (degrees). */
  const worst = ({ x }) => [["V", 1], ["θ", 180 / Math.PI]].map(([kind, unit]) =>
    unit * largest(data.model.states.map((state, j) => (state.startsWith(kind) ? x[j] - data.truth[j] : 0))));

  return function draw() {
    const { sensor, phase, size } = shownFault(), remedy = ui.get("remedy"), s = sensors.indexOf(sensor);
    const spoilt = PHASES.filter((name) => size && (phase === "all" || phase === name));
    const phases = data.signals.map((signal, k) => PHASES.map((name, p) =>
      signal + (ui.get("noisy") ? data.noise[k][p] : 0) + (k === s && spoilt.includes(name) ? size * data.spread[k] : 0)));
    const errors = errorsOf(phases), found = tests[remedy](phases), threshold = data.thresholds[remedy];
    const { names = [], scores = [], blamed = [] } = found ?? {}, fed = size ? data.feeds[s] : [], onMeters = names === meters;
    const guilty = (name) => fed.includes(name) || (size !== 0 && name === sensor) || spoilt.some((p) => name === `${sensor}.${p}`);

    picture.show({
      meters: Object.fromEntries([...fed.map((name) => [name, crowded ? { like: "bad", note: "" } : "bad"]), ...blamed.map((name) => [name, guilty(name) ? "caught" : "blamed"])]),
      words: { bad: `fed by ${sensor}`, caught: `fed by ${sensor}, removed` },
    });
    showBars(errorPlot, meters, errors, guilty, "error (meter's σ)", 6);
    showBars(scorePlot, names, scores, guilty, onMeters ? "normalized residual" : "score", 6);
    scorePlot.rule({ y: threshold, text: "threshold" });
    scorePlot.rule({ y: -threshold });
    const [before, after] = found ? [found.before, found.after].map(worst) : [[], []];
    figures.show({
      "Worst voltage error, before → after": `${fixed(before[0], 4)} → ${fixed(after[0], 4)} pu`,
      "Worst angle error, before → after": `${fixed(before[1], 3)} → ${fixed(after[1], 3)}°`,
    });
    if (found) says.say(...judge(found, { sensor, faulty: size !== 0, fed, guilty, onMeters }));
    else says.say("bad", "The estimate does not converge.", "Without one, nothing can be tested.");
    return { errors, scores, blamed, accused: found?.accused, ties: found?.ties, before, after };
  };
}
