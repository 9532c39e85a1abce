// Replays a branch-and-bound tree that Python grew. Each step settles one node.
import { note, presets, readout, row, segmented, stepper, verdict } from "./controls.js";
import { clamp, fixed, h, listed, number, painter, svg } from "./dom.js";

const LEVEL = 62, RADIUS = 12, NARROWEST = 30;
const LOOKS = {
  open: { color: "grey", dash: "3 2", word: "waits" },
  next: { color: "blue", word: "next" },
  branched: { color: "ink" },
  solution: { color: "green", solid: true, word: "passes" },
  closed: { color: "red", word: "closed" },
  pruned: { color: "orange", word: "pruned" },
};

/** Give the leaves a column each, and put every other node above the middle of its children. */
function arrange(nodes) {
  const places = new Map();
  let leaves = 0;
  (function visit(node, depth) {
    const below = nodes.filter((other) => other.parent === node.number).map((child) => visit(child, depth + 1));
    const x = below.length ? (below[0] + below.at(-1)) / 2 : leaves++;
    places.set(node.number, { x, depth });
    return x;
  })(nodes[0], 0);
  return { places, leaves, depth: Math.max(...[...places.values()].map((place) => place.depth)) };
}

function story(node, nodes, best) {
  const blamed = node.removed.length ? `without ${listed(node.removed)}` : "with every meter in use";
  const children = nodes.filter((other) => other.parent === node.number);
  if (node.outcome === "solution") {
    const pruned = nodes.filter((other) => other.outcome === "pruned" && other.step === node.step);
    return ["good", `Node ${node.number} passes, ${blamed}.`, `The bound is now ${number(best.cost)}.`
      + (pruned.length ? ` That prunes node ${listed(pruned.map((other) => other.number))}, which could only do worse.` : "")];
  }
  if (node.outcome === "closed") {
    return ["warn", `Node ${node.number} is closed.`, `It still fails ${blamed}, and `
      + (best && node.cost + 1 > best.cost ? `one more removal would exceed the bound of ${number(best.cost)}.` : "no meter is left to blame.")];
  }
  return ["info", `Node ${node.number} fails, ${blamed}.`, `The suspect is ${node.suspect}: node ${children[0].number} blames it`
    + (children[1] ? `, and node ${children[1].number} trusts it and waits.` : ". The limit nr allows no child that trusts it.")];
}

export default function build(ui) {
  const tree = () => ui.get("_trees")[ui.get("nr")] ?? ui.get("_trees")[2];
  const last = () => Math.max(...tree().nodes.map((node) => node.step ?? 0));
  const picture = svg("svg", { role: "img" }), shapes = painter(picture);
  const view = h("div", { class: "se-tree", tabindex: 0, role: "group", "aria-label": "The tree" }, picture);
  const says = verdict(), figures = readout();
  ui.add(
    presets(ui, { "Start": { step: 0 }, "Whole tree": { step: 999 } }),
    row(segmented(ui, { trait: "nr", label: "Limit nr", options: Object.keys(ui.get("_trees")).map(Number) }),
      stepper(ui, { trait: "step", last, interval: 1500 })),
    says, view, figures,
    note(ui, () => "Each node is labelled with the meter that it branches on. A solid line blames that meter; a dashed line trusts it."
      + (ui.get("_data").linear ? "" : " J is that of the linearised AC model.")),
  );

  return function draw() {
    const { nodes, complete, removed } = tree(), step = clamp(ui.get("step"), 0, last());
    const { places, leaves, depth } = arrange(nodes);
    const parentOf = (node) => nodes[node.parent - 1], settled = (node) => node?.step != null && node.step <= step;
    const examined = (k) => nodes.find((node) => node.step === k && node.outcome !== "pruned");
    const shown = nodes.filter((node) => !node.parent || settled(parentOf(node)));
    const state = (node) => (settled(node) ? node.outcome : node === examined(step + 1) ? "next" : "open");
    const best = shown.filter((node) => state(node) === "solution").sort((a, b) => a.cost - b.cost || a.objective - b.objective)[0];
    const current = examined(step);

    const column = Math.max(NARROWEST, (ui.width(view) - 24) / leaves), height = depth * LEVEL + 56;
    const at = (node) => [12 + (places.get(node.number).x + 0.5) * column, 20 + places.get(node.number).depth * LEVEL];
    picture.setAttribute("width", leaves * column + 24);
    picture.setAttribute("height", height);
    picture.setAttribute("aria-label", shown.map((node) =>
      `Node ${node.number} blames ${listed(node.removed) || "nobody"}: ${state(node)}.`).join(" "));
    for (const node of shown.slice(1)) {
      const trusts = node.trusted.length > parentOf(node).trusted.length;
      shapes.add("path", { d: `M${at(parentOf(node))}L${at(node)}`, class: `se-stroke se-${trusts ? "grey" : "ink"}`,
        "stroke-width": 1.5, "stroke-dasharray": trusts ? "5 4" : null });
    }
    for (const node of shown) {
      const [cx, cy] = at(node), { color, dash, solid, word } = LOOKS[state(node)], fill = solid ? " se-solid" : "";
      if (node === current) shapes.add("circle", { cx, cy, r: RADIUS + 6, class: "se-fill se-blue", opacity: 0.25 });
      shapes.add("circle", { cx, cy, r: RADIUS, class: `se-badge se-${color}${fill}`, "stroke-dasharray": dash,
        title: `Without ${listed(node.removed) || "any removal"}: J = ${fixed(node.objective)}` });
      shapes.add("text", { x: cx, y: cy, "font-size": 11, class: `se-badge-text se-${color}${fill}` }, String(node.number));
      const text = word ?? `${node.suspect}?`;
      if (!word) shapes.add("rect", { x: cx - 17, y: cy + RADIUS + 3, width: 34, height: 14, style: "fill:var(--se-paper)" });
      shapes.add("text", { x: cx, y: cy + RADIUS + 14, "text-anchor": "middle", class: `se-text se-${color}`,
        style: column < 44 ? "font-size:9px" : null }, text);
    }
    shapes.end();

    const waiting = shown.filter((node) => state(node) === "open" || (state(node) === "next" && node.parent && parentOf(node).cost === node.cost));
    figures.show({
      "J at this node": current ? fixed(current.objective) : "–",
      "Trusted here": listed(current?.trusted ?? []) || "none",
      "Nodes waiting": listed(waiting.map((node) => String(node.number))) || "none",
      "Best so far": best ? listed(best.removed) || "no removal" : "none yet",
    });
    if (!current) says.say("info", "Nothing has been tested yet.", "Node 1 keeps every meter. Press Next.");
    else if (step < last()) says.say(...story(current, nodes, best));
    else if (!complete) says.say("warn", `The search was cut short after ${step} nodes.`, `So far it blames ${listed(removed) || "nobody"}.`);
    else says.say("info", `Finished: the search blames ${listed(removed) || "nobody"}.`,
      `${story(current, nodes, best)[1]} The tree has ${nodes.length} node${nodes.length > 1 ? "s" : ""}.`);
    return { step, shown: shown.map((node) => node.number), waiting: waiting.map((node) => node.number),
      best: best?.removed ?? null, objective: current?.objective ?? null };
  };
}
