// A region that keeps up with inputs that change faster than the server answers.

import { Work } from "./work.js";

const PATIENCE = 2000; // milliseconds; work that has run for longer is cancelled when its inputs have changed

/** One request is in flight at a time, and the latest `fields()` are sent when it ends. */
export class Follower extends Work {
  constructor(region, view, fields, onAnswer) {
    super(region);
    Object.assign(this, { view, fields, onAnswer });
  }

  /** Whether the last request was for the inputs as they are now. */
  get current() {
    return JSON.stringify(this.fields()) === this.sent;
  }

  /** Brings the region up to date, unless it is. */
  update() {
    clearTimeout(this.timer);
    if (this.current) return;
    if (this.flight) this.timer = setTimeout(() => this.send(), this.flight.began + PATIENCE - performance.now());
    else this.send();
  }

  async send() {
    const fields = this.fields();
    const flight = (this.flight = { began: performance.now() });
    this.sent = JSON.stringify(fields);
    const answer = await this.run(this.view, fields, this.onAnswer);
    if (this.flight !== flight) return;
    this.flight = null;
    if (!this.current) this.update();
    else if (!answer) this.sent = null;
  }

  /** Empties the region if what it shows, or is working on, is for other inputs. */
  drop() {
    if (!this.current) this.stop();
  }

  /** Cancel also stops what was waiting to be sent, and trying again asks for the latest. */
  fail(message, again, tone) {
    if (again) this.forget();
    super.fail(message, again && (() => this.update()), tone);
  }

  stop() {
    this.forget();
    this.clear();
  }

  forget() {
    clearTimeout(this.timer);
    this.flight = this.sent = null;
  }
}
