// Runs first on each page of the benchmark. It passes orders to the scene, and counts its calls.

class Probe {
  static WAIT = -1;
  static REPORT = -2;

  counts = { calls: 0, uploaded: 0, downloaded: 0, waits: 0 };

  #order = Probe.WAIT;
  /** @type {(() => void) | undefined} */
  #ordered;
  /** @type {(() => void) | undefined} */
  #running;
  /** @type {Uint8Array} */
  #result = new Uint8Array();
  /** @type {Promise<unknown>[]} */
  #unanswered = [];
  /** @type {Promise<void> | undefined} */
  #idle;

  /** The scene asks whenever it has nothing to do, and so has done what it was last told. */
  takeOrder() {
    const order = this.#order;
    this.#running?.();
    [this.#running, this.#ordered, this.#order] = [this.#ordered, undefined, Probe.WAIT];
    return order;
  }

  /** @param {number} order A number of frames, or `REPORT` */
  run(order) {
    this.#order = order;
    return new Promise((done) => (this.#ordered = () => done(true)));
  }

  /** @param {Uint8Array} result */
  report(result) {
    this.#result = result;
  }

  /** The words of the picture, and then those of the storage buffer. */
  async result() {
    await this.run(Probe.REPORT);
    return [...new Uint32Array(this.#result.buffer)];
  }

  /** Counting takes time, so it begins after the timed frames. */
  startCounting() {
    const encoders = [GPUCommandEncoder, GPURenderPassEncoder, GPURenderBundleEncoder];
    for (const type of [GPUDevice, GPUQueue, GPUBuffer, GPUComputePassEncoder, ...encoders]) {
      const members = Object.entries(Object.getOwnPropertyDescriptors(type.prototype));
      for (const [name, { value }] of members) {
        if (typeof value === "function" && name !== "constructor") {
          Object.assign(type.prototype, { [name]: this.#counted(name, value) });
        }
      }
    }
  }

  /**
   * @param {string} name
   * @param {Function} method
   */
  #counted(name, method) {
    const [probe, counts] = [this, this.counts];
    /** @type {(this: GPUBuffer, ...given: any[]) => unknown} */
    return function (...given) {
      counts.calls++;
      if (name === "writeBuffer") {
        const [, , data, , elements] = given;
        counts.uploaded += elements ? elements * data.BYTES_PER_ELEMENT : data.byteLength;
      }
      if (name === "writeTexture") counts.uploaded += given[1].byteLength;
      if (name === "mapAsync") counts.downloaded += given[2] ?? this.size;
      const result = method.apply(this, given);
      const isAnswer = name === "mapAsync" || name === "onSubmittedWorkDone";
      return isAnswer ? probe.#onceIdle(result) : result;
    };
  }

  /**
   * Holds an answer of the GPU process back until the page has nothing else to do. Each time that
   * happens is then a wait that no faster GPU would spare.
   * @param {Promise<unknown>} answer
   */
  async #onceIdle(answer) {
    this.#unanswered.push(answer);
    this.#idle ??= this.#awaitIdleness();
    await this.#idle;
    return answer;
  }

  async #awaitIdleness() {
    // A program with threads has the page do a frame's work in several tasks.
    for (let asked = 0; asked < this.#unanswered.length;) {
      asked = this.#unanswered.length;
      await Promise.allSettled(this.#unanswered);
      await new Promise((wake) => setTimeout(wake, 20));
    }
    [this.#unanswered, this.#idle] = [[], undefined];
    this.counts.waits++;
  }
}

var probe = new Probe();
Object.assign(globalThis, { probe });
