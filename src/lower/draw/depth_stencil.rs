//! Depth and stencil state as WebGPU's, with whatever has no effect left at its default.

use crate::lower::compare::compare;
use crate::lower::pass::TargetFormats;
use crate::state::{GraphicsState, StencilFace};
use ash::vk::{self, ImageAspectFlags as Aspects};
use wgpu::{CompareFunction, StencilOperation};

pub fn tests_stencil(state: &GraphicsState, formats: &TargetFormats) -> bool {
    state.stencil_test && formats.tested.contains(Aspects::STENCIL)
}

pub fn tests_depth(state: &GraphicsState, formats: &TargetFormats) -> bool {
    state.depth_test && formats.tested.contains(Aspects::DEPTH)
}

/// WebGPU has one reference and one pair of masks for both faces.
pub fn faces_agree([front, back]: &[StencilFace; 2]) -> bool {
    let shared = |face: &StencilFace| (face.reference, face.compare_mask, face.write_mask);
    shared(front) == shared(back)
}

/// The host's state for the faces that are drawn; `faces` holds one of them twice if only it is.
pub fn host_state(
    state: &GraphicsState,
    formats: &TargetFormats,
    faces: [&StencilFace; 2],
    bias: wgpu::DepthBiasState,
) -> Option<wgpu::DepthStencilState> {
    let format = formats.pass.depth_stencil?.host;
    let depth = tests_depth(state, formats);
    let depth_compare = if depth { compare(state.depth_compare) } else { CompareFunction::Always };
    let stencil = if tests_stencil(state, formats) {
        let [front, back] = faces.map(face);
        // wgpu would turn the test off if both masks were empty.
        let read_mask =
            if faces[0].compare_mask == 0 { 0xff } else { faces[0].compare_mask.into() };
        wgpu::StencilState { front, back, read_mask, write_mask: faces[0].write_mask.into() }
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
    let operation = |operation| match operation {
        _ if face.write_mask == 0 => StencilOperation::Keep,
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
