//! Vow, a Vulkan driver on top of WebGPU.
