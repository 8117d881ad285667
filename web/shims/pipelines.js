// The JavaScript half of src/host/web/pipelines.rs.

/** The milliseconds without a new pipeline, after which the program is taken to have started. */
const QUIET = 1000;

/**
 * The stand-ins that nothing has begun to compile, oldest first.
 * @type {Set<StandIn>}
 */
const backlog = new Set();

let isAhead = false;
let isWorking = false;
let lastDemand = 0;

/** A shader module that is compiled with the first pipeline that has it. */
class LazyModule {
  /** @type {GPUShaderModule | undefined} */
  #module;

  /** @param {GPUShaderModuleDescriptor} descriptor */
  constructor(descriptor) {
    this.descriptor = descriptor;
  }

  /** @param {GPUDevice} device */
  compile(device) {
    if (!this.#module) {
      this.#module = GPUDevice.prototype.createShaderModule.call(device, this.descriptor);
      this.descriptor = { code: "" };
    }
    return this.#module;
  }
}

/** A pipeline that may not have been compiled. */
class StandIn {
  /** @type {unknown} */
  #pipeline;

  /**
   * @param {GPUDevice} device
   * @param {"createRenderPipeline" | "createComputePipeline"} method
   * @param {any} descriptor
   */
  constructor(device, method, descriptor) {
    /** @param {typeof method | `${typeof method}Async`} name */
    this.create = (name) => {
      for (const stage of [descriptor.vertex, descriptor.fragment, descriptor.compute]) {
        if (stage?.module instanceof LazyModule) stage.module = stage.module.compile(device);
      }
      return Reflect.apply(GPUDevice.prototype[name], device, [descriptor]);
    };
    this.method = method;
  }

  /** The browser makes whatever uses the result wait until it is compiled. */
  take() {
    backlog.delete(this);
    if (!this.#pipeline) lastDemand = performance.now();
    return this.#pipeline ?? this.create(this.method);
  }

  abandon() {
    backlog.delete(this);
  }

  async compile() {
    backlog.delete(this);
    // If the browser refuses it, `take` asks again, and that error is reported.
    this.#pipeline = await Promise.resolve(this.create(`${this.method}Async`)).catch(() => null);
  }
}

/** Compiles one pipeline at a time, and none while the program is asking for others. */
async function workOffBacklog() {
  isWorking = true;
  while (backlog.size > 0) {
    const wait = lastDemand + QUIET - performance.now();
    if (wait > 0) await new Promise((wake) => setTimeout(wake, wait));
    else await backlog.values().next().value?.compile();
  }
  isWorking = false;
}

/** @param {GPUDevice} device */
export function deferPipelines(device) {
  device.createShaderModule = (descriptor) =>
    /** @type {GPUShaderModule} */ (/** @type {unknown} */ (new LazyModule(descriptor)));
  for (const method of /** @type {const} */ (["createRenderPipeline", "createComputePipeline"])) {
    /** @type {(descriptor: unknown) => any} */
    const create = (descriptor) => {
      const standIn = new StandIn(device, method, descriptor);
      if (!isAhead) return standIn.take();
      lastDemand = performance.now();
      backlog.add(standIn);
      if (!isWorking) workOffBacklog();
      return standIn;
    };
    device[method] = create;
  }
}

/** @param {boolean} value */
export function setAhead(value) {
  isAhead = value;
}
