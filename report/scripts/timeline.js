// Outcomes against forecasts through time: returns against VaR and ES, and waits against time-at-risk.

import { stampTicks } from "./axes.js";
import { html, note, section } from "./elements.js";
import { COLOURS, plot } from "./plot.js";
import { greatest, least, one, records, sum } from "./rows.js";
import { testGrid } from "./scores.js";
import { breachCount, confidence, digits, expected, percent, periodName, whole } from "./words.js";

const COLUMN_PIXELS = 2;
const LATEST = 250;

// One series' bins, in order. `x` counts targets, so nights and weekends take no room.
function binsOf(data, series) {
  let passed = 0;
  const bins = records(data.outcomes[0]).map((outcome) => {
    passed += outcome.n;
    return { outcome, x: passed - outcome.n / 2 };
  });
  for (const made of records(one(data.bounds, series))) bins[made.bin].made = made;
  for (const breach of records(one(data.breaches, series))) bins[breach.bin].breach = breach;
  return bins.filter((bin) => bin.made);
}

function inPeriod(bins, period, spans) {
  if (period === "all") return bins;
  const [first, last] = Object.hasOwn(spans, period) ? spans[period] : [`${period}-01-01`, `${period}-12-31`];
  return bins.filter(({ outcome }) => first <= outcome.session && outcome.session <= last);
}

const latestBins = (bins) => bins.slice(bins.findLastIndex((bin) => bin.outcome.n > 1) + 1).slice(-LATEST);

// Bins that would share a few pixels are drawn as one column. Breaches are not merged.
function columnsOf(bins, width) {
  const step = (bins.at(-1).x - bins[0].x + 1) / Math.max(LATEST, width / COLUMN_PIXELS);
  const columns = [];
  for (const bin of bins) {
    const place = Math.floor((bin.x - bins[0].x) / step);
    columns[place] ??= [];
    columns[place].push(bin);
  }
  return columns.filter(Boolean);
}

function meanOf(column, name) {
  const known = column.map((bin) => bin.made).filter((made) => made[name] != null);
  return known.length ? sum(known.map((made) => made.n * made[name])) / sum(known.map((made) => made.n)) : null;
}

function timeAxis(about, bins) {
  return {
    label: about.has_clock ? `${about.is_event ? "Events in order" : "Trading time"}, ${about.zone}` : "Trading date",
    domain: [bins[0].x - bins[0].outcome.n / 2, bins.at(-1).x + bins.at(-1).outcome.n / 2],
    ticks: stampTicks(
      bins.map((bin) => bin.x - bin.outcome.n / 2),
      bins.map((bin) => bin.outcome.first),
    ),
  };
}

function breachChart(about, bins, { level, side, widths }, title, height) {
  const waits = side === "time";
  const signed = (loss) => (loss != null && side === "long" ? -loss : loss);
  const [bound, second] = waits ? ["time-at-risk", "Expected wait"] : ["VaR", "ES"];
  const amount = waits ? (value) => `${digits(value, 4)} s` : percent;
  const columns = columnsOf(bins, widths.full);
  const count = sum(bins.map((bin) => bin.made.n));
  const thinned = columns.length < count;
  const across = (values) => columns.map((column) => [(column[0].x + column.at(-1).x) / 2, ...values(column)]);
  const extent = (column, low, high) => [least(column.map(low)), greatest(column.map(high))];
  const breached = bins.filter((bin) => bin.breach);
  const hits = sum(breached.map((bin) => bin.breach.hits));
  const outcomes = waits
    ? (column) =>
        extent(
          column,
          (bin) => bin.outcome.shortest,
          (bin) => bin.outcome.longest,
        )
    : (column) =>
        extent(
          column,
          (bin) => Math.min(0, bin.outcome.low),
          (bin) => Math.max(0, bin.outcome.high),
        );
  const bounds = (column) =>
    extent(
      column,
      ({ made }) => made.low ?? made.bound,
      ({ made }) => made.high ?? made.bound,
    );
  const [first, last] = [bins[0].outcome.first, bins.at(-1).outcome.last ?? bins.at(-1).outcome.first];
  const mean = thinned ? ", mean" : "";
  return plot({
    title,
    width: widths.full,
    height,
    x: timeAxis(about, bins),
    y: waits
      ? { label: "Wait, seconds (log scale)", log: true }
      : { label: about.is_book ? "P&L, % of gross exposure" : "Log return, %" },
    layers: [
      {
        kind: waits && !thinned ? "marks" : "ranges",
        points: across(outcomes),
        colour: "#b9c1cb",
        size: 2,
        weight: Math.min(6, ((thinned ? 0.9 : 0.6) * widths.full) / columns.length),
        label: (waits ? "Waits" : "Returns") + (thinned ? ", range" : ""),
      },
      thinned && {
        kind: "band",
        points: across((column) => bounds(column).map(signed)),
        colour: COLOURS.sky,
        opacity: 0.35,
        fit: false,
        label: `${confidence(level)} ${bound}, range`,
      },
      {
        kind: "line",
        points: across((column) => [signed(meanOf(column, "second"))]),
        colour: COLOURS.ink,
        dash: "3 2",
        weight: 0.9,
        label: second + mean,
      },
      {
        kind: "line",
        points: across((column) => [signed(meanOf(column, "bound"))]),
        colour: COLOURS.blue,
        weight: 1.4,
        label: `${confidence(level)} ${bound}${mean}`,
      },
      {
        kind: "marks",
        name: "breaches",
        points: breached.map((bin) => [bin.x, signed(bin.breach.worst_loss)]),
        colour: COLOURS.red,
        shape: "diamond",
        size: breached.length > 600 ? 1.6 : breached.length > 100 ? 2.2 : 3.2,
        label: "Breach",
      },
    ],
    tips: breached.map(({ x, breach }) => [
      x,
      signed(breach.worst_loss),
      `${breach.worst_time}\n${waits ? "Wait" : "Loss"} ${amount(breach.worst_loss)}, ${bound} ${amount(breach.worst_bound)}` +
        (breach.hits > 1 ? `\nThe worst of ${breach.hits} breaches here` : ""),
    ]),
    caption: [
      html("b", {}, `${breachCount(hits)} in ${whole(count)} forecasts`),
      `, against ${expected(count * level)} expected, from ${first} to ${last}. `,
      thinned &&
        `A column spans about ${whole(Math.max(2, count / columns.length))} forecasts, and each breach is of its own ${bound}, not of the mean. `,
      breached.length < hits &&
        `${whole(hits - breached.length)} of the breaches ${hits - breached.length > 1 ? "share" : "shares"} the marker of a worse one close by.`,
    ],
  });
}

function excessChart(about, bins, { level, widths }) {
  let [count, hits] = [0, 0];
  const steps = bins.map((bin) => {
    [count, hits] = [count + bin.made.n, hits + (bin.breach?.hits ?? 0)];
    return [bin.x, hits - count * level, 1.96 * Math.sqrt(count * level * (1 - level))];
  });
  return plot({
    title: "Running count of breaches, less those expected",
    width: widths.full,
    height: 180,
    x: timeAxis(about, bins),
    y: { label: "Excess breaches" },
    layers: [
      !about.overlaps && {
        kind: "band",
        points: steps.map(([x, , reach]) => [x, -reach, reach]),
        colour: COLOURS.grey,
        opacity: 0.22,
        label: "About 95% of right models, at any one time",
      },
      {
        kind: "line",
        points: steps.map(([x, excess]) => [x, excess]),
        colour: COLOURS.red,
        label: "Excess; a steep rise is a cluster",
      },
    ],
  });
}

function timelineCharts(data, view) {
  const { model, level, side, period } = view;
  const all = binsOf(data, { model, level, side });
  const [bins, latest] = [inPeriod(all, period, data.about.spans), latestBins(all)];
  if (!bins.length) return note("This model has no forecast with a known outcome in this period.");
  return [
    breachChart(data.about, bins, view, period === "all" ? "Whole sample" : `Period: ${period}`, 330),
    excessChart(data.about, bins, view),
    latest.length > 0 &&
      latest.length < all.length &&
      breachChart(data.about, latest, view, `The latest ${latest.length} forecasts, one by one`, 240),
  ];
}

export const returnsSection = (data, view) =>
  section(
    "returns",
    "Returns against VaR and ES",
    `${view.model}, ${confidence(view.level)}, ${view.side}`,
    timelineCharts(data, view),
  );

export function waitsSection(data, view) {
  const [next] = records(one(data.next, { model: view.model, level: view.level, side: "long" }));
  const waits = { ...view, side: "time" };
  return section(
    "waits",
    "Waits against time-at-risk",
    `${view.model}, ${confidence(view.level)}`,
    note(
      `A price event is a move of ${data.about.threshold}. A breach here is a wait longer than the time-at-risk. `,
      "Neither the grade nor the verdicts cover it. ",
      next &&
        `The wait under way is expected to last ${digits(next.expected_seconds)} s, with a time-at-risk of ${digits(next.time_at_risk)} s.`,
    ),
    timelineCharts(data, waits),
    html("h3", {}, `Tests of time-at-risk, ${periodName(view.period)}`),
    testGrid(data, waits),
  );
}
