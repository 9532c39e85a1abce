// Sets of meters, as sorted arrays of their rows, and the ordering of candidates.

export function union(K, more) {
  const all = K.slice();
  for (const i of more) {
    const place = all.findIndex((j) => j >= i);
    if (all[place] !== i) all.splice(place < 0 ? all.length : place, 0, i);
  }
  return all;
}

export const minus = (K, fewer) => K.filter((i) => !fewer.includes(i));
export const same = (K, L) => K.length === L.length && K.every((i) => L.includes(i));
export const properSubset = (K, L) => K.length < L.length && K.every((i) => L.includes(i));

/** Scores are rounded before they are compared, so that the arithmetic's last bits decide no tie. */
export const rounded = (value, step) => Math.round(value / step) * step;

/** Compare numbers, strings or arrays of them, as Python compares tuples. A function stands for its result. */
function compare(a, b) {
  if (typeof a === "function") return compare(a(), b());
  if (!Array.isArray(a)) return a < b ? -1 : a > b ? 1 : 0;
  for (let i = 0; i < Math.min(a.length, b.length); i++) {
    const order = compare(a[i], b[i]);
    if (order) return order;
  }
  return a.length - b.length;
}

export const sortedBy = (items, key) =>
  Array.from(items, (item) => [key(item), item]).sort((a, b) => compare(a[0], b[0])).map(([, item]) => item);

/** The first item with the least key. */
export function leastBy(items, key) {
  let best, least;
  for (const item of items) {
    const own = key(item);
    if (least === undefined || compare(own, least) < 0) [best, least] = [item, own];
  }
  return best;
}

/** The positions of the highest scores above `floor`, highest first. */
export function leaders(scores, most, floor = -Infinity) {
  const top = [];
  for (let i = 0; i < scores.length; i++) {
    if (!(scores[i] > floor)) continue;
    let place = top.length;
    for (const own = rounded(scores[i], 1e-6); place && rounded(scores[top[place - 1]], 1e-6) < own; place--) top[place] = top[place - 1];
    top[place] = i;
    if (top.length > most) top.pop();
    if (top.length === most) floor = scores[top.at(-1)];
  }
  return top;
}

/** Remember a function's results, by its first argument. */
export function remembered(compute) {
  const known = new Map();
  return (key, ...rest) => {
    const text = String(key);
    if (!known.has(text)) known.set(text, compute(key, ...rest));
    return known.get(text);
  };
}
