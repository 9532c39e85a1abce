// The threshold on |rᴺ|, as in se_lite/thresholds.py.

/** The chance that a standard Gaussian lies beyond ±t, by Laplace's continued fraction; for t ≥ 3. */
function tail(t) {
  let fraction = t;
  for (let k = 60; k > 0; k--) fraction = t + k / fraction;
  return (Math.sqrt(2 / Math.PI) * Math.exp(-0.5 * t * t)) / fraction;
}

/** The level, 3 at least, that the largest |rᴺ| of a clean scan passes with probability alpha. */
export function residualThreshold(meters, alpha) {
  const share = -Math.expm1(Math.log1p(-alpha) / Math.max(meters, 1));
  let [low, high] = [3, 40];
  while (high - low > 1e-12) {
    if (tail((low + high) / 2) > share) low = (low + high) / 2;
    else high = (low + high) / 2;
  }
  return low;
}
