// The modeller's page: which model, with which values, and which regions show it.

import { Editor } from "./modeller-editor.js";
import { addCounts, forgetChoices, setUpFit, updateFit } from "./modeller-fit.js";
import { Follower } from "./modeller-follower.js";
import { Sliders } from "./modeller-sliders.js";
import { element, remembered, tabs, word } from "./page.js";
import { onDrop, release, upload } from "./uploads.js";
import { Refusal, Work } from "./work.js";

const TYPING_PAUSE = 300; // milliseconds
const FIRST_MODEL = "sir";
const SHEET = /\.(csv|tsv|xls[xm]?|ods)$/i;
const $ = (id) => document.getElementById(id);
const warning = (text) => element("p", { className: "warning" }, text);

// `original` is the text as it was picked or opened; `definitions` are those under which the `values` were set.
const FRESH = { text: null, original: null, bundled: "", file: "", scenario: "", values: {}, definitions: {}, until: "", cases: "", unticked: [], present: true };
const [state, save] = remembered("localStorage", "wabah-modeller", { ...FRESH, tab: "sliders", replaced: null });

let bundled = [];
let sound = null; // the last text that was found free of errors, unless a later one was not
let scenarios = [];
let typing;

const setting = () => ({ text: sound, scenario: state.scenario, values: state.values });
const question = () => ({ ...setting(), until: state.until, cases: state.cases });
const compared = () => ({ ...question(), scenarios: scenarios.filter((name) => !state.unticked.includes(name)), present: state.present });

const editor = new Editor($("editor"), (text) => {
  state.text = text;
  save();
  $("desk").classList.add("unchecked");
  clearTimeout(typing);
  typing = setTimeout(check, TYPING_PAUSE);
});
const sliders = new Sliders($("sliders"), (name, value) => {
  const values = Object.entries({ ...state.values, [name]: value });
  change({ values: Object.fromEntries(values.filter(([, each]) => each !== null)) });
});

const [listing, opening, checking, keeping] = ["listing", "opening", "checking", "keeping"].map((id) => new Work($(id)));
const positions = new Follower($("sliders"), "model-sliders", setting, ({ data }) => {
  if (positions.current) sliders.show(data.sliders, state.values);
});
const results = new Follower($("results"), "model-follow", question);
const followers = {
  analysis: new Follower($("analysis"), "model-analysis", question),
  derivation: new Follower($("derivation"), "model-derivation", question),
  comparison: new Follower($("compared"), "model-compare", compared, ({ data }) => ($("nothing").hidden = !data.empty)),
};
const regions = [positions, results, ...Object.values(followers)];

/** Sets some of the state, and lets what can be seen follow. */
function change(fields = {}) {
  Object.assign(state, fields);
  save();
  const changes = Object.entries(state.values).map(([name, value]) => `${name}\u00a0=\u00a0${value}`).join(" · ");
  for (const note of document.querySelectorAll(".changes")) Object.assign(note, { textContent: changes, hidden: !changes });
  $("results").hidden = !["sliders", "editor"].includes(state.tab);
  $("desk").dataset.tab = state.tab;
  updateFit(state.tab === "fitting");
  if (sound === null) return;
  const shown = followers[state.tab] ?? ($("results").hidden ? null : results);
  for (const follower of [results, ...Object.values(followers)]) if (follower !== shown) follower.drop();
  shown?.update();
  positions.update();
  if (followers.comparison.flight) $("nothing").hidden = true;
}

function withdraw() {
  sound = null;
  for (const region of regions) region.stop();
  $("desk").classList.add("no-model");
  $("summary").hidden = true;
}

async function check() {
  clearTimeout(typing);
  const text = state.text;
  const answer = await checking.run("model-check", { text }, ({ data }) => text === state.text && checked(text, data));
  // Cancelled or failed, and not merely overtaken: nothing is known about this text.
  if (!answer && $("checking").ariaBusy === "false" && text === state.text && text !== sound) withdraw();
}

function checked(text, about) {
  $("desk").classList.remove("unchecked");
  editor.mark(about.problems);
  $("doubts").replaceChildren(...about.doubts.map(warning));
  $("blocked").hidden = !about.problems.length;
  if (about.problems.length) return withdraw();
  sound = text;
  $("desk").classList.remove("no-model");
  $("summary").hidden = false;
  for (const id of ["description", "source", "summary", "time"]) $(id).textContent = about[id];
  $("title").textContent = about.title || state.file || word("own_model");
  for (const id of ["until", "cases"]) $(id).placeholder = about[id];

  scenarios = about.scenarios.map(({ name }) => name);
  const scenario = scenarios.includes(state.scenario) ? state.scenario : "";
  const choices = about.scenarios.map(({ name, title }) => new Option(title, name));
  $("scenario").replaceChildren(new Option(word("as_written"), ""), ...choices);
  $("scenario").value = scenario;
  $("scenario-field").hidden = !scenarios.length;
  const option = ({ name, title }) =>
    element("label", {}, element("input", { type: "checkbox", value: name, checked: !state.unticked.includes(name) }), element("span", {}, title));
  $("options").replaceChildren(...about.scenarios.map(option));

  // An edit of a value in the text overrules its slider.
  const { definitions } = about;
  const kept = ([name]) => Object.hasOwn(definitions, name) && definitions[name] === state.definitions[name];
  change({ scenario, definitions, values: Object.fromEntries(Object.entries(state.values).filter(kept)) });
}

/** Puts another model on the page. The changes to the present one can be brought back. */
function replace(model, replaced = state.replaced) {
  const edited = state.text !== state.original || Object.keys(state.values).length > 0;
  const present = Object.fromEntries(Object.keys(FRESH).map((key) => [key, state[key]]));
  Object.assign(state, FRESH, { original: model.text }, model, { replaced: edited ? present : replaced });
  opening.clear();
  keeping.clear();
  forgetChoices();
  start();
}

function start() {
  withdraw();
  editor.text = state.text;
  editor.mark([]);
  $("doubts").replaceChildren();
  $("blocked").hidden = true;
  $("replaced").hidden = !state.replaced;
  $("title").textContent = state.file || word("own_model");
  $("description").textContent = $("source").textContent = "";
  for (const id of ["until", "cases"]) $(id).value = state[id];
  $("present").checked = state.present;
  listModels();
  change();
  check();
}

function listModels() {
  const own = state.bundled || state.text === null ? [] : [new Option(state.file || word("own_model"), "")];
  $("model").replaceChildren(...own, ...bundled.map(({ name, title }) => new Option(title, name)));
  $("model").value = state.bundled;
}

function pick(name) {
  const model = bundled.find((each) => each.name === name);
  if (model) replace({ text: model.text, bundled: name, file: name });
}

async function open(file) {
  if (file.size > Number($("file").dataset.limit)) return opening.fail(`${file.name}: ${word("too_large")}`);
  try {
    const held = await upload(file);
    await opening.run("model-open", { uploads: [held.id] }, ({ data }) => {
      replace({ text: data.text, file: file.name });
      if (data.doubt) opening.status.append(warning(data.doubt));
    });
    await release([held]);
  } catch (error) {
    opening.fail(error instanceof Refusal ? error.message : word("offline"));
  }
}

/** Spreadsheets are counts to fit, and so is plain text on that tab. Anything else is a model. */
async function take(files) {
  const sheets = files.filter(({ name }) => SHEET.test(name) || (state.tab === "fitting" && /\.txt$/i.test(name)));
  const model = files.find((file) => !sheets.includes(file));
  if (model) await open(model);
  if (!sheets.length) return;
  showTab("fitting");
  addCounts(sheets);
}

/** Puts a text in the editor that differs from the present one by a further scenario, and turns to that. */
function adopt({ text, scenario }) {
  sound = editor.text = text;
  change({ text, scenario, values: {} });
  check();
}

$("model").onchange = () => pick($("model").value);
$("scenario").onchange = () => change({ scenario: $("scenario").value });
$("open").onclick = () => $("file").click();
$("file").onchange = async () => {
  await take([...$("file").files]);
  $("file").value = "";
};
onDrop(take);
$("undo").onclick = () => {
  replace(state.replaced, null);
  $("model").focus();
};
$("dismiss").onclick = () => {
  $("replaced").hidden = true;
  $("model").focus();
  change({ replaced: null });
};
for (const id of ["until", "cases"]) $(id).onchange = () => change({ [id]: $(id).value });
$("reset").onclick = () => {
  $("until").value = $("cases").value = "";
  change({ values: {}, until: "", cases: "" });
};
$("show-errors").onclick = () => {
  showTab("editor");
  editor.jump();
};
$("options").onchange = () => change({ unticked: [...$("options").querySelectorAll("input:not(:checked)")].map((box) => box.value) });
$("present").onchange = () => change({ present: $("present").checked });
$("keeping").onsubmit = (event) => {
  event.preventDefault();
  const text = state.text;
  keeping.run("model-keep", { ...setting(), text, name: $("keep-name").value }, ({ data }) => {
    if (text !== state.text) return; // it was edited meanwhile
    adopt({ text: data.text, scenario: data.name });
    $("keep-name").value = "";
    keeping.status.append(element("p", { className: "sound" }, word("kept")));
  });
};
for (const button of $("downloads").querySelectorAll("button[data-suffix]")) {
  const work = new Work(button.parentElement);
  const { suffix } = button.dataset;
  button.onclick = () => {
    const model = { text: state.text, file: state.file };
    if (suffix === ".toml") work.run("model-file", { ...setting(), ...model });
    else work.run("model-download", { ...question(), ...model, suffix });
  };
}

setUpFit({ setting, adopt, text: () => state.text, name: () => state.file });
const showTab = tabs(document.querySelector('[role="tablist"]'), (tab) => change({ tab }));
withdraw();
showTab(state.tab);
if (state.text !== null) start();
listing.run("model-list", {}, ({ data }) => {
  bundled = data.models;
  if (state.text === null) pick(FIRST_MODEL);
  else listModels();
});
