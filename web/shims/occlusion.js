// The JavaScript half of src/host/web/occlusion.rs.

/**
 * Makes this device's render passes take an occlusion query set from their timestamp writes.
 * @param {GPUDevice} device
 */
export function forwardOcclusionQuerySets(device) {
  const create = device.createCommandEncoder.bind(device);
  device.createCommandEncoder = (descriptor) =>
    Object.assign(create(descriptor), { beginRenderPass });
}

/**
 * @this {GPUCommandEncoder}
 * @param {GPURenderPassDescriptor} descriptor
 */
function beginRenderPass(descriptor) {
  const querySet = descriptor.timestampWrites?.querySet;
  const mended =
    querySet?.type === "occlusion"
      ? { ...descriptor, occlusionQuerySet: querySet, timestampWrites: undefined }
      : descriptor;
  return GPUCommandEncoder.prototype.beginRenderPass.call(this, mended);
}
