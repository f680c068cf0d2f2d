// The sliders of the controls.

import { $, save, state } from "./officer-state.js";
import { element } from "./page.js";

let onChange;
let shown;

function set(changes) {
  Object.assign(state, changes);
  save();
  onChange();
}

function slider({ name, label, levels }) {
  const input = element("input", { type: "range", name, min: 0, max: levels.length - 1, defaultValue: 0, ariaLabel: label });
  const amount = element("b", { ariaHidden: "true" });
  const say = () => (amount.textContent = input.ariaValueText = levels[input.value].label);
  input.value = Math.max(0, levels.findIndex(({ value }) => value === state.plan[name]));
  input.oninput = () => {
    say();
    set({ plan: { ...state.plan, [name]: levels[input.value].value } });
  };
  say();
  return element("label", { className: "slider" }, label, amount, input);
}

/** Shows the sliders of a model, or none. They are made anew only for another model, so that a drag goes on. */
export function showPlan({ controls = [], weather }) {
  if (shown !== JSON.stringify(controls)) $("sliders").replaceChildren(...controls.map(slider));
  shown = JSON.stringify(controls);
  $("plan").hidden = !controls.length;
  $("target").parentNode.hidden = !controls.length;
  $("target").value = state.target;
  if (weather !== undefined) $("weather").parentNode.hidden = !weather && !state.weather;
  $("weather").checked = state.weather;
}

export function setUpPlan(changed) {
  onChange = changed;
  $("plan").onreset = (event) => {
    event.preventDefault();
    const controls = JSON.parse(shown);
    set({ plan: {} });
    $("sliders").replaceChildren(...controls.map(slider));
  };
  $("target").onchange = ({ target }) => set({ target: Number(target.value) });
  $("weather").onchange = ({ target }) => set({ weather: target.checked });
  showPlan({});
}
