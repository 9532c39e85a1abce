// Meters and statuses in one line-up. J = zᵀMz, and setting one aside is a rank-one change of M,
// so every list of up to four suspects can be tried.
import { columns, note, panel, presets, readout, row, segmented, table, verdict } from "./controls.js";
import { diagram } from "./diagram.js";
import { fixed, listed } from "./dom.js";
import { argMaxAbs, dot, matVec } from "./linalg.js";

const LONGEST = 4, SHOWN = 5, SINGULAR = 1e-6;
const NEXT = { closed: "open", open: "unknown", unknown: "closed" };
const logit = (p) => Math.log(p / (1 - p));
const within = (a, b) => a.every((item) => b.includes(item));
const sameSet = (a, b) => a.length === b.length && within(a, b);

/** The fit with row k set aside. The last step of a search needs only the diagonal of M. */
function without({ M, pull, J, floor }, k, last = false) {
  const share = M[k].map((value) => value / M[k][k]);
  return {
    M: last ? null : M.map((line, i) => line.map((value, j) => value - share[i] * M[k][j])),
    diagonal: M.map((line, i) => line[i] - share[i] * M[k][i]),
    pull: pull.map((value, i) => value - share[i] * pull[k]),
    J: J - pull[k] ** 2 / M[k][k],
    floor,
  };
}
const checked = ({ diagonal, floor }, k) => diagonal[k] > floor[k];
const normalized = (fit) => fit.pull.map((value, k) => (checked(fit, k) ? value / Math.sqrt(fit.diagonal[k]) : 0));

/** The cheapest lists, less those that only add innocents to a cheaper one. */
function rank(start, prices) {
  const all = [{ blamed: [], J: start.J, cost: start.J }];
  (function extend(fit, blamed, price) {
    for (let k = (blamed.at(-1) ?? -1) + 1; k < prices.length; k++) {
      if (!checked(fit, k)) continue;
      const J = Math.max(0, fit.J - fit.pull[k] ** 2 / fit.diagonal[k]), longer = [...blamed, k];
      all.push({ blamed: longer, J, cost: J + price + prices[k] });
      if (longer.length < LONGEST) extend(without(fit, k, longer.length === LONGEST - 1), longer, price + prices[k]);
    }
  })(start, [], 0);
  const kept = [];
  for (const list of all.sort((a, b) => Math.round(1e3 * a.cost) - Math.round(1e3 * b.cost))) {
    if (!kept.some((better) => within(better.blamed, list.blamed))) kept.push(list);
    if (kept.length === SHOWN) break;
  }
  return kept;
}

/** The largest-residual test. An exact tie goes to the first name. */
function greedy(start, names, threshold) {
  const blamed = [];
  for (let fit = start; ;) {
    const sizes = normalized(fit).map(Math.abs), top = sizes[argMaxAbs(sizes)];
    if (top <= threshold) return blamed;
    blamed.push(names.filter((_, k) => sizes[k] > top * (1 - 1e-7)).sort()[0]);
    fit = without(fit, names.indexOf(blamed.at(-1)));
  }
}

export default function build(ui) {
  const data = ui.get("_data"), { meters, breakers } = data, names = [...meters, ...breakers];
  const opened = (...some) => Object.fromEntries(breakers.map((name) => [name, some.includes(name) ? "open" : "closed"]));
  const key = (statuses) => breakers.map((name) => ((statuses[name] ?? "closed") === "closed" ? "c" : "o")).join("");
  const turn = (trait, next) => (name) => ui.set({ [trait]: { ...ui.get(trait), [name]: next(ui.get(trait)[name] ?? "closed") } });
  const yard = diagram(ui, data.yard, {
    label: "The breakers as they truly are", maxHeight: 260,
    onSwitch: turn("truly", (status) => (status === "open" ? "closed" : "open")),
  });
  const screen = diagram(ui, data.drawing, {
    label: "The statuses and meters as reported", maxHeight: 300,
    onSwitch: turn("reported", (status) => NEXT[status]),
    onMeter: (name) => ui.set({ stuck: meters.filter((other) => ui.get("stuck").includes(other) !== (other === name)) }),
  });
  const [says, figures, ranking] = [verdict(), readout(), table({ label: "The explanations, best first" })];
  ranking.el.classList.add("se-stories");
  const story = (truly, reported, stuck = []) => ({ truly, reported, stuck });
  const sides = columns(panel("In the yard: pick a breaker", yard), panel("On the screen: pick a status or a meter", screen));
  sides.firstChild.style.flexBasis = "240px";
  sides.lastChild.style.flex = "3 1 400px"; // it has the meters to show as well
  ui.add(
    presets(ui, {
      Exclusion: story(opened(), opened("A")),
      Inclusion: story(opened("D"), opened()),
      "Bus split": story(opened("T"), opened()),
      "A dead bay": story(opened(), opened("A"), ["PA"]),
      "All true": story(opened(), opened()),
    }),
    sides,
    says,
    ranking,
    row(segmented(ui, { trait: "status_reliability", label: "A status is right with probability", options: [0.9, 0.99, 0.999] })),
    figures,
    note(ui, `On the screen a status goes from closed to open to unknown, and a meter sticks at zero. A meter is right with probability ${data.meterReliability}. Every list of up to ${LONGEST} suspects is tried.`),
  );

  return function draw() {
    const [truly, reported] = ["truly", "reported"].map((trait) => ({ ...opened(), ...ui.get(trait) }));
    const stuck = ui.get("stuck"), exact = data.readings[key(truly)], triangle = data.M[key(reported)];
    const z = names.map((name, i) => (i >= meters.length || stuck.includes(name) ? 0 : exact[i] + data.noise[i]));
    const M = names.map((_, i) => names.map((_, j) => triangle[Math.max(i, j)][Math.min(i, j)])), pull = matVec(M, z);
    const unknown = breakers.filter((name) => reported[name] === "unknown");
    let fit = { M, diagonal: M.map((line, i) => line[i]), pull, J: dot(z, pull), floor: M.map((line, i) => SINGULAR * line[i] || Infinity) };
    for (const k of unknown.map((name) => names.indexOf(name))) if (checked(fit, k)) fit = without(fit, k);

    const threshold = data.thresholds[unknown.length];
    const dearer = 2 * (logit(ui.get("status_reliability")) - logit(data.meterReliability));
    const prices = names.map((_, i) => Math.max(1, threshold ** 2 + (i < meters.length ? 0 : dearer)));
    const lists = rank(fit, prices).map((list) => ({ ...list, blamed: list.blamed.map((k) => names[k]) }));
    const lnr = greedy(fit, names, threshold), [best] = lists;
    const wrong = [
      ...meters.filter((name, i) => stuck.includes(name) && Math.abs(exact[i]) > threshold * data.sigmas[i]),
      ...breakers.filter((name) => !unknown.includes(name) && reported[name] !== truly[name]),
    ];
    const place = lists.findIndex((list) => sameSet(list.blamed, wrong));
    const rivals = lists.slice(1).filter((list) => list.cost - best.cost < data.tooClose);

    const mark = (name) => (best.blamed.includes(name) ? (wrong.includes(name) ? "caught" : "blamed") : wrong.includes(name) ? "bad" : null);
    const LOOKS = {
      caught: { color: "green", flag: "✓", words: "faulty, blamed" },
      blamed: { color: "orange", flag: "×", words: "healthy, blamed" },
      bad: { color: "red", flag: "!", words: "faulty, missed" },
    };
    yard.show({ switches: truly });
    screen.show({
      switches: Object.fromEntries(breakers.map((name) => [name, { status: reported[name], ...LOOKS[mark(name)] }])),
      meters: Object.fromEntries(meters.map((name) => [name, mark(name) ?? (stuck.includes(name) ? "off" : null)])),
      words: { off: "stuck at zero", ...Object.fromEntries(Object.entries(LOOKS).map(([look, { words }]) => [look, words])) },
    });
    const spelt = (list) => listed(list.map((name) => (breakers.includes(name) ? `status ${name}` : name))) || "nothing";
    ranking.show(
      ["Rank", "Blames", "J", "Priced cost"],
      lists.map((list, i) => [i + 1, spelt(list.blamed) + (i === place ? " (the truth)" : ""), fixed(list.J, 1), fixed(list.cost, 1)]),
      { marked: [place] },
    );
    const bays = breakers.map((name) => meters.indexOf(`P${name}`)).filter((i) => i >= 0);
    figures.show({ [`${listed(bays.map((i) => meters[i]))} read (pu)`]: bays.map((i) => fixed(z[i])).join(", "), "J as reported": fixed(Math.max(0, fit.J), 1), "The largest-residual test blames": spelt(lnr) });

    const close = rivals.length ? ` Too close to call: ${rivals.map((list) => spelt(list.blamed)).join("; or ")} would do about as well.` : "";
    const where = place > 0 ? `The truth, ${spelt(wrong)}, is number ${place + 1}.` : `The truth is ${spelt(wrong)}.`;
    if (!wrong.length && !best.blamed.length) says.say("good", "The screen tells no lie, and there is no alarm.", unknown.length ? `The meters make up for the unknown ${spelt(unknown)}.` : "");
    else if (!best.blamed.length) says.say("bad", "Missed.", `The error in ${spelt(wrong)} changes too little for the meters to see.`);
    else if (place === 0) says.say(rivals.length ? "warn" : "good", `Caught: ${spelt(wrong)}.`, close.trim() || "No other story comes close.");
    else if (within(best.blamed, wrong)) says.say("warn", `Partly caught: ${spelt(best.blamed)}.`, `That explains the scan, and hides the error in ${spelt(wrong.filter((name) => !best.blamed.includes(name)))}.`);
    else says.say("bad", `The best story blames ${spelt(best.blamed)}, wrongly.`, where + (rivals.length ? " The top of the ranking is too close to call." : ""));
    return { z: z.slice(0, meters.length), J: fit.J, lists, lnr, wrong };
  };
}
