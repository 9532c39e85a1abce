// Nothing moves under the finger. When a redraw changes the height of what lies above the control
// in use, the page scrolls by as much. Where it cannot, the widget is shifted until the drag ends.

const CONTROLS = ".se-chart, .se-view, .se-figures, input, select, button";

/** Scroll whatever holds `node` until the node is back at `top`, as far as that can be done. */
function scrollBack(node, top) {
  for (let box = node.parentElement; box && !box.matches("dialog"); box = box.parentElement) {
    const gap = node.getBoundingClientRect().top - top;
    if (Math.abs(gap) < 0.5) return;
    const scrolls = box === document.scrollingElement || /auto|scroll/.test(getComputedStyle(box).overflowY);
    if (scrolls) box.scrollBy({ top: gap, behavior: "instant" });
  }
}

/** Returns around(change), which makes a change with the control held still, and dragging(). */
export function steady(ui, signal) {
  const { root } = ui;
  let held = null, dragging = false, shift = 0, width = 0;
  const verdicts = () => root.querySelectorAll(".se-verdict");
  const loosen = () => verdicts().forEach((verdict) => (verdict.style.minHeight = ""));

  /** A verdict keeps the greatest height that it has needed, so that most redraws move nothing. */
  function keepRoom() {
    if (width !== root.offsetWidth) loosen();
    width = root.offsetWidth;
    for (const verdict of verdicts()) if (verdict.offsetHeight) verdict.style.minHeight = getComputedStyle(verdict).height;
  }
  function shiftBy(pixels) {
    shift += pixels;
    for (const part of root.children) part.style.translate = shift ? `0 ${shift}px` : "";
  }
  function around(change) {
    const before = held?.getBoundingClientRect();
    change();
    keepRoom();
    if (!before?.height || before.bottom < 0 || before.top > innerHeight || !held.getClientRects().length) return;
    scrollBack(held, before.top);
    if (dragging) shiftBy(before.top - held.getBoundingClientRect().top);
  }
  function take(event) {
    held = root.contains(event.target) ? event.target.closest(CONTROLS) : null;
    if (event.type === "pointerdown") dragging = !!held?.matches(".se-chart, input");
  }
  function release() {
    if (!dragging) return;
    dragging = false;
    around(() => shiftBy(-shift));
    if (root.closest("dialog")) ui.invalidate(); // the full-screen view may be waiting to refit
  }

  const listen = (types, listener) => types.forEach((type) => addEventListener(type, listener, { capture: true, signal }));
  listen(["pointerdown", "keydown", "input"], take);
  listen(["pointerup", "pointercancel"], release);
  ui.onReset(loosen);
  return { around, loosen, dragging: () => dragging };
}
