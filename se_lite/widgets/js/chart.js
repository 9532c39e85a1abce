// An SVG chart, drawn in real pixels so that its text stays legible at any width.
// In draw(), call frame(...) and then the marks, from back to front. Marks take data coordinates
// and a style: { color, dash, width, opacity, label }; a label puts the mark in the legend.
import { clamp, h, number, painter, setAttributes, svg } from "./dom.js";
import { scale } from "./scales.js";

const CHARACTER = 6.4; // the mean width of a tick label's character, in pixels
const SHAPES = {
  circle: (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  square: (r) => `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
  diamond: (r) => `m0 ${-1.3 * r}l${1.3 * r} ${1.3 * r} ${-1.3 * r} ${1.3 * r} ${-1.3 * r} ${-1.3 * r}z`,
  triangle: (r) => `m0 ${-1.2 * r}l${1.2 * r} ${2.1 * r}h${-2.4 * r}z`,
  cross: (r) => `m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
  plus: (r) => `m${-1.3 * r} 0h${2.6 * r}m${-1.3 * r} ${-1.3 * r}v${2.6 * r}`,
};
const HATCHES = { "/": "M-2 2l4-4M0 8l8-8M6 10l4-4", "\\": "M-2 6l4 4M0 0l8 8M6-2l4 4", x: "M0 0l8 8M0 8l8-8", ".": "M3 4h2" };

const stroked = ({ color = "blue", dash, width = 2, opacity }) => ({
  class: `se-stroke se-${color}`,
  "stroke-width": width,
  "stroke-dasharray": dash === true ? "6 4" : dash || null,
  opacity,
});
const filled = ({ color = "blue", hollow, opacity }) => ({
  class: `${hollow ? "se-hollow" : "se-fill"} se-${color}`,
  opacity,
});
const dotted = (style) => (["cross", "plus"].includes(style.shape) ? stroked(style) : filled(style));
const each = (option, i) => (typeof option === "function" ? option(i) : option);

export function chart(ui, { label, height = 220 }) {
  const id = `se${Math.random().toString(36).slice(2)}`;
  const plotArea = svg("rect");
  const groups = [svg("g", { "aria-hidden": "true" }), svg("g", { "clip-path": `url(#${id})` }), svg("g"), svg("g")];
  const [axes, marks, over, handles] = groups.map(painter);
  const patterns = Object.values(HATCHES).map((d, i) =>
    svg("pattern", { id: id + i, width: 8, height: 8, patternUnits: "userSpaceOnUse" }, svg("path", { d, class: "se-hatch" })));
  const hatching = (hatch) => ({ fill: `url(#${id}${Object.keys(HATCHES).indexOf(hatch)})`, "pointer-events": "none" });
  const picture = svg("svg", { height, role: "group", "aria-label": label },
    svg("defs", {}, svg("clipPath", { id }, plotArea), patterns), groups);
  const legend = h("div", { class: "se-legend" });
  const el = h("div", { class: "se-chart" }, picture, legend);
  let keys = [], shownKeys = "", clicked = null;
  let grips = [], drag = null; // the handles now drawn, and the one in hand

  ui.beforeDraw(() => (grips = []));
  ui.afterDraw(() => {
    [axes, marks, over, handles].forEach((layer) => layer.end());
    if (JSON.stringify(keys) !== shownKeys) {
      legend.replaceChildren(...keys.map(([text, d, ...looks]) => h("span", {},
        svg("svg", { width: 22, height: 14, "aria-hidden": "true" }, looks.map((look) => svg("path", { d, ...look }))), text)));
    }
    [shownKeys, keys] = [JSON.stringify(keys), []];
  });

  function pointer(event) {
    const { left, top, height: shown } = picture.getBoundingClientRect();
    const zoom = shown / picture.getAttribute("height"); // the full-screen view is scaled
    return [(event.clientX - left) / zoom, (event.clientY - top) / zoom];
  }
  /** Where handles overlap, take the one nearest the pointer, and hold it where it was taken. */
  function grab(event) {
    const [px, py] = pointer(event), gaps = grips.map((grip) => Math.hypot(grip.px - px, grip.py - py));
    const index = gaps.lastIndexOf(Math.min(...gaps)), grip = grips[index];
    drag = { index, dx: grip.px - px, dy: grip.py - py };
    grip.node.setPointerCapture(event.pointerId);
    grip.node.focus({ preventScroll: true });
  }
  function pull(event) {
    if (!event.target.hasPointerCapture(event.pointerId)) return;
    const [px, py] = pointer(event);
    grips[drag.index]?.move(inData([px + drag.dx, py + drag.dy]));
  }
  const inData = ([px, py]) => [clamp(c.x.invert(px), ...c.x.domain), clamp(c.y.invert(py), ...c.y.domain)];
  picture.addEventListener("click", (event) => {
    const [px, py] = pointer(event), { left, right, top, bottom } = c.box ?? {};
    const inside = px >= left && px <= right && py >= top && py <= bottom;
    if (inside && !event.target.closest(".se-handle")) clicked?.(...inData([px, py]));
  });

  const trace = (xs, ys) => Array.from(xs, (x, i) =>
    Number.isFinite(ys[i]) ? `${Number.isFinite(ys[i - 1]) ? "L" : "M"}${c.x(x)} ${clamp(c.y(ys[i]), -1e5, 1e5)}` : "").join("");
  const block = (x0, x1, y0, y1) => `M${x0} ${y0}H${x1}V${y1}H${x0}z`;
  function paintArea(d, style) {
    const looks = [filled(style), ...(style.hatch ? [hatching(style.hatch)] : [])];
    looks.forEach((look) => marks.add("path", { d, ...look }));
    if (style.label) keys.push([style.label, block(4, 18, 1, 13), ...looks]);
  }
  function paintLine(d, style) {
    marks.add("path", { d, ...stroked(style) });
    if (style.label) keys.push([style.label, "M0 7h22", stroked(style)]);
  }

  const c = {
    el,
    /** For shapes of your own, in pixels: add(tag, attributes, text), with c.x, c.y and c.box. */
    add: marks.add,
    width: () => ui.width(el),

    /**
     * Set the axes: x and y are [low, high]; or give names, for categories at x = 0, 1, 2, ….
     * xTicks and yTicks are lists of values or [value, text]. onClick(x, y) hears clicks.
     */
    frame({ x, y, names, xLabel, yLabel, xLog, yLog, xTicks, yTicks, grid = true, onClick, height: usual = height }) {
      const width = ui.width(el), tall = Math.round(usual * ui.stretch);
      const given = (ticks) => ticks?.map((t) => (Array.isArray(t) ? t : [t, number(t, 6)]));
      const longest = (ticks) => CHARACTER * Math.max(0, ...ticks.map(([, text]) => String(text).length));
      yTicks = given(yTicks) ?? scale(y, [0, 1], yLog).ticks((tall - 40) / 32);
      const left = Math.max(longest(yTicks) + 10, yTicks.length ? 34 : 8) + (yLabel ? 18 : 0), right = width - 14;
      let slanted = false;
      if (names) {
        x = [-0.6, names.length - 0.4];
        const room = (right - left) / names.length, all = names.map((name, i) => [i, name]);
        xTicks ??= room >= 12 ? all : [];
        slanted = xTicks === all && longest(all) + 4 > room;
      }
      c.x = scale(x, [left, right], xLog);
      xTicks = given(xTicks) ?? c.x.ticks((right - left) / 64);
      const below = slanted ? Math.min(70, 0.8 * longest(xTicks) + 16) : xTicks.length ? 22 : 6;
      const top = 10, bottom = tall - below - (xLabel ? 17 : 0);
      c.y = scale(y, [bottom, top], yLog);
      c.box = { left, right, top, bottom };
      clicked = onClick;
      setAttributes(picture, { height: tall });
      picture.style.cursor = onClick ? "pointer" : "";
      setAttributes(plotArea, { x: left, y: top - 1, width: Math.max(0, right - left), height: bottom - top + 2 });

      axes.add("path", { class: "se-grid", d: grid ? yTicks.map(([v]) => `M${left} ${c.y(v)}H${right}`).join("") : "" });
      axes.add("path", { class: "se-axis", d: `M${left} ${bottom}H${right}` + xTicks.map(([v]) => `M${c.x(v)} ${bottom}v4`).join("") });
      const write = (text, px, py, anchor, turn = 0, kind = "se-tick") =>
        axes.add("text", { class: kind, "text-anchor": anchor, transform: `translate(${px} ${py}) rotate(${turn})` }, String(text));
      for (const [v, text] of yTicks) write(text, left - 6, c.y(v) + 4, "end");
      for (const [v, text] of xTicks) {
        if (slanted) write(text, c.x(v) + 4, bottom + 12, "end", -55);
        else write(text, c.x(v), bottom + 17, "middle");
      }
      if (xLabel) write(xLabel, (left + right) / 2, tall - 4, "middle", 0, "se-axis-label");
      if (yLabel) write(yLabel, 12, (top + bottom) / 2, "middle", -90, "se-axis-label");
    },

    /** A curve, broken where y is null. */
    line: (xs, ys, style = {}) => paintLine(trace(xs, ys), style),

    /** The region between a curve and y = base. Style also: base, hatch. */
    area(xs, ys, style = {}) {
      const floor = c.y(style.base ?? c.y.domain[0]);
      paintArea(`${trace(xs, ys)}V${floor}H${c.x(xs[0])}z`, { opacity: 0.2, ...style });
    },

    /** A shaded rectangle; x or y, each [low, high], defaults to the whole axis. */
    band({ x = c.x.domain, y = c.y.domain, ...style }) {
      paintArea(block(...x.map(c.x), ...y.map(c.y)), { color: "grey", opacity: 0.14, ...style });
    },

    /** Style also: shape (circle, square, diamond, triangle, cross, plus), size, hollow. */
    points(xs, ys, style = {}) {
      const shape = SHAPES[style.shape ?? "circle"], size = style.size ?? 4;
      const d = Array.from(xs, (x, i) => (Number.isFinite(ys[i]) ? `M${c.x(x)} ${c.y(ys[i])}${shape(size)}` : ""));
      marks.add("path", { d: d.join(""), ...dotted(style) });
      if (style.label) keys.push([style.label, `M11 7${shape(4)}`, dotted(style)]);
    },

    /** Bars at x = 0, 1, … or at xs; null skips one. color, hatch and hollow may be functions of i. */
    bars(values, { xs, width = 0.72, base = 0, ...style } = {}) {
      const kinds = new Map(), floor = c.y(clamp(base, ...c.y.domain));
      values.forEach((value, i) => {
        if (!Number.isFinite(value)) return;
        const at = xs ? xs[i] : i, x0 = c.x(at - width / 2);
        const kind = JSON.stringify({ color: each(style.color, i), hatch: each(style.hatch, i), hollow: each(style.hollow, i) });
        const x1 = Math.max(c.x(at + width / 2), x0 + (style.least ?? 0.8));
        kinds.set(kind, (kinds.get(kind) ?? "") + block(x0, x1, floor, clamp(c.y(value), -1e4, 1e4)));
      });
      let { label } = style;
      for (const [kind, d] of kinds) {
        paintArea(d, { ...JSON.parse(kind), opacity: style.opacity, label });
        label = null;
      }
    },

    /** A dashed threshold at x or at y, with optional text beside it. */
    rule({ x, y, text, ...rest }) {
      const { left, right, top, bottom } = c.box, style = { color: "ink", dash: true, width: 1.25, ...rest };
      paintLine(x == null ? `M${left} ${c.y(y)}H${right}` : `M${c.x(x)} ${top}V${bottom}`, style);
      if (!text) return;
      const { color } = style, flip = x != null && c.x(x) + CHARACTER * text.length + 8 > right;
      if (x == null) c.text(c.x.invert(right), y, text, { color, anchor: "end", dy: c.y(y) < top + 14 ? 14 : -5 });
      else c.text(x, c.y.invert(top), text, { color, anchor: flip ? "end" : "start", dx: flip ? -5 : 5, dy: 10 });
    },

    /** Text at a point, moved by dx and dy pixels, and kept inside the picture. */
    text(x, y, text, { color = "ink", anchor = "middle", dx = 0, dy = 0, bold } = {}) {
      const half = anchor === "middle" ? (CHARACTER * String(text).length) / 2 : 0;
      over.add("text", {
        x: clamp(c.x(x) + dx, half, ui.width(el) - half),
        y: Math.max(10, c.y(y) + dy),
        "text-anchor": anchor,
        class: `se-text se-${color}${bold ? " se-bold" : ""}`,
      }, String(text));
    },

    /**
     * A heat map of cells[row][column], rows running along y, which fills x and y (default: the
     * frame). Give classes, { value: { color, hatch, label } }, or max, to shade by size and sign.
     */
    heat(cells, { x = c.x.domain, y = c.y.domain, classes, max = 1, color = "blue", negative = "orange" } = {}) {
      const paths = new Map();
      const edge = (map, [low, high], share) => map(low) + (map(high) - map(low)) * share;
      const level = (v) => (classes || v == null ? v : Math.round(12 * clamp(v / max, -1, 1)));
      cells.forEach((cellsOfRow, i) => {
        const n = cellsOfRow.length, [y0, y1] = [i, i + 1].map((k) => edge(c.y, y, k / cells.length));
        for (let j = 0, start = 0; j < n; j++) {
          const kind = level(cellsOfRow[j]);
          if (j + 1 < n && level(cellsOfRow[j + 1]) === kind) continue;
          const run = block(edge(c.x, x, start / n), edge(c.x, x, (j + 1) / n), y0, y1);
          if (kind != null) paths.set(String(kind), (paths.get(String(kind)) ?? "") + run);
          start = j + 1;
        }
      });
      if (classes) for (const [kind, style] of Object.entries(classes)) paintArea(paths.get(kind) ?? "", { opacity: 0.4, ...style });
      else for (const [kind, d] of paths) paintArea(d, { color: kind < 0 ? negative : color, opacity: Math.abs(kind) / 13 });
    },

    /** A point moved by dragging or by the arrow keys; axis "x" or "y" keeps it to one direction. */
    handle({ x, y, label: name, onMove, axis, step, color = "orange" }) {
      const { left, right, top, bottom } = c.box;
      const [px, py] = [clamp(c.x(x), left, right), clamp(c.y(y), top, bottom)];
      const move = ([nx, ny]) => onMove(axis === "y" ? x : nx, axis === "x" ? y : ny);
      const [value, domain] = axis === "y" ? [y, c.y.domain] : [x, c.x.domain];
      handles.add("circle", { cx: px, cy: py, r: 7, class: `se-knob se-${color}` });
      const node = handles.add("circle", {
        cx: px, cy: py, r: 16, class: `se-handle se-${color}`, tabindex: 0, role: "slider",
        "aria-label": `${name} (arrow keys move it)`,
        "aria-valuenow": value, "aria-valuemin": domain[0], "aria-valuemax": domain[1],
        "aria-valuetext": axis ? number(value) : `${number(x)}, ${number(y)}`,
        onpointerdown: grab,
        onpointermove: pull,
        onmousedown: (event) => event.preventDefault(), // the focus stays where grab put it
        ontouchstart: (event) => event.preventDefault(), // drag the point, not the page
        onkeydown(event) {
          let way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
          if (!way) return;
          event.preventDefault();
          if (axis) way = [way[0] + way[1], way[0] + way[1]];
          const [dx, dy] = way.map((k) => k * (event.shiftKey ? 5 : 1)), [sx, sy = sx] = [step].flat();
          const [nx, ny] = step ? [x + dx * sx, y + dy * sy] : inData([px + 5 * dx, py - 5 * dy]);
          move([dx ? clamp(nx, ...c.x.domain) : x, dy ? clamp(ny, ...c.y.domain) : y]);
        },
      });
      grips.push({ node, px, py, move });
    },
  };
  return c;
}
