"use strict";
// Sorting and filtering. Without this script, the page shows every row in its first order.
const FIRST_ROWS = 50;
const collator = new Intl.Collator("en", { numeric: true });

function element(name, properties) {
  return Object.assign(document.createElement(name), properties);
}

function compare(a, b) {
  return "key" in a.dataset && "key" in b.dataset
    ? a.dataset.key - b.dataset.key
    : collator.compare(a.textContent, b.textContent);
}

function makeSortable(table, afterwards) {
  const heads = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows];
  heads.forEach((head, column) => {
    // Not a button: Chromium prints those blank when a head repeats on later pages.
    head.tabIndex = 0;
    head.addEventListener("keydown", (event) => event.key === "Enter" && head.click());
    head.addEventListener("click", () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      heads.forEach((other) => other.removeAttribute("aria-sort"));
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const sorted = [...rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column]));
      sorted.forEach((row) => table.tBodies[0].append(row));
      afterwards();
    });
  });
}

function wordsOf(row) {
  const walker = document.createTreeWalker(row, NodeFilter.SHOW_TEXT);
  let text = "";
  while (walker.nextNode()) text += ` ${walker.currentNode.data}`;
  return text.toLowerCase();
}

// Returns the function that shows the rows which match.
function addFilter(table) {
  const input = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter" });
  const tally = element("output");
  const printed = element("span", { className: "words" });
  const more = element("button", { className: "more" });
  const bar = element("div", { className: "filter" });
  bar.append(input, tally, printed);
  table.parentNode.before(bar);
  table.parentNode.after(more);

  const texts = new Map([...table.tBodies[0].rows].map((row) => [row, wordsOf(row)]));
  let limit = FIRST_ROWS;
  const show = () => {
    const words = input.value.toLowerCase().split(/\s+/);
    let matches = 0;
    for (const row of [...table.tBodies[0].rows]) {
      row.hidden = !words.every((word) => texts.get(row).includes(word));
      row.classList.toggle("beyond", !row.hidden && ++matches > limit);
    }
    tally.textContent = `${matches} of ${texts.size}`;
    printed.textContent = input.value && `Filtered by “${input.value}”: ${tally.textContent}`;
    more.textContent = `Show all ${matches}`;
    more.hidden = matches <= limit;
  };
  input.addEventListener("input", show);
  more.addEventListener("click", () => {
    limit = Infinity;
    show();
  });
  show();
  return show;
}

for (const table of document.querySelectorAll("table")) {
  makeSortable(table, table.classList.contains("filtered") ? addFilter(table) : () => {});
}

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  unfolded.forEach((details) => (details.open = true));
});
addEventListener("afterprint", () => unfolded.forEach((details) => (details.open = false)));
