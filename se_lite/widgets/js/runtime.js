// Runs a widget: build(ui) makes its elements once and returns draw(), which is called after
// every change of a trait or of the width, and returns the numbers that tests read.
import { h } from "./dom.js";

/** What a page without a kernel uses in place of the widget's model. */
function standIn(state) {
  const listeners = new Set();
  return {
    get: (name) => state[name],
    set(name, value) {
      state[name] = value;
      listeners.forEach((listener) => listener());
    },
    save_changes() {},
    on: (_, listener) => listeners.add(listener),
    off: (_, listener) => listeners.delete(listener),
  };
}

/** JupyterLab and the book both have uses for plain keys; in a widget they belong to its controls. */
function keepKey(event) {
  const shortcut = event.ctrlKey || event.metaKey || event.altKey || event.key === "Escape" || (event.shiftKey && event.key === "Enter");
  if (!shortcut) event.stopPropagation();
}

export function mount(build, { model, el, title, live }) {
  const root = h("div", {
    class: "se-widget tex2jax_ignore mathjax_ignore",
    role: "group",
    "aria-label": title,
    onkeydown: keepKey,
  }, title && h("div", { class: "se-title" }, title));
  el.append(root);

  const hooks = { before: [], after: [], close: [] };
  const opening = new Map();
  const widths = new Map();
  let numbers, stale = false;

  function redraw() {
    stale = false;
    hooks.before.forEach((hook) => hook());
    numbers = draw();
    hooks.after.forEach((hook) => hook());
  }
  function invalidate() {
    if (!stale) queueMicrotask(() => stale && redraw());
    stale = true;
  }
  const observer = new ResizeObserver((entries) => {
    const changed = entries.filter((e) => e.contentRect.width && e.contentRect.width !== widths.get(e.target));
    changed.forEach((e) => widths.set(e.target, e.contentRect.width));
    if (changed.length) requestAnimationFrame(invalidate);
  });

  const ui = {
    root,
    live,
    get: (name) => model.get(name),
    set(changes) {
      for (const [name, value] of Object.entries(changes)) {
        if (!opening.has(name)) opening.set(name, model.get(name));
        model.set(name, value);
      }
      model.save_changes();
      invalidate();
    },
    reset: () => ui.set(Object.fromEntries(opening)),
    add: (...nodes) => root.append(...nodes.filter(Boolean).map((node) => node.el ?? node)),
    invalidate,
    beforeDraw: (hook) => hooks.before.push(hook),
    afterDraw: (hook) => hooks.after.push(hook),
    onClose: (hook) => hooks.close.push(hook),
    width(node) {
      if (!widths.has(node)) {
        widths.set(node, node.clientWidth || 600);
        observer.observe(node);
      }
      return widths.get(node);
    },
  };

  const draw = build(ui);
  model.on("change", invalidate);
  redraw();
  root.seWidget = {
    get: ui.get,
    set: ui.set,
    redraw,
    numbers() {
      if (stale) redraw();
      return JSON.parse(JSON.stringify(numbers ?? null, (_, v) => (ArrayBuffer.isView(v) ? [...v] : v)));
    },
  };
  return () => {
    model.off("change", invalidate);
    observer.disconnect();
    hooks.close.forEach((hook) => hook());
  };
}

/** Start every copy of this widget that the page holds and has not yet started. */
export function mountAll(key, build, title) {
  for (const el of document.querySelectorAll(`[data-se-host="${key}"]`)) {
    const data = el.querySelector(":scope > script");
    if (!data) continue;
    el.replaceChildren();
    mount(build, { model: standIn(JSON.parse(data.textContent)), el, title, live: false });
  }
}
