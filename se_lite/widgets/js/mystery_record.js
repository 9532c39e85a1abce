// The reader's accusations. They live in the trait _closed, and in the book's store of progress,
// window.seProgress, where there is one, as { cases: [seed], solved: [seed], accused: { seed: story } }.

/** Keep _closed up to date with the store, and return accuse(seed, story). */
export function accusations(ui, { key, isStory, solved }) {
  const store = window.seProgress, mysteries = () => ui.get("_mysteries");

  /** What the store holds, less anything that is not a story about one of these mysteries. */
  function stored() {
    const saved = store.get(key), won = Array.isArray(saved?.solved) ? saved.solved : [];
    return Object.fromEntries(mysteries().flatMap(({ seed, truth }) => {
      const story = won.includes(seed) ? truth : saved?.accused?.[seed];
      return isStory(story) ? [[seed, story]] : [];
    }));
  }
  if (store) {
    const load = () => ui.set({ _closed: stored() });
    load();
    addEventListener("se-progress", load);
    ui.onClose(() => removeEventListener("se-progress", load));
  }

  return function accuse(seed, story) {
    // Another tab may have closed cases since this one was opened. The first accusation stands.
    const accused = { [seed]: story, ...ui.get("_closed"), ...(store && stored()) };
    ui.set({ _closed: accused });
    const seeds = (some) => some.map((m) => m.seed);
    store?.set(key, { cases: seeds(mysteries()), solved: seeds(mysteries().filter((m) => m.seed in accused && solved(m))), accused });
  };
}
