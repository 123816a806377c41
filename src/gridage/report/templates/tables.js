// A click on a header sorts its table. A table that is too wide for the screen becomes a list of cards.

const inOrder = new Intl.Collator("en", { numeric: true });

// A number, words, or null for an empty cell.
function sortKey(cell) {
  if (cell.dataset.order) return Number(cell.dataset.order);
  const text = cell.firstChild?.textContent ?? "–";
  if (text === "–") return null;
  const number = text.replaceAll(",", "").replace("−", "-").match(/(-?\d+\.?\d*(?:e[-+]\d+)?)\s?(million|billion)?/);
  if (cell.classList.contains("w") || !number) return text;
  return number[1] * ({ million: 1e6, billion: 1e9 }[number[2]] ?? 1);
}

// A heading is no <button>, since Chromium leaves those out when it repeats a heading on the next page.
document.addEventListener("keydown", (event) => {
  if (!event.target.matches?.(".grid th > span") || !["Enter", " "].includes(event.key)) return;
  event.preventDefault();
  event.target.click();
});

document.addEventListener("click", (event) => {
  const header = event.target.closest?.(".grid th");
  if (!header) return;
  const was = header.getAttribute("aria-sort");
  const rising = was ? was === "descending" : header.classList.contains("w");
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const body = header.closest("table").tBodies[0];
  const rows = [...body.rows].map((row) => ({ row, key: sortKey(row.cells[header.cellIndex]) }));
  rows.sort(({ key: a }, { key: b }) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return (rising ? 1 : -1) * (typeof a === "number" && typeof b === "number" ? a - b : inOrder.compare(a, b));
  });
  body.append(...rows.map(({ row }) => row));
});

function fitTables() {
  const grids = [...document.querySelectorAll(".grid")];
  grids.forEach((grid) => grid.classList.remove("cards"));
  for (const grid of grids.filter((each) => each.querySelector("table").offsetWidth > each.clientWidth + 1)) {
    const table = grid.querySelector("table");
    const labels = [...table.tHead.rows[0].cells].map((header) => header.innerText.trim().replace("\n", ", "));
    for (const cell of table.querySelectorAll("td")) {
      const text = cell.firstChild?.textContent ?? "–";
      cell.dataset.label = labels[cell.cellIndex];
      cell.classList.toggle("long", text.length > 40);
      cell.classList.toggle("none", text === "–");
    }
    grid.classList.add("cards");
  }
}
fitTables();
addEventListener("resize", fitTables);
// Printing opens every fold at once, and the tables are then fitted only once.
let fitting;
document.addEventListener("toggle", () => {
  cancelAnimationFrame(fitting);
  fitting = requestAnimationFrame(fitTables);
}, true);
