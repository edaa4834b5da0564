// Each estimate's path over the refits. It is for whoever maintains the model, so it is folded away.

import { stampTicks } from "./axes.js";
import { html, note, row } from "./elements.js";
import { COLOURS, plot } from "./plot.js";
import { where } from "./rows.js";
import { digits } from "./words.js";

// Only names that mean the same in every family of models.
const MEANINGS = [
  [/^mu$/, "The mean return."],
  [/^ar\d$/, "How much of an earlier return carries over."],
  [/^omega$/, "The constant in the recursion."],
  [/^alpha$/, "The reaction to the latest shock."],
  [/^beta$/, "How much of the last value is kept."],
  [/^gamma$/, "How differently falls and rises count."],
  [/^weight\d$/, "The weight of an average of recent activity, from the quickest (1) to the slowest."],
  [/^nu$/, "Degrees of freedom. Fewer mean fatter tails."],
  [/^u_/, "Where this side's tail begins."],
  [/^psi_/, "The width of this side's tail."],
  [/^xi_/, "The shape of this side's tail. Higher is fatter."],
];
const meaning = (name) => MEANINGS.find(([pattern]) => pattern.test(name))?.[1];

function estimatesTable(paths) {
  const line = (path) =>
    html(
      "tr",
      {},
      html("th", {}, path.parameter),
      html("td", { class: "number" }, digits(path.value[0], 6)),
      html("td", {}, meaning(path.parameter)),
    );
  return html("table", { class: "narrow" }, html("tbody", {}, paths.map(line)));
}

function pathChart(path, width) {
  const days = path.session.map((session) => Date.parse(session));
  return plot({
    title: path.parameter,
    caption: meaning(path.parameter),
    width,
    height: 130,
    x: { ticks: stampTicks(days, path.session) },
    y: {},
    layers: [
      {
        kind: "band",
        points: days.map((day, i) => [day, path.low[i], path.high[i]]),
        colour: COLOURS.sky,
        opacity: 0.4,
      },
      { kind: "line", points: days.map((day, i) => [day, path.value[i]]), colour: COLOURS.blue },
    ],
    tips: days.map((day, i) => [day, path.value[i], `${path.session[i]}\n${digits(path.value[i], 6)}`]),
  });
}

function estimates(paths, width) {
  if (!paths.length) return note("This model estimates nothing.");
  if (paths.every((path) => path.value.length === 1 && path.low[0] === path.high[0])) {
    return [note("The model was fitted once."), estimatesTable(paths)];
  }
  return [
    note(
      "Each chart follows one estimate from refit to refit, with any seasonality removed. A slow drift is usual. ",
      "A jump means that a crisis entered or left the window, or that the data say little about that parameter. ",
      "Neither counts towards the grade. Where a point stands for several refits, the shading is their range.",
    ),
    row(paths.map((path) => pathChart(path, width))),
  ];
}

export function parametersSection(data, { model, widths }) {
  const open = document.getElementById("parameters")?.getAttribute("open");
  return html(
    "details",
    { id: "parameters", open },
    html("summary", {}, `Parameters of ${model} over its refits`),
    estimates(where(data.parameters, { model }), widths.quarter),
  );
}
