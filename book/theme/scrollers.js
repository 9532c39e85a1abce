// Whatever scrolls sideways, such as a wide formula on a phone, must be reachable by keyboard.
(() => {
  const CANDIDATES = "article :is(div, pre, table, mjx-container)";
  let pending;

  function mark() {
    for (const element of document.querySelectorAll(CANDIDATES)) {
      const overflows = element.scrollWidth > element.clientWidth || element.scrollHeight > element.clientHeight;
      if (overflows && !element.hasAttribute("tabindex") && /auto|scroll/.test(getComputedStyle(element).overflow)) {
        element.tabIndex = 0;
      }
    }
  }

  // Maths, widgets, opened folds and a narrower window all change the article's size.
  addEventListener("DOMContentLoaded", () => {
    const article = document.querySelector("article");
    if (!article) return;
    new ResizeObserver(() => {
      clearTimeout(pending);
      pending = setTimeout(mark, 100);
    }).observe(article);
  });
})();
