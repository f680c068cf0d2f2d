// The sheet in the first step: moving about in it, the menu of roles, the pins and the account.

import { checkHeld } from "./officer-files.js";
import { cellAt, drawGrid, reveal, setUpGrid } from "./officer-grid.js";
import { $, state, tableFields } from "./officer-state.js";
import { element, entry, word } from "./page.js";
import { fill } from "./reading.js";
import { Work } from "./work.js";

const work = new Work($("window"), checkHeld);
const menu = $("roles");
let sheet; // as the server has described it
let view = {}; // the sheet and the address that the officer has asked for
let clicked; // the row and the column from which a role was chosen, and where the grid then stood on the screen
let reread;

export const sheetWindow = () => view;
const pins = () => state.reading.pins ?? [];
const swatch = (kind) => element("i", { className: `swatch is-${kind}` });

function setPins(changed, about = {}) {
  view = { ...view, sheet: sheet.index };
  clicked = { row: about.row?.at, column: about.column?.at, top: $("grid").getBoundingClientRect().top };
  reread({ ...state.reading, pins: changed });
}

/** The roles for one row or column. A pinned one can be given back to detection. */
function roleList(line, title, about) {
  const others = pins().filter((pin) => pin.file !== sheet.file || pin.sheet !== sheet.name || pin.at !== line.at);
  const button = (changed, properties, ...children) => {
    const onclick = () => {
      menu.close();
      setPins(changed, about);
    };
    return element("button", { type: "button", onclick, ...properties }, ...children);
  };
  const offer = ({ role, kind, label }) => {
    const pin = { file: sheet.file, sheet: sheet.name, at: line.at, role };
    return button([...others, pin], { ariaPressed: String(role === line.role) }, swatch(kind), label);
  };
  const [first, more] = sheet.menus[line.menu];
  const list = element("div", { role: "group", ariaLabel: title + line.at }, element("h3", {}, title + line.at));
  const reason = { fixed: "fixed", private_column: "private" }[line.menu];
  if (reason) list.append(element("p", { className: "note" }, word(reason)));
  list.append(...first.map(offer));
  if (more.length) {
    const fold = element("details", { open: more.some(({ role }) => role === line.role) }, element("summary", {}, word("more")));
    fold.append(...more.map(offer));
    list.append(fold);
  }
  if (line.pin) list.append(button(others, { className: "undo" }, `↶ ${word("automatic")}`));
  return list;
}

function openMenu(cell) {
  const { row, column } = cell.about;
  const lists = [column && roleList(column, word("column"), cell.about), row && roleList(row, word("row"), cell.about)];
  menu.replaceChildren(element("div", {}, ...lists.filter(Boolean)));
  menu.ariaLabel = (column?.at ?? "") + (row?.at ?? "");
  cell.focus();
  menu.showModal();
  const [at, own] = [cell.getBoundingClientRect(), menu.getBoundingClientRect()];
  const top = Math.max(8, Math.min(at.bottom, innerHeight - own.height - 8));
  const left = Math.max(8, Math.min(top < at.bottom ? at.right : at.left, document.documentElement.clientWidth - own.width - 8));
  Object.assign(menu.style, { top: `${top}px`, left: `${left}px`, maxHeight: `${innerHeight - top - 8}px` });
  menu.querySelector('[aria-pressed="true"]')?.focus();
}

function draw(described) {
  const moved = described.index !== sheet?.index;
  sheet = described;
  drawGrid(sheet);
  if (moved) $("grid").scrollTo(0, 0);
  fill($("which-sheet"), sheet.sheets, sheet.index);
  $("which-sheet").parentNode.hidden = sheet.sheets.length < 2;
  $("go").hidden = sheet.whole;
  $("masked").hidden = !sheet.masked;
  $("legend").replaceChildren(...sheet.legend.map(({ kind, label }) => element("li", {}, swatch(kind), label)));
  const fate = ({ kind, label, value }) => element("div", {}, element("dt", {}, swatch(kind), label), element("dd", {}, value));
  $("fates").replaceChildren(...sheet.account.map(fate));
  $("no-account").hidden = sheet.account.length > 0;
  const listed = sheet.pins.map((text, index) => entry(text, { undo: () => setPins(pins().filter((_, other) => other !== index)) }));
  $("pins").querySelector("ul").replaceChildren(...listed);
  $("pins").hidden = !listed.length;
  $("layout").hidden = !sheet.has_layout;
  return cellAt(sheet.found.row, sheet.found.column);
}

function move(to) {
  view = to;
  work.run("cases", { ...tableFields(), window: view, only_sheet: true }, ({ data }) => {
    const found = draw(data.sheet);
    if (!found) return;
    reveal(found);
    if (to.at) found.focus({ preventScroll: true });
  });
}

/** The files are about to be read again. What stands above the sheet keeps its height meanwhile. */
export function leaveSheet(sameFiles) {
  work.clear();
  $("sheet").inert = true;
  $("undo-last").hidden = !pins().length;
  $("outcome").style.minHeight = clicked && sameFiles ? `${$("outcome").offsetHeight}px` : "";
  if (sameFiles) return;
  [sheet, view, clicked] = [undefined, {}, undefined];
  $("sheet").hidden = true;
}

/** Shows the sheet of a new reading. Returns whether the officer is at work in it, and so has kept their place. */
export function showSheet(described) {
  const from = clicked;
  clicked = undefined;
  $("outcome").style.minHeight = "";
  $("sheet").inert = false;
  $("sheet").hidden = !described;
  if (!described) return false;
  const found = draw(described);
  if (!from && found) reveal(found);
  if (!from) return false;
  (cellAt(from.row, from.column) ?? cellAt("", "A")).focus({ preventScroll: true });
  scrollBy(0, $("grid").getBoundingClientRect().top - from.top);
  return true;
}

/** `onPins` gets all the reading options when a role has changed. */
export function setUpSheet(onPins) {
  reread = onPins;
  setUpGrid((cell) => (cell.about.to ? move({ sheet: sheet.index, at: cell.about.to }) : openMenu(cell)));
  $("which-sheet").onchange = ({ target }) => move({ sheet: target.chosen() });
  $("finder").onsubmit = (event) => {
    event.preventDefault();
    move({ sheet: sheet.index, at: $("go-to").value });
  };
  $("undo-last").onclick = () => reread({ ...state.reading, pins: pins().slice(0, -1) });
  menu.onclick = ({ target }) => target === menu && menu.close();
  menu.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const stops = [...menu.querySelectorAll("summary, button:not(details:not([open]) *)")];
    stops.at((stops.indexOf(event.target) + step) % stops.length)?.focus();
  };
}
