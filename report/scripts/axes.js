// Where ticks go. Each function gives a list of [position, label].

import { minus, whole } from "./words.js";

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

export function numberTicks(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= (high - low) / count);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const tiny = Math.max(-low, high) < 1e-3;
  const label = (value) =>
    tiny && value
      ? (+value.toPrecision(6)).toExponential().replace("e-", "e−")
      : (value + 0).toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return multiples(low, high, step).map((value) => [value, minus(label(value))]);
}

export function logTicks(low, high) {
  const step = Math.ceil(Math.log10(high / low) / 7);
  const powers = multiples(Math.log10(low), Math.log10(high), step).map((power) => 10 ** power);
  if (powers.length < 2) return numberTicks(low, high, 4);
  return powers.map((value) => [value, value >= 1 ? whole(value) : String(+value.toPrecision(1))]);
}

export function clockTicks(low, high, count) {
  const step = [15, 30, 60, 120, 180, 240, 360, 720].find((minutes) => (high - low) / minutes <= count) ?? 1440;
  return multiples(low, high, step).map((minute) => [minute, new Date(minute * 60000).toISOString().slice(11, 16)]);
}

// A tick wherever the year, month, day, hour or minute of a stamp changes, in the coarsest unit that gives enough.
export const stampTicks = (positions, stamps) => (low, high, count) => {
  const changes = (length) =>
    stamps.flatMap((stamp, i) =>
      i && stamp.slice(0, length) !== stamps[i - 1].slice(0, length) ? [[positions[i], stamp.slice(0, length)]] : [],
    );
  const years = changes(4);
  if (years.length >= Math.min(4, count - 1)) {
    const step = [1, 2, 5, 10, 20, 50, 100].find((every) => years.length / every <= count);
    return years.filter(([, year]) => year % step === 0);
  }
  const lengths = [7, 10, 13, 16].filter((length) => length <= stamps[0].length);
  const length = lengths.find((size) => changes(size).length >= 2) ?? lengths.at(-1);
  const found = changes(length).map(([at, label]) => [
    at,
    length > 10 ? stamps[positions.indexOf(at)].slice(0, 16) : label,
  ]);
  const gap = (high - low) / (count * (length > 10 ? 0.7 : 1));
  const spaced = [];
  for (const tick of found) if (!spaced.length || tick[0] - spaced.at(-1)[0] >= gap) spaced.push(tick);
  return spaced.length ? spaced : [[positions[0], stamps[0]]];
};
