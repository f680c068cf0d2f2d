// The reader's question, the answers given so far, and the other reading options.

import { element, entry, word } from "./page.js";

const $ = (id) => document.getElementById(id);
const MOST_RADIOS = 8;

/** Fills a list. Its values may be of any type, so each option holds its position. */
export function fill(select, choices, value) {
  select.replaceChildren(...choices.map(({ label }, index) => new Option(label, index)));
  select.selectedIndex = Math.max(0, choices.findIndex((choice) => choice.value === value));
  select.chosen = () => choices[select.selectedIndex].value;
}

/** A field's element, and a function that gives its value: null if nothing is chosen. */
function dropDown(field, blank, values) {
  const select = element("select", { name: field.name });
  fill(select, [{ value: null, label: blank }, ...field.choices], values[0]);
  return [element("label", { className: "field" }, element("span", {}, field.label), select), select.chosen];
}

function tickList(field, values) {
  const type = field.several ? "checkbox" : "radio";
  const inputs = field.choices.map(({ value }) => element("input", { type, name: field.name, checked: values.includes(value) }));
  const labels = inputs.map((input, index) => element("label", { className: "tick" }, input, field.choices[index].label));
  const read = () => {
    const ticked = field.choices.filter((_, index) => inputs[index].checked).map(({ value }) => value);
    return !ticked.length ? null : field.several ? ticked : ticked[0];
  };
  return [element("div", { className: "ticks" }, ...labels), read];
}

function showQuestion({ problem, question, sheet }, answer) {
  const form = $("question");
  form.hidden = !problem;
  if (!problem) return;
  const fault = !question || question.perhaps;
  form.classList.toggle("fault", fault);
  form.querySelector("h2").textContent = word(fault ? "cannot_read" : "one_question");
  $("problem").textContent = problem;
  $("perhaps").hidden = !question?.perhaps;
  $("hint").textContent = question?.hint ?? "";
  $("mend").hidden = !sheet || !fault;
  form.querySelector("button").hidden = !question;
  if (!question) return $("choices").replaceChildren();
  const ticked = question.several || question.choices.length <= MOST_RADIOS;
  const [list, read] = ticked ? tickList(question, []) : dropDown(question, word("choose"), []);
  $("choices").replaceChildren(ticked ? element("fieldset", {}, element("legend", {}, question.label), list) : list);
  const first = list.querySelector("input, select");
  form.oninput = () => first.setCustomValidity("");
  form.onsubmit = (event) => {
    event.preventDefault();
    if (read() !== null) return answer({ [question.name]: read() });
    first.setCustomValidity(word("choose_one"));
    first.reportValidity();
  };
}

function showFold(fields, given, answer) {
  const form = $("fold").querySelector("form");
  const made = fields.map((field) => {
    if (!field.several) return [field, ...dropDown(field, word("automatic"), given(field))];
    const [list, read] = tickList(field, given(field));
    const group = element("fieldset", { ariaLabel: field.label }, list);
    return [field, element("details", { open: given(field).length > 0 }, element("summary", {}, field.label), group), read];
  });
  const nodes = (several) => made.filter(([field]) => field.several === several).map(([, node]) => node);
  form.querySelector(".fields").replaceChildren(...nodes(false));
  form.querySelector(".lists").replaceChildren(...nodes(true));
  form.onsubmit = (event) => {
    event.preventDefault();
    answer(Object.fromEntries(made.map(([field, , read]) => [field.name, read()])));
  };
  $("fold").hidden = !fields.length;
  $("fold").open = false;
}

function showAnswers(fields, given, answer) {
  const entries = fields.filter((field) => given(field).length).map((field) => {
    const labels = field.choices.filter(({ value }) => given(field).includes(value)).map(({ label }) => label);
    const change = () => {
      $("fold").open = true;
      const control = $("fold").querySelector(`[name="${field.name}"]`);
      control.closest("details").open = true;
      control.focus();
    };
    return entry(`${field.label}: ${labels.join(", ")}`, { change, remove: () => answer({ [field.name]: null }) });
  });
  $("answers").querySelector("ul").replaceChildren(...entries);
  $("answers").hidden = !entries.length;
}

/** Shows what a view has said of files that were read with the options `reading`. `onAnswers` gets them all when one has changed. */
export function showReading(data, reading, onAnswers) {
  const given = (field) => [reading[field.name] ?? []].flat();
  const answer = (changes) => onAnswers(Object.fromEntries(Object.entries({ ...reading, ...changes }).filter(([, value]) => value !== null)));
  showQuestion(data, answer);
  showFold(data.form ?? [], given, answer);
  showAnswers(data.form ?? [], given, answer);
}
