// The sliders. The server says at which values each one stops, and where it stands.

import { element, word } from "./page.js";

const FEW = 12; // with more, there is a box to find one

class Row {
  /** `onSet` gets the new value as text, or null to go back to the model's. */
  constructor({ name, label, unit }, id, onSet) {
    const title = label ? `${label} (${name})` : name;
    this.words = title.toLowerCase();
    this.range = element("input", { type: "range", id, min: 0, step: 1, ariaLabel: title });
    this.box = element("input", { type: "text", ariaLabel: `${title}: ${word("value")}`, maxLength: 1000, autocomplete: "off", spellcheck: false });
    this.reset = element("button", { type: "button", title: word("reset"), ariaLabel: `${word("reset")}: ${title}` });
    this.scale = element("small", { className: "scale" });
    this.error = element("p", { className: "error", id: `${id}-error`, hidden: true });
    this.box.setAttribute("aria-describedby", this.error.id);
    const caption = element("label", { htmlFor: id }, element("code", {}, name), " ", label, " ", element("small", {}, unit));
    this.node = element("div", { className: "slider" }, caption, this.range, this.box, this.reset, this.scale, this.error);
    this.node.dataset.name = name;

    const set = (value) => {
      this.typing = false;
      this.node.classList.toggle("moved", value !== null);
      onSet(name, value);
    };
    this.range.oninput = () => set((this.box.value = this.range.ariaValueText = this.stops[this.range.value]));
    this.box.oninput = () => (this.typing = true);
    this.box.onchange = () => set(this.box.value.trim() || null);
    this.box.onblur = () => (this.typing = false);
    this.reset.onclick = () => {
      this.range.focus();
      set(null);
    };
  }

  /** `own` is the text that the user has set, if any. */
  show({ stops, position, value, formula, logarithmic, error }, own) {
    // The stops stay as they are under a hand that is moving along them.
    const held = document.activeElement === this.range && own !== undefined && own === this.stops?.[this.range.value];
    if (!held) {
      this.stops = stops;
      this.range.max = stops.length - 1;
      this.range.value = position;
      this.range.ariaValueText = value;
      const middle = formula ? `= ${formula}` : logarithmic ? word("log_scale") : "";
      this.scale.replaceChildren(...[stops[0], middle, stops.at(-1)].map((text) => element("span", {}, text)));
    } else if (!formula && this.scale.children[1].textContent.startsWith("=")) this.scale.children[1].textContent = "";
    if (!this.typing) this.box.value = own ?? value;
    this.node.classList.toggle("moved", own !== undefined);
    this.box.ariaInvalid = String(Boolean(error));
    this.error.hidden = !error;
    this.error.textContent = error;
  }
}

export class Sliders {
  constructor(panel, onSet) {
    this.groups = [panel.querySelector("#parameters"), panel.querySelector("#counts")];
    this.find = panel.querySelector("#find");
    this.find.oninput = () => this.filter();
    this.onSet = onSet;
    this.rows = [];
  }

  show(sliders, values) {
    const layout = JSON.stringify(sliders.map(({ name, label, unit, is_count }) => [name, label, unit, is_count]));
    if (layout !== this.layout) {
      this.layout = layout;
      this.rows = sliders.map((slider, index) => new Row(slider, `slider-${index}`, this.onSet));
      for (const group of this.groups) group.replaceChildren();
      sliders.forEach((slider, index) => this.groups[Number(slider.is_count)].append(this.rows[index].node));
      this.find.hidden = sliders.length <= FEW;
      this.find.value = "";
      this.find.parentElement.scrollTop = 0;
      this.filter();
    }
    const own = new Map(Object.entries(values));
    sliders.forEach((slider, index) => this.rows[index].show(slider, own.get(slider.name)));
  }

  filter() {
    const sought = this.find.value.trim().toLowerCase();
    for (const row of this.rows) row.node.hidden = !row.words.includes(sought);
    for (const group of this.groups) group.parentElement.hidden = !group.querySelector(".slider:not([hidden])");
  }
}
