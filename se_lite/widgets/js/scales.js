// Axes: from data to pixels and back, with round ticks.
import { number } from "./dom.js";

/** A function from data to pixels, with .invert, .domain and .ticks(count). */
export function scale([low, high], [from, to], log = false) {
  if (low === high) [low, high] = log ? [low / 10, high * 10] : [low - 1, high + 1];
  const warp = log ? (value) => Math.log10(Math.max(value, 1e-300)) : (value) => value;
  const [a, b] = [warp(low), warp(high)];
  const map = (value) => Math.round(10 * (from + ((warp(value) - a) / (b - a)) * (to - from))) / 10;
  map.invert = (pixel) => {
    const value = a + ((pixel - from) / (to - from)) * (b - a);
    return log ? 10 ** value : value;
  };
  map.domain = [Math.min(low, high), Math.max(low, high)];
  map.ticks = (count) => {
    const rough = Math.abs(b - a) / Math.max(count, 2);
    const step = log ? Math.ceil(rough) : roundUp(rough, [1, 2, 5, 10]);
    const ticks = [];
    for (let k = Math.ceil(Math.min(a, b) / step - 1e-9); k * step <= Math.max(a, b) + 1e-9 * step; k++) {
      const value = log ? 10 ** (k * step) : k * step;
      ticks.push([value, number(value, 6)]);
    }
    return ticks.length < 3 && !log && count < 6 ? map.ticks(count + 1) : ticks;
  };
  return map;
}

/** The next round number up: an axis limit that stays still while a slider moves a little. */
export function roundUp(value, steps = [1, 1.5, 2, 3, 4, 6, 8, 10]) {
  if (!(value > 0)) return 1;
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * (steps.find((step) => step * decade >= value * (1 - 1e-12)) ?? 10);
}

/** [least, greatest] of the finite values, widened on each side by a share of the span. */
export function extent(values, pad = 0.05) {
  const finite = [...values].filter(Number.isFinite);
  if (!finite.length) return [0, 1];
  const [low, high] = [Math.min(...finite), Math.max(...finite)];
  return [low - pad * (high - low), high + pad * (high - low)];
}

export const linspace = (low, high, count) =>
  Array.from({ length: count }, (_, i) => low + ((high - low) * i) / (count - 1));
