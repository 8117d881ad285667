// The JavaScript half of src/host/web/calls.rs.

/** @typedef {Omit<GPURenderPassEncoder, "__brand"> & Omit<GPUComputePassEncoder, "__brand"> & Immediates} Encoder */
/** @typedef {{ setImmediates(at: number, data: Uint32Array, from: number, size: number): void }} Immediates */

/**
 * What the words name by a number. Each call knows the type.
 * @type {any[]}
 */
const objects = [];

/** @type {number[]} */
const freeNumbers = [];

/** @type {unknown} */
let newest;

/** @type {Encoder} */
let encoder;

let immediateSize = 0;

/**
 * Makes each of these methods leave its result for `keepNewest`.
 * @param {any} maker
 * @param {string[]} methods
 */
function watch(maker, methods) {
  for (const name of methods) {
    const own = Object.hasOwn(maker, name) ? maker[name] : undefined;
    maker[name] = (/** @type {unknown} */ descriptor) =>
      (newest = (own ?? Object.getPrototypeOf(maker)[name]).call(maker, descriptor));
  }
  return maker;
}

/** @param {GPUDevice} device */
export function watchDevice(device) {
  const pipelines = ["createRenderPipeline", "createComputePipeline"];
  watch(device, ["createBindGroup", "createRenderBundleEncoder", ...pipelines]);
  const create = device.createCommandEncoder.bind(device);
  device.createCommandEncoder = (descriptor) =>
    watch(create(descriptor), ["beginRenderPass", "beginComputePass"]);
  device.createPipelineLayout = (descriptor) => {
    const sized = { ...descriptor, immediateSize };
    immediateSize = 0;
    return GPUDevice.prototype.createPipelineLayout.call(device, sized);
  };
}

/** @param {number} size */
export function setNextImmediateSize(size) {
  immediateSize = size;
}

/** @param {unknown} object */
export function keep(object) {
  const number = freeNumbers.pop() ?? objects.length;
  objects[number] = object;
  return number;
}

export function keepNewest() {
  const number = keep(newest);
  newest = undefined;
  return number;
}

/**
 * The cases are the values of `Call`.
 * @param {Uint32Array} words
 */
export function makeCalls(words) {
  for (let at = 0; at < words.length;) {
    const first = words[at + 1];
    switch (words[at]) {
      case 0:
        encoder = objects[first];
        at += 2;
        break;
      case 1:
        // pipelines.js stands in for a pipeline until it is used, with `abandon` and `take`.
        objects[first].abandon?.();
        objects[first] = undefined;
        freeNumbers.push(first);
        at += 2;
        break;
      case 2:
        if (objects[first].take) objects[first] = objects[first].take();
        encoder.setPipeline(objects[first]);
        at += 2;
        break;
      case 3: {
        const offsets = words[at + 3];
        if (offsets) encoder.setBindGroup(first, objects[words[at + 2]], words, at + 4, offsets);
        else encoder.setBindGroup(first, objects[words[at + 2]]);
        at += 4 + offsets;
        break;
      }
      case 4:
        encoder.setImmediates(0, words, at + 2, first);
        at += 2 + first;
        break;
      case 5:
        encoder.setVertexBuffer(words[at + 4], objects[first], wide(words, at + 2));
        at += 5;
        break;
      case 6: {
        const format = words[at + 6] ? "uint32" : "uint16";
        const size = wide(words, at + 4) || undefined;
        encoder.setIndexBuffer(objects[first], format, wide(words, at + 2), size);
        at += 7;
        break;
      }
      case 7:
        encoder.draw(first, words[at + 2], words[at + 3], words[at + 4]);
        at += 5;
        break;
      case 8:
        encoder.drawIndexed(first, words[at + 2], words[at + 3], words[at + 4] | 0, words[at + 5]);
        at += 6;
        break;
      case 9:
        drawIndirect(objects[first], wide(words, at + 2), words[at + 4], words[at + 5] !== 0);
        at += 6;
        break;
      case 10:
        encoder.setScissorRect(first, words[at + 2], words[at + 3], words[at + 4]);
        at += 5;
        break;
      case 11:
        encoder.dispatchWorkgroups(first, words[at + 2], words[at + 3]);
        at += 4;
        break;
      default:
        throw new Error(`${words[at]} is no call`);
    }
  }
}

/**
 * @param {GPUBuffer} buffer
 * @param {number} offset
 * @param {number} draws
 * @param {boolean} isIndexed
 */
function drawIndirect(buffer, offset, draws, isIndexed) {
  for (let draw = 0; draw < draws; draw++) {
    if (isIndexed) encoder.drawIndexedIndirect(buffer, offset + 20 * draw);
    else encoder.drawIndirect(buffer, offset + 16 * draw);
  }
}

/**
 * The number in two words, low one first.
 * @param {Uint32Array} words
 * @param {number} at
 */
function wide(words, at) {
  return words[at + 1] ? words[at] + words[at + 1] * 2 ** 32 : words[at];
}
