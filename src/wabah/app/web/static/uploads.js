// Sending files to the server, and taking those that are dropped on a page.

import { element, word } from "./page.js";
import { call, Refusal } from "./work.js";

const limits = document.getElementById("drop").dataset;
export const news = document.getElementById("file-news");
export const complain = (text) => news.append(element("p", { className: "error" }, text));
export const release = (files) => Promise.allSettled(files.map((file) => call(`uploads/${file.id}`, { method: "DELETE" })));

let queue = Promise.resolve();
/** One change at a time, so that none is lost. */
export const inTurn = (change) => (queue = queue.then(change));

export async function upload(file) {
  if (file.size > limits.maxBytes) throw new Refusal(word("file_too_large"));
  const body = await file.arrayBuffer().catch(() => Promise.reject(new Refusal(word("unreadable"))));
  const { id } = await (await call("uploads", { method: "POST", body }, { name: file.name })).json();
  return { id, name: file.name };
}

/** Those of the chosen files that could be sent, beside the `present` ones. The page says why others could not. */
export async function uploadAll(chosen, present) {
  const added = [];
  news.replaceChildren();
  if (present.length + chosen.length > limits.maxFiles) {
    complain(word("too_many"));
    return added;
  }
  const bar = element("progress", { max: chosen.length, ariaLabel: word("sending") });
  const working = news.appendChild(element("div", { className: "working" }, word("sending"), bar));
  for (const file of chosen) {
    try {
      added.push(await upload(file));
    } catch (error) {
      complain(`${file.name}: ${error instanceof Refusal ? error.message : word("offline")}`);
    }
    bar.value += 1;
  }
  working.remove();
  return added;
}

/** A file takes the place of an earlier one of its name, as a corrected one should. */
export const joined = (present, added) => [...present.filter((file) => !added.some(({ name }) => name === file.name)), ...added];

/** False if the server says that it no longer has one of them. */
export async function allHeld(files) {
  const held = async (file) => (await (await call(`uploads/${file.id}`)).json()).held;
  return (await Promise.all(files.map(held)).catch(() => [])).every(Boolean);
}

export function onDrop(take) {
  let depth = 0;
  for (const [type, step] of Object.entries({ dragenter: 1, dragover: 0, dragleave: -1, drop: -Infinity })) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      depth = Math.max(0, depth + step);
      document.getElementById("dropping").hidden = !depth;
      if (type === "drop") take([...event.dataTransfer.files]);
    });
  }
}
