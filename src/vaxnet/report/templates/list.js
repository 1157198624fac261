const table = document.getElementById("people");
const rows = Array.from(table.tBodies[0].rows);
const headings = Array.from(table.tHead.rows[0].cells);
const search = document.getElementById("search");
const collator = new Intl.Collator(undefined, { numeric: true });
const texts = new Map(
  rows.map((row) => [row, Array.from(row.cells, (cell) => cell.textContent).filter((_, column) => column === 1 || column > 3).join("\n").toLowerCase()])
);

function filter() {
  const wanted = search.value.trim().toLowerCase();
  rows.forEach((row) => { row.hidden = !texts.get(row).includes(wanted); });
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("count").textContent =
    `${shown.toLocaleString("en")} of ${rows.length.toLocaleString("en")} shown`;
}

function sortBy(heading, column) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const value = (row) => row.cells[column].dataset.value ?? row.cells[column].textContent;
  const compare = heading.classList.contains("number")
    ? (a, b) => value(a) - value(b)
    : (a, b) => collator.compare(value(a), value(b));
  headings.forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  table.tBodies[0].append(...rows.slice().sort((a, b) => sign * compare(a, b)));
}

search.addEventListener("input", filter);
headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(heading, column)));
filter();
