"use strict";
// Sorting a table by a column.

/**
 * @param {HTMLTableCellElement} heading
 * @param {"ascending"|"descending"} order
 */
function sortBy(heading, order) {
  const sign = order === "ascending" ? 1 : -1;
  for (const other of heading.parentNode.children) other.ariaSort = null;
  heading.ariaSort = order;
  const body = heading.closest("table").tBodies[0];
  const rows = [...body.rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    const [x, y] = [a.dataset.value, b.dataset.value];
    if (x && y) return sign * (x - y);
    if (x || y) return x ? -1 : 1; // Rows without a value stay last.
    return (
      sign * a.firstChild?.textContent.localeCompare(b.firstChild?.textContent ?? "", undefined, { numeric: true })
    );
  });
  body.append(...rows);
}

onEach(".sortable th", "click", (heading) =>
  sortBy(heading, heading.ariaSort === "ascending" ? "descending" : "ascending"),
);
