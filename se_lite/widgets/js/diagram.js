// The network's diagram, from the geometry that se_lite.drawing exports.
// It is one stop for the Tab key: the arrow keys move among meters and switches, Enter picks one.
import { button } from "./controls.js";
import { clamp, h, painter, setAttributes, svg } from "./dom.js";

const BADGE = 18;
const WIDTHS = { line: 1.5, bar: 5, dot: 7, symbol: 1.3, lead: 1.1 };
const METER_LOOKS = {
  normal: { color: "blue" },
  off: { color: "grey", dash: true, strike: true, words: "switched off" },
  absent: { color: "grey", dash: true, words: "not installed" },
  bad: { color: "red", solid: true, flag: "!", words: "bad" },
  suspect: { color: "orange", solid: true, flag: "?", words: "suspect" },
  removed: { color: "orange", solid: true, flag: "×", words: "removed" },
  caught: { color: "green", solid: true, flag: "✓", words: "bad, removed" },
  blamed: { color: "orange", solid: true, flag: "×", words: "healthy, removed" },
  critical: { color: "purple", flag: "c", words: "critical" },
};

const lookOf = (style) => (typeof style === "string" ? METER_LOOKS[style] : { ...METER_LOOKS[style.like ?? "normal"], ...style });
const path = (points) => `M${points.join(" ")}`;

function paintBadge(add, { x, y, text, width, shape }, look, zoom, lettered, extra = {}) {
  const [w, tall] = [width * zoom, BADGE * zoom];
  const kind = `se-${look.color}${look.solid ? " se-solid" : ""}`;
  add("rect", {
    x: x - w / 2, y: y - tall / 2, width: w, height: tall, rx: shape === "round" ? tall / 2 : 3,
    class: `se-badge ${kind}`, "stroke-dasharray": look.dash ? "2.5 2" : null, ...extra,
  });
  if (lettered) add("text", { x, y, "font-size": 11 * zoom, class: `se-badge-text ${kind}`, "aria-hidden": "true" }, text);
}

function paintFlag(add, { x, y, width }, look, zoom) {
  const [right, top] = [x + (width * zoom) / 2, y - (BADGE * zoom) / 2];
  const kind = `se-${look.color}`, inert = { "pointer-events": "none", "aria-hidden": "true" };
  if (look.strike) add("path", { d: path([2 * x - right, 2 * y - top, right, top]), class: `se-wire ${kind}`, "stroke-width": 1.3, ...inert });
  if (!look.flag) return;
  add("circle", { cx: right, cy: top, r: 6 * zoom, class: `se-badge ${kind}`, ...inert });
  add("text", { x: right, y: top, "font-size": 9.5 * zoom, class: `se-badge-text ${kind}`, ...inert }, look.flag);
}

/**
 * diagram(ui, drawing, { label, maxHeight, onMeter(name), onSwitch(name) }); `drawing` may be a
 * function. In draw(), call show({ meters, switches, buses, links, islands, selected, words }).
 */
export function diagram(ui, drawing, { label = "Network diagram", maxHeight = 460, onMeter, onSwitch } = {}) {
  const id = `se${Math.random().toString(36).slice(2)}`;
  const groups = [0, 1, 2, 3].map((i) => svg("g", { "aria-hidden": i !== 2 && "true" }));
  const [shade, wires, items, top] = groups.map(painter);
  const active = Boolean(onMeter || onSwitch);
  const picture = svg("svg", {
    role: active ? "group" : "img",
    "aria-label": active ? `${label}. Arrow keys move, Enter picks.` : label,
    onclick: pickNearest,
    onkeydown: walk,
  }, groups);
  const view = h("div", { class: "se-view" }, picture);
  const legend = h("div", { class: "se-legend" });
  let enlarged = false, targets = [], cursor = null, shownKey = "", centreOn = null;
  let painted = {}; // what the picture now shows, so that a redraw touches only what changed
  const enlarge = button(ui, {
    label: () => (enlarged ? "Fit" : "Enlarge"),
    onClick() {
      enlarged = !enlarged;
      centreOn = enlarged;
      ui.invalidate();
    },
  });
  const el = h("div", { class: "se-diagram" }, view, h("div", { class: "se-diagram-key" }, legend, enlarge));

  const nearest = (cost) => targets.reduce((best, t) => (cost(t) < (best ? cost(best) : Infinity) ? t : best), null);
  function pick(target) {
    cursor = target.key;
    target.action(target.name);
    ui.invalidate();
  }
  // A finger need not hit a small badge: the nearest one within reach is taken.
  function pickNearest(event) {
    const matrix = picture.getScreenCTM();
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(matrix.inverse());
    const gap = (t) => Math.hypot(Math.max(0, Math.abs(t.x - x) - t.width / 2 + 8), t.y - y) * matrix.a;
    const target = targets.find((t) => t.key === event.target.id) ?? nearest((t) => (gap(t) < 22 ? gap(t) : Infinity));
    if (target) pick(target);
  }
  function walk(event) {
    const here = targets.find((t) => t.key === event.target.id);
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!here || !(way || event.key === "Enter" || event.key === " ")) return;
    event.preventDefault();
    if (!way) return pick(here);
    const next = nearest((t) => {
      const ahead = (t.x - here.x) * way[0] + (t.y - here.y) * way[1];
      return ahead > 0 ? ahead + 2 * Math.abs((t.x - here.x) * way[1] + (t.y - here.y) * way[0]) : Infinity;
    });
    if (!next) return;
    cursor = next.key;
    picture.getElementById(cursor).focus();
    ui.invalidate();
  }

  function paintWires(d, { buses, links, islands }, scale) {
    const thick = Math.max(1, 0.55 / scale), paths = new Map();
    for (const [role, points, link, bus] of d.strokes) {
      const look = (link != null ? links[link] : buses[d.buses[bus]]) ?? {};
      const out = link != null && !d.links[link][2];
      const color = look.color ?? (role === "bar" || role === "dot" ? "ink" : "grey");
      const key = JSON.stringify({
        class: `se-wire se-${color}`,
        "stroke-width": thick * (role === "line" ? (look.width ?? WIDTHS.line) : WIDTHS[role]),
        "stroke-dasharray": role === "line" && (look.dash ?? out) ? "4 6" : null,
      });
      paths.set(key, (paths.get(key) ?? "") + path(points));
    }
    for (const [key, shape] of paths) wires.add("path", { d: shape, ...JSON.parse(key) });
    islands.forEach(({ buses: members, color = "sky", label: name }) => {
      const inside = (i) => members.includes(d.buses[i]);
      const own = d.strokes.filter(([role, , link, bus]) =>
        link != null ? role === "line" && d.links[link][2] && inside(d.links[link][0]) && inside(d.links[link][1])
          : (role === "bar" || role === "dot") && inside(bus));
      shade.add("path", { d: own.map((s) => path(s[1])).join(""), class: `se-wire se-${color}`, "stroke-width": 44, opacity: 0.17 });
      members.forEach((bus) => name && (buses[bus] = { note: name, color, ...buses[bus] }));
    });
    const size = clamp(9 / scale, 12, d.buses.length > 60 ? 24 : 19);
    for (const [name, x, y, text] of d.labels) {
      const { note, color = "ink" } = buses[name] ?? {};
      wires.add("text", { x, y, class: `se-text se-${name ? color : "grey"}${name ? " se-bold" : ""}`, style: `font-size:${size}px`, "text-anchor": "middle", dy: "0.35em" },
        note ? `${text} ${note}` : text);
    }
    shade.end();
    wires.end();
  }

  function show({ meters = {}, switches = {}, buses = {}, links = {}, islands = [], selected, words = {} } = {}) {
    const d = typeof drawing === "function" ? drawing() : drawing;
    const [left, upper, width, height] = d.box;
    const room = maxHeight * ui.stretch, fit = Math.min(1.25 * ui.stretch, ui.width(el) / width, room / height);
    const scale = enlarged ? Math.max(fit, 1.1) : fit;
    enlarge.hidden = fit > 0.75 && !enlarged;
    setAttributes(picture, { viewBox: d.box.join(" "), width: Math.floor(width * scale), height: Math.floor(height * scale) });
    picture.classList.toggle("se-tiny", scale < 0.45);
    view.style.maxHeight = `${room + 2}px`;
    if (!active) view.tabIndex = enlarged ? 0 : -1;
    if (painted.d !== d || painted.scale !== scale) painted = { d, scale, badges: [] };
    const wiring = JSON.stringify([buses, links, islands]);
    if (painted.wiring !== wiring) paintWires(d, { buses: { ...buses }, links, islands }, scale);
    painted.wiring = wiring;

    const marks = (rows, kind, action) => rows.map(([name, x, y, text, width, shape, caption, lean], i) =>
      ({ name, x, y, text, width, shape, caption, lean, action, key: id + kind + i }));
    const [badges, breakers] = [marks(d.meters, "m", onMeter), marks(d.switches, "s", onSwitch)];
    targets = [...badges, ...breakers].filter((mark) => mark.action);
    const stop = targets.find((t) => t.key === cursor) ?? targets.find((t) => t.name === selected) ?? targets[0];
    const describe = (mark, state) => {
      const title = state ? `${mark.name}, ${state}` : mark.name;
      const control = { id: mark.key, role: "button", tabindex: mark === stop ? 0 : -1, "aria-label": title };
      return { title, "data-name": mark.name, ...(mark.action && control) };
    };
    const key = new Map(d.key.map(([shape, text, meaning]) =>
      [meaning, [shape, text, { color: shape === "round" || shape === "square" ? "blue" : "ink", solid: shape === "closed" }]]));
    const zoom = Math.max(1, 0.72 / scale); // what matters stays legible in a shrunken diagram

    function emphasise(mark, look, text) {
      const loud = look.solid || mark.name === selected, size = loud ? zoom : 1;
      if (mark.name === selected) {
        const [w, tall] = [mark.width * size + 9 * size, (BADGE + 9) * size];
        top.add("rect", { x: mark.x - w / 2, y: mark.y - tall / 2, width: w, height: tall, rx: mark.shape === "round" ? tall / 2 : 6, class: "se-wire se-ink", "stroke-width": 2 * size, "pointer-events": "none" });
      }
      if (loud && zoom > 1 && !mark.caption) paintBadge(top.add, mark, look, size, true, { "pointer-events": "none" });
      paintFlag(top.add, mark, look, size);
      if (!text) return;
      const half = 3.8 * zoom * text.length, [across, down] = mark.lean, gap = across && down ? 3 : 8;
      top.add("text", {
        x: clamp(mark.x + across * ((mark.width / 2 + gap) * size + half), left + half, left + width - half),
        y: clamp(mark.y + down * (15 + gap) * size, upper + 7 * zoom, upper + height - 7 * zoom),
        dy: "0.35em", "text-anchor": "middle", style: `font-size:${12 * zoom}px;stroke-width:${4 * zoom}px`,
        class: `se-text se-bold se-${look.solid ? look.color : "ink"}`,
      }, text);
    }

    const lettered = scale > 0.34;
    for (const [i, mark] of badges.entries()) {
      const style = Object.hasOwn(meters, mark.name) ? meters[mark.name] : null, look = style ? lookOf(style) : METER_LOOKS.normal;
      const meaning = words[style?.like ?? style] ?? look.words;
      const state = `${look.color} ${look.solid} ${look.dash} ${mark === stop} ${meaning}`;
      if (painted.badges[i] === state) items.keep(1 + lettered);
      else paintBadge(items.add, mark, look, 1, lettered, describe(mark, meaning));
      painted.badges[i] = state;
      const named = (look.solid || mark.name === selected) && mark.text.length === 1;
      if (style || mark.name === selected) emphasise(mark, look, look.note ?? (named ? mark.name : ""));
      if (meaning) key.set(meaning, ["round", "", look]);
    }
    for (const mark of breakers) {
      const given = Object.hasOwn(switches, mark.name) ? switches[mark.name] : null;
      const { status = mark.shape, color = "ink", flag, note, words: meaning } = typeof given === "string" ? { status: given } : (given ?? {});
      const look = { color, solid: status === "closed" }, { x, y, width: side } = mark;
      items.add("rect", { x: x - side / 2, y: y - side / 2, width: side, height: side, class: `se-badge se-${color}${look.solid ? " se-solid" : ""}`, ...describe(mark, [status, meaning].filter(Boolean).join(", ")) });
      if (status === "unknown") top.add("text", { x, y, "font-size": 11, class: `se-badge-text se-${color}` }, "?");
      if (mark.caption) top.add("text", { x: mark.caption[0], y: mark.caption[1], dy: "0.35em", "text-anchor": "middle", class: `se-text se-${color === "ink" ? "grey" : color}` }, mark.text);
      emphasise({ ...mark, width: BADGE, caption: true }, { color, flag }, note);
      if (meaning) key.set(meaning, ["square", "", { color, flag }]);
    }
    items.end();
    top.end();
    showKey([...key]);
    if (centreOn && stop) view.scrollTo((stop.x - left) * scale - view.clientWidth / 2, (stop.y - upper) * scale - view.clientHeight / 2);
    centreOn = false;
  }

  function showKey(entries) {
    if (JSON.stringify(entries) === shownKey) return;
    shownKey = JSON.stringify(entries);
    legend.replaceChildren(...entries.map(([meaning, [shape, text, look]]) => {
      const icon = svg("svg", { width: 20, height: 22, viewBox: "-12 -16 29 32", "aria-hidden": "true" });
      const { add } = painter(icon), mark = { x: 0, y: 0, text, width: BADGE, shape };
      paintBadge(add, mark, look, 1, true);
      paintFlag(add, mark, look, 1);
      return h("span", {}, icon, meaning);
    }));
  }

  return { el, show };
}
