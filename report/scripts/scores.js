// The leaderboard and the grid of tests.

import { html, note, section } from "./elements.js";
import { one, records } from "./rows.js";
import { confidence, digits, expected, MISSING, minus, percent, periodName, whole } from "./words.js";

const TESTS = {
  "Is the number of breaches right?": {
    binomial: "Exact binomial ★",
    kupiec: "Kupiec",
    kupiec_t: "Kupiec, signed",
    traffic_light: "Basel traffic light",
    tuff: "Time until first failure",
    j_geometric_uc: "Mean wait, geometric",
    j_laguerre_uc: "Mean wait, Laguerre",
  },
  "Are they independent?": { independence: "Christoffersen ★", weibull_duration: "Weibull durations ★" },
  "Both at once": {
    conditional_coverage: "Conditional coverage",
    dq: "Dynamic quantile",
    haas: "Haas",
    j_geometric_cc: "Law of waits, geometric",
    j_laguerre_cc: "Law of waits, Laguerre †",
  },
  "Is the ES right?": {
    acerbi_szekely_z1: "Acerbi-Székely Z1 ★",
    acerbi_szekely_z2: "Acerbi-Székely Z2",
    mcneil_frey: "McNeil-Frey",
    du_escanciano_uc: "Du-Escanciano, mean",
    du_escanciano_cc: "Du-Escanciano, lags",
    e_backtest: "E-backtest",
    embrechts: "Embrechts (ES error)",
  },
};

const VERDICT_SIGNS = { passes: "✓", "too few observations": "?" };

export const noBacktests = ({ about }) =>
  note(about.recommended ? "No forecast has an outcome to test yet." : "The backtests have not run yet.");

export const standings = (data, { period, level, side }) => records(one(data.leaderboard, { period, level, side }));
export const scope = ({ level, side, period }) => `${confidence(level)}, ${side}, ${periodName(period)}`;

export function leaderboardSection(data, view) {
  const rows = standings(data, view);
  if (!rows.length) return section("leaderboard", "Leaderboard", scope(view), noBacktests(data));
  const next = (model) => records(one(data.next, { model, level: view.level, side: view.side }))[0] ?? {};
  const numbers = {
    Breaches: (s) => whole(s.hits),
    "Hit rate": (s) => percent((100 * s.hits) / s.n),
    "FZ0 loss": (s) => (s.fz0_e4 == null ? MISSING : minus((s.fz0_e4 / 1e4).toFixed(4))),
    "Quantile loss, bp": (s) => digits(s.quantile_loss, 4),
    "Among the best": (s) => (s.in_confidence_set == null ? MISSING : s.in_confidence_set ? "yes" : "no"),
    "Next VaR": (s) => percent(next(s.model).value_at_risk),
    "Next ES": (s) => percent(next(s.model).expected_shortfall),
  };
  const head = html(
    "tr",
    {},
    ["Rank", "Model", "Verdict"].map((name) => html("th", {}, name)),
    Object.keys(numbers).map((name) => html("th", { class: "number" }, name)),
  );
  const body = rows.map((s) =>
    html(
      "tr",
      { class: s.model === view.model ? "chosen" : null },
      html("td", {}, s.rank),
      html("td", { class: "tight" }, s.model, s.model === data.about.recommended && html("small", {}, "recommended")),
      html("td", { class: "verdict" }, `${VERDICT_SIGNS[s.verdict] ?? "✕"} ${s.verdict}`),
      Object.values(numbers).map((value) => html("td", { class: "number" }, value(s))),
    ),
  );
  return section(
    "leaderboard",
    "Leaderboard",
    scope(view),
    html("div", { class: "scroll" }, html("table", {}, html("thead", {}, head), html("tbody", {}, body))),
    note(
      `${whole(rows[0].n)} forecasts each, with ${expected(rows[0].n * view.level)} breaches expected. Lower losses are better. `,
      "“Among the best” is the 90% model confidence set. ",
      "A verdict says only whether a test finds a fault, however small, so on a long sample a usable model can fail one. The grade above also weighs the fault's size. ",
      data.about.periods_left_out > 0 &&
        `To keep this page small, the oldest ${data.about.periods_left_out} periods are only in the warehouse.`,
    ),
  );
}

function testCell(test, value) {
  const cell = (text, state = "") => html("td", { class: `number ${state}` }, text);
  if (value == null) return cell(MISSING);
  if (test === "embrechts") return cell(percent(value));
  if (test === "traffic_light")
    return cell(["green", "▲ yellow", "✕ red"][value - 1], ["", "warning", "error"][value - 1]);
  const text = value < 0.001 ? "<.001" : value.toFixed(3).replace(/^0/, "");
  return value < 0.02 ? cell(`✕ ${text}`, "error") : value < 0.05 ? cell(`▲ ${text}`, "warning") : cell(text);
}

export function testGrid(data, view) {
  const order = standings(data, view.side === "time" ? { ...view, side: "long" } : view).map(
    (standing) => standing.model,
  );
  const models = records(one(data.tests, { period: view.period, level: view.level, side: view.side })).sort(
    (a, b) => order.indexOf(a.model) - order.indexOf(b.model),
  );
  if (!models.length) return noBacktests(data);
  const groups = Object.entries(TESTS).slice(0, view.side === "time" ? -1 : undefined);
  const head = html(
    "tr",
    {},
    html("th", {}, "p-value"),
    models.map(({ model }) =>
      html("th", { class: `number ${model === view.model ? "chosen" : ""}` }, html("span", {}, model)),
    ),
  );
  const body = groups.map(([question, tests]) => [
    html("tr", { class: "group" }, html("th", { colspan: models.length + 1 }, question)),
    Object.entries(tests).map(([test, name]) =>
      html(
        "tr",
        { "data-test": test },
        html("th", {}, view.side === "time" ? name.replace(" ★", "") : name, " ", html("code", {}, test)),
        models.map((found) => testCell(test, found[test])),
      ),
    ),
  ]);
  const table = html(
    "table",
    { class: models.length > 6 ? "grid wide" : "grid", style: `--cell: ${Math.min(20, 68 / models.length)}%` },
    html("thead", {}, head),
    html("tbody", {}, body),
  );
  return [
    html("div", { class: "scroll" }, table),
    note(
      "A small p-value speaks against the model: ✕ is below 2%, ▲ below 5%. ",
      "A dash could not be computed, and is not a pass. † Rejects right models in long samples. ",
      data.about.overlaps &&
        "These forecasts overlap. Kupiec's ratio, the binomial test and the traffic light allow for that, and the others read only forecasts that do not. ",
      view.side !== "time" && "★ Decides the verdict; Christoffersen's test counts only where breaches cluster.",
    ),
  ];
}

export const testsSection = (data, view) => section("tests", "Tests", scope(view), testGrid(data, view));
