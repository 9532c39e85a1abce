// A large network cannot be redrawn narrower. On a phone, where book.css shows this button, any
// figure can be enlarged in place and scrolled sideways.
for (const image of document.querySelectorAll("article figure img")) {
  const picture = image.closest("figure > *");
  const frame = Object.assign(document.createElement("div"), { className: "se-picture" });
  const button = Object.assign(document.createElement("button"), {
    type: "button",
    className: "se-enlarge",
    textContent: "Enlarge",
  });
  picture.replaceWith(button, frame);
  frame.append(picture);
  button.addEventListener("click", () => {
    const enlarged = frame.classList.toggle("se-enlarged");
    button.textContent = enlarged ? "Fit the screen" : "Enlarge";
    frame.scrollLeft = (frame.scrollWidth - frame.clientWidth) / 2;
  });
}
