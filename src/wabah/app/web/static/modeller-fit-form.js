// What the counts are, and what is estimated. The server lists what the model offers.

import { element, word } from "./page.js";

const $ = (id) => document.getElementById(id);
const KINDS = ["incidence", "prevalence"];
const TYPED = { meaning: ["noise", "reporting", "origin", "start", "end"], estimation: ["starts", "draws", "particles"] };

/** `parameters` is null until the user changes the ticks that the server has suggested. */
export const blankChoices = () => ({ kind: null, incidence: null, prevalence: [], noise: "negbin", fit_reporting: false, parameters: null });

function tick({ name, label }, checked) {
  const words = element("span", {}, element("code", {}, name), " ", label);
  return element("label", { className: "tick" }, element("input", { type: "checkbox", value: name, checked }), words);
}

const ticked = (list) => [...list.querySelectorAll(":checked")].map((box) => box.value);

export class FitForm {
  /** `state.choices` holds the answers. `onChange` is called when the user has changed one. */
  constructor(state, onChange) {
    Object.assign(this, { state, offered: null, defaults: {} });
    for (const [id, names] of Object.entries(TYPED)) {
      $(id).onsubmit = (event) => event.preventDefault();
      $(id).onchange = ({ target }) => {
        const { choices } = state;
        if (names.includes(target.name) || target.name === "kind") choices[target.name] = target.value;
        if (target.name === "fit_reporting") choices.fit_reporting = target.checked;
        for (const kind of KINDS) if ($(`fit-${kind}`).contains(target)) choices[kind] = ticked($(`fit-${kind}`));
        if ($("unknowns").contains(target)) this.readUnknowns(target);
        this.reveal();
        onChange();
      };
    }
  }

  get kind() {
    const { kind } = this.state.choices;
    return KINDS.includes(kind) ? kind : this.offered?.observations.length ? "observations" : null;
  }

  /** Without the names that the model no longer has. */
  names(kind) {
    return (this.state.choices[kind] ?? this.offered.cases).filter((name) => this.offered[kind].some((each) => each.name === name));
  }

  /** Null until the user has said what the counts are. */
  get meaning() {
    const { kind, offered } = this;
    if (!offered || !kind) return null;
    const { noise, fit_reporting, reporting = "", origin = "", start = "", end = "" } = this.state.choices;
    if (kind === "observations") return { kind, origin, start, end };
    const names = this.names(kind);
    return names.length ? { kind, names, noise, origin, start, end, ...(offered.own_reporting ? {} : { fit_reporting, reporting }) } : null;
  }

  get estimation() {
    const { parameters, starts = "", draws = "", particles = "" } = this.state.choices;
    const known = ([name]) => this.rows().some((each) => each.name === name);
    return { parameters: parameters && Object.fromEntries(Object.entries(parameters).filter(known)), starts, draws, particles };
  }

  /** The server may suggest an entry that has no slider. */
  rows() {
    const listed = this.offered?.unknowns ?? [];
    const more = Object.keys(this.defaults).filter((name) => !listed.some((each) => each.name === name));
    return [...listed, ...more.map((name) => ({ name, label: "" }))];
  }

  offer(offered) {
    this.offered = offered;
    const { choices } = this.state;
    $("fit-observations").replaceChildren(...offered.observations.map((said) => element("p", { className: "note" }, said)));
    $("kind-observations").hidden = !offered.observations.length;
    for (const kind of KINDS) $(`fit-${kind}`).replaceChildren(...offered[kind].map((each) => tick(each, this.names(kind).includes(each.name))));
    for (const radio of $("meaning").elements.kind) radio.checked = radio.value === this.kind;
    for (const [id, names] of Object.entries(TYPED)) for (const name of names) $(id).elements[name].value = choices[name] ?? "";
    $("meaning").elements.fit_reporting.checked = choices.fit_reporting;
    this.suggest(this.defaults);
  }

  /** `defaults` has the bounds of what is ticked at first. Those come first in the list. */
  suggest(defaults) {
    this.defaults = defaults;
    const own = this.state.choices.parameters;
    const isTicked = ({ name }) => Object.hasOwn(own ?? defaults, name);
    const row = (each) => {
      const end = (side, index) =>
        element("input", { type: "text", value: own?.[each.name]?.[index] ?? "", placeholder: defaults[each.name]?.[index] ?? "", ariaLabel: `${each.name}: ${word(side)}`, maxLength: 30, autocomplete: "off" });
      const bounds = element("div", { className: "bounds" }, word("between"), end("lowest", 0), "–", end("highest", 1));
      return element("div", {}, tick(each, isTicked(each)), bounds);
    };
    const rows = this.rows();
    // A list that is being worked in stays as it is.
    if (!(own && $("unknowns").contains(document.activeElement))) $("unknowns").replaceChildren(...[...rows.filter(isTicked), ...rows.filter((each) => !isTicked(each))].map(row));
    this.reveal();
  }

  readUnknowns(changed) {
    if (changed.type === "text" && changed.value) for (const end of changed.parentNode.querySelectorAll("input")) end.value ||= end.placeholder;
    const rows = [...$("unknowns").children].map((row) => [...row.querySelectorAll("input")]).filter(([box]) => box.checked);
    this.state.choices.parameters = Object.fromEntries(rows.map(([box, low, high]) => [box.value, [low.value, high.value]]));
  }

  reveal() {
    for (const kind of ["observations", ...KINDS]) $(`fit-${kind}`).hidden = kind !== this.kind;
    $("reported").hidden = !KINDS.includes(this.kind);
    $("fraction").hidden = Boolean(this.offered?.own_reporting);
    $("own-reporting").hidden = !$("fraction").hidden;
    $("meaning").elements.reporting.disabled = this.state.choices.fit_reporting;
    $("advice").hidden = !$("advice").textContent || Boolean(this.state.choices.parameters);
  }
}
