// The officer's page: the week's alerts, and steps that each show one more view of the same files.

import { alertFields, setUpAlerts, showAlerts, showCorrections } from "./officer-alerts.js";
import { pinAxes } from "./officer-axes.js";
import { checkHeld, openKept, setUpFiles } from "./officer-files.js";
import { linkPlaces, offer, setUpOptions, showOptions, turnTo } from "./officer-options.js";
import { setUpPlan, showPlan } from "./officer-plan.js";
import { leaveSheet, setUpSheet, sheetWindow, showSheet } from "./officer-sheet.js";
import { $, findingFields, habits, hasData, modelFields, population, save, saveHabits, setReading, state, tableFields } from "./officer-state.js";
import { tabs, word } from "./page.js";
import { showReading } from "./reading.js";
import { release } from "./uploads.js";
import { call, Work } from "./work.js";

const key = JSON.stringify;
const planFields = () => ({ ...modelFields(), plan: state.plan, target: state.target });
const briefFields = () => ({ ...planFields(), show: "brief", area: habits.area });
const comparedFields = () => ({ ...findingFields(), every_place: state.everyPlace });
let ready = false; // the files have been read
let origin; // the element from which they were asked to be read again
let waiting; // a file of boundaries that has not yet been matched to a table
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
  cases: new Step($("reading"), "cases", () => ({ ...tableFields(), counted: state.counted, place: state.place, window: opening }), tableRead, tableFields),
  alerts: new Step($("screen"), "alerts", alertFields, showAlerts),
  klb: new Step($("klb"), "klb", () => ({ ...findingFields(), population: population() }), () => linkPlaces($("klb"))),
  trend: new Step($("trend"), "trend", comparedFields),
  forecast: new Step($("forecast"), "forecast", comparedFields),
  controls: new Step($("controls"), "policy", planFields, showPlan, modelFields),
  brief: new Step($("preview"), "policy", briefFields, undefined, modelFields),
};
const tidy = new Work($("csv"), checkHeld);
const downloads = { csv: tidy, xlsx: tidy, toml: new Work($("layout"), checkHeld), brief: new Work($("saving"), checkHeld) };
const [bulletin, keeping, mapping] = ["bulletin", "keeping", "mapping"].map((id) => new Work($(id), checkHeld));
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

function showOutcome(data) {
  showReading(data, state.reading, reread);
  $("details").hidden = $("fold").hidden;
  $("account").hidden = $("notes").hidden = $("counts").hidden = !data.places;
}

function tableRead(data) {
  const fresh = !ready;
  if (fresh) {
    showOutcome(data);
    setReady(Boolean(data.places));
    if (ready) offer(data);
    else state.step = "cases";
    if (ready && state.keep) keep(true);
    if (ready && waiting) locate();
  }
  if (ready) linkPlaces($("counts"));
  if (!fresh) return;
  show(state.step);
  const kept = showSheet(data.sheet);
  if (state.step === "alerts") $("alerts").focus({ preventScroll: true });
  else if (state.step !== "cases") origin?.focus();
  else if (!kept && document.activeElement !== document.body) $(ready ? "account" : "question").focus();
}

/** Starts from the files again. The sheet stays in view, unless they are other files. */
function read(sameFiles = false) {
  leaveSheet(sameFiles);
  opening = sheetWindow();
  setReady(false);
  for (const work of [...Object.values(downloads), bulletin, keeping, mapping]) work.clear();
  showOutcome({});
  $("keep").checked = state.keep;
  $("keep").parentNode.hidden = state.example;
  $("reading").hidden = !hasData();
  show("cases");
  steps.cases.asked = undefined;
  if (hasData()) steps.cases.update();
  else steps.cases.prune();
}

function reread(reading) {
  origin = document.activeElement;
  // The answer to a question leads on to the alerts. Any other change is seen in the sheet first.
  state.step = origin.closest("#question, #blanks") ? "alerts" : "cases";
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

/** Keeps the files on this computer, or removes them from it. Unasked, it replaces only the ones that it began with. */
async function keep(wanted, asked = false) {
  const done = wanted ? await keeping.run("keep", { ...tableFields(), replaces: asked ? null : state.kept }) : await call("kept", { method: "DELETE" }).catch(({ message }) => keeping.fail(message));
  if (!done && !keeping.status.querySelector(".error")) return; // overtaken by a change of files
  $("keep").checked = state.keep = Boolean(done) === wanted;
  if (done) $("open-kept").hidden = !wanted;
  if (done && wanted) state.kept = done.data.files;
  save();
}

/** Has the boundaries that are waiting, or these corrections, matched and remembered. */
async function locate(match = {}) {
  const fields = tableFields();
  go("alerts");
  const answer = await mapping.run("boundaries", { ...fields, uploads: [...fields.uploads, ...(waiting ? [waiting.id] : [])], match });
  // A file of which no name matched stays, for the corrections.
  if (answer?.data.unmatched.length) return steps.alerts.running?.then(() => showCorrections(answer.data.unmatched)) ?? showCorrections(answer.data.unmatched);
  if (waiting && (answer || !Object.keys(match).length)) {
    release([waiting]);
    waiting = undefined;
  }
  if (!answer) return $("mapping").scrollIntoView({ block: "nearest" });
  await steps.alerts.running;
  steps.alerts.asked = undefined;
  refresh();
}

function optionChanged() {
  downloads.brief.clear();
  refresh();
}

function boundariesCame(file) {
  waiting = file;
  if (ready) locate();
}

function openDetail(place, disease) {
  turnTo(place, disease);
  go("klb");
}

setUpFiles(read, () => show("cases"), boundariesCame);
setUpAlerts(optionChanged, openDetail, locate);
setUpOptions(optionChanged);
setUpSheet(reread);
setUpPlan(optionChanged);
$("controls").addEventListener("emptied", () => showPlan({}));
for (const button of document.querySelectorAll("[data-next]")) button.onclick = () => go(button.dataset.next);
for (const button of document.querySelectorAll("[data-download]")) button.onclick = () => download(button.dataset.download);
for (const button of document.querySelectorAll("[data-bulletin]")) {
  button.onclick = () => bulletin.run("alerts", { ...alertFields(), area: habits.area, download: button.dataset.bulletin });
}
$("keep").onchange = ({ target }) => {
  if (target.checked && !$("open-kept").hidden && !confirm(word("replace_kept"))) target.checked = false;
  else keep(target.checked, true);
};
for (const button of $("blanks").querySelectorAll("button")) {
  button.onclick = () => {
    button.focus();
    reread({ ...state.reading, blank: button.value });
  };
}
for (const input of [$("area"), $("bulletin-area")]) {
  input.value = habits.area;
  input.oninput = () => {
    $("area").value = $("bulletin-area").value = habits.area = input.value;
    saveHabits();
  };
}
$("area").onchange = refresh;
show("cases");
if (hasData()) read();
else if (!$("open-kept").hidden) openKept();
pinAxes(document.getElementById("main"));
