// The JavaScript half of src/host/web/lifetime.rs.

/**
 * How many canvases each device has, and 1 for Vow until it releases the device.
 * @type {WeakMap<GPUDevice, number>}
 */
const holderCounts = new WeakMap();

/** @type {WeakMap<HTMLCanvasElement, GPUDevice>} */
const devices = new WeakMap();

const collected = new FinalizationRegistry(release);

/**
 * @param {HTMLCanvasElement} canvas
 * @param {GPUDevice} device
 */
export function hold(canvas, device) {
  const previous = devices.get(canvas);
  holderCounts.set(device, (holderCounts.get(device) ?? 1) + 1);
  devices.set(canvas, device);
  collected.unregister(canvas);
  collected.register(canvas, device, canvas);
  if (previous) release(previous);
}

/** @param {GPUDevice} device */
export function release(device) {
  const count = (holderCounts.get(device) ?? 1) - 1;
  holderCounts.set(device, count);
  if (count === 0) device.destroy();
}
