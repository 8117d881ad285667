// The JavaScript half of src/host/web/adapter.rs.

const TIERS = /** @type {GPUFeatureName[]} */ (["texture-formats-tier1", "texture-formats-tier2"]);

/** @type {GPUAdapter["requestDevice"]} */
let original;

/** How many of the tiers of formats the adapter has, or nothing if there is no adapter. */
export async function formatTier() {
  const adapter = await navigator.gpu?.requestAdapter({ powerPreference: "high-performance" });
  if (!adapter) return undefined;
  const canName = navigator.gpu.wgslLanguageFeatures?.has("texture_formats_tier1");
  return TIERS.filter((tier) => canName && adapter.features.has(tier)).length;
}

/** Until `restoreRequestDevice`, requests suit their adapter. */
export function mendRequestDevice() {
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
  const tiers = TIERS.filter((tier) => this.features.has(tier));
  const requiredFeatures = [...(descriptor?.requiredFeatures ?? []), ...tiers];
  return original.call(this, { ...descriptor, requiredLimits, requiredFeatures });
}
