// The full-screen view. The title and the presets go along the top and the verdict along the foot.
// The rest stands in one column or two, whichever lets it be larger, and is scaled to fit.
import { h } from "./dom.js";

const SMALLEST = 0.55; // below this scale nothing could be read, so the view scrolls instead
const NARROWEST = { 1: 340, 2: 900 }; // the least width, before scaling, for one column and for two
const SPARE = 24; // pixels left for a legend or a verdict to grow into

/** `relayout` redraws at the present widths; `busy` says that a drag is under way. */
export function fullScreen(ui, { relayout, busy, signal }) {
  const { root } = ui;
  const [top, left, right, foot] = ["top", "side", "side", "foot"].map((part) => h("div", { class: `se-stage-${part}` }));
  const stage = h("div", { class: "se-stage" }, top, h("div", { class: "se-stage-sides" }, left, right), foot);
  const dialog = h("dialog", { class: "se-dialog", "aria-label": root.getAttribute("aria-label"), "data-lm-suppress-shortcuts": true, onclose: leave });
  let parts = null, middle = [], opener = null, fitting = false, fitted = {};

  /** Put the first `count` parts on the left and the rest on the right, moving as few as can be. */
  function divide(count) {
    left.append(...middle.slice(left.children.length, count));
    right.prepend(...middle.slice(count).filter((part) => part.parentNode !== right));
  }
  /** The division that makes the taller side shortest. */
  function evenest() {
    const heights = middle.map((part) => part.offsetHeight && part.offsetHeight + 10);
    const sum = (some) => some.reduce((a, b) => a + b, 0);
    const taller = heights.map((_, k) => Math.max(sum(heights.slice(0, k + 1)), sum(heights.slice(k + 1))));
    return taller.indexOf(Math.min(...taller)) + 1;
  }
  /** Lay the stage out, and say whether it fits. */
  function arrange({ sides, scale }) {
    Object.assign(stage.style, { width: `${root.clientWidth / scale}px`, minHeight: "", transform: `scale(${scale})` });
    right.hidden = sides === 1;
    if (sides === 1) divide(middle.length);
    relayout();
    if (sides === 2) divide(evenest());
    return (stage.offsetHeight + SPARE) * scale <= root.clientHeight;
  }
  /** The largest scale that fits, by bisection. */
  function largest(sides, limit) {
    let [low, high] = [SMALLEST, Math.min(limit, root.clientWidth / NARROWEST[sides])];
    while (high - low > 0.02) {
      const scale = (low + high) / 2;
      if (arrange({ sides, scale })) low = scale;
      else high = scale;
    }
    return { sides, scale: low };
  }
  function fit(limit = root.clientHeight / 480) {
    const focused = document.activeElement;
    fitting = true;
    const [one, two] = [largest(1, limit), largest(2, limit)];
    fitted = two.scale > one.scale || (two.scale === one.scale && root.clientWidth > root.clientHeight) ? two : one;
    root.style.overflowY = arrange(fitted) ? "" : "auto";
    stage.style.minHeight = `${Math.floor(root.clientHeight / fitted.scale)}px`;
    fitting = false;
    if (root.contains(focused)) focused.focus({ preventScroll: true });
  }

  function enter() {
    [parts, opener] = [[...root.children], document.activeElement];
    root.parentNode.style.minHeight = `${root.parentNode.offsetHeight}px`; // the page behind stays as it is
    top.append(...parts.filter((part) => part.matches(".se-head, .se-notice, .se-presets")));
    foot.append(...parts.filter((part) => part.matches(".se-verdict")));
    middle = [...root.children];
    left.append(...middle);
    root.append(stage);
    root.replaceWith(dialog);
    dialog.append(root);
    dialog.showModal();
    opener?.focus();
    fit();
    // Where the browser refuses, the dialog still fills its window.
    root.requestFullscreen?.().catch(() => {});
  }
  function leave() {
    if (!parts) return;
    root.replaceChildren(...parts);
    parts = null;
    dialog.close();
    dialog.replaceWith(root); // which also ends the browser's full screen
    root.parentNode.style.minHeight = root.style.overflowY = "";
    relayout();
    opener?.focus({ preventScroll: true });
  }

  ui.onClose(leave);
  addEventListener("resize", () => parts && fit(), { signal });
  root.addEventListener("fullscreenchange", () => (document.fullscreenElement === root ? parts && fit() : leave()));
  root.addEventListener("keydown", (event) => event.key === "Escape" && !event.defaultPrevented && leave());
  return {
    isOn: () => !!parts,
    toggle: () => (parts ? leave() : enter()),
    /** After a redraw: shrink the stage if it has outgrown the screen. */
    keepFitting() {
      const outgrown = parts && !fitting && !busy() && stage.offsetHeight * fitted.scale > root.clientHeight + 0.5;
      if (outgrown && fitted.scale > SMALLEST) fit(fitted.scale);
    },
  };
}
