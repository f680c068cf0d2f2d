// The options above the steps, and the tables from which a place can be chosen.

import { $, population, save, state } from "./officer-state.js";
import { element, word } from "./page.js";
import { fill } from "./reading.js";

let table; // what the view of the cases has said of the table
let onChange;

const aboutDisease = (counted) => ({ counted, disease: null, plan: {}, weather: false });

function set(changes) {
  Object.assign(state, changes);
  save();
  onChange();
}

/** Fills the lists from a table that has been read. */
export function offer(data) {
  table = data;
  const periods = data.periods.map((period) => ({ value: period, label: period }));
  for (const id of ["as-of", "week"]) fill($(id), [{ value: null, label: `${data.latest} (${word("latest")})` }, ...periods], state.asOf);
  for (const id of ["place", "shown-place"]) fill($(id), data.places, state.place);
  for (const id of ["counted", "shown-counted"]) fill($(id), data.counted.map((value) => ({ value, label: value })), state.counted);
  for (const input of document.querySelectorAll(".places input")) input.value = "";
  $("more").open = state.newDisease || state.sameMonth;
}

/** Shows the options that bear on the present step, at their values. */
export function showOptions(ready) {
  $("options").hidden = !ready || ["cases", "alerts"].includes(state.step);
  if (!ready) return;
  const at = table.places.findIndex(({ value }) => value === state.place);
  $("place").selectedIndex = $("shown-place").selectedIndex = at;
  $("shown-place").closest(".field").hidden = table.places.length < 2;
  $("as-of").selectedIndex = $("week").selectedIndex = table.periods.indexOf(state.asOf) + 1;
  $("counted").selectedIndex = $("shown-counted").selectedIndex = Math.max(0, table.counted.indexOf(state.counted));
  $("shown-counted").closest(".field").hidden = !table.counted.length;
  $("population").value = population() ?? "";
  $("population").setCustomValidity("");
  const named = table.counted.length ? (state.counted ?? table.counted[0]) : table.disease;
  fill($("disease"), [{ value: null, label: named ? `${named} (${word("from_files")})` : word("choose") }, ...table.diseases], state.disease);
  $("every-place").checked = state.everyPlace;
  $("new-disease").checked = state.newDisease;
  $("same-month").checked = state.sameMonth;
  const useless = {
    place: table.places.length < 2,
    counted: !table.counted.length,
    population: table.places[at].counted,
    "every-place": !table.many_places || state.place !== null,
  };
  for (const option of $("options").querySelectorAll("[data-steps]")) {
    option.hidden = !option.dataset.steps.split(" ").includes(state.step) || Boolean(useless[option.control?.id]);
  }
}

function filter(box) {
  const wanted = box.querySelector("input").value.trim().toLowerCase();
  const rows = [...box.querySelectorAll("tbody tr")];
  for (const row of rows) row.hidden = !row.cells[0].textContent.toLowerCase().includes(wanted);
  box.querySelector(".none-found").hidden = rows.some((row) => !row.hidden);
}

/** Turns the names in a region's table of places into buttons. The table is one stop for Tab; arrows move in it. */
export function linkPlaces(region) {
  const box = region.querySelector(".places");
  const byName = new Map(table.places.slice(1).map(({ value, label }) => [label, value]));
  for (const { cells: [cell] } of box.querySelectorAll("tbody tr")) {
    const place = byName.get(cell.textContent) ?? null;
    const onclick = () => {
      set({ place });
      region.focus({ preventScroll: true });
      ($("options").hidden ? region : $("options")).scrollIntoView();
    };
    cell.replaceChildren(element("button", { type: "button", tabIndex: -1, onclick }, cell.textContent));
    if (place === state.place) cell.parentNode.ariaCurrent = "true";
  }
  filter(box);
}

function moveAmongPlaces(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const buttons = [...event.currentTarget.querySelectorAll("tr:not([hidden]) button")];
  if (event.key === "Enter" && event.target.matches("input")) buttons[0]?.click();
  if (!step) return;
  event.preventDefault();
  buttons[buttons.indexOf(event.target) + step]?.focus();
}

/** Turns the later steps to a place and a disease, by their names. */
export function turnTo(name, disease) {
  const place = table.places.slice(1).find(({ label }) => label === name)?.value ?? null;
  Object.assign(state, { place }, table.counted.includes(disease) && disease !== state.counted ? aboutDisease(disease) : {});
}

/** `changed` is called when an option has changed. */
export function setUpOptions(changed) {
  onChange = changed;
  for (const id of ["place", "shown-place"]) $(id).onchange = ({ target }) => set({ place: target.chosen() });
  for (const id of ["as-of", "week"]) $(id).onchange = ({ target }) => set({ asOf: target.chosen() });
  $("disease").onchange = ({ target }) => set({ disease: target.chosen(), plan: {}, weather: false });
  for (const id of ["counted", "shown-counted"]) $(id).onchange = ({ target }) => set(aboutDisease(target.chosen()));
  $("every-place").onchange = ({ target }) => set({ everyPlace: target.checked });
  $("new-disease").onchange = ({ target }) => set({ newDisease: target.checked });
  $("same-month").onchange = ({ target }) => set({ sameMonth: target.checked });
  $("population").onchange = ({ target }) => {
    const typed = target.value.trim();
    // Either language's thousands are taken, but nothing that could be a decimal.
    const valid = /^(\d*|\d{1,3}([., ]\d{3})+)$/.test(typed);
    target.setCustomValidity(valid ? "" : word("population_invalid"));
    if (!target.reportValidity()) return;
    set({ populations: { ...state.populations, [state.place]: typed ? Number(typed.replace(/\D/g, "")) : null } });
  };
  for (const box of document.querySelectorAll(".places")) {
    box.oninput = () => filter(box);
    box.onkeydown = moveAmongPlaces;
  }
}
