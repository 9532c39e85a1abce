// Controls and text panels. A control is bound to a trait ({ trait: "name" }) or to a pair of
// functions ({ get, set }), and keeps itself up to date. Options marked "live" may be functions.
import { clamp, h, number, same, setAttributes, setText, svg } from "./dom.js";

const now = (option) => (typeof option === "function" ? option() : option);
const nodes = (parts) => parts.flat().filter(Boolean).map((part) => part.el ?? part);
const pairs = (options) => now(options).map((o) => (Array.isArray(o) ? o : [o, String(o)]));
const bind = (ui, { trait, get, set }) => ({
  get: get ?? (() => ui.get(trait)),
  set: set ?? ((value) => ui.set({ [trait]: value })),
});

/** Controls side by side, wrapping on a narrow screen. */
export const row = (...parts) => h("div", { class: "se-row" }, nodes(parts));
/** Panels side by side, stacked on a narrow screen. */
export const columns = (...parts) => h("div", { class: "se-columns" }, nodes(parts));
export const panel = (heading, ...parts) =>
  h("div", { class: "se-panel" }, heading && h("div", { class: "se-heading" }, heading), nodes(parts));

/** Small print. Live: text. */
export function note(ui, text) {
  const el = h("div", { class: "se-note" });
  ui.afterDraw(() => setText(el, now(text) ?? ""));
  return el;
}

/** Live: label, min, max, disabled. With log, min and max are values and step is in decades. */
export function slider(ui, options) {
  const { label, min, max, step = options.log ? 0.05 : 1, log, format = number, disabled } = options;
  const { get, set } = bind(ui, options);
  const place = log ? Math.log10 : (value) => value;
  const [name, shown] = [h("span"), h("span", { class: "se-value", "aria-hidden": "true" })];
  const input = h("input", {
    type: "range",
    step,
    oninput: () => set(log ? 10 ** input.valueAsNumber : input.valueAsNumber),
  });
  ui.afterDraw(() => {
    setAttributes(input, { min: place(now(min)), max: place(now(max)), "aria-valuetext": format(get()) });
    input.toggleAttribute("disabled", !!now(disabled));
    if (input.valueAsNumber !== place(get())) input.value = place(get());
    setText(name, now(label));
    setText(shown, format(get()));
  });
  ui.accept(() => now(disabled) || Math.abs(clamp(get(), now(min), now(max)) - get()) < 1e-9);
  return h("label", { class: "se-field se-slider" }, h("span", { class: "se-label" }, name, shown), input);
}

/** A drop-down list. Live: disabled, and options, each a value or [value, text]. */
export function select(ui, options) {
  const { get, set } = bind(ui, options);
  let choices = [];
  const input = h("select", { onchange: () => set(choices[input.selectedIndex][0]) });
  ui.afterDraw(() => {
    const old = choices;
    choices = pairs(options.options);
    if (choices.length !== old.length) input.replaceChildren(...choices.map(([, text]) => h("option", {}, String(text))));
    else choices.forEach(([, text], i) => text === old[i][1] || setText(input.children[i], text));
    const index = choices.findIndex(([value]) => value === get());
    if (input.selectedIndex !== index) input.selectedIndex = index;
    input.toggleAttribute("disabled", !!now(options.disabled));
  });
  ui.accept(() => input.selectedIndex >= 0);
  input.setAttribute("aria-label", options.label);
  return h("label", { class: "se-field" }, h("span", { class: "se-label" }, options.label), input);
}

/** Live: label, disabled, pressed. A disabled button keeps the keyboard's focus. */
export function button(ui, { label, onClick, disabled, pressed, primary }) {
  const el = h("button", {
    type: "button",
    class: primary ? "se-button se-primary" : "se-button",
    onclick: () => now(disabled) || onClick(),
  });
  ui.afterDraw(() => {
    setText(el, now(label));
    setAttributes(el, { "aria-disabled": !!now(disabled), ...(pressed && { "aria-pressed": !!pressed() }) });
  });
  return el;
}

const group = (label, kind, parts) =>
  h("div", { class: "se-field", role: "group", "aria-label": label },
    h("span", { class: "se-label", "aria-hidden": "true" }, label), h("div", { class: kind }, parts));

/** A few exclusive choices, each a value or [value, text]. */
export function segmented(ui, options) {
  const { get, set } = bind(ui, options);
  return group(options.label, "se-segments", pairs(options.options).map(([value, label]) =>
    button(ui, { label, onClick: () => set(value), pressed: () => get() === value })));
}

/** Live: label. */
export function checkbox(ui, options) {
  const { get, set } = bind(ui, options);
  const name = h("span");
  const input = h("input", { type: "checkbox", onchange: () => set(input.checked) });
  ui.afterDraw(() => {
    input.checked = !!get();
    setText(name, now(options.label));
  });
  return h("label", { class: "se-check" }, input, name);
}

/**
 * A button for each { "Label": { trait: value } }. Every other setting goes back to its opening
 * value, so a preset always gives the same state. It shows as pressed while that state holds, but
 * for the traits to `ignore`.
 */
export function presets(ui, choices = {}, { label = "Try", onReset, ignore = [] } = {}) {
  if (onReset) ui.onReset(onReset);
  const buttons = Object.entries(choices).map(([text, state]) => button(ui, {
    label: text,
    onClick: () => ui.reset(state),
    pressed: () => Object.entries({ ...ui.opening, ...state }).every(([trait, value]) => ignore.includes(trait) || same(ui.get(trait), value)),
  }));
  return h("div", { class: "se-presets", role: "group", "aria-label": "Presets", hidden: !buttons.length && "" },
    h("span", { class: "se-label" }, label), buttons);
}

/** Back, Play, Next and a slider over the steps 0 to last. Live: last. */
export function stepper(ui, options) {
  const { label = "Step", last, interval = 900, format = (k) => `${k} of ${now(last)}` } = options;
  const bound = bind(ui, options);
  const get = () => clamp(bound.get(), 0, now(last));
  let timer = null;
  const stop = () => {
    clearInterval(timer);
    timer = null;
    ui.invalidate();
  };
  const go = (step) => (stop(), bound.set(step));
  function play() {
    if (timer) return stop();
    bound.set(get() >= now(last) ? 0 : get() + 1);
    timer = setInterval(() => (get() < now(last) ? bound.set(get() + 1) : stop()), interval);
  }
  ui.onReset(stop);
  ui.onClose(() => clearInterval(timer));
  return h("div", { class: "se-stepper", role: "group", "aria-label": label },
    h("div", { class: "se-segments" },
      button(ui, { label: "Back", onClick: () => go(get() - 1), disabled: () => get() <= 0 }),
      button(ui, { label: () => (timer ? "Pause" : "Play"), onClick: play, disabled: () => !now(last) }),
      button(ui, { label: "Next", onClick: () => go(get() + 1), disabled: () => get() >= now(last) })),
    slider(ui, { label, min: 0, max: last, get, set: go, format }));
}

const ICONS = {
  good: "M5.5 10.5l3 3 6-6.5",
  bad: "M6.5 6.5l7 7m0-7l-7 7",
  warn: "M10 5v6m0 3.5v.1",
  info: "M10 9.5v5m0-9v.1",
};

/** What happened, in words, read out by screen readers: say(tone, headline, detail). */
export function verdict() {
  const [icon, head, body] = [svg("path"), h("strong"), h("span")];
  const el = h("div", { class: "se-verdict", role: "status", "aria-live": "polite" },
    svg("svg", { viewBox: "0 0 20 20", "aria-hidden": "true" }, svg("circle", { cx: 10, cy: 10, r: 10 }), icon),
    h("div", {}, head, " ", body));
  return {
    el,
    /** The tone is "good", "bad", "warn" or "info". */
    say(tone, headline, detail = "") {
      setAttributes(el, { "data-tone": tone });
      setAttributes(icon, { d: ICONS[tone] });
      setText(head, headline);
      setText(body, detail);
    },
  };
}

/** A strip of labelled figures: show({ J: "12.3", Threshold: "9.2" }). */
export function readout() {
  const el = h("div", { class: "se-readout" });
  return {
    el,
    show(figures) {
      el.replaceChildren(...Object.entries(figures).map(([name, value]) =>
        h("div", {}, h("span", { class: "se-label" }, name), h("b", {}, String(value)))));
    },
  };
}

/** show(header, rows, { marked: [row indices] }); a cell is text or { text, color, bold }. */
export function table({ label }) {
  const [head, body] = [h("tr"), h("tbody")];
  /** Give a node as many children as there are items, reusing those it has, and fill each. */
  function fill(parent, items, tag, write) {
    while (parent.children.length > items.length) parent.lastChild.remove();
    items.forEach((item, i) => write(parent.children[i] ?? parent.appendChild(h(tag)), item, i));
  }
  function writeCell(node, value) {
    const { text = "", color, bold } = value instanceof Object ? value : { text: value ?? "" };
    setAttributes(node, { class: `${color ? `se-${color}` : ""} ${bold ? "se-bold" : ""}` });
    setText(node, text);
  }
  let shownHeader;
  return {
    el: h("div", { class: "se-figures", tabindex: 0, role: "group", "aria-label": label },
      h("table", {}, h("thead", {}, head), body)),
    show(header, rows, { marked = [] } = {}) {
      if (shownHeader !== String(header)) head.replaceChildren(...header.map((text) => h(text ? "th" : "td", {}, text)));
      shownHeader = String(header);
      fill(body, rows, "tr", (node, cells, i) => {
        node.classList.toggle("se-marked", marked.includes(i));
        fill(node, cells, "td", writeCell);
      });
    },
  };
}
