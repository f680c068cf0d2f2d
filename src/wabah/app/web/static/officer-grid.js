// A window on a sheet as a table. It is one stop for Tab; arrows move in it.

import { $ } from "./officer-state.js";
import { element } from "./page.js";

const table = $("grid").firstElementChild;
const NUMBER = /^[-\d.,% ]+$/;
let slots = []; // the cell at each shown row and column, the heads included; a merged one is in several

/** A cell, which knows the heads of its `row` and `column`; or else the address `to` which it opens a gap. */
function cell(tag, className, about, ...children) {
  return Object.assign(element(tag, { className, tabIndex: -1 }, ...children), { about });
}

function head(line, about, scope) {
  const made = cell("th", `is-${line.kind}`, about, element("b", {}, line.at), " ", element("small", {}, line.label));
  made.classList.toggle("pinned", Boolean(line.pin));
  return Object.assign(made, { scope, ariaHasPopup: "dialog" });
}

function bodyCell(content, row, column, fault) {
  if (content === "") return cell("td", "gap", { to: column.to }, "…");
  const [rowSpan, colSpan] = content.span ?? [1, 1];
  const made = cell("td", `is-${content.kind}`, { row, column }, element("span", {}, content.text));
  made.classList.toggle("figure", NUMBER.test(content.text));
  made.classList.toggle("broad", colSpan > 5);
  made.classList.toggle("fault", column.at + row.at === fault);
  return Object.assign(made, rowSpan > 1 && { rowSpan }, colSpan > 1 && { colSpan }, content.text.length > 24 && { title: content.text });
}

export function drawGrid({ columns, rows, fault }) {
  const heads = columns.map((column) => (column.gap ? cell("th", "gap", { to: column.to }, column.gap) : head(column, { column }, "col")));
  slots = [[null, ...heads], ...rows.map(() => [])];
  const lines = rows.map((row, above) => {
    const own = slots[above + 1];
    if (row.gap) {
      const gap = Object.assign(cell("td", "gap", { to: row.to }, element("span", {}, `⋮ ${row.gap}`)), { colSpan: columns.length + 1 });
      own.push(...Array(gap.colSpan).fill(gap));
      return element("tr", {}, gap);
    }
    own[0] = head(row, { row }, "row");
    const cells = row.cells.flatMap((content, left) => {
      if (content === null) return [];
      const made = bodyCell(content, row, columns[left], fault);
      for (let down = 0; down < made.rowSpan; down++) {
        for (let across = 0; across < made.colSpan; across++) slots[above + 1 + down][left + 1 + across] = made;
      }
      return made;
    });
    return element("tr", {}, own[0], ...cells);
  });
  table.replaceChildren(element("thead", {}, element("tr", {}, element("td"), ...heads)), element("tbody", {}, ...lines));
  heads[0].tabIndex = 0;
}

/** The cell at a row's number and a column's letter; a head, if one of them is empty. */
export function cellAt(row, column) {
  const down = row ? slots.findIndex(([first]) => first?.about.row?.at === row) : 0;
  const across = column ? slots[0].findIndex((each) => each?.about.column?.at === column) : 0;
  return slots[down]?.[across];
}

/** Scrolls the grid, but not the page. */
export function reveal(target) {
  const [box, own] = [$("grid").getBoundingClientRect(), target.getBoundingClientRect()];
  const corner = table.rows[0].cells[0].getBoundingClientRect();
  if (own.top < corner.bottom || own.bottom > box.bottom) $("grid").scrollTop += target.scope === "col" ? 0 : own.top - corner.bottom - 2 * own.height;
  if (own.left < corner.right || own.right > box.right) $("grid").scrollLeft += target.scope === "row" ? 0 : own.left - corner.right;
}

/** `chosen` is called with a cell that was clicked, or on which Enter or the space bar was pressed. */
export function setUpGrid(chosen) {
  let [down, across] = [0, 1];
  table.onclick = ({ target }) => target.closest("th, td")?.about && chosen(target.closest("th, td"));
  table.addEventListener("focusin", ({ target }) => {
    for (const other of table.querySelectorAll('[tabindex="0"]')) other.tabIndex = -1;
    target.tabIndex = 0;
    if (slots[down]?.[across] === target) return;
    down = slots.findIndex((line) => line.includes(target));
    across = slots[down].indexOf(target);
  });
  table.onkeydown = (event) => {
    const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
    if (!step && event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    if (!step) return chosen(event.target);
    let [row, column] = [down, across];
    while (slots[row]?.[column] === event.target) [row, column] = [row + step[0], column + step[1]];
    if (!slots[row]?.[column]) return;
    [down, across] = [row, column];
    slots[row][column].focus();
    reveal(slots[row][column]);
  };
}
