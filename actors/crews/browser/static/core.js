// One lent core: a Web Worker, which is replaced if it crashes or runs over the time limit.

const LONGEST_TIMER = 2 ** 31 - 1;
const LINGER = 500;
let slots = 0;

export class Core {
  slot = slots++;
  design = null;  // What it is evaluating.
  loaded = false;
  done = 0;
  #tasks = [];
  #offered = false;
  #job; #number; #send; #worker; #began; #timer; #last; #fades;

  /** `send` takes a message for the master, as text. */
  constructor(job, number, send) {
    [this.#job, this.#number, this.#send] = [job, number, send];
    this.#start();
  }

  take(tasks) {
    for (const task of tasks) {
      this.#tasks.push(task);
      this.#worker.postMessage({ slot: this.slot, task });
    }
  }

  /** For showing. Between two quick tasks it is still the last, or the page would flicker. */
  get doing() {
    return this.design ?? (this.loaded && performance.now() < this.#fades ? this.#last : null);
  }

  /** A hidden tab's timers may be a minute late, so this is also called on each sign of life. */
  watch() {
    const limit = this.#job.timeout;
    if (limit && this.design !== null && this.#seconds() >= limit) {
      this.#fail(`timed out after ${limit} s`);
    }
  }

  stop() {
    this.#end();
    if (this.#offered) this.#say({ type: "gone", slot: this.slot });
  }

  #start() {
    const { packages, hashSeed } = this.#job;
    this.#worker = new Worker("worker.js", { type: "module" });
    this.#worker.onmessage = ({ data }) => this.#hear(data);
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.#fail(event.message ?? "its script could not be fetched");
    };
    this.#worker.postMessage({ packages, hashSeed, number: this.#number });
    this.take(this.#tasks.splice(0));
  }

  #end() {
    this.#worker.onmessage = this.#worker.onerror = null;
    this.#worker.terminate();
    clearTimeout(this.#timer);
    [this.loaded, this.design] = [false, null];
  }

  #hear({ ready, design, result, error }) {
    if (ready) {
      if (!this.#offered) this.#say({ type: "ready", slot: this.slot });
      this.loaded = this.#offered = true;
    } else if (design !== undefined) {
      [this.design, this.#began] = [design, performance.now()];
      const limit = Math.min(1000 * this.#job.timeout + 1, LONGEST_TIMER);
      if (this.#job.timeout) this.#timer = setTimeout(() => this.watch(), limit);
    } else if (result) {
      clearTimeout(this.#timer);
      this.#tasks.shift();
      [this.#last, this.#fades, this.design] = [this.design, performance.now() + LINGER, null];
      this.done++;
      this.#send(result);  // As Python wrote it, since JavaScript would reorder its names.
    } else {
      this.#fail(error);
    }
  }

  #fail(error) {
    const [wasLoaded, seconds] = [this.loaded, this.design === null ? 0 : this.#seconds()];
    const text = [...error].slice(0, 300).join("");
    this.#end();
    if (!wasLoaded) return this.#say({ type: "unable", text });
    const [number] = this.#tasks.shift() ?? [];
    if (number !== undefined) this.#say({ type: "result", slot: this.slot, number, seconds, fault: text });
    this.#start();
  }

  #seconds() {
    return (performance.now() - this.#began) / 1000;
  }

  #say(message) {
    this.#send(JSON.stringify(message));
  }
}
