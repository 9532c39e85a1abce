// Two maps over the sizes of two errors. Python has worked out who is blamed at every point.
import { chart } from "./chart.js";
import { columns, note, panel, presets, row, select, slider, verdict } from "./controls.js";
import { clamp, listed, number, signed } from "./dom.js";
import { dot } from "./linalg.js";
import { roundUp } from "./scales.js";

const CLASSES = {
  right: { color: "green", opacity: 0.25, label: "right" },
  missed: { color: "grey", hatch: ".", label: "an error missed" },
  wrong: { color: "red", hatch: "/", label: "a healthy meter blamed" },
};
const LESSONS = {
  Conforming: { errors: { "P2-1": -32, P2: -32 } },
  Opposed: { errors: { "P2-1": -32, P2: 32 } },
  "One error": { errors: { "P2-1": -32, P2: 0 } },
};
const METHODS = { lnr: "Largest normalized residual", search: "Search for the likeliest set" };

export default function build(ui) {
  const { names, sizes, threshold, linear, lessons } = ui.get("_data");
  const step = sizes[1] - sizes[0], reach = sizes.at(-1), span = [-reach - step / 2, reach + step / 2];
  const cell = (size) => clamp(Math.round((size + reach) / step), 0, sizes.length - 1);
  const maps = () => ui.get("_maps");
  const map = () => maps().find(({ pair }) => pair.every((name) => name in ui.get("errors"))) ?? maps()[0];
  const point = () => map().pair.map((name) => sizes[cell(ui.get("errors")[name] ?? 0)]);
  const put = ({ pair }, [x, y]) => ui.set({ errors: { [pair[0]]: x, [pair[1]]: y } });
  const place = (x, y) => put(map(), [sizes[cell(x)], sizes[cell(y)]]);

  function outcome({ rows }, blamed, errors) {
    const bad = rows.filter((_, k) => Math.abs(errors[k]) > step / 2);
    if (blamed.some((i) => !bad.includes(i))) return "wrong";
    return blamed.length < bad.length ? "missed" : "right";
  }
  const paintings = new WeakMap();
  function painted(one) {
    if (!paintings.has(one)) {
      paintings.set(one, Object.fromEntries(Object.keys(METHODS).map((method) => [method,
        one[method].map((line, j) => line.map((set, i) => outcome(one, one.sets[set], [sizes[i], sizes[j]])))])));
    }
    return paintings.get(one);
  }

  const plots = Object.fromEntries(Object.entries(METHODS).map(([method, label]) =>
    [method, chart(ui, { label: `${label}: a map of outcomes over the two errors`, height: 300 })]));
  const bars = chart(ui, { label: "Normalized residuals before any meter is removed", height: 170 });
  const says = verdict();
  ui.accept(() => Object.keys(ui.get("errors")).length === 2 && map().pair.every((name) => Math.abs(ui.get("errors")[name]) <= reach));
  const sliders = [0, 1].map((k) => slider(ui, {
    label: () => `Error in ${map().pair[k]}`, min: -reach, max: reach, step,
    format: (size) => `${signed(size, 0)}σ`,
    get: () => point()[k],
    set: (size) => put(map(), point().with(k, size)),
  }));
  ui.add(
    presets(ui, lessons ? LESSONS : {}),
    row(select(ui, { label: "Faulty meters", options: () => maps().map(({ pair }, k) => [k, listed(pair)]),
      get: () => maps().indexOf(map()), set: (k) => put(maps()[k], point()) }), sliders),
    says,
    columns(Object.entries(METHODS).map(([method, label]) => panel(label, plots[method]))),
    panel("Normalized residuals, before any removal", bars),
    note(ui, `Drag either point. The readings have no noise, and the threshold on |rᴺ| is ${threshold}.`
      + " A tie goes to the first name; se.identify would also look for a flipped sign."
      + (linear ? "" : " The AC model is linearised at the true state.")),
  );

  return function draw() {
    const one = map(), [i, j] = point().map(cell), errors = [sizes[i], sizes[j]];
    const [xName, yName] = one.pair, blamed = {}, outcomes = {};
    for (const [method, plot] of Object.entries(plots)) {
      blamed[method] = one.sets[one[method][j][i]].map((k) => names[k]);
      outcomes[method] = painted(one)[method][j][i];
      plot.frame({ x: span, y: span, grid: false, onClick: place,
        xLabel: `error in ${xName} (σ)`, yLabel: `error in ${yName} (σ)` });
      plot.heat(painted(one)[method], { classes: CLASSES });
      plot.handle({ x: errors[0], y: errors[1], step, color: "ink", onMove: place,
        label: `Errors in ${xName} and ${yName}` });
    }
    const rN = one.unit.map((unit) => dot(unit, errors)), top = roundUp(Math.max(1.5 * threshold, ...rN.map(Math.abs)));
    const faulty = (k) => one.rows.some((r, axis) => r === k && errors[axis] !== 0);
    bars.frame({ names, y: [0, top], yLabel: "|rᴺ|" });
    bars.bars(rN.map((r, k) => (faulty(k) ? null : Math.abs(r))), { label: "healthy" });
    bars.bars(rN.map((r, k) => (faulty(k) ? Math.abs(r) : null)), { color: "red", hatch: "/", label: "faulty" });
    bars.rule({ y: threshold });

    const who = (method) => listed(blamed[method]) || "nobody";
    const healthy = blamed.lnr.filter((name) => !faulty(names.indexOf(name)));
    const headline = {
      right: `The largest residual is right: it blames ${who("lnr")}.`,
      missed: `The largest residual misses an error: it blames ${who("lnr")}.`,
      wrong: `The largest residual blames ${who("lnr")}, but ${healthy.length === blamed.lnr.length && healthy.length > 1
        ? "they are all" : `${listed(healthy)} ${healthy.length > 1 ? "are" : "is"}`} healthy.`,
    }[outcomes.lnr];
    // The truth leaves J = 0, so the search takes a shorter list only when the J that it leaves is under the price of the names saved.
    const saved = errors.filter(Boolean).length - blamed.search.length;
    const price = `under ${number(saved * threshold ** 2)}, the price of ${saved > 1 ? "two names" : "another name"}`;
    const detail = {
      right: outcomes.lnr === "right" ? "So does the search." : `The search blames ${who("search")}, which is right.`,
      missed: `The search blames ${who("search")}: the J that is left is ${price}.`,
      wrong: saved ? `The search is fooled: it blames ${who("search")} alone, and the J that is left is ${price}.`
        : `The search blames ${who("search")}, which no test could tell from the faulty meter.`,
    }[outcomes.search];
    says.say({ right: "good", missed: "warn", wrong: "bad" }[outcomes.lnr], headline, detail);
    return { errors, rN, blamed, outcomes };
  };
}
