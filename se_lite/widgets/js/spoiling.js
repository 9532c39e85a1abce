// The controls with which a student spoils any meter, and the readings that result.
// The trait `errors` holds what has been added, in σ. `faults()` gives the errors that the readings
// came with, or null if the truth is unknown. The slider shows the sum, so it can mend those too.
import { select, slider } from "./controls.js";
import { listed, signed } from "./dom.js";

export const inSigmas = (size) => `${signed(size, size % 1 ? 1 : 0)}σ`;

export function spoiling(ui, data, { faults = () => data.faults, reach = 40, disabled, also = {} } = {}) {
  const { names } = data, chosen = () => ui.get("selected");
  const entry = (sizes, name) => (sizes && Object.hasOwn(sizes, name) ? sizes[name] : 0);
  const added = (name) => entry(ui.get("errors"), name), total = (name) => added(name) + entry(faults(), name);
  const spoiled = () => [...names.keys()].filter((i) => total(names[i]));

  function setTotal(size) {
    const others = Object.entries(ui.get("errors")).filter(([name]) => name !== chosen()), more = size - entry(faults(), chosen());
    ui.set({ errors: Object.fromEntries(more ? [...others, [chosen(), more]] : others), ...also });
  }
  ui.beforeDraw(() => (reach = Math.max(reach, Math.ceil(Math.abs(total(chosen()))))));
  ui.accept(() => Object.entries(ui.get("errors")).every(([name, size]) => names.includes(name) && Number.isFinite(size)));

  return {
    controls: [
      select(ui, { trait: "selected", label: "Meter", options: names }),
      slider(ui, {
        label: () => `Error ${entry(faults(), chosen()) ? "in" : "added to"} ${chosen()}`, min: () => -reach, max: () => reach, step: 0.5,
        get: () => total(chosen()), set: setTotal, format: (size) => `${signed(size, 1)} σ`, disabled,
      }),
    ],
    total,
    /** The rows of the meters that are known to be wrong. */
    spoiled,
    summary: () => `${faults() ? "Errors" : "Errors added"}: ${listed(spoiled().map((i) => `${names[i]} ${inSigmas(total(names[i]))}`)) || "none"}.`,
    /** The readings z; `more(i)` is a further change to meter i, in σ. */
    readings: (more = () => 0) => names.map((name, i) => data.readings[i] + data.sigmas[i] * (added(name) + more(i))),
  };
}

/** Return a function that runs `compute` only when one of the traits has changed. */
export function whenChanged(ui, traits, compute) {
  let key, value;
  return () => {
    const now = JSON.stringify(traits.map((name) => ui.get(name)));
    if (now !== key) [value, key] = [compute(), now];
    return value;
  };
}
