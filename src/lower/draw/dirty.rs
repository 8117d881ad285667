//! What has changed since the draw before.

use super::{Request, key};
use crate::shader::Stage;
use std::sync::Arc;

bitflags::bitflags! {
    /// Each step of [`super::update`] names those that make it run.
    #[derive(Clone, Copy, Debug, Default)]
    pub struct Dirty: u32 {
        /// The shaders, or whether the fragment stage runs.
        const SHADERS = 1;
        /// Anything in the state block.
        const STATE = 1 << 1;
        /// Attributes, bindings or strides.
        const VERTEX_INPUT = 1 << 2;
        /// State, a query or an emulation that may call for another host pipeline.
        const PIPELINE = 1 << 3;
        /// Vertex or index buffers.
        const BUFFERS = 1 << 4;
        /// Whether the draw has indices.
        const INDEXED = 1 << 5;
        /// The sets, or their dynamic offsets.
        const DESCRIPTORS = 1 << 6;
        /// The host's pass has ended, so that nothing is bound any longer.
        const SCOPE = 1 << 7;
        /// Whether the host or the vertex shader assembles the primitives.
        const ROUTE = 1 << 8;
        /// Any push constants.
        const CONSTANTS = 1 << 9;
    }
}

impl Dirty {
    /// The flags that follow from the requests alone. Steps of the update raise more.
    pub fn between(last: &Request, next: &Request) -> Self {
        let (a, b) = (last.draw, next.draw);
        let mut dirty = Self::empty();
        dirty.set(Self::BUFFERS, !Arc::ptr_eq(&a.buffers, &b.buffers));
        dirty.set(Self::INDEXED, a.indexed != b.indexed);
        if a.shaders != b.shaders || last.discards != next.discards {
            // Whatever the other flags would trigger, this one does.
            return dirty | Self::SHADERS;
        }
        dirty.set(Self::DESCRIPTORS, !Arc::ptr_eq(&a.sets, &b.sets));
        let is_pushed = |stage| !a.push_constants[stage].is_same_as(&b.push_constants[stage]);
        dirty.set(Self::CONSTANTS, is_pushed(Stage::Vertex) || is_pushed(Stage::Fragment));
        let variant = |it: &Request| (it.counting, it.frequent, it.peel);
        dirty.set(Self::PIPELINE, variant(last) != variant(next));
        if !Arc::ptr_eq(&a.state, &b.state) {
            let (a, b) = (&*a.state, &*b.state);
            dirty |= Self::STATE;
            let has_new_input =
                a.vertex_input != b.vertex_input || a.vertex_strides != b.vertex_strides;
            dirty.set(Self::VERTEX_INPUT, has_new_input);
            if !key::need_same_pipelines(a, b, next.frequent) {
                dirty |= Self::PIPELINE;
            }
        }
        dirty
    }
}
