// The model's text: a plain textarea over a copy of its lines, which carries their numbers and their errors.

import { element } from "./page.js";

export class Editor {
  constructor(panel, onInput) {
    this.area = panel.querySelector("textarea");
    this.lines = panel.querySelector(".lines");
    this.list = panel.querySelector("#problems");
    this.problems = [];
    this.area.addEventListener("input", () => {
      this.copy();
      onInput(this.area.value);
    });
    for (const kind of ["keyup", "click", "focus", "blur"]) this.area.addEventListener(kind, () => this.explain());
  }

  set text(text) {
    if (this.area.value !== text) {
      this.area.value = text;
      this.area.setSelectionRange(0, 0);
    }
    this.copy();
  }

  copy() {
    const lines = this.area.value.split("\n");
    const rows = [...this.lines.children];
    for (const row of rows.slice(lines.length)) row.remove();
    lines.forEach((line, index) => {
      const row = rows[index] ?? this.lines.appendChild(element("div"));
      if (row.textContent !== line) row.textContent = line;
    });
  }

  /** Marks the problems at their lines, and lists them. */
  mark(problems) {
    this.problems = problems;
    for (const row of this.lines.querySelectorAll(".wrong")) row.className = "";
    const byLine = new Map();
    for (const { line, cause, mend } of problems) byLine.set(line, [...(byLine.get(line) ?? []), `${cause} ${mend}`]);
    for (const [line, reasons] of byLine) {
      const row = line && this.lines.children[line - 1];
      if (!row) continue;
      row.className = "wrong";
      row.dataset.reason = reasons.join("\n");
    }
    const item = ({ line, where, cause, mend }) => {
      const words = element("span", {}, cause, " ", element("span", { className: "mend" }, mend));
      return element("li", {}, element("button", { type: "button", onclick: () => this.jump(line) }, element("b", {}, where), " ", words));
    };
    this.list.replaceChildren(...problems.map(item));
    this.list.hidden = !problems.length;
    this.area.ariaInvalid = String(problems.length > 0);
    this.explain();
  }

  /** Opens the reason below the line that has the cursor. */
  explain() {
    this.lines.querySelector(".open")?.classList.remove("open");
    if (!this.problems.length || document.activeElement !== this.area) return;
    const row = this.lines.children[this.area.value.slice(0, this.area.selectionStart).split("\n").length - 1];
    if (row?.classList.contains("wrong")) row.classList.add("open");
  }

  jump(line = this.problems[0]?.line) {
    const index = Math.min(line ?? 1, this.lines.children.length) - 1;
    const start = this.area.value.split("\n", index).reduce((sum, text) => sum + text.length + 1, 0);
    this.area.setSelectionRange(start, start);
    this.area.focus({ preventScroll: true });
    this.lines.children[index].scrollIntoView({ block: "center" });
    this.explain();
  }
}
