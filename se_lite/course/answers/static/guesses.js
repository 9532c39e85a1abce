// "Predict first": the result is veiled until the reader commits to a guess, or declines to.
(() => {
  const { seElement: h, seProgress: progress } = window;

  const after = (element) => (element.nextElementSibling ? [element.nextElementSibling, ...after(element.nextElementSibling)] : []);
  const upTo = (elements, isEnd) => elements.slice(0, [...elements, null].findIndex((e) => !e || isEnd(e)));
  const isEnd = (element) => element.matches("section, .se-guess") || element.nextElementSibling?.matches(".se-answer");

  /** The rest of a box's section. If that shows no result, the next section's opening does. */
  function result(box) {
    const parts = upTo(after(box), isEnd);
    if (parts[0]?.querySelector("[data-se-host]")) parts.shift(); // the question is about this widget
    const following = after(box).find(isEnd) ?? box.closest("section").nextElementSibling;
    const isOpen = !parts.some((part) => part.querySelector(".cell_output")) && following?.matches("section");
    const heading = isOpen && following.querySelector(":scope > :is(h2, h3)");
    const next = heading ? upTo(after(heading), isEnd) : [];
    const first = next.findIndex((part) => part.querySelector(".cell_output"));
    return [...parts, ...next.slice(0, first < 0 ? undefined : first + 2)];
  }

  function attach(box) {
    const key = `guess:${box.id.replace("guess-", "")}`, parts = result(box);
    const input = h("input", { type: "text", autocomplete: "off", required: true, pattern: ".*\\S.*" });
    const record = h("p", { class: "work-committed", role: "status", tabindex: -1 });
    let lifted = false;

    function draw() {
      const { text, committed } = progress.get(key) ?? {};
      const done = committed === true && typeof text === "string";
      const veiled = !(done || lifted || progress.get("settings")?.veil === false);
      if (input.value !== (text ?? "")) input.value = typeof text === "string" ? text : "";
      form.hidden = done;
      skip.hidden = !(veiled && parts.length);
      record.replaceChildren(...(done ? [h("strong", {}, "Your guess: "), text] : []));
      for (const part of parts) {
        part.classList.toggle("work-veiled", veiled);
        part.inert = veiled;
      }
    }
    function lift() {
      lifted = true;
      draw();
    }
    /** A link that leads into the result, or to a widget's setting, is a wish to see it. */
    function follow() {
      const target = document.querySelector(":target"), isSetting = location.hash.startsWith("#setting_");
      if (parts.some((part) => part.contains(target) || (isSetting && part.querySelector("[data-se-host]")))) lift();
    }

    const skip = h("button", { type: "button", class: "work-quiet work-skip", onclick: () => (lift(), record.focus()) }, "Just show me");
    const form = h("form", {
      class: "work-row",
      oninput: () => progress.set(key, { text: input.value }),
      onsubmit(event) {
        event.preventDefault();
        progress.set(key, { text: input.value.trim(), committed: true });
        draw();
        record.focus();
      },
    }, h("label", {}, h("span", {}, "Your guess"), input), h("button", { type: "submit" }, "Commit"), skip);
    box.append(h("div", { class: "work-live tex2jax_ignore mathjax_ignore" }, form, record));
    draw();
    window.addEventListener("se-progress", draw);
    window.addEventListener("hashchange", follow);
    window.addEventListener("load", follow);
    follow();
  }

  document.addEventListener("DOMContentLoaded", () => document.querySelectorAll(".se-guess").forEach(attach));
})();
