// Tells the simulated person what to imagine. One tap is enough: the thought is held until its
// command fires, so nobody has to keep a key down.

import { send } from "../link.js";

const GIVE_UP_MS = 6000;
const MOST_QUEUED = 4;

export class Puppet {
  queue = [];
  #timer;

  add(labels) {
    if (this.queue.length + labels.length > MOST_QUEUED) return;
    const idle = this.queue.length === 0;
    this.queue.push(...labels);
    if (idle) this.#imagine();
  }

  heard(label) {
    if (label !== this.queue[0]) return;
    this.queue.shift();
    this.#imagine();
  }

  rest() {
    this.queue = [];
    this.#imagine();
  }

  #imagine() {
    clearTimeout(this.#timer);
    send("imagine", { label: this.queue[0] ?? "rest" });
    if (this.queue.length) this.#timer = setTimeout(() => this.rest(), GIVE_UP_MS);
  }
}
