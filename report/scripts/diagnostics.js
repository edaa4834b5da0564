// Seasonality, autocorrelations and tails.

import { clockTicks } from "./axes.js";
import { note, row, section } from "./elements.js";
import { COLOURS, plot } from "./plot.js";
import { one, records, where } from "./rows.js";
import { WEEKDAYS } from "./words.js";

const WEEKDAY_STYLES = [
  [COLOURS.blue],
  [COLOURS.amber, "7 3"],
  [COLOURS.green, "2 2"],
  [COLOURS.pink, "9 2 2 2"],
  [COLOURS.ink, "4 4"],
  [COLOURS.sky, "12 4"],
  [COLOURS.red, "1 4"],
];
const pairs = (group, ...columns) => records(group).map((record) => columns.map((column) => record[column]));

function profileChart(about, title, groups, caption, width) {
  const layers = groups.map((group) => {
    const [colour, dash] = WEEKDAY_STYLES[(group.weekday ?? 1) - 1];
    return {
      kind: "line",
      points: pairs(group, "minute", "value"),
      colour,
      dash,
      label: WEEKDAYS[group.weekday - 1] ?? "Every weekday",
    };
  });
  const y = { label: about.is_event ? "Mean wait, seconds" : `Size of return over ${about.interval}, %`, include: [0] };
  return plot({ title, caption, width, layers, y, x: { label: `Time of day, ${about.zone}`, ticks: clockTicks } });
}

function weekdayChart(groups, width) {
  const ticks = () => groups.map((group, x) => [x, WEEKDAYS[group.weekday - 1]]);
  return plot({
    title: "Volatility by weekday",
    width,
    caption: "Over all loaded data.",
    x: { label: "Weekday of the session", domain: [-0.6, groups.length - 0.4], ticks },
    y: { label: "Root mean square return, %", include: [0] },
    layers: [
      { kind: "ranges", points: groups.map((group, x) => [x, 0, group.value[0]]), colour: COLOURS.blue, weight: 36 },
    ],
  });
}

function autocorrelationChart(data, model, method, width) {
  const line = (keys, style) => ({
    kind: "line",
    points: pairs(one(data.autocorrelations, keys), "lag", "value"),
    ...style,
  });
  return plot({
    title: "Autocorrelation of absolute returns",
    width,
    x: { label: `Lag, in ${data.about.has_clock ? "sessions" : `steps of ${data.about.interval}`}`, include: [0] },
    y: { label: "Autocorrelation", include: [0] },
    layers: [
      line({ series: "returns" }, { colour: COLOURS.amber, weight: 2.4, label: "Raw" }),
      !data.about.overlaps &&
        line(
          { series: "deseasonalised", method },
          { colour: COLOURS.blue, dash: "5 2", label: `Seasonality removed (${method})` },
        ),
      !data.about.overlaps &&
        line({ series: "residuals", model }, { colour: COLOURS.ink, weight: 1, label: "Model's residuals" }),
    ],
    caption: data.about.overlaps
      ? "Of single intervals. A study one interval ahead shows the models' residuals too."
      : [
          data.about.has_clock && !data.about.is_event && "Peaks a session apart are seasonality. ",
          "A good model leaves residuals near zero. ",
          "Raw returns include the first window; the rest are out of sample.",
        ],
  });
}

function describedSample({ about }) {
  return about.described_until ? `whole sample to ${about.described_until}` : "whole sample";
}

export function seasonalitySection(data, { model, widths }) {
  const { about } = data;
  const method = one(data.quantiles, { model })?.method;
  if (!about.has_clock) {
    return section(
      "seasonality",
      "Seasonality and memory",
      `${model}, ${describedSample(data)}`,
      row([weekdayChart(data.seen_profile, widths.half), autocorrelationChart(data, model, method, widths.half)]),
    );
  }
  const factors = where(data.factors, { method });
  const seen = about.is_event
    ? "By the hour in which the wait starts, over all loaded data."
    : "Root mean square, over all loaded data.";
  return section(
    "seasonality",
    about.is_event ? "Seasonal durations and memory" : "Seasonality and memory",
    `${model}, ${describedSample(data)}`,
    row([
      profileChart(about, "As seen, by weekday", data.seen_profile, seen, widths.half),
      factors.length > 0 &&
        profileChart(
          about,
          `As the model removes it (${method})`,
          factors,
          `The factors of the latest refit, for ${factors[0].as_of}.`,
          widths.half,
        ),
    ]),
    autocorrelationChart(data, model, method, widths.full),
  );
}

export function tailsSection(data, { model, widths }) {
  const quantiles = pairs(one(data.quantiles, { model }), "normal", "sample");
  if (!quantiles.length) {
    return section(
      "tails",
      "Tails of the residuals",
      model,
      note("There are none to draw. The model gives its VaR without a σ, or has too few forecasts."),
    );
  }
  // As in R's qqline, so that residuals of any scale are compared with a normal law of their own width.
  const [lower, upper] = [-0.6745, 0.6745].map((z) =>
    quantiles.reduce((a, b) => (Math.abs(b[0] - z) < Math.abs(a[0] - z) ? b : a), [Infinity]),
  );
  const normal =
    quantiles.length > 3
      ? [quantiles[0], quantiles.at(-1)].map(([z]) => [
          z,
          lower[1] + ((z - lower[0]) * (upper[1] - lower[1])) / (upper[0] - lower[0]),
        ])
      : [];
  const excess = (side, style) => ({
    kind: "marks",
    points: pairs(one(data.mean_excess, { model, side }), "threshold", "mean_excess"),
    ...style,
  });
  return section(
    "tails",
    "Tails of the residuals",
    `${model}, ${describedSample(data)}, out of sample`,
    row([
      plot({
        title: "QQ plot",
        width: widths.half,
        height: 300,
        x: { label: "Normal quantile, standard deviations" },
        y: { label: "Residual, in forecast σ" },
        layers: [
          {
            kind: "line",
            points: normal,
            colour: COLOURS.ink,
            dash: "4 3",
            weight: 1,
            label: "Normal law through the quartiles",
          },
          { kind: "marks", points: quantiles, colour: COLOURS.blue, size: 2.2, label: "Residuals" },
        ],
        caption: "Ends that bend away from the line are fat tails.",
      }),
      plot({
        title: "Mean excess",
        width: widths.half,
        height: 300,
        x: { label: "Threshold, in forecast σ" },
        y: { label: "Mean loss beyond it, in forecast σ", include: [0] },
        layers: [
          excess("long", { colour: COLOURS.blue, size: 2.8, label: "Long" }),
          excess("short", { colour: COLOURS.amber, shape: "diamond", size: 2.8, label: "Short" }),
        ],
        caption: "A rising straight line is a Pareto tail. The last points rest on as few as five losses.",
      }),
    ]),
  );
}
