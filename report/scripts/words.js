// Numbers and names as the reader sees them.

export const MISSING = "–";
export const minus = (text) => text.replace("-", "−");
export const whole = (value) => Math.round(value).toLocaleString("en-US");
export const digits = (value, count = 3) =>
  value == null ? MISSING : Math.abs(value) >= 10 ** count ? minus(whole(value)) : minus(value.toPrecision(count));
export const percent = (value) => (value == null ? MISSING : `${digits(value)}%`);
export const expected = (hits) => (hits >= 20 ? whole(hits) : hits >= 1 ? hits.toFixed(1) : hits.toPrecision(2));
export const confidence = (level) => `${+(100 * (1 - level)).toPrecision(10)}%`;
export const breachCount = (count) => `${whole(count)} ${count === 1 ? "breach" : "breaches"}`;
export const periodName = (period) => (period === "all" ? "whole sample" : period);
export const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
