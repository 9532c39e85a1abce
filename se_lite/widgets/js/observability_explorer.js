// Islands, critical meters and critical sets, from orthonormal bases of H's rows and columns.
import { checkbox, note, presets, readout, row, verdict } from "./controls.js";
import { diagram } from "./diagram.js";
import { listed } from "./dom.js";
import { transpose } from "./linalg.js";
import { basisOf, beyond, lengthOf, unitOf } from "./subspaces.js";

const ZERO = 1e-7;
const SHADES = ["sky", "orange", "green", "purple", "blue", "red"];
const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** The groups of live buses that the links join, even by way of a dead one, the largest first. */
function islandsOf(buses, links) {
  let groups = [...new Set([...buses, ...links.flatMap(([, from, to]) => [from, to])])].map((bus) => [bus]);
  for (const [, from, to] of links) {
    const touched = (group) => group.includes(from) || group.includes(to);
    groups = [...groups.filter((group) => !touched(group)), groups.filter(touched).flat()];
  }
  return groups.map((group) => group.filter((bus) => buses.includes(bus)).sort((a, b) => a - b)).filter((group) => group.length)
    .sort((a, b) => b.length - a.length || a[0] - b[0]);
}

/** A critical meter's column of S is zero; the columns of a critical set are parallel. */
function weakSpots(rows, names) {
  const explained = basisOf(transpose(rows));
  const critical = [], groups = [];
  names.forEach((name, i) => {
    const column = beyond(explained, rows.map((_, j) => Number(i === j)));
    if (lengthOf(column) < ZERO) return critical.push(name);
    const way = unitOf(column);
    const group = groups.find((other) => lengthOf(beyond([other.way], way)) < ZERO);
    if (group) group.names.push(name);
    else groups.push({ way, names: [name] });
  });
  return { critical, sets: groups.map((group) => group.names).filter((group) => group.length > 1) };
}

export default function build(ui) {
  const data = ui.get("_data"), { names, links, flows, injectionAt } = data;
  const H = data.H.map((v) => unitOf(v)), states = H[0]?.length ?? 0;
  const toggle = (name) => ui.set({ on: names.filter((other) => ui.get("on").includes(other) !== (other === name)) });
  const picture = diagram(ui, data.drawing, { label: "The network and its meters", maxHeight: 520, onMeter: toggle });
  const [says, figures] = [verdict(), readout()];
  ui.add(
    presets(ui, data.presets),
    picture,
    says,
    figures,
    row(checkbox(ui, { trait: "_hints", label: "Mark the meters that would help to join the islands" })),
    note(ui, "Pick a meter to switch it on or off. A dashed branch carries a flow that the meters cannot work out. Once the network is observable, its weak spots are flagged: meters with the same number form a critical set."),
  );

  return function draw() {
    const isOn = names.map((name) => ui.get("on").includes(name));
    const on = names.filter((_, i) => isOn[i]), rows = H.filter((_, i) => isOn[i] ?? true);
    const basis = basisOf(rows), missing = states - basis.length;
    const unseen = (v) => lengthOf(beyond(basis, v)) > ZERO;
    const loose = links.filter((_, k) => unseen(flows[k]));
    const islands = islandsOf(data.buses, links.filter((link) => !loose.includes(link)));
    const border = loose.flatMap(([, from, to]) => [from, to]);
    const discardable = names.filter((_, i) => isOn[i] && border.includes(injectionAt[i]));
    const helpful = names.filter((_, i) => !isOn[i] && unseen(H[i]));
    const { critical, sets } = weakSpots(rows, on);

    const meters = Object.fromEntries(names.filter((_, i) => !isOn[i]).map((name) => [name, "absent"]));
    const mark = (group, look) => group.forEach((name) => (meters[name] = look));
    if (!missing) {
      sets.forEach((group, k) => mark(group, { color: "orange", flag: String(k + 1), words: "in a critical set" }));
      mark(critical, { like: "critical", solid: true, note: "" });
    }
    mark(discardable, { color: "red", flag: "d", words: "discardable" });
    if (ui.get("_hints")) mark(helpful, { color: "green", dash: true, flag: "+", words: "would help" });
    const shaded = missing ? islands.filter((buses) => buses.length > 1) : [];
    picture.show({
      meters,
      words: { absent: "off" },
      links: Object.fromEntries(loose.map(([k]) => [k, { dash: true }])),
      islands: shaded.map((buses, k) => ({ buses, color: SHADES[k % SHADES.length] })),
    });
    figures.show({
      Meters: on.length, States: states, Rank: basis.length, Islands: islands.length,
      Critical: missing ? "–" : critical.length, "In critical sets": missing ? "–" : sets.flat().length,
    });

    const braces = (groups) => listed(groups.map((group) => `{${group.join(", ")}}`), 4);
    if (missing) {
      says.say("bad", `Not observable: ${plural(islands.length, "island")}.`,
        `${braces(islands)}. It takes ${plural(missing, "more meter")}, well placed, to join them.`);
    } else if (critical.length || sets.length) {
      says.say("warn", "Observable, with weak spots.", [
        critical.length && `An error in ${listed(critical).replace(" and ", " or ")} would go unseen.`,
        sets.length && `An error within ${braces(sets).replace(" and ", " or ")} would be seen, but not pinned on one meter.`,
      ].filter(Boolean).join(" "));
    } else says.say("good", "Observable, with no weak spot.", "Any two meters could be lost, and any one error can be traced.");
    return { rank: basis.length, islands, loose: loose.map(([k]) => k), discardable, helpful, critical, sets };
  };
}
