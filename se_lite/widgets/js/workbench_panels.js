// The workbench's panels. Each returns { el, show(view) }; with no fit, there is nothing to show.
import { chart } from "./chart.js";
import { note, panel, segmented, table } from "./controls.js";
import { fixed, h, setAttributes, setText, signed } from "./dom.js";
import { argMaxAbs } from "./linalg.js";
import { named } from "./outcomes.js";
import { roundUp } from "./scales.js";

const KINDS = { raw: "r", weighted: "r / σ", normalized: "rᴺ" };
const capital = (word) => word[0].toUpperCase() + word.slice(1);
const headed = (text, control) => h("div", { class: "se-headed" }, h("span", { class: "se-heading" }, text), control);

/** A button for each [method, label], with its verdict and the meters that it blames. */
export function methodsPanel(ui, data, methods) {
  const MARKS = { good: ["✓", "green"], bad: ["✗", "red"], warn: ["!", "orange"], info: ["–", "grey"] };
  const buttons = methods.map(([method]) =>
    h("button", { type: "button", class: "se-button", onclick: () => ui.set({ method }) }, h("span", { "aria-hidden": "true" }), h("span"), h("span"), h("span")));
  const list = h("div", { class: "se-methods", role: "group", "aria-label": "Method to follow" }, buttons);

  function show(runs) {
    list.classList.toggle("se-narrow", ui.width(list) < 520);
    methods.forEach(([method, label], k) => {
      const { tone, outcome, removed } = runs[method] ?? { tone: "info", outcome: "Working…" };
      const [mark, color] = MARKS[tone], followed = method === ui.get("method");
      const blames = removed ? `blames ${named(data, removed, 4) || "nobody"}` : "–";
      const cells = [[followed ? "●" : "○", "se-blue"], [label, "se-bold"], [`${mark} ${outcome}`, `se-${color}`], [blames, "se-grey"]];
      cells.forEach(([text, look], j) => {
        setText(buttons[k].children[j], text);
        setAttributes(buttons[k].children[j], { class: look });
      });
      setAttributes(buttons[k], { "aria-pressed": followed, title: named(data, removed ?? [], 20) });
    });
  }
  return { el: panel("Five methods (pick one to follow)", list), show };
}

export function residualPanel(ui, data, height) {
  const plot = chart(ui, { label: "A bar for each meter's residual", height });
  const choice = segmented(ui, { trait: "kind", label: "Kind of residual", options: data.residualKinds.map((k) => [k, capital(k)]) });
  const { names, kinds } = data;
  // Where there are too many bars to name, name the runs of meters of one kind.
  const family = (i) => (/\d-\d/.test(names[i]) ? "flows" : "PQ".includes(kinds[i]) ? "injections" : kinds[i]);
  const starts = [...names.keys()].filter((i) => !i || family(i) !== family(i - 1));
  const runs = starts.length > 6 ? [] : starts.map((start, k) => [start, starts[k + 1] ?? names.length]);

  function show({ residuals, bad, selected, limit, fit }) {
    const kind = ui.get("kind"), raw = kind === "raw";
    const values = names.map((_, i) => (fit?.used[i] ? residuals[kind][i] : null));
    const floor = raw ? 4 * Math.max(...data.sigmas) : 1.25 * Math.max(limit, 3);
    const top = roundUp(Math.max(floor, 1.18 * Math.max(...values.map(Math.abs))));
    const crowded = (plot.width() - 80) / names.length < 13;
    plot.frame({
      names, y: [-top, top], yLabel: KINDS[kind] + (raw ? (data.circuit ? " (V or A)" : " (pu)") : ""),
      xTicks: crowded ? runs.map(([from, to]) => [(from + to - 1) / 2, family(from)]) : undefined,
      onClick: (x) => ui.set({ selected: names[Math.min(names.length - 1, Math.max(0, Math.round(x)))] }),
    });
    if (crowded) for (const [from] of runs.slice(1)) plot.rule({ x: from - 0.5, color: "grey", dash: false, width: 1, opacity: 0.3 });
    plot.band({ x: [selected - 0.5, selected + 0.5] });
    plot.bars(values.map((v, i) => (bad.includes(i) ? null : v)), { label: bad.length ? (data.truth ? "healthy" : "other") : null });
    plot.bars(values.map((v, i) => (bad.includes(i) ? v : null)), { color: "red", hatch: "/", least: 3, label: "bad" });
    plot.rule({ y: 0, dash: false, color: "grey", width: 1 });
    if (kind === "normalized") {
      plot.rule({ y: limit, label: `threshold ±${fixed(limit)}` });
      plot.rule({ y: -limit });
    }
    if (!fit) return;
    const few = (plot.width() - 80) / names.length > 38, largest = argMaxAbs(values);
    const shown = few ? names.keys() : Math.abs(largest - selected) * plot.width() < 90 * names.length ? [largest] : [largest, selected];
    for (const i of shown) {
      const value = values[i] == null ? "out" : fixed(values[i], !raw ? 1 : top > 0.5 ? 2 : 3);
      plot.text(i, values[i] ?? 0, crowded ? `${names[i]}: ${value}` : value, { dy: values[i] < -1e-6 ? 13 : -5, bold: i === largest && values[i] != null, color: values[i] == null ? "grey" : "ink" });
    }
  }
  return { el: panel(null, headed("Residuals", choice), plot), show };
}

export function testPanel(ui, data) {
  const plot = chart(ui, { label: "J against its threshold", height: 76 });
  let words = "";
  function show({ fit, fits }) {
    const level = fit && data.chiSquare[fit.dof], above = fit?.J > level;
    const top = roundUp(Math.max(1.6 * (level ?? 1), 1.05 * (fits[0]?.J ?? 0)));
    plot.frame({ x: [0, top], y: [0, 1], yTicks: [] });
    plot.band({ y: [0.1, 0.62], opacity: 0.1 });
    words = !fit ? "There is no estimate to test." : "With no meter to spare, J is zero and tests nothing.";
    if (!level) return;
    plot.band({ x: [0, fit.J], y: [0.1, 0.62], color: above ? "red" : "green", hatch: above && "/", opacity: 1 });
    plot.rule({ x: level, text: `threshold ${fixed(level, 1)}` });
    words = `J = ${fixed(fit.J, 1)}` + (data.simple ? `: the alarm is ${above ? "ringing" : "silent"}.`
      : ` on ${fit.dof} degree${fit.dof > 1 ? "s" : ""} of freedom: ${above ? "bad data" : "no sign of bad data"}.`);
  }
  const caption = note(ui, () => words);
  return { el: panel(data.simple ? "The cost, J" : "The χ² test on J", plot, caption), show };
}

export function statePanel(ui, data) {
  const { states, truth } = data;
  const isAngle = (k) => states[k].startsWith("θ");
  const inUnits = (k, value) => (isAngle(k) ? (value * 180) / Math.PI : value);
  const groups = [["Voltage", false], ["Angle", true]]
    .map(([name, angle]) => [name, [...states.keys()].filter((k) => isAngle(k) === angle)]).filter(([, ks]) => ks.length);
  const charted = states.length > 7 && truth;
  let view = charted ? groups.at(-1)[0] : "Table";
  const choice = charted && segmented(ui, {
    label: "View of the state", options: [...groups.map(([name]) => name), "Table"],
    get: () => view,
    set(value) {
      view = value;
      ui.invalidate();
    },
  });
  const plot = chart(ui, { label: "Each state's estimate less its true value", height: 132 });
  const figures = table({ label: "The estimated state" });
  figures.el.style.maxHeight = "210px";

  function show({ fit }) {
    plot.el.hidden = view === "Table";
    figures.el.hidden = !plot.el.hidden;
    const state = fit?.x, sigmas = fit?.analysis.stateSigmas, miss = (k) => (fit ? inUnits(k, state[k] - truth[k]) : null);
    if (view === "Table") {
      const unit = (k) => (isAngle(k) ? "°" : data.circuit ? "V" : "pu"), digits = (k) => (data.circuit ? 2 : isAngle(k) ? 3 : 4);
      const cells = (k) => {
        const [value, spread] = [state?.[k], sigmas?.[k]].map((v) => (fit ? fixed(inUnits(k, v), digits(k)) : "–"));
        if (!truth) return [value, spread];
        const far = fit && Math.abs(miss(k)) > 3 * inUnits(k, sigmas[k]);
        return [fixed(inUnits(k, truth[k]), digits(k)), value, { text: signed(miss(k), digits(k)), bold: far, color: far && "red" }, spread];
      };
      return figures.show(["State", ...(truth ? ["Truth", "Estimate", "Error"] : ["Estimate"]), "Its σ"], states.map((name, k) => [`${name} (${unit(k)})`, ...cells(k)]));
    }
    const ks = groups.find(([name]) => name === view)[1], at = [...ks.keys()], misses = ks.map(miss);
    const room = ks.map((k) => (fit ? 3 * inUnits(k, sigmas[k]) : 0));
    const top = roundUp(1.1 * Math.max(...misses.map(Math.abs), ...room));
    const every = Math.ceil((22 * ks.length) / (plot.width() - 80));
    plot.frame({ x: [-0.6, ks.length - 0.4], y: [-top, top], xTicks: at.filter((i) => i % every === 0).map((i) => [i, states[ks[i]].slice(1)]),
      yLabel: `error (${view === "Angle" ? "°" : data.circuit ? "V" : "pu"})` });
    for (const sign of [1, -1]) plot.bars(room.map((v) => sign * v), { width: 1, color: "grey", opacity: 0.16, label: sign > 0 && "±3σ" });
    plot.rule({ y: 0, dash: false, label: "truth" });
    plot.points(at, misses, { size: ks.length > 40 ? 2 : 3.5, label: "estimate, by bus" });
  }
  return { el: panel(null, headed(truth ? "Estimate and truth" : "Estimate", choice), plot, figures), show };
}
