//! Depth and stencil state as WebGPU's, with whatever has no effect left at its default.

use crate::lower::compare::compare;
use crate::lower::pass::TargetFormats;
use crate::state::{GraphicsState, StencilFace, StencilOperations};
use ash::vk::{self, ImageAspectFlags as Aspects};
use wgpu::{CompareFunction, StencilOperation};

pub fn tests_stencil(state: &GraphicsState, formats: &TargetFormats) -> bool {
    state.stencil_test && formats.tested.contains(Aspects::STENCIL)
}

pub fn tests_depth(state: &GraphicsState, formats: &TargetFormats) -> bool {
    state.depth_test && formats.tested.contains(Aspects::DEPTH)
}

pub fn may_write(state: &GraphicsState, formats: &TargetFormats) -> bool {
    tests_depth(state, formats) && state.depth_write
        || tests_stencil(state, formats)
            && state.stencil.iter().any(|it| FaceBits::of(it).written != 0)
}

/// The bits of the stencil value that a face works on.
#[derive(Clone, Copy)]
pub struct FaceBits {
    pub compared: u8,
    pub written: u8,
    /// Those of the reference that are compared or written.
    referenced: u8,
    /// Those that the outcome depends on.
    read: u8,
}

impl FaceBits {
    pub fn of(face: &StencilFace) -> Self {
        use vk::StencilOp as Op;
        let does = |test: fn(Op) -> bool| reachable_operations(face).any(test);
        let bits = |bits, is_used| if is_used { bits } else { 0 };
        let is_decided =
            matches!(face.operations.compare, vk::CompareOp::ALWAYS | vk::CompareOp::NEVER);
        let compared = bits(face.compare_mask, !is_decided);
        let written = bits(face.write_mask, does(|it| it != Op::KEEP));
        let counts = does(|it| !matches!(it, Op::KEEP | Op::ZERO | Op::REPLACE | Op::INVERT));
        Self {
            compared,
            written,
            referenced: compared | bits(written, does(|it| it == Op::REPLACE)),
            read: compared | written | bits(0xff, counts && written != 0),
        }
    }
}

fn reachable_operations(face: &StencilFace) -> impl Iterator<Item = vk::StencilOp> {
    let StencilOperations { fail, pass, depth_fail, compare } = face.operations;
    let (can_fail, can_pass) = (compare != vk::CompareOp::ALWAYS, compare != vk::CompareOp::NEVER);
    [(fail, can_fail), (pass, can_pass), (depth_fail, can_pass)]
        .into_iter()
        .filter_map(|(operation, is_reached)| is_reached.then_some(operation))
}

/// What WebGPU has only once for both faces.
#[derive(Clone, Copy, Default)]
pub struct SharedValues {
    pub reference: u8,
    compare_mask: u8,
    write_mask: u8,
}

/// Values that serve both faces, if there are any.
pub fn shared_values(faces: &[StencilFace; 2]) -> Option<SharedValues> {
    let [front, back] = faces.each_ref().map(FaceBits::of);
    let either = |a: u8, b: u8| (a == b || a == 0 || b == 0).then_some(a | b);
    let [first, second] = faces.map(|face| face.reference);
    ((first ^ second) & front.referenced & back.referenced == 0).then_some(SharedValues {
        reference: (first & front.referenced) | (second & back.referenced),
        compare_mask: either(front.compared, back.compared)?,
        write_mask: either(front.written, back.written)?,
    })
}

/// Whether a front and a back face pass or fail alike, and leave the same value, in either order.
pub fn faces_commute(faces: &[StencilFace; 2]) -> bool {
    let [front, back] = faces.each_ref().map(FaceBits::of);
    front.written & back.read == 0 && back.written & front.read == 0
}

/// The host's state for the faces that are drawn; `faces` holds one of them twice if only it is.
pub fn host_state(
    state: &GraphicsState,
    formats: &TargetFormats,
    faces: &[StencilFace; 2],
    shared: SharedValues,
    bias: wgpu::DepthBiasState,
) -> Option<wgpu::DepthStencilState> {
    let format = formats.pass.depth_stencil?.host;
    let depth = tests_depth(state, formats);
    let depth_compare = if depth { compare(state.depth_compare) } else { CompareFunction::Always };
    let stencil = if tests_stencil(state, formats) {
        let [front, back] = faces.each_ref().map(face);
        // wgpu would turn the test off if both masks were empty.
        let read_mask = if shared.compare_mask == 0 { 0xff } else { shared.compare_mask.into() };
        wgpu::StencilState { front, back, read_mask, write_mask: shared.write_mask.into() }
    } else {
        wgpu::StencilState::default()
    };
    Some(wgpu::DepthStencilState {
        format,
        depth_write_enabled: format.has_depth_aspect().then_some(depth && state.depth_write),
        depth_compare: format.has_depth_aspect().then_some(depth_compare),
        stencil,
        bias,
    })
}

pub fn writes(state: &wgpu::DepthStencilState) -> bool {
    state.depth_write_enabled == Some(true) || !state.stencil.is_read_only(None)
}

/// Keeps the tests and drops their writes.
pub fn make_read_only(state: &mut wgpu::DepthStencilState) {
    state.depth_write_enabled = state.depth_write_enabled.map(|_| false);
    state.stencil.write_mask = 0;
}

fn face(face: &StencilFace) -> wgpu::StencilFaceState {
    use CompareFunction::*;
    let written = FaceBits::of(face).written;
    let operation = |operation| match operation {
        _ if written == 0 => StencilOperation::Keep,
        vk::StencilOp::ZERO => StencilOperation::Zero,
        vk::StencilOp::REPLACE => StencilOperation::Replace,
        vk::StencilOp::INCREMENT_AND_CLAMP => StencilOperation::IncrementClamp,
        vk::StencilOp::DECREMENT_AND_CLAMP => StencilOperation::DecrementClamp,
        vk::StencilOp::INVERT => StencilOperation::Invert,
        vk::StencilOp::INCREMENT_AND_WRAP => StencilOperation::IncrementWrap,
        vk::StencilOp::DECREMENT_AND_WRAP => StencilOperation::DecrementWrap,
        _ => StencilOperation::Keep,
    };
    wgpu::StencilFaceState {
        compare: match compare(face.operations.compare) {
            function if face.compare_mask != 0 => function,
            Equal | LessEqual | GreaterEqual | Always => Always,
            Never | Less | Greater | NotEqual => Never,
        },
        fail_op: operation(face.operations.fail),
        depth_fail_op: operation(face.operations.depth_fail),
        pass_op: operation(face.operations.pass),
    }
}
