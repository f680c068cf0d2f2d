// Asking the server for a view, with progress, cancelling and errors.

import { element, lang, word } from "./page.js";

/** A refusal, in words for the user. */
export class Refusal extends Error {}

/** A request to the server's API. */
export async function call(path, options = {}, query = {}) {
  const response = await fetch(`/api/${path}?${new URLSearchParams({ lang, ...query })}`, options);
  if (!response.ok) throw new Refusal((await response.json()).error);
  return response;
}

/** The answer of a view. The server sends lines of JSON: progress, then the answer or an error. */
async function ask(view, fields, signal, onProgress) {
  const response = await call(`views/${view}`, { method: "POST", body: JSON.stringify(fields), signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  let last = {};
  for (let piece; !(piece = await reader.read()).done; ) {
    const lines = piece.value.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop();
    for (const line of lines.filter(Boolean)) {
      last = JSON.parse(line);
      if (last.progress) onProgress(last.progress);
    }
  }
  if (!last.answer) throw new Refusal(last.error ?? word("offline"));
  return last.answer;
}

export function save({ name, base64 }) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  const link = element("a", { href: URL.createObjectURL(new Blob([bytes])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/**
 * A region of a page that shows one view at a time. Its `.status` child gets the progress or the error, and each
 * `[data-part]` inside it the answer's part of that name. While it works it is `aria-busy`, and what it showed before
 * is dimmed; after a failure that is emptied, so that no figure is ever shown for inputs that did not give it.
 */
export class Work {
  /** `prepare` is awaited before each request, and may stop it with `clear()`. */
  constructor(region, prepare) {
    this.region = region;
    this.prepare = prepare;
    this.status = region.querySelector(".status");
    this.status.role = "status";
  }

  /** Resolves to the answer; to null if it failed, was cancelled or was overtaken by a later one. */
  async run(view, fields, onAnswer = () => {}, again = () => this.run(view, fields, onAnswer)) {
    const { controller, label, bar } = this.begin(again);
    let answer;
    try {
      if (this.prepare) await this.prepare();
      answer = await ask(view, fields, controller.signal, (progress) => {
        label.textContent = progress.label;
        if (progress.share === null) bar.removeAttribute("value");
        else bar.value = progress.share;
      });
    } catch (error) {
      if (controller.signal.aborted) return null;
      if (error instanceof Refusal) this.fail(error.message);
      else this.fail(word("offline"), again);
      return null;
    }
    if (controller.signal.aborted) return null;
    this.clear(answer.parts);
    if (answer.download) save(answer.download);
    onAnswer(answer);
    return answer;
  }

  /** Is busy until other work has ended, and then calls `next`, unless it was cancelled or overtaken meanwhile. */
  async wait(other, next) {
    const { controller, label } = this.begin(next);
    label.textContent = word("waiting");
    await other;
    if (controller.signal.aborted) return;
    this.clear();
    next();
  }

  begin(again) {
    this.controller?.abort();
    const controller = (this.controller = new AbortController());
    const label = element("span", {}, word("working"));
    const bar = element("progress", { max: 1, ariaLabel: word("working") });
    const cancel = element("button", { type: "button", onclick: () => this.fail(word("cancelled"), again, "note") }, word("cancel"));
    this.status.replaceChildren(element("div", { className: "working" }, label, bar, cancel));
    this.region.ariaBusy = "true";
    return { controller, label, bar };
  }

  /** Stops any work, and shows these parts alone. */
  clear(parts = {}) {
    this.controller?.abort();
    this.region.ariaBusy = "false";
    this.status.replaceChildren();
    // The server has escaped all text in the parts.
    for (const part of this.region.querySelectorAll("[data-part]")) part.innerHTML = parts[part.dataset.part] ?? "";
  }

  fail(message, again, tone = "error") {
    const focused = this.status.contains(document.activeElement);
    this.clear();
    this.status.append(element("p", { className: tone }, message));
    if (again) this.status.append(element("button", { type: "button", onclick: again }, word("again")));
    if (focused) this.status.querySelector("button")?.focus();
  }
}
