// "Predict first": the result is veiled until the reader commits to a guess, or declines to.
(() => {
  const { seElement: h, seProgress: progress } = window;

  /** What follows a box in its section: up to the first result, and the prose that comments on it. */
  function result(box) {
    const parts = [];
    let shown = false, commented = false;
    for (let next = box.nextElementSibling; next && !next.matches("section, .se-guess, .se-answer"); next = next.nextElementSibling) {
      const isCell = next.matches(".cell");
      if ((isCell && commented) || next.nextElementSibling?.matches(".se-answer")) break;
      commented ||= shown && !isCell;
      shown ||= Boolean(next.querySelector(".cell_output"));
      parts.push(next);
    }
    return parts;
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
    /** A link or a search that leads into the result is a wish to see it. */
    function follow() {
      const target = document.querySelector(":target");
      if (parts.some((part) => part.contains(target) || part.querySelector(".highlighted"))) lift();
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
    window.addEventListener("load", () => setTimeout(follow, 50));
  }

  document.addEventListener("DOMContentLoaded", () => document.querySelectorAll(".se-guess").forEach(attach));
})();
