// A study's page: unpacks its numbers, and draws every section again when a choice or the width changes.

import { seasonalitySection, tailsSection } from "./diagnostics.js";
import { hitRatesSection } from "./hit_rates.js";
import { parametersSection } from "./parameters.js";
import { chartWidths } from "./plot.js";
import { leaderboardSection, testsSection } from "./scores.js";
import { returnsSection, waitsSection } from "./timeline.js";
import { confidence, periodName } from "./words.js";

const PRINTED_WIDTH = 880;

function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function fillMenus({ level, side, period, model }, about) {
  const offer = (select, values, label = String) =>
    select.append(...values.map((value) => new Option(label(value), value)));
  offer(level, about.levels, confidence);
  offer(side, about.is_book ? ["long"] : ["long", "short"]);
  offer(period, about.periods.length ? about.periods : ["all"], periodName);
  offer(model, about.models, (name) => (name === about.recommended ? `${name} (recommended)` : name));
  level.value = about.level;
  model.value = about.shown;
}

function start(data) {
  const { about } = data;
  const [form, holder] = ["choices", "sections"].map((id) => document.getElementById(id));
  const sections = [
    returnsSection,
    leaderboardSection,
    testsSection,
    hitRatesSection,
    about.is_event && waitsSection,
    seasonalitySection,
    !about.overlaps && tailsSection,
    parametersSection,
  ].filter(Boolean);
  let drawnWidth = 0;

  function draw(width) {
    const chosen = Object.fromEntries(new FormData(form));
    const view = { ...chosen, level: Number(chosen.level), widths: chartWidths(width) };
    holder.replaceChildren(...sections.map((build) => build(data, view)));
    drawnWidth = width;
  }
  const fit = () => holder.clientWidth === drawnWidth || draw(holder.clientWidth);
  fillMenus(form.elements, about);
  form.addEventListener("change", () => draw(holder.clientWidth));
  addEventListener("resize", () => matchMedia("print").matches || fit());
  addEventListener("beforeprint", () => draw(PRINTED_WIDTH));
  addEventListener("afterprint", fit);
  fit();
}

unpack(document.getElementById("data").textContent).then(start);
