"use strict";
const collator = new Intl.Collator(undefined, {numeric: true});

function sortBy(heading) {
  const table = heading.closest("table"), body = table.tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const order = heading.classList.contains("n")
    ? (a, b) => a.dataset.value - b.dataset.value
    : (a, b) => collator.compare(a.textContent, b.textContent);
  // Blank cells sort last in both directions.
  const blank = cell => cell.textContent === "";
  const cells = Array.from(body.rows, row => row.cells[heading.cellIndex]);
  cells.sort((a, b) => blank(a) || blank(b) ? blank(a) - blank(b) : sign * order(a, b));
  body.append(...cells.map(cell => cell.parentElement));
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
