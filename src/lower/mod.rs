//! Lowers the IR onto wgpu passes.

mod batch;
pub mod bindings;
mod cache;
pub mod image;
pub mod query;
pub mod transfer;

pub use batch::{Batch, Flight, GpuRange};
pub use cache::Cache;

#[derive(Default)]
pub struct Variants;

/// Lowers commands into a batch.
pub struct Lowering {
    pub batch: Batch,
    pub queries: query::Queries,
}

impl Lowering {
    pub fn new(gpu: std::sync::Arc<crate::host::Gpu>) -> Self {
        Self { batch: Batch::new(gpu), queries: query::Queries::default() }
    }

    /// Lowers the first command, or the rendering run that starts there, and returns its length.
    pub fn lower(&mut self, commands: &[crate::ir::Command]) -> crate::Result<usize> {
        Err(crate::Error::unsupported(format!("{:?}", commands.first())))
    }
}
