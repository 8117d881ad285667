//! What tells an application that stored data suits this device. None of it ever changes.

/// Vow has no registered vendor, and borrowing the host's would draw workarounds meant for it.
pub const VENDOR_ID: u32 = 0;
pub const DEVICE_ID: u32 = 0;

pub const PIPELINE_CACHE_UUID: [u8; 16] = *b"VowPipelineCache";
pub const SHADER_BINARY_UUID: [u8; 16] = *b"VowShaderBinary\0";
