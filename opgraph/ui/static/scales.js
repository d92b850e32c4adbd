// Axes: their ranges, their ticks and the text of numbers.

/** Show a number with at most so many digits. */
export function format(value, digits = 4) {
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e7)) return Number(value.toPrecision(digits)).toExponential().replace("e+", "e");
  return Number.isInteger(value) ? value.toLocaleString("en-US") : String(Number(value.toPrecision(digits)));
}

/** Return the least and the greatest of the values that are not null. */
export function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}

/** Tell whether values span so much that only a logarithmic axis would show them. */
export function suitsLog(values) {
  const [low, high] = extent(values.filter((value) => value !== 0));
  return low > 0 && high / low > 100;
}

/** Return the range of the values with a margin; on a logarithmic axis, of their logarithms. */
export function range(values, log, margin) {
  const [low, high] = extent(log ? values.filter((value) => value > 0).map(Math.log10) : values);
  if (low > high) return [0, 1];
  const size = Math.max(Math.abs(low), Math.abs(high));
  const pad = high - low > 1e-13 * size ? (high / 2 - low / 2) * 2 * margin : size / 10 || 1;
  return [low - pad, high + pad];
}

/** Return a function from values to pixels, with about `count` ticks as `[value, label]`. */
export function scale([low, high], [from, to], count, log = false) {
  const linear = (value) => from + ((value / 2 - low / 2) / (high / 2 - low / 2)) * (to - from);
  // On a logarithmic axis, what is not positive lies on the edge.
  const place = log ? (value) => (value > 0 ? linear(Math.log10(value)) : from) : linear;
  const ticks = !log ? labelled(...steps(low, high, count))
    : high - low < 1.5 ? labelled(...steps(10 ** low, 10 ** high, count))
      : steps(low, high, count, 1)[0].map((power) => [10 ** power, format(10 ** power)]);
  return Object.assign(place, { ticks });
}

function steps(low, high, count, least = 0) {
  const rough = high / count - low / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * ([1, 2, 5].find((factor) => factor * power >= rough * 0.8) ?? 10));
  const first = Math.ceil(low / step);
  const length = Math.min(20, Math.floor(high / step) - first + 1) || 0;
  return [Array.from({ length }, (_, i) => (first + i) * step + 0), step];
}

function labelled(values, step) {
  const size = Math.max(...values.map(Math.abs), step);
  const digits = Math.min(15, Math.ceil(Math.log10(size / step)) + 2);
  const [unit, suffix] = size >= 1e9 ? [1, ""] : step >= 1e5 && size >= 1e6 ? [1e6, "M"] : step >= 1e3 ? [1e3, "k"] : [1, ""];
  return values.map((value) => [value, value ? format(value / unit, digits) + suffix : "0"]);
}
