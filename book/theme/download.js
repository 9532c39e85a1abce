// From disk, a browser shows a linked file instead of saving it. The build writes each download
// as a script too, which a page on disk may load: see se_lite/course/book/downloads.py.
(() => {
  function load(address) {
    const script = Object.assign(document.createElement("script"), { src: `${address}.js` });
    return new Promise((resolve, reject) => {
      script.onload = () => (script.bytes === undefined ? reject() : resolve(script.bytes));
      script.onerror = reject;
      document.head.append(script);
    }).finally(() => script.remove());
  }

  function save(bytes, name) {
    const content = Uint8Array.from(bytes, (byte) => byte.charCodeAt(0));
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  const failure = document.createElement("span");
  failure.setAttribute("role", "alert");

  document.addEventListener("click", async (event) => {
    const link = event.target.closest?.("a[download][href*='_sources/']");
    if (link?.protocol !== "file:") return;
    event.preventDefault();
    failure.remove();
    const name = link.download || decodeURIComponent(link.pathname.split("/").pop());
    try {
      save(await load(link.href), name);
    } catch {
      failure.textContent = ` Could not read ${name}. Copy the book again, with its _sources folder.`;
      link.parentElement.append(failure);
    }
  });
})();
