import { columns, note, panel, presets, stepper, table, verdict } from "./controls.js";
import { diagram } from "./diagram.js";
import { fixed, listed, number } from "./dom.js";

const ROUNDING = 1e-11;

/** a − b, where what rounding leaves of two equal numbers is zero: it must not fill an empty row. */
const minus = (a, b) => (Math.abs(a - b) < ROUNDING * Math.abs(a) ? 0 : a - b);

/** Every rotation of the rows in use, each with a copy of the triangle and the rows after it. */
function rotations({ names, states, H, r, weights }, off) {
  const n = states.length, rows = H.map((entries, i) => [...entries, r[i]]), w = [...weights];
  const U = states.map(() => Array(n + 1).fill(0)), d = states.map(() => 0), steps = [];
  const keep = (what) => steps.push(structuredClone({ U, d, rows, w, ...what }));
  keep({ meter: -1 });
  rows.forEach((h, meter) => {
    for (let i = 0; i < n && w[meter] > 0 && !off.includes(names[meter]); i++) {
      const lead = h[i], sum = d[i] + w[meter] * lead ** 2;
      if (lead === 0) continue;
      const c = d[i] / sum, s = (w[meter] * lead) / sum;
      for (let k = i + 1; k <= n; k++) [U[i][k], h[k]] = [minus(c * U[i][k], -s * h[k]), minus(h[k], lead * U[i][k])];
      [U[i][i], h[i], d[i], w[meter]] = [1, 0, sum, c * w[meter]];
      keep({ meter, column: i, lead, c, s });
    }
  });
  return steps;
}

function backSubstitute(U) {
  const x = [];
  for (let i = U.length - 1; i >= 0; i--) x[i] = x.reduce((sum, value, k) => sum - U[i][k] * value, U[i].at(-1));
  return x;
}

export default function build(ui) {
  const data = ui.get("_data"), { names, states, linear } = data, n = states.length, right = linear ? "z" : "r";
  let steps = [];
  const [says, waiting, triangle] = [verdict(), table({ label: "The meters' rows" }), table({ label: "The triangle" })];
  const toggle = (name) => ui.set({ off: names.filter((other) => ui.get("off").includes(other) !== (other === name)) });
  const picture = diagram(ui, data.drawing, { label: "The network and its meters", maxHeight: 310, onMeter: toggle });
  const tables = columns(panel(`The meters' rows, [H | ${right}]`, waiting), panel("The triangle, T", triangle));
  tables.classList.add("se-givens");
  ui.add(
    presets(ui, { "Every meter": { off: [], step: 0 }, [`Without ${names.at(-1)}`]: { off: [names.at(-1)], step: 0 } }, { ignore: ["step"] }),
    stepper(ui, { trait: "step", label: "Rotation", last: () => steps.length - 1, interval: 1500 }),
    says, tables, picture,
    note(ui, "Pick a meter on the diagram to switch it off or on. A dot is a zero; [0] is the zero that the last rotation made."),
  );

  return function draw() {
    const off = ui.get("off");
    steps = rotations(data, off);
    const at = Math.min(ui.get("step"), steps.length - 1), now = steps[at], done = at === steps.length - 1;
    const entry = (value) => (value === 0 ? "·" : fixed(value, 2));
    waiting.show(["", ...states, right, "weight"], now.rows.map((h, i) => {
      if (off.includes(names[i])) return [names[i], ...h.map(() => ""), { text: "skipped", color: "grey" }];
      const spent = now.w[i] === 0;
      const cells = h.map((value, k) => (i === now.meter && k === now.column ? { text: "[0]", color: "red", bold: true } : spent ? "·" : entry(value)));
      return [names[i], ...cells, number(now.w[i])];
    }), { marked: [now.meter] });
    triangle.show(["", ...states, right, "weight D"],
      now.U.map((u, i) => [`row ${i + 1}`, ...u.map(entry), number(now.d[i])]), { marked: [now.column] });
    picture.show({ meters: Object.fromEntries(off.map((name) => [name, "off"])), selected: done ? null : names[now.meter] });

    const J = now.rows.reduce((sum, h, i) => sum + (i <= now.meter || done) * !off.includes(names[i]) * now.w[i] * h[n] ** 2, 0);
    const blind = states.filter((_, i) => now.d[i] === 0), x = blind.length ? null : backSubstitute(now.U);
    if (done && !x) says.say("bad", "The meters ran out before the triangle was full.", `Its row${blind.length > 1 ? "s" : ""} for ${listed(blind)} ${blind.length > 1 ? "are" : "is"} empty, so the network is not observable.`);
    else if (done) {
      const solved = states.map((name, i) => `${linear ? "" : "Δ"}${name} = ${fixed(x[i], 3)}`).join(", ");
      says.say("good", off.length ? "Every row in use is in." : "Every row is in.", `Back-substitution gives ${solved}. What is left in the ${right} column, squared and weighted, is ${linear ? "" : "the linearised "}J = ${fixed(J)}.`);
    } else if (at === 0) says.say("info", "The triangle is empty.", "Press Next. Each rotation turns one entry of a meter's row to zero.");
    else if (now.c === 0) says.say("info", `${names[now.meter]} fills row ${now.column + 1}.`, "That row was empty, so it takes the meter whole, divided by its first entry, and no weight is left over.");
    else {
      const left = steps[at + 1].meter === now.meter ? "The rest of the row goes on" : "Only a residual is left";
      says.say("info", `${names[now.meter]} loses its ${states[now.column]} entry, ${fixed(now.lead)}, to row ${now.column + 1}.`, `${left}, with ${now.c > 0.999 ? "over 99.9" : number(100 * now.c)} % of the weight that it had.`);
    }
    return { rotations: steps.length - 1, U: now.U, d: now.d, x, J };
  };
}
