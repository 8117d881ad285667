// The JavaScript half of src/host/web/limits.rs.

/** @type {GPUAdapter["requestDevice"]} */
let original;

/** Until `restoreRequestDevice`, requests leave out the limits that their adapter does not know. */
export function dropUnknownLimits() {
  original = GPUAdapter.prototype.requestDevice;
  GPUAdapter.prototype.requestDevice = requestDevice;
}

export function restoreRequestDevice() {
  GPUAdapter.prototype.requestDevice = original;
}

/**
 * @this {GPUAdapter}
 * @param {GPUDeviceDescriptor} [descriptor]
 */
function requestDevice(descriptor) {
  const asked = Object.entries(descriptor?.requiredLimits ?? {});
  const requiredLimits = Object.fromEntries(asked.filter(([name]) => name in this.limits));
  return original.call(this, { ...descriptor, requiredLimits });
}
