//! A translated shader, as pipelines and shader objects both hold it.

use super::{Id, Slot, debug_by_id};
use crate::shader::{Interface, Translation};
use std::sync::Arc;

/// One stage's code, and the host pipelines that were made from it.
pub struct Shader {
    pub id: Id,
    pub translation: Arc<Translation>,
    /// Lowering keeps them here so that destroying a pipeline frees them.
    pub(crate) variants: Slot,
}

debug_by_id!(Shader);

impl Shader {
    pub fn new(translation: Arc<Translation>) -> Arc<Self> {
        Arc::new(Self { id: Id::unique(), translation, variants: Slot::default() })
    }

    pub fn interface(&self) -> &Interface {
        &self.translation.interface
    }
}
