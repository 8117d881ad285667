//! Lowers the IR onto wgpu passes.

mod batch;
mod cache;

pub use batch::{Batch, GpuRange};
pub use cache::Cache;

#[derive(Default)]
pub struct Variants;
