// What the scenes of by_hand.js share. It makes what renderer.c and the shaders' folder do.

export const [SIDE, OBJECTS, OBJECT_SIZE, MESHES, MESH_SIZE] = [128, 10000, 256, 256, 1 << 16];
export const [MIB, INDICES, FORMAT] = [1 << 20, MESH_SIZE / 2, /** @type {const} */ ("rgba8unorm")];

/** @typedef {GPURenderPassEncoder | GPURenderBundleEncoder} Drawer */
/** @typedef {{ setImmediates(at: number, data: ArrayBufferView): void }} Immediates */
/** @typedef {Omit<GPUBindGroupLayoutEntry, "binding" | "visibility">} Entry */

/** @type {Entry[]} */
export const [DYNAMIC, READ, WRITTEN] = [
  { buffer: { hasDynamicOffset: true } },
  { buffer: { type: "read-only-storage" } },
  { buffer: { type: "storage" } },
];

const adapter = await navigator.gpu.requestAdapter({ powerPreference: "high-performance" });
if (!adapter) throw new Error("the browser offers no adapter");
export const device = await adapter.requestDevice();

/**
 * @template T
 * @param {number} length
 * @param {(index: number) => T} make
 */
export function times(length, make) {
  return Array.from({ length }, (_, index) => make(index));
}

/** @param {number} size */
export function buffer(size) {
  const { COPY_SRC, COPY_DST, INDEX, VERTEX, UNIFORM, STORAGE, INDIRECT } = GPUBufferUsage;
  const usage = COPY_SRC | COPY_DST | INDEX | VERTEX | UNIFORM | STORAGE | INDIRECT;
  return device.createBuffer({ size, usage });
}

/**
 * @param {number} visibility
 * @param {Entry[]} entries
 */
function layoutOf(visibility, entries) {
  return device.createBindGroupLayout({
    entries: entries.map((it, binding) => ({ ...it, binding, visibility })),
  });
}

/**
 * @param {GPUBindGroupLayout} layout
 * @param {GPUBindingResource[]} resources
 */
export function group(layout, resources) {
  return device.createBindGroup({
    layout,
    entries: resources.map((resource, binding) => ({ binding, resource })),
  });
}

/**
 * @param {Float32Array} floats
 * @param {number} at
 * @param {number} object
 * @param {number} tint
 */
export function placeObject(floats, at, object, tint) {
  floats[at] = floats[at + 5] = 2 / SIDE;
  floats[at + 8] = tint % 256;
  floats[at + 9] = object % 1000;
  floats[at + 12] = ((object % SIDE) * 2) / SIDE - 1;
  floats[at + 13] = (Math.floor(object / SIDE) * 2) / SIDE - 1;
}

export const [meshes, objects] = [buffer(MESHES * MESH_SIZE), buffer(OBJECTS * OBJECT_SIZE)];
export const storage = buffer(location.search.includes("whole") ? 64 * MIB : MIB);
for (let mesh = 0; mesh < MESHES; mesh++) {
  const triangle = Float32Array.of(0, 0, mesh, 0, 1.5, 0, mesh, 0, 0, 1.5, mesh, 0);
  device.queue.writeBuffer(meshes, mesh * MESH_SIZE, triangle);
  device.queue.writeBuffer(meshes, mesh * MESH_SIZE + INDICES, Uint16Array.of(0, 1, 2, 0));
}
const matrices = new Float32Array(objects.size / 4);
times(OBJECTS, (object) => placeObject(matrices, (object * OBJECT_SIZE) / 4, object, object));
device.queue.writeBuffer(objects, 0, matrices);

const { VERTEX, FRAGMENT, COMPUTE } = GPUShaderStage;
const materialLayout = layoutOf(FRAGMENT, [{ texture: {} }, { sampler: {} }]);
export const objectLayouts = {
  uniform: layoutOf(VERTEX, [DYNAMIC]),
  storage: layoutOf(VERTEX, [READ]),
};
export const objectGroup = group(objectLayouts.uniform, [{ buffer: objects, size: OBJECT_SIZE }]);

const { TEXTURE_BINDING, RENDER_ATTACHMENT, COPY_SRC, COPY_DST } = GPUTextureUsage;
const target = device.createTexture({
  size: [SIDE, SIDE],
  format: FORMAT,
  usage: RENDER_ATTACHMENT | COPY_SRC,
});
const [view, sampler, offsets] = [target.createView(), device.createSampler(), new Uint32Array(1)];

/**
 * @param {number} number
 * @param {number} side
 */
export function texture(number, side) {
  const size = [side, side];
  const texture = device.createTexture({ size, format: FORMAT, usage: TEXTURE_BINDING | COPY_DST });
  const texels = new Uint32Array(side * side).fill((number % 251) + 1);
  device.queue.writeTexture({ texture }, texels, { bytesPerRow: side * 4 }, size);
  return texture;
}

/** @param {GPUTexture} texture */
export function material(texture) {
  return group(materialLayout, [texture.createView(), sampler]);
}

/**
 * @param {GPUBindGroupLayout[]} bindGroupLayouts
 * @param {string} code
 */
function layoutFor(bindGroupLayouts, code) {
  const descriptor = { bindGroupLayouts, immediateSize: code.includes("<immediate>") ? 64 : 0 };
  return device.createPipelineLayout(descriptor);
}

/** @type {Map<string, GPUShaderModule>} */
const vertexModules = new Map();

/**
 * @param {"uniform" | "storage" | "immediate"} space Where the objects' matrices are
 * @param {number} variant
 */
export function pipeline(space, variant) {
  const [type, matrix] =
    space === "storage" ? ["array<mat4x4f>", "object[instance * 4]"] : ["mat4x4f", "object"];
  const varyings =
    "struct Varyings { @builtin(position) at: vec4f, @location(0) @interpolate(flat) tags: vec3f }";
  const code = `${varyings}
    ${space === "immediate" ? "" : "@group(1) @binding(0)"} var<${space}> object: ${type};
    @vertex fn main(@location(0) vertex: vec4f, @builtin(instance_index) instance: u32) -> Varyings {
      let at = (${matrix} * vec4(vertex.xy, 0, 1)).xy;
      return Varyings(vec4(at.x, -at.y, 0, 1), vec3(vertex.z, ${matrix}[2].xy));
    }`;
  const fragment = `${varyings}
    @group(0) @binding(0) var image: texture_2d<f32>;
    @group(0) @binding(1) var nearest: sampler;
    @fragment fn main(in: Varyings) -> @location(0) vec4f {
      let tags = vec3(in.tags.xy, ${variant} % 255 + 1);
      return vec4(textureSample(image, nearest, vec2(0.5)).r, tags / 255);
    }`;
  const module = vertexModules.get(space) ?? device.createShaderModule({ code });
  vertexModules.set(space, module);
  return device.createRenderPipeline({
    layout: layoutFor(
      [materialLayout, ...(space === "immediate" ? [] : [objectLayouts[space]])],
      code,
    ),
    vertex: {
      module,
      buffers: [
        { arrayStride: 16, attributes: [{ shaderLocation: 0, offset: 0, format: "float32x4" }] },
      ],
    },
    fragment: {
      module: device.createShaderModule({ code: fragment }),
      targets: [{ format: FORMAT }],
    },
  });
}

/**
 * @param {Entry[]} entries
 * @param {string} code
 * @returns {[GPUComputePipeline, GPUBindGroupLayout]}
 */
export function kernel(entries, code) {
  const [layout, module] = [layoutOf(COMPUTE, entries), device.createShaderModule({ code })];
  return [
    device.createComputePipeline({ layout: layoutFor([layout], code), compute: { module } }),
    layout,
  ];
}

/**
 * @param {Drawer | GPUComputePassEncoder} pass
 * @param {number} index
 * @param {GPUBindGroup} group
 * @param {number} object
 */
export function bindObject(pass, index, group, object) {
  offsets[0] = object * OBJECT_SIZE;
  pass.setBindGroup(index, group, offsets, 0, 1);
}

/**
 * @param {GPUCommandEncoder} encoder
 * @param {boolean} clears
 * @param {(pass: GPURenderPassEncoder) => void} draw
 */
export function render(encoder, clears, draw) {
  const pass = encoder.beginRenderPass({
    colorAttachments: [{ view, loadOp: clears ? "clear" : "load", storeOp: "store" }],
  });
  draw(pass);
  pass.end();
}

/**
 * @param {GPUCommandEncoder} encoder
 * @param {GPUComputePipeline} kernel
 * @param {(pass: GPUComputePassEncoder) => void} dispatch
 */
export function compute(encoder, kernel, dispatch) {
  const pass = encoder.beginComputePass();
  pass.setPipeline(kernel);
  dispatch(pass);
  pass.end();
}

/** The picture, and then the first 16 bytes of `storage`. */
export async function result() {
  const [size, usage] = [SIDE * SIDE * 4, GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST];
  const [buffer, encoder] = [
    device.createBuffer({ size: size + 16, usage }),
    device.createCommandEncoder(),
  ];
  encoder.copyTextureToBuffer({ texture: target }, { buffer, bytesPerRow: SIDE * 4 }, [SIDE, SIDE]);
  encoder.copyBufferToBuffer(storage, 0, buffer, size, 16);
  device.queue.submit([encoder.finish()]);
  await buffer.mapAsync(GPUMapMode.READ);
  return new Uint8Array(buffer.getMappedRange().slice(0));
}
