// Hit rates by time of day, weekday and year, each beside the range that chance allows.

import { row, section } from "./elements.js";
import { COLOURS, plot } from "./plot.js";
import { one, records, where } from "./rows.js";
import { noBacktests, scope, standings } from "./scores.js";
import { breachCount, whole } from "./words.js";

// The 2.5% and 97.5% points of the binomial law.
function binomialRange(n, p) {
  const found = [];
  for (let k = 0, logMass = n * Math.log1p(-p), total = 0; found.length < 2; k++) {
    total += Math.exp(logMass);
    while (found.length < 2 && (total >= [0.025, 0.975][found.length] || k >= n)) found.push(k);
    logMass += Math.log(((n - k) / (k + 1)) * (p / (1 - p)));
  }
  return found;
}

// Forecasts that overlap have no binomial range.
function hitRateChart(title, label, buckets, level, width, overlaps) {
  const cells = buckets.map((bucket, x) => {
    const [low, high] = overlaps ? [0, bucket.n] : binomialRange(bucket.n, level);
    const share = (hits) => (100 * hits) / bucket.n;
    return {
      ...bucket,
      x,
      rate: share(bucket.hits),
      range: [share(low), share(high)],
      odd: bucket.hits < low || bucket.hits > high,
    };
  });
  const marks = (odd) => cells.filter((cell) => cell.odd === odd).map((cell) => [cell.x, cell.rate]);
  const domain = [-0.6, cells.length - 0.4];
  const ticks = (_low, _high, count) =>
    cells.filter(({ x }) => x % Math.ceil(cells.length / (1.5 * count)) === 0).map((cell) => [cell.x, cell.label]);
  return plot({
    title,
    width,
    x: { label, domain, ticks },
    y: { label: "Breaches, % of forecasts", include: [0] },
    layers: [
      !overlaps && {
        kind: "ranges",
        points: cells.map((cell) => [cell.x, ...cell.range]),
        colour: "#dde2e8",
        weight: Math.min(26, (0.6 * width) / cells.length),
        label: "95% by chance",
      },
      {
        kind: "line",
        points: domain.map((x) => [x, 100 * level]),
        colour: COLOURS.ink,
        dash: "4 3",
        weight: 1,
        label: "Target",
      },
      { kind: "marks", points: marks(false), colour: COLOURS.blue, size: 3.5, label: overlaps ? "Observed" : "Within" },
      !overlaps && {
        kind: "marks",
        points: marks(true),
        colour: COLOURS.red,
        shape: "diamond",
        size: 4,
        label: "Outside",
      },
    ],
    tips: cells.map((cell) => [cell.x, cell.rate, `${cell.label}\n${breachCount(cell.hits)} in ${whole(cell.n)}`]),
  });
}

export function hitRatesSection(data, { model, level, side, widths }) {
  const buckets = (dimension) => records(one(data.hit_rates, { model, level, side, dimension }));
  const weekdays = buckets("weekday").map((bucket) => ({ ...bucket, label: bucket.label.slice(0, 3) }));
  const years = data.about.periods
    .filter((period) => /^\d{4}$/.test(period))
    .sort()
    .flatMap((period) =>
      where(standings(data, { period, level, side }), { model }).map((standing) => ({ ...standing, label: period })),
    );
  const { has_clock, zone, overlaps } = data.about;
  const byYear = (width) => hitRateChart("By year", "Year", years, level, width, overlaps);
  const byWeekday = hitRateChart("By weekday", "Weekday of the session", weekdays, level, widths.half, overlaps);
  return section(
    "hit-rates",
    "Hit rates",
    `${model}, ${scope({ level, side, period: "all" })}`,
    !weekdays.length
      ? noBacktests(data)
      : has_clock
        ? [
            row([
              hitRateChart(
                "By time of day",
                `Start of the interval, ${zone}`,
                buckets("clock"),
                level,
                widths.half,
                overlaps,
              ),
              byWeekday,
            ]),
            years.length > 2 && byYear(widths.full),
          ]
        : row([byYear(widths.half), byWeekday]),
  );
}
