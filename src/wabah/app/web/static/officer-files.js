// Adding and removing files.

import { $, hasData, save, setFiles, state } from "./officer-state.js";
import { element, entry, word } from "./page.js";
import { allHeld, complain, inTurn, joined, news, onDrop, release, uploadAll } from "./uploads.js";
import { call, Refusal } from "./work.js";

const BOUNDARIES = /\.(geojson|json|gz|zip|shp|kml|kmz|topojson)$/i;
let onChange;
let onBoundaries;

function list() {
  const entries = state.files.map((file) => entry(file.name, { remove: () => inTurn(() => remove(file)) }));
  if (state.example) entries.push(entry(word("example"), { remove: () => inTurn(() => remove()) }));
  $("files").replaceChildren(...entries);
  $("drop").classList.toggle("used", hasData());
  $("choose").classList.toggle("primary", !hasData());
  $("example").hidden = hasData();
  $("open-kept").classList.toggle("idle", hasData());
}

async function change(files, example, reading) {
  const dropped = state.files.filter((file) => !files.includes(file));
  setFiles(files, example, reading);
  if (reading) Object.assign(state, { keep: true, kept: files.map(({ name }) => name) });
  save();
  list();
  onChange();
  await release(dropped);
}

function remove(file) {
  news.replaceChildren();
  $("choose").focus();
  return change(state.files.filter((other) => other !== file));
}

async function add(chosen) {
  const added = await uploadAll(chosen, state.files);
  const tables = added.filter(({ name }) => !BOUNDARIES.test(name));
  if (tables.length) await change(joined(state.files, tables));
  const shapes = added.findLast(({ name }) => BOUNDARIES.test(name));
  if (shapes && !hasData()) news.append(element("p", { className: "note" }, `${shapes.name}: ${word("boundaries_wait")}`));
  if (shapes) onBoundaries(shapes);
}

/** Opens the files that were kept on this computer. */
export const openKept = () =>
  inTurn(async () => {
    try {
      const { files, reading } = await (await call("kept", { method: "POST" })).json();
      if (files.length) await change(files, false, reading);
    } catch (error) {
      complain(error instanceof Refusal ? error.message : word("offline"));
    }
  });

/** If the server no longer has the files, the page starts afresh and says why. */
export async function checkHeld() {
  const asked = state.files;
  if ((await allHeld(asked)) || asked !== state.files) return;
  const kept = state.keep;
  if (!kept) news.replaceChildren(element("p", { className: "warning" }, word("gone")));
  await change([]);
  if (kept) await openKept();
}

/** `changed` is called when the files have changed, `arriving` when some are on their way, and `mapped` with boundaries. */
export function setUpFiles(changed, arriving, mapped) {
  [onChange, onBoundaries] = [changed, mapped];
  const take = (files) => {
    const chosen = [...files];
    arriving();
    inTurn(() => add(chosen));
  };
  $("choose").onclick = $("add-week").onclick = () => $("picker").click();
  $("add-boundaries").onclick = $("other-boundaries").onclick = () => $("boundary-picker").click();
  $("open-kept").onclick = openKept;
  $("picker").onchange = $("boundary-picker").onchange = ({ target }) => {
    take(target.files);
    target.value = "";
  };
  $("example").onclick = () => {
    news.replaceChildren();
    $("choose").focus();
    inTurn(() => change([], true));
  };
  onDrop(take);
  list();
}
