// A region that keeps up with inputs that change faster than the server answers.

import { Work } from "./work.js";

const PATIENCE = 2000; // milliseconds; work that has run for longer is cancelled when its inputs have changed

/** One request is in flight at a time, and the latest `fields()` are sent when it ends. */
export class Follower {
  constructor(region, view, fields, onAnswer) {
    Object.assign(this, { work: new Work(region), view, fields, onAnswer });
  }

  /** Brings the region up to date, unless it is. */
  update() {
    clearTimeout(this.timer);
    if (JSON.stringify(this.fields()) === this.sent) return;
    if (this.flight) this.timer = setTimeout(() => this.send(), this.flight.began + PATIENCE - performance.now());
    else this.send();
  }

  async send() {
    const fields = this.fields();
    const flight = (this.flight = { began: performance.now() });
    this.sent = JSON.stringify(fields);
    const answer = await this.work.run(this.view, fields, this.onAnswer);
    if (this.flight !== flight) return;
    this.flight = null;
    if (JSON.stringify(this.fields()) !== this.sent) this.update();
    else if (!answer) this.sent = null;
  }

  /** Empties the region if what it shows, or is working on, is for other inputs. */
  drop() {
    if (JSON.stringify(this.fields()) !== this.sent) this.clear();
  }

  clear() {
    clearTimeout(this.timer);
    this.flight = this.sent = null;
    this.work.clear();
  }
}
