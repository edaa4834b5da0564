// The index: narrows its rows by name or to those that need attention, and sorts them by a column.
const [find, doubtful, found] = ["find", "doubtful", "found"].map((id) => document.getElementById(id));
const byName = new Intl.Collator("en", { numeric: true }).compare;

function narrow() {
  const words = find.value.toLowerCase().split(/\s+/);
  for (const row of document.querySelectorAll("[data-name]")) {
    const name = row.dataset.name.toLowerCase();
    row.hidden = !words.every((word) => name.includes(word)) || (doubtful.checked && "clear" in row.dataset);
  }
  const subjects = [...document.querySelectorAll(".outlooks > tbody")];
  const shown = subjects.filter((subject) => !subject.hidden).length;
  found.textContent = shown < subjects.length ? `Showing ${shown} of ${subjects.length}.` : "";
}

// Names start from A, and numbers from the worst. A subject that lacks the number comes last either way.
function sortBy(heading) {
  const [table, key] = [heading.closest("table"), heading.dataset.sort];
  const rises = heading.ariaSort ? heading.ariaSort === "descending" : key === "name";
  const compare = key === "name" ? byName : (a, b) => a - b;
  const order = ({ dataset: a }, { dataset: b }) => !a[key] - !b[key] || (rises ? 1 : -1) * compare(a[key], b[key]);
  table.append(...[...table.tBodies].sort(order));
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = rises ? "ascending" : "descending";
}

for (const heading of document.querySelectorAll("[data-sort]"))
  heading.addEventListener("click", () => sortBy(heading));
for (const input of [find, doubtful]) input.addEventListener("input", narrow);
// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  for (const warnings of document.querySelectorAll("[data-check]:not(.info)")) warnings.open = true;
});
// Going back to the index restores what was typed.
addEventListener("pageshow", narrow);
