// A reader who works a widget's controls at random. It runs in the page, and so is quick.
(root, seed) => {
  let state = 7919 * seed + 1;
  const random = () => (state = (48271 * state) % 2147483647) / 2147483647;
  const pick = (items) => items[Math.floor(random() * items.length)];
  const all = (selector) => [...root.querySelectorAll(selector)].filter((el) => el.getClientRects().length);
  const fire = (el, Kind, type, options) => el.dispatchEvent(new Kind(type, { bubbles: true, cancelable: true, ...options }));
  const settle = () => root.seWidget.numbers();
  const DRAGGED = "input[type=range]:enabled, .se-handle";
  const KINDS = [DRAGGED, "select:enabled", "input[type=checkbox]", "svg [role=button]", ".se-button:not(.se-primary, .se-head *)"];

  function work(el) {
    if (el.matches("input[type=range]")) {
      el.value = +el.min + (el.max - el.min) * pick([0, 1, random(), random(), random()]);
      fire(el, Event, "input");
    } else if (el.matches("select")) {
      el.selectedIndex = Math.floor(random() * el.length);
      fire(el, Event, "change");
    } else if (el.matches(".se-handle")) {
      const key = pick(["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown"]);
      for (let k = 4 * random(); k > 0; k--) {
        fire(el, KeyboardEvent, "keydown", { key, shiftKey: true });
        settle();
      }
    } else if (el.textContent !== "Play") fire(el, MouseEvent, "click");
    settle();
  }
  const anyOf = (kinds) => pick(pick(kinds.map(all).filter((some) => some.length)) ?? []);
  function wander(steps) {
    for (let k = 0; k < steps; k++) work(anyOf(KINDS));
  }

  /** Hold a control and work it several times. Return its name and how far it strayed, in pixels. */
  function hold() {
    const el = anyOf([DRAGGED, DRAGGED, "svg [role=button]"]);
    if (!el) return null;
    const frame = el.closest("svg") ?? el, name = el.ariaLabel ?? el.labels[0].textContent;
    // On a chart, the axes must stay still as well.
    const edges = () => [frame, ...frame.querySelectorAll(".se-axis")].map((part) => part.getBoundingClientRect())
      .flatMap((box, k) => (k ? [box.left, box.top] : [box.left, box.top, box.right, box.bottom]));
    if (!root.closest("dialog")) frame.scrollIntoView({ block: pick(["start", "center", "end"]) });
    const before = edges();
    let strayed = 0;
    fire(frame, PointerEvent, "pointerdown");
    for (let k = 0; k < (el.matches(DRAGGED) ? 6 : 1); k++) {
      work(el);
      strayed = Math.max(strayed, ...edges().map((edge, i) => Math.abs(edge - before[i])));
    }
    fire(frame, PointerEvent, "pointerup");
    settle();
    return [name, strayed];
  }

  /** What lies beyond the window's edges, or has to be scrolled to. */
  function overflow() {
    const outside = (box) => box.left < -1 || box.top < -1 || box.right > innerWidth + 1 || box.bottom > innerHeight + 1;
    const parts = all(".se-stage, .se-stage-side > *, .se-verdict, .se-row > *").filter((el) => outside(el.getBoundingClientRect()));
    return [...parts, ...(root.style.overflowY ? [root] : [])].map((el) => el.className);
  }
  return { wander, hold, overflow };
};
