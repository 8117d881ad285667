// The frames of scenes.c as immediate-mode WebGPU, which each frame encodes anew. With `bundles` in
// the page's query, draws that never change are a render bundle instead.

import * as gpu from "./by_hand_renderer.js";

const { MESHES, MESH_SIZE, MIB, OBJECTS, OBJECT_SIZE, SIDE, device } = gpu;
const query = new URLSearchParams(location.search);
const { queue } = device;

/** @typedef {(encoder: GPUCommandEncoder, frame: number) => void} Frame */

/**
 * @param {(frame: number) => number[]} changed The first and the end of the draws that change
 * @returns {Frame}
 */
function engine(changed) {
  const materials = gpu.times(500, (i) => gpu.material(gpu.texture(i, 16)));
  const pipelines = gpu.times(7, (i) => gpu.pipeline("uniform", i));
  /** @type {(pass: gpu.Drawer, frame: number) => void} */
  const draw = (pass, frame) => {
    const [first, end] = changed(frame);
    pass.setIndexBuffer(gpu.meshes, "uint16");
    for (let i = 0; i < OBJECTS; i++) {
      const object = first <= i && i < end ? (i + frame + 1) % OBJECTS : i;
      const mesh = (object % MESHES) * MESH_SIZE;
      if (i % 200 === 0) pass.setPipeline(pipelines[i % 7]);
      if (i % 10 === 0) pass.setBindGroup(0, materials[(i / 10) % 500]);
      pass.setVertexBuffer(0, gpu.meshes, mesh);
      gpu.bindObject(pass, 1, gpu.objectGroup, object);
      pass.drawIndexed(3, 1, (mesh + gpu.INDICES) / 2);
    }
  };
  if (!query.has("bundles")) {
    return (encoder, frame) => gpu.render(encoder, true, (pass) => draw(pass, frame));
  }
  const bundler = device.createRenderBundleEncoder({ colorFormats: [gpu.FORMAT] });
  draw(bundler, 0);
  const bundle = bundler.finish();
  return (encoder) => gpu.render(encoder, true, (pass) => pass.executeBundles([bundle]));
}

/**
 * Returns what binds the first material and mesh, with this pipeline.
 * @param {GPURenderPipeline} pipeline
 */
function binder(pipeline) {
  const material = gpu.material(gpu.texture(0, 16));
  return (/** @type {GPURenderPassEncoder} */ pass) => {
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, material);
    pass.setVertexBuffer(0, gpu.meshes);
    pass.setIndexBuffer(gpu.meshes, "uint16", gpu.INDICES);
  };
}

/**
 * @param {boolean} hasMeshes
 * @returns {Frame}
 */
function pushes(hasMeshes) {
  const [bind, matrix] = [binder(gpu.pipeline("immediate", 0)), new Float32Array(16)];
  return (encoder, frame) =>
    gpu.render(encoder, true, (pass) => {
      bind(pass);
      for (let object = 0; object < OBJECTS; object++) {
        gpu.placeObject(matrix, 0, object, object + frame);
        if (hasMeshes) pass.setVertexBuffer(0, gpu.meshes, (object % MESHES) * MESH_SIZE);
        /** @type {gpu.Immediates} */ (/** @type {unknown} */ (pass)).setImmediates(0, matrix);
        pass.drawIndexed(3);
      }
    });
}

/**
 * @param {number} first
 * @param {number} count
 * @returns {Frame}
 */
function sums(first, count) {
  const entries = [gpu.DYNAMIC, gpu.WRITTEN];
  const [kernel, layout] = gpu.kernel(
    entries,
    `@group(0) @binding(0) var<uniform> matrix: mat4x4f;
    @group(0) @binding(1) var<storage, read_write> sums: array<u32>;
    @compute @workgroup_size(4) fn main(@builtin(local_invocation_index) at: u32) {
      sums[at] += u32(matrix[2].x) + 1;
    }`,
  );
  const group = gpu.group(layout, [
    { buffer: gpu.objects, size: OBJECT_SIZE },
    { buffer: gpu.storage },
  ]);
  return (encoder) =>
    gpu.compute(encoder, kernel, (pass) => {
      for (let object = first; object < first + count; object++) {
        gpu.bindObject(pass, 0, group, object);
        pass.dispatchWorkgroups(1);
      }
    });
}

/**
 * @param {"uniform" | "storage"} space
 * @returns {Frame}
 */
function ring(space) {
  const [count, isWhole] = [MIB / OBJECT_SIZE, space === "storage"];
  const buffer = isWhole ? gpu.storage : gpu.buffer(64 * MIB);
  const group = gpu.group(gpu.objectLayouts[space], [
    { buffer, size: isWhole ? 64 * MIB : OBJECT_SIZE },
  ]);
  const [bind, part] = [binder(gpu.pipeline(space, 0)), new Float32Array(MIB / 4)];
  return (encoder, frame) => {
    const first = (frame % 4) * count;
    for (let object = 0; object < count; object++) {
      gpu.placeObject(part, (object * OBJECT_SIZE) / 4, object, object + frame);
    }
    queue.writeBuffer(buffer, first * OBJECT_SIZE, part);
    gpu.render(encoder, true, (pass) => {
      bind(pass);
      if (isWhole) pass.setBindGroup(1, group);
      for (let object = first; object < first + count; object++) {
        if (!isWhole) gpu.bindObject(pass, 1, group, object);
        pass.drawIndexed(3, 1, 0, 0, isWhole ? object : 0);
      }
    });
  };
}

/**
 * Returns what draws these objects, each with the material of its number.
 * @param {GPUTexture[]} textures
 */
function materialDrawer(textures) {
  const [bind, materials] = [binder(gpu.pipeline("uniform", 0)), textures.map(gpu.material)];
  /** @type {(encoder: GPUCommandEncoder, first: number, end: number) => void} */
  return (encoder, first, end) =>
    gpu.render(encoder, first === 0, (pass) => {
      bind(pass);
      for (let object = first; object < end; object++) {
        pass.setBindGroup(0, materials[object]);
        gpu.bindObject(pass, 1, gpu.objectGroup, object);
        pass.drawIndexed(3);
      }
    });
}

/** @returns {Frame} */
function stream() {
  const textures = gpu.times(100, (i) => gpu.texture(i, SIDE));
  const tiles = textures.map(() => new Uint8Array(SIDE * SIDE * 4));
  const draw = materialDrawer(textures);
  return (encoder, frame) => {
    textures.forEach((texture, i) => {
      const texels = tiles[i].fill((frame + i) % 256);
      queue.writeTexture({ texture }, texels, { bytesPerRow: SIDE * 4 }, [SIDE, SIDE]);
    });
    draw(encoder, 0, 100);
  };
}

/** @returns {Frame} */
function bindless() {
  const draw = materialDrawer(gpu.times(1000, (i) => gpu.texture(i, 16)));
  return (encoder) => gpu.times(4, (pass) => draw(encoder, 250 * pass, 250 * (pass + 1)));
}

/**
 * WebGPU has no count, so a culled draw gets no instances.
 * @returns {Frame}
 */
function count() {
  const [kernel, layout] = gpu.kernel(
    [gpu.WRITTEN],
    `@group(0) @binding(0) var<storage, read_write> words: array<u32>;
    @compute @workgroup_size(50) fn main(@builtin(global_invocation_id) id: vec3u) {
      words[id.x * 5] = 3;
      words[id.x * 5 + 1] = u32(id.x < 900);
      words[id.x * 5 + 3] = id.x % 256 * 4096;
    }`,
  );
  const [group, bind] = [
    gpu.group(layout, [{ buffer: gpu.storage }]),
    binder(gpu.pipeline("uniform", 0)),
  ];
  return (encoder) =>
    gpu.times(4, (number) => {
      gpu.compute(encoder, kernel, (pass) => {
        pass.setBindGroup(0, group);
        pass.dispatchWorkgroups(20);
      });
      gpu.render(encoder, number === 0, (pass) => {
        bind(pass);
        gpu.bindObject(pass, 1, gpu.objectGroup, number);
        for (let draw = 0; draw < 1000; draw++) pass.drawIndexedIndirect(gpu.storage, draw * 20);
      });
    });
}

/**
 * Each patch is an instance of 24 triangles that were divided beforehand. Only the first has an area.
 * @returns {Frame}
 */
function patches() {
  const bind = binder(gpu.pipeline("uniform", 0));
  return (encoder) =>
    gpu.render(encoder, true, (pass) => {
      bind(pass);
      for (let object = 0; object < 8; object++) {
        gpu.bindObject(pass, 1, gpu.objectGroup, object);
        pass.drawIndexed(3 * 24, 16);
      }
    });
}

/** @returns {Frame} */
function model() {
  const [size, bias] = [6826 * 256, new Uint32Array(1)];
  const [kernel, layout] = gpu.kernel(
    [gpu.WRITTEN, gpu.READ, gpu.READ],
    `var<immediate> bias: u32;
    @group(0) @binding(0) var<storage, read_write> outputs: array<u32>;
    @group(0) @binding(1) var<storage> inputs: array<u32>;
    @group(0) @binding(2) var<storage> weights: array<u32>;
    @compute @workgroup_size(4) fn main(@builtin(local_invocation_index) at: u32) {
      outputs[at] = inputs[at] + weights[at] + bias;
    }`,
  );
  const weights = gpu.times(4, () => gpu.buffer(75 * size));
  const ends = [{ buffer: gpu.storage, size: 4096 }, { buffer: gpu.buffer(4096) }];
  const groups = gpu.times(300, (layer) => {
    const own = { buffer: weights[Math.floor(layer / 75)], offset: (layer % 75) * size, size };
    queue.writeBuffer(own.buffer, own.offset, new Uint8Array(16).fill(1));
    return gpu.group(layout, [ends[(layer + 1) % 2], ends[layer % 2], own]);
  });
  return (encoder) =>
    gpu.compute(encoder, kernel, (pass) =>
      groups.forEach((group, layer) => {
        bias[0] = layer;
        pass.setBindGroup(0, group);
        /** @type {gpu.Immediates} */ (/** @type {unknown} */ (pass)).setImmediates(0, bias);
        pass.dispatchWorkgroups(1);
      }),
    );
}

/** @returns {Frame} */
function start() {
  const bind = binder(gpu.pipeline("uniform", 0));
  return (encoder, frame) => {
    const pipelines = gpu.times(250, (i) => gpu.pipeline("uniform", frame * 250 + i + 1));
    gpu.render(encoder, true, (pass) => {
      bind(pass);
      pipelines.slice(0, 18).forEach((pipeline, object) => {
        pass.setPipeline(pipeline);
        gpu.bindObject(pass, 1, gpu.objectGroup, object);
        pass.drawIndexed(3);
      });
    });
  };
}

const unchanging = () => engine(() => [0, 0]);

/** @type {Record<string, () => Frame>} */
const SCENES = {
  resubmit: unchanging,
  engine: unchanging,
  "engine-tenth": () => engine((frame) => [(frame % 10) * 1000, ((frame % 10) + 1) * 1000]),
  "engine-new": () => engine(() => [0, OBJECTS]),
  "engine-threads": unchanging,
  pushes: () => pushes(false),
  "pushes-meshes": () => pushes(true),
  dispatches: () => sums(0, 2000),
  ring: () => ring("uniform"),
  stream,
  bindless,
  count,
  model,
  patches,
  "ring-whole": () => ring("storage"),
  "read-whole": () => sums(1, 1),
  "model-mapped": model,
  start,
};

const name = query.get("arg") ?? "";
const readsBack = ["model", "model-mapped", "read-whole"].includes(name);
const encode = SCENES[name]();
const readBack = device.createBuffer({
  size: 16,
  usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST,
});

/** @type {Promise<unknown>[]} */
const inFlight = [];
let frame = 0;

async function drawFrame() {
  await inFlight[frame % 2];
  const encoder = device.createCommandEncoder();
  encode(encoder, frame);
  if (readsBack) encoder.copyBufferToBuffer(gpu.storage, 0, readBack, 0, readBack.size);
  queue.submit([encoder.finish()]);
  if (readsBack) {
    await readBack.mapAsync(GPUMapMode.READ);
    readBack.getMappedRange().slice(0);
    readBack.unmap();
  } else {
    inFlight[frame % 2] = queue.onSubmittedWorkDone();
  }
  frame++;
}

await queue.onSubmittedWorkDone();
for (;;) {
  const order = probe.takeOrder();
  if (order === Probe.WAIT) await new Promise((wake) => setTimeout(wake, 20));
  if (order === Probe.REPORT) probe.report(await gpu.result());
  for (let i = 0; i < order; i++) await drawFrame();
  await Promise.all(inFlight);
}
