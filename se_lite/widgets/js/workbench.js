import { button, checkbox, columns, note, panel, presets, row, select, slider, stepper, verdict } from "./controls.js";
import { diagram } from "./diagram.js";
import { fixed, listed, setText, signed } from "./dom.js";
import { argMaxAbs, gaussians } from "./linalg.js";
import { covariance, estimate, removeWorst, without } from "./linear_fit.js";
import { residualPanel, statePanel, testPanel } from "./workbench_panels.js";
import { decoy, judge } from "./workbench_verdict.js";

export default function build(ui) {
  const data = ui.get("_data"), { names } = data;
  const rowOf = new Map(names.map((name, i) => [name, i]));
  const full = covariance(data);
  const errorOf = (name) => (Object.hasOwn(ui.get("errors"), name) ? ui.get("errors")[name] : 0);
  const chosen = () => ui.get("selected"), isOff = () => ui.get("off").includes(chosen());
  let problem, problemFor, fits = [], reach = 30, story = "";

  function setError(size) {
    const others = Object.entries(ui.get("errors")).filter(([name]) => name !== chosen());
    ui.set({ errors: Object.fromEntries(size ? [...others, [chosen(), size]] : others), step: 0 });
  }
  const setInUse = (on) => ui.set({ off: on ? ui.get("off").filter((name) => name !== chosen()) : [...ui.get("off"), chosen()], step: 0 });

  if (data.name) setText(ui.root.querySelector(".se-title"), `Workbench: ${data.name}`);
  const small = names.length <= 8 && data.drawing.box[2] < 620;
  const picture = diagram(ui, data.drawing, {
    label: "The network and its meters", maxHeight: small ? 250 : names.length > 100 ? 520 : names.length > 30 ? 440 : 330,
    onMeter: (selected) => ui.set({ selected }),
  });
  const [bars, test, state] = [residualPanel(ui, data, small ? 200 : 160), testPanel(ui, data), statePanel(ui, data)];
  const removal = !data.simple && panel(null,
    stepper(ui, { trait: "step", label: "Removals", last: () => Math.max(0, fits.length - 1), interval: 1300 }),
    note(ui, () => story));
  const controls = row(
    select(ui, { trait: "selected", label: "Meter", options: names }),
    slider(ui, {
      label: () => `Error added to ${chosen()}`, min: () => -reach, max: () => reach, step: 0.5, disabled: isOff,
      get: () => errorOf(chosen()), set: setError, format: (size) => `${signed(size, 1)} σ`,
    }),
    checkbox(ui, { label: "Switched on", get: () => !isOff(), set: setInUse }),
    data.noise && button(ui, { label: "New noise", onClick: () => ui.set({ seed: ui.get("seed") + 1, step: 0 }) }));
  const says = verdict();
  ui.add(
    presets(ui, Object.fromEntries(data.presets), { ignore: ["step", "selected"] }),
    ...(small ? [controls, columns(picture, bars), says] : [picture, controls, says, bars]),
    columns(panel(null, test, removal), state),
    !data.linear && note(ui, exactWords));

  function exactWords() {
    const { asked, error, before, after, removed } = ui.get("_exact");
    const errors = Object.entries(ui.get("errors"));
    const current = asked?.seed === ui.get("seed") && JSON.stringify(asked.off) === JSON.stringify(ui.get("off"))
      && Object.keys(asked.errors).length === errors.length && errors.every(([name, size]) => asked.errors[name] === size);
    const opening = "The numbers above come from the linearised AC equations.";
    if (!current) return `${opening} ${ui.live ? "Asking Python for the exact result…" : "In JupyterLab, the exact result appears here."}`;
    if (error) return `${opening} Python says: ${error}`;
    const start = before === null ? "no estimate converges on every reading" : `J = ${fixed(before, 1)}`;
    const rest = !removal ? "" : removed.length ? `, and J = ${fixed(after, 1)} after removing ${listed(removed)}` : ", and no meter is removed";
    const differs = removal && String([...removed].sort()) !== String(fits.slice(1).map((fit) => names[fit.removed]).sort());
    return `${opening} Exact, from Python: ${start}${rest}.${differs ? " The two disagree here; trust Python." : ""}`;
  }

  function tell(step, limit) {
    const [fit, next] = [fits[step], fits[step + 1]];
    if (!fit) return "";
    const done = step ? `${names[fit.removed]} is out. ` : "";
    if (next) return `${done}${names[next.removed]} goes next, with |rᴺ| = ${fixed(Math.abs(next.evidence))}.`;
    return `${done}The largest |rᴺ|, ${fixed(Math.abs(fit.normalized[argMaxAbs(fit.normalized)]))}, is under the threshold of ${fixed(limit)}: stop.`;
  }

  function looks(bad, off, step) {
    const meters = new Map(off.map((i) => [names[i], "off"]));
    (fits[step]?.critical ?? []).forEach((critical, i) => critical && meters.set(names[i], "critical"));
    for (const i of bad) {
      const size = errorOf(names[i]), tag = `${signed(size, size % 1 ? 1 : 0)}σ`;
      meters.set(names[i], { like: "bad", note: size ? (data.drawing.meters[i][3].length > 1 ? tag : `${names[i]} ${tag}`) : null });
    }
    for (const { removed: i } of fits.slice(1, step + 1)) meters.set(names[i], !data.truth ? "removed" : bad.includes(i) ? "caught" : "blamed");
    return Object.fromEntries(meters);
  }

  return function draw() {
    const off = ui.get("off").map((name) => rowOf.get(name)), seed = ui.get("seed");
    if (problemFor !== String(off)) [problem, problemFor] = [without(data, full, off), String(off)];
    const noise = seed && data.noise ? gaussians(seed, names.length) : null;
    const added = names.map((name, i) => errorOf(name) + (noise && !data.alreadyBad.includes(name) ? noise[i] - data.noise[i] : 0));
    const bad = [...names.keys()].filter((i) => (errorOf(names[i]) || data.alreadyBad.includes(names[i])) && !off.includes(i));
    const limit = data.limits[Math.min(off.length, data.limits.length - 1)];
    reach = Math.max(reach, Math.ceil(Math.abs(errorOf(chosen()))));

    fits = problem.P ? [estimate(data, problem, added.map((size, i) => size + data.residuals[i]))] : [];
    if (fits.length && removal) fits = removeWorst(data, fits[0], added.map((size, i) => size + data.readings[i]), limit);
    const step = Math.max(0, Math.min(ui.get("step"), fits.length - 1)), fit = fits[step];
    const [outcome, tone, detail] = fit ? judge(data, fits, bad, limit)
      : ["Not observable", "warn", `The meters that are left do not fix every voltage, so there is no estimate. It was lost when ${names[problem.needed]} was switched off.`];
    const view = {
      fits, fit, bad, limit,
      selected: rowOf.get(chosen()),
      state: fit?.x.map((change, k) => data.estimate[k] + change),
      residuals: fit && { raw: fit.r.map((r, i) => r * data.sigmas[i]), weighted: fit.r, normalized: fit.normalized },
    };
    says.say(tone, `${outcome}.`, detail + (outcome === "Caught" && removal && !step ? decoy(data, view, ui.get("kind")) : ""));
    story = tell(step, limit);
    picture.show({ meters: looks(bad, off, step), selected: chosen(), words: { bad: data.truth ? "bad" : "spoiled or suspect", critical: data.simple ? "unchecked" : "critical" } });
    for (const part of [bars, test, state]) part.show(view);

    return {
      outcome, limit, ...view.residuals, state: view.state, J: fit?.J, dof: fit?.dof, threshold: data.chiSquare[fit?.dof],
      removed: fits.slice(1).map((later) => names[later.removed]),
      ties: fits.filter((later) => later.rivals?.length).map((later) => [later.removed, ...later.rivals].map((i) => names[i])),
      critical: names.filter((_, i) => fit?.critical[i]),
    };
  };
}
