// Unpacks the page's numbers, and draws every section again when a choice changes.
async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function start(data) {
  const { about } = data;
  const form = document.getElementById("choices");
  const { level, side, period, model } = form.elements;
  const offer = (select, values, label = String) => select.append(...values.map((value) => new Option(label(value), value)));
  offer(level, about.levels, confidence);
  offer(side, about.is_book ? ["long"] : ["long", "short"]);
  offer(period, about.periods.length ? about.periods : ["all"], periodName);
  offer(model, about.models);
  level.value = about.level;
  const sections = [returnsSection, leaderboardSection, testsSection, hitRatesSection, about.is_event && waitsSection,
    seasonalitySection, !about.overlaps && tailsSection, parametersSection].filter(Boolean);
  let modelIsChosen = false;

  function draw() {
    // Until the reader picks a model, it is the one whose forecast heads the page.
    if (!modelIsChosen) model.value = one(about.shown, { level: +level.value, side: side.value })?.model ?? about.models[0];
    const view = { level: +level.value, side: side.value, period: period.value, model: model.value };
    document.getElementById("verdict").replaceChildren(verdictBadge(one(standings(data, view), { model: view.model })?.verdict));
    document.getElementById("sections").replaceChildren(...sections.map((build) => build(data, view)));
  }
  form.onchange = (event) => {
    modelIsChosen ||= event.target === model;
    draw();
  };
  draw();
}

unpack(document.getElementById("data").textContent).then(start);
