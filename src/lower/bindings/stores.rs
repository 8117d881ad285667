//! Lists all that a command's shaders may change.

use super::StageInputs;
use super::lookup::{Found, Lookup, is_written};
use crate::object::{BufferRange, ImageView};
use crate::shader::BLOCK_MAP;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// What is the application's, and will be bound as writable.
pub struct Stores {
    /// With the ranges that are only read in the same memory, since they have to see the stores.
    pub buffers: Vec<BufferRange>,
    pub images: Vec<Arc<ImageView>>,
}

impl Stores {
    pub fn of<'a>(stages: impl IntoIterator<Item = StageInputs<'a>>) -> Self {
        let (mut buffers, mut images, mut written) = (Vec::new(), Vec::new(), FxHashSet::default());
        for stage in stages {
            for slot in Lookup::new(stage).slots() {
                let resource = &stage.interface.resources[slot.resource];
                let is_written = is_written(stage.interface, slot.resource);
                match slot.found {
                    _ if (resource.set, resource.binding) == BLOCK_MAP => {}
                    Found::Buffer(range, _) => {
                        written.extend(is_written.then_some(range.memory.id));
                        buffers.push(range);
                    }
                    Found::View(view) if is_written => images.push(view.clone()),
                    _ => {}
                }
            }
        }
        buffers.retain(|range| written.contains(&range.memory.id));
        Self { buffers, images }
    }
}
