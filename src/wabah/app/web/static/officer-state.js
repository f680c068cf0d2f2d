// What the officer has chosen. It outlives a reload but not the tab, and holds nothing from the files' rows but the
// reading options that were ticked and the roles that were clicked: a chosen place is a position in the list.

import { remembered } from "./page.js";

const aboutTheTable = () => ({ place: null, counted: null, asOf: null, populations: {}, everyPlace: false, disease: null, weather: false, plan: {} });
const aboutTheFiles = () => ({ reading: {}, newDisease: false, sameMonth: false, ...aboutTheTable() });

export const [state, save] = remembered("sessionStorage", "wabah-officer", {
  files: [],
  example: false,
  keep: false,
  kept: [], // the names of the kept files, as this tab last knew them
  step: "cases",
  target: 0.2,
  seed: crypto.getRandomValues(new Uint32Array(1))[0] % 1e9,
  ...aboutTheFiles(),
});

/** What holds from week to week: the area's name, and the changes to the diseases of which one case is an alert. */
export const [habits, saveHabits] = remembered("localStorage", "wabah-officer", { area: "", oneCase: {} });

export const $ = (id) => document.getElementById(id);
export const hasData = () => state.example || state.files.length > 0;

/**
 * An answer about one set of files could be silently wrong for another. While some of the files stay, so do the answers,
 * which the page lists; but not their year, which a later file would pass for.
 */
export function setFiles(files, example = false, reading) {
  const continued = files.some(({ id }) => state.files.some((file) => file.id === id));
  const { year, pins = [], ...lasting } = continued ? state.reading : {};
  const pinned = pins.filter((pin) => state.files.some(({ id, name }) => name === pin.file && files.some((file) => file.id === id)));
  reading ??= pinned.length ? { ...lasting, pins: pinned } : lasting;
  // Removing a file ends the keeping, and leaves the kept ones as they are.
  Object.assign(state, aboutTheFiles(), { files, example, reading, keep: state.keep && state.files.every((old) => files.some(({ name }) => name === old.name)), step: "alerts" });
  save();
}

export function setReading(reading) {
  Object.assign(state, aboutTheTable(), { reading });
  save();
}

export const tableFields = () => ({ uploads: state.files.map((file) => file.id), example: state.example, reading: state.reading });

export const findingFields = () => ({
  ...tableFields(),
  counted: state.counted,
  place: state.place,
  criteria: { as_of: state.asOf, new_disease: state.newDisease, same_month: state.sameMonth },
  seed: state.seed,
});

export const population = () => state.populations[state.place] ?? null;

/** What a calibration depends on. */
export const modelFields = () => ({ ...findingFields(), population: population(), disease: state.disease, extreme_weather: state.weather });
