//! A translated shader, as pipelines and shader objects both hold it.

use super::{Id, Slot, debug_by_id};
use crate::shader::{Behaviour, Interface, Translation};
use std::sync::{Arc, OnceLock};

/// One stage's code, and the host pipelines that were made from it.
pub struct Shader {
    pub id: Id,
    pub translation: Arc<Translation>,
    /// Lowering keeps them here so that destroying a pipeline frees them.
    pub(crate) variants: Slot,
    reading_colors: OnceLock<Arc<Self>>,
}

debug_by_id!(Shader);

impl Shader {
    pub fn new(translation: Arc<Translation>) -> Arc<Self> {
        Arc::new(Self {
            id: Id::unique(),
            translation,
            variants: Slot::default(),
            reading_colors: OnceLock::new(),
        })
    }

    /// This fragment shader, with bindings left free for copies of its colour attachments.
    pub fn reading_colors(&self) -> &Arc<Self> {
        self.reading_colors.get_or_init(|| {
            let mut translation = Translation::clone(&self.translation);
            translation.interface.behaviour |= Behaviour::READS_COLORS;
            Self::new(Arc::new(translation))
        })
    }

    pub fn interface(&self) -> &Interface {
        &self.translation.interface
    }
}
