//! Bounds on a module, which bound the time, memory and stack that compiling it takes.

use std::cell::Cell;

use super::unsupported;
use crate::Result;

/// The size of a module, in bytes.
pub const MODULE_SIZE: usize = 16 << 20;
/// Roughly the bytes of SPIR-V followed, of statements made and of WGSL written, over all functions.
pub const WORK: usize = 64 << 20;
/// The nesting of WGSL blocks in one function. Tint allows 127 levels, of which a block takes two
/// and a pair of parentheses one. Deeper control flow is flattened.
pub const BLOCK_DEPTH: usize = 48;
/// The nesting of arrays and structures.
pub const TYPE_DEPTH: u32 = 64;
/// The length of a chain of calls.
pub const CALL_DEPTH: usize = 256;
/// The scalars in one value, or in one variable outside a buffer.
pub const VALUE_SCALARS: u32 = 1 << 20;
/// The elements of an array of descriptors.
pub const DESCRIPTOR_ELEMENTS: u32 = 1 << 20;
/// Those that are listed. A longer one is open.
pub const LISTED_DESCRIPTORS: u32 = 1 << 10;
/// The size of a uniform block or of the push constants, in bytes.
pub const UNIFORM_BLOCK_SIZE: u32 = 1 << 28;
/// The push constants that the entry point provides, in bytes.
pub const PUSH_CONSTANT_SIZE: u32 = 256;
/// The locations of a stage's inputs, or of its outputs.
pub const LOCATIONS: u32 = 128;
/// The vertices of a patch.
pub const PATCH_VERTICES: u32 = 32;
/// The vertices that one invocation of a geometry shader emits.
pub const GEOMETRY_VERTICES: u32 = 256;
/// The invocations of a geometry shader for each primitive.
pub const GEOMETRY_INVOCATIONS: u32 = 32;
/// The stride of a transform feedback buffer, in bytes.
pub const FEEDBACK_STRIDE: u32 = 2048;

/// The invocations that every host allows a workgroup.
pub const HOST_INVOCATIONS: u64 = 256;
/// The same along its third axis.
pub const HOST_WORKGROUP_DEPTH: u32 = 64;
/// The workgroup memory that every host has, in bytes.
pub const HOST_WORKGROUP_BYTES: u32 = 16384;

/// Counts work towards [`WORK`].
#[derive(Default)]
pub struct Budget {
    spent: Cell<usize>,
}

impl Budget {
    pub fn spend(&self, work: usize) -> Result<()> {
        self.spent.set(self.spent.get().saturating_add(work));
        if self.spent.get() > WORK {
            unsupported!("a shader that expands to over {} MiB", WORK >> 20);
        }
        Ok(())
    }
}
