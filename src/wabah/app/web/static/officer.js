// The officer's page: six steps, each of which shows one view of the same files.

import { pinAxes } from "./officer-axes.js";
import { setUpFiles, checkHeld } from "./officer-files.js";
import { linkPlaces, offer, setUpOptions, showOptions } from "./officer-options.js";
import { setUpPlan, showPlan } from "./officer-plan.js";
import { showReading } from "./officer-reading.js";
import { leaveSheet, setUpSheet, sheetWindow, showSheet } from "./officer-sheet.js";
import { $, findingFields, hasData, modelFields, population, save, setReading, state, tableFields } from "./officer-state.js";
import { tabs } from "./page.js";
import { Work } from "./work.js";

const key = JSON.stringify;
const planFields = () => ({ ...modelFields(), plan: state.plan, target: state.target });
const briefFields = () => ({ ...planFields(), show: "brief", area: state.area });
const comparedFields = () => ({ ...findingFields(), every_place: state.everyPlace });
let ready = false; // the files have been read
let origin; // the element from which they were asked to be read again
let opening; // the part of the sheet that was in view then

/**
 * A region that shows a view of the present choices. While the `basis` of its fields is the same, what it shows stays,
 * dimmed, and running work may finish before the next begins, which keeps the worker and its results. On another
 * basis the region is emptied at once.
 */
class Step {
  constructor(region, view, fields, onAnswer = () => {}, basis = fields) {
    Object.assign(this, { work: new Work(region, checkHeld), view, fields, onAnswer, basis });
  }

  /** Forgets what no longer follows from the choices. */
  prune() {
    if (this.based === undefined || this.based === key(this.basis())) return;
    this.based = this.asked = this.running = undefined;
    this.work.clear();
    this.work.region.dispatchEvent(new Event("emptied"));
  }

  async update() {
    this.prune();
    const asked = key(this.fields());
    if (this.asked === asked || this.running) return;
    [this.asked, this.based] = [asked, key(this.basis())];
    const running = this.work.run(this.view, this.fields(), ({ data }) => this.onAnswer(data), () => this.update());
    this.running = running;
    const answer = await running;
    if (this.running !== running) return;
    this.running = undefined;
    if (answer) return this.update();
    this.asked = undefined;
  }
}

const steps = {
  cases: new Step($("reading"), "cases", () => ({ ...tableFields(), place: state.place, window: opening }), tableRead, tableFields),
  klb: new Step($("klb"), "klb", () => ({ ...findingFields(), population: population() }), () => linkPlaces($("klb"))),
  trend: new Step($("trend"), "trend", comparedFields),
  forecast: new Step($("forecast"), "forecast", comparedFields),
  controls: new Step($("controls"), "policy", planFields, showPlan, modelFields),
  brief: new Step($("preview"), "policy", briefFields, undefined, modelFields),
};
const downloads = { csv: new Work($("csv"), checkHeld), toml: new Work($("layout"), checkHeld), brief: new Work($("saving"), checkHeld) };
const show = tabs($("steps"), (step) => {
  if (ready) state.step = step;
  save();
  refresh();
});

function refresh() {
  for (const step of Object.values(steps)) step.prune();
  showOptions(ready);
  if (!ready) return;
  // The controls and the brief rest on one calibration, so each waits for the other's.
  const other = { controls: steps.brief, brief: steps.controls }[state.step];
  if (!other?.running) return steps[state.step].update();
  steps[state.step].asked = undefined;
  steps[state.step].work.wait(other.running, refresh);
}

function setReady(value) {
  ready = value;
  for (const tab of $("steps").querySelectorAll("button:not(:first-child)")) tab.disabled = !ready;
}

function tableRead(data) {
  const fresh = !ready;
  if (fresh) {
    showReading(data, reread);
    setReady(Boolean(data.places));
    if (ready) offer(data);
    else state.step = "cases";
  }
  if (ready) linkPlaces($("counts"));
  if (!fresh) return;
  show(state.step);
  const kept = showSheet(data.sheet);
  if (state.step !== "cases") origin?.focus();
  else if (!kept && document.activeElement !== document.body) $(ready ? "account" : "question").focus();
}

/** Starts from the files again. The sheet stays in view, unless they are other files. */
function read(sameFiles = false) {
  leaveSheet(sameFiles);
  opening = sheetWindow();
  setReady(false);
  for (const work of Object.values(downloads)) work.clear();
  showReading({}, reread);
  $("area").value = state.area;
  $("reading").hidden = !hasData();
  show("cases");
  steps.cases.asked = undefined;
  if (hasData()) steps.cases.update();
  else steps.cases.prune();
}

function reread(reading) {
  origin = document.activeElement;
  setReading(reading);
  $("cases").hidden = false;
  $("cases").focus({ preventScroll: true });
  read(true);
}

function go(step) {
  show(step);
  $(`tab-${step}`).focus();
}

function download(kind) {
  if (kind in downloads) return downloads[kind].run("cases", { ...tableFields(), download: kind });
  const running = steps.controls.running ?? steps.brief.running;
  if (running) return downloads.brief.wait(running, () => download(kind));
  return downloads.brief.run("policy", { ...briefFields(), download: kind });
}

function optionChanged() {
  downloads.brief.clear();
  refresh();
}

setUpFiles(read, () => show("cases"));
setUpOptions(optionChanged, reread);
setUpSheet(reread);
setUpPlan(optionChanged);
$("controls").addEventListener("emptied", () => showPlan({}));
for (const button of document.querySelectorAll("[data-next]")) button.onclick = () => go(button.dataset.next);
for (const button of document.querySelectorAll("[data-download]")) button.onclick = () => download(button.dataset.download);
$("area").oninput = ({ target }) => {
  state.area = target.value;
  save();
};
$("area").onchange = refresh;
show("cases");
if (hasData()) read();
pinAxes(document.getElementById("main"));
