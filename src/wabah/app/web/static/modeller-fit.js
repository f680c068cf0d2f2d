// Fitting the model to files: the files, how they are read, and the result.

import { FitForm, blankChoices } from "./modeller-fit-form.js";
import { Follower } from "./modeller-follower.js";
import { element, entry, remembered, word } from "./page.js";
import { showReading } from "./reading.js";
import { allHeld, inTurn, joined, news, release, uploadAll } from "./uploads.js";
import { Work, save as download } from "./work.js";

const $ = (id) => document.getElementById(id);
const key = JSON.stringify;

// `last` is the request that gave the result, and the inputs for which it holds. A reload asks for it again.
const [state, save] = remembered("sessionStorage", "wabah-fit", { files: [], reading: {}, choices: blankChoices(), last: null });

let page; // what the rest of the page lends: see setUpFit
let shown = false;
let result = null; // the data of the answer that is shown
let blocked = false; // by a question of the reader's
let offered; // the setting whose transitions and parameters the form lists
let resumed = false;

const form = new FitForm(state, changed);
const counts = () => ({ ...page.setting(), uploads: state.files.map(({ id }) => id), reading: state.reading, meaning: form.meaning });
const request = () => ({ ...counts(), ...form.estimation });
const inputs = () => key({ ...request(), typed: page.text(), starts: 0, draws: 0, particles: 0 });

const offering = new Follower($("meaning"), "model-fit-form", () => page.setting(), ({ data }) => {
  if (!offering.current) return;
  offered = key(page.setting());
  form.offer(data);
  changed();
});
const reading = new Follower($("counts-read"), "model-fit-read", counts, ({ data }) => {
  if (!reading.current) return;
  read(data);
  // Only now is the worker free that still holds the result.
  if (!resumed && state.last?.inputs === inputs()) run(state.last);
  resumed = true;
});

/** Whatever empties the region also takes away the buttons of its result. */
const fitting = new (class extends Work {
  clear(parts) {
    super.clear(parts);
    result = null;
    mark();
  }
})($("fitted"));

function read(data) {
  blocked = Boolean(data.question) && !data.defaults;
  showReading(data, state.reading, (answers) => {
    state.reading = answers;
    $("choose").focus({ preventScroll: true });
    changed();
  });
  $("advice").textContent = data.advice ?? "";
  if (data.form) form.suggest(data.defaults ?? {});
  mark();
}

function changed() {
  save();
  updateFit(shown);
}

/** Lets the tab follow the model and the files, if it is `visible`. A fit that is under way goes on regardless. */
export function updateFit(visible) {
  shown = visible;
  if (shown && state.files.length && page.setting().text !== null) {
    offering.update();
    if (!reading.current) read({});
    if (offered === key(page.setting()) && form.meaning) reading.update();
    else reading.drop();
  } else {
    offering.drop();
    reading.drop();
  }
  mark();
}

function mark() {
  const stale = Boolean(result) && state.last.inputs !== inputs();
  const kind = state.last?.fields.method === "fit" ? "fit" : "posterior";
  $("fitting").classList.toggle("no-counts", !state.files.length);
  $("fitting").classList.toggle("no-meaning", !state.files.length || !form.meaning);
  $("fitted").classList.toggle("stale", stale);
  $("stale").hidden = !stale;
  $("unready").hidden = Boolean(form.meaning) && !blocked;
  for (const button of $("methods").querySelectorAll("button")) button.disabled = !$("unready").hidden;
  $("fit-actions").hidden = !result;
  if (!result) return;
  $("adopted").hidden = stale || !state.last.adopted;
  for (const button of $("fit-actions").querySelectorAll("button")) {
    const { file, of } = button.dataset;
    button.hidden = (of && of !== kind) || (file ? !result.files[file] : !result.adopted || stale || Boolean(state.last.adopted));
  }
}

function run(asked) {
  resumed = true;
  const view = asked.fields.method === "fit" ? "model-fit" : "model-posterior";
  const answered = ({ data }) => {
    [result, state.last] = [data, asked];
    save();
    mark();
  };
  fitting.run(view, asked.fields, answered, () => start(asked.fields.method));
}

function start(method) {
  if (!$("unready").hidden) return;
  run({ fields: { ...request(), file: page.name(), method }, inputs: inputs() });
  $("fitted").focus({ preventScroll: true });
  $("methods").scrollIntoView();
}

function list() {
  const remove = (file) => () => {
    news.replaceChildren();
    $("choose").focus();
    inTurn(() => setFiles(state.files.filter((other) => other !== file)));
  };
  $("files").replaceChildren(...state.files.map((file) => entry(file.name, { remove: remove(file) })));
  $("drop").classList.toggle("used", state.files.length > 0);
  $("choose").classList.toggle("primary", !state.files.length);
}

/** An answer about one set of files could be silently wrong for another. */
async function setFiles(files) {
  const dropped = state.files.filter((file) => !files.includes(file));
  Object.assign(state, { files, reading: {} });
  if (!files.length) fitting.clear();
  list();
  changed();
  await release(dropped);
}

export const addCounts = (chosen) =>
  inTurn(async () => {
    const added = await uploadAll(chosen, state.files);
    if (added.length) await setFiles(joined(state.files, added));
  });

/** The answers were about another model's transitions and parameters. The files stay. */
export function forgetChoices() {
  state.choices = blankChoices();
  Object.assign(form, { offered: null, defaults: {} });
  offering.stop();
  reading.stop();
  save();
}

/** `setting()` is the checked model with its sliders, `text()` the editor's, `name()` its file's; `adopt` takes estimates. */
export function setUpFit(lent) {
  page = lent;
  $("choose").onclick = () => $("picker").click();
  $("picker").onchange = ({ target }) => {
    addCounts([...target.files]);
    target.value = "";
  };
  for (const button of $("methods").querySelectorAll("button")) button.onclick = () => start(button.dataset.method);
  for (const button of $("fit-actions").querySelectorAll("[data-file]")) button.onclick = () => download(result.files[button.dataset.file]);
  for (const button of $("fit-actions").querySelectorAll("[data-adopt]")) {
    button.onclick = () => {
      page.adopt(result.adopted);
      Object.assign(state.last, { inputs: inputs(), adopted: true });
      changed();
      $("fit-actions").querySelector("[data-file]").focus();
    };
  }
  list();
  inTurn(async () => {
    if (await allHeld(state.files)) return;
    news.replaceChildren(element("p", { className: "warning" }, word("gone")));
    await setFiles([]);
  });
}
