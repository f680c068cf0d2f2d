// What the officer has chosen. It outlives a reload but not the tab, and holds nothing from the files' rows but the
// reading options that were ticked and the roles that were clicked: a chosen place is a position in the list.

import { remembered } from "./page.js";

const aboutTheTable = () => ({ place: null, asOf: null, populations: {}, everyPlace: false, disease: null, weather: false, plan: {} });
const aboutTheFiles = () => ({ reading: {}, newDisease: false, sameMonth: false, area: "", ...aboutTheTable() });

export const [state, save] = remembered("sessionStorage", "wabah-officer", {
  files: [],
  example: false,
  step: "cases",
  target: 0.2,
  seed: crypto.getRandomValues(new Uint32Array(1))[0] % 1e9,
  ...aboutTheFiles(),
});

export const $ = (id) => document.getElementById(id);
export const hasData = () => state.example || state.files.length > 0;

/** An answer about one set of files, such as their year, could be silently wrong for another. */
export function setFiles(files, example = false) {
  Object.assign(state, aboutTheFiles(), { files, example, step: "cases" });
  save();
}

export function setReading(reading) {
  Object.assign(state, aboutTheTable(), { reading });
  save();
}

export const tableFields = () => ({ uploads: state.files.map((file) => file.id), example: state.example, reading: state.reading });

export const findingFields = () => ({
  ...tableFields(),
  place: state.place,
  criteria: { as_of: state.asOf, new_disease: state.newDisease, same_month: state.sameMonth },
  seed: state.seed,
});

export const population = () => state.populations[state.place] ?? null;

/** What a calibration depends on. */
export const modelFields = () => ({ ...findingFields(), population: population(), disease: state.disease, extreme_weather: state.weather });
