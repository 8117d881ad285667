//! The passes, and their order. Each takes the shader, and leaves one that means the same.

mod arithmetic;
mod barriers;
mod bits;
mod built_in;
mod conversions;
mod dead_code;
mod descriptors;
mod dot;
mod entry_point;
mod extended;
mod flatten;
mod float_controls;
mod half_variables;
mod index_sources;
mod join_loads;
mod jumps;
mod leaves;
mod memory;
mod narrow;
mod pushed_indices;
mod resumable;
mod scopes;
mod side_effects;
mod subgroup;
mod uniformity;
mod variables;
mod wide;

pub use flatten::nests_barriers_too_deeply;
pub use uniformity::barrier_uniformity;

use super::ir::Shader;
use super::limits::HOST_WORKGROUP_BYTES;
use crate::Result;

/// Does all that the bodies of a shader have in common. That settles its interface.
pub fn lower(shader: &mut Shader) -> Result<()> {
    // Variables become plain, so that indices can be traced through them.
    variables::pass_workgroup_ids(shader)?;
    variables::lower(shader)?;
    entry_point::wrap(shader)?;
    pushed_indices::choose_descriptors(shader)?;

    barriers::lower(shader)?;
    side_effects::guard(shader)?;

    // Each of these may make operations for those after it.
    subgroup::lower(shader)?;
    dot::lower(shader)?;
    float_controls::hide_floats(shader)?;
    conversions::lower(shader)?;
    wide::lower(shader)?;
    narrow::lower(shader)?;
    arithmetic::lower(shader)?;
    extended::lower(shader)?;

    descriptors::lower_images(shader)?;
    memory::lower_buffers(shader)?;
    join_loads::join(shader)?;
    descriptors::list_buffer_operations(shader)?;
    jumps::simplify(shader)?;
    jumps::reconverge_after_continues(shader)
}

/// Does the rest for one body, which can then be printed.
pub fn finish(shader: &mut Shader, target: Target) -> Result<()> {
    flatten::let_loops_be_abandoned(shader, target.barriers)?;
    if target.barriers == Barriers::InPlace {
        uniformity::broadcast_conditions(shader);
    }
    memory::lower_workgroup_memory(shader, target)?;
    flatten::flatten(shader, target.barriers)?;
    jumps::simplify(shader)?;
    jumps::lower(shader)?;
    dead_code::remove(shader);
    scopes::declare_variables(shader);
    half_variables::retype(shader);
    resumable::save_variables(shader)
}

/// What tells the bodies of one shader apart.
#[derive(Clone, Copy, PartialEq)]
pub struct Target {
    pub barriers: Barriers,
    pub layout: Layout,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Barriers {
    /// They stand where the shader has them.
    InPlace,
    /// Every invocation goes to every barrier, so that WGSL can prove them uniform.
    Voted,
    /// Invocations [return](resumable) at barriers, and do not wait there.
    Resumable,
}

/// How workgroup memory is declared.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Variables,
    /// As one array of words, since WebGPU rounds each variable up.
    Packed,
}

impl Target {
    /// The target whose workgroup memory fits any host, if its variables take `bytes`.
    pub fn fitting(barriers: Barriers, bytes: u32) -> Self {
        let vote = if barriers == Barriers::InPlace { 0 } else { memory::GRANULE };
        let fits = bytes <= HOST_WORKGROUP_BYTES - vote;
        Self { barriers, layout: if fits { Layout::Variables } else { Layout::Packed } }
    }
}

/// The position of `item` in `list`, to which it is added if it is new.
fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
