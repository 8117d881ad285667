//! The formats that applications keep on disk: shader binaries and pipeline cache data.
//!
//! What one release wrote, every later release reads whole. So a layout never changes: a new one
//! gets a new version, and the reader of the old one stays. `docs/stored-formats.md` gives the
//! layouts, and `tests/driver/golden/` holds a file of each.

mod cache_data;
mod envelope;
mod identity;
mod pipeline_cache;
pub mod shader_binary;
mod source;

pub use identity::{DEVICE_ID, PIPELINE_CACHE_UUID, SHADER_BINARY_UUID, VENDOR_ID};
pub use pipeline_cache::PipelineCache;
