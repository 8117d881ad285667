//! The `vkCmdSet*` commands, each of which is one or more [`Setting`]s.

use super::record;
use crate::raw;
use ash::vk::{self, StencilFaceFlags as Faces};
use std::sync::Arc;
use vow::state::Setting::{self, *};
use vow::state::{self, Floats, MissingModes as Modes, VertexAttribute};

#[inline(always)]
unsafe fn set(commands: vk::CommandBuffer, settings: impl IntoIterator<Item = Setting>) {
    // SAFETY: the command buffer is live.
    unsafe {
        record(commands, |it| {
            for setting in settings {
                it.recorder.set(setting);
            }
            Ok(())
        });
    }
}

/// Defines the setters that take no pointer, as `name(parameters) => setting`.
macro_rules! setters {
    ($($name:ident($($parameter:ident: $type:ty),*) => $setting:expr;)*) => {$(
        pub unsafe extern "system" fn $name(commands: vk::CommandBuffer, $($parameter: $type),*) {
            // SAFETY: the command buffer is live.
            unsafe {
                record(commands, |it| {
                    it.recorder.set($setting);
                    Ok(())
                });
            }
        }
    )*};
}

setters! {
    topology(topology: vk::PrimitiveTopology) => Topology(topology);
    primitive_restart(on: vk::Bool32) => PrimitiveRestart(on != 0);
    provoking_vertex(mode: vk::ProvokingVertexModeEXT) => ProvokingVertex(mode);
    patch_control_points(count: u32) => PatchControlPoints(count);
    domain_origin(origin: vk::TessellationDomainOrigin) => DomainOrigin(origin);
    rasterization_stream(stream: u32) => RasterizationStream(stream);
    logic_op_enable(on: vk::Bool32) => LogicOpEnable(on != 0);
    logic_op(operation: vk::LogicOp) => LogicOp(operation);
    negative_one_to_one(on: vk::Bool32) => NegativeOneToOne(on != 0);
    depth_clamp(on: vk::Bool32) => DepthClamp(on != 0);
    depth_clip(on: vk::Bool32) => DepthClip(Some(on != 0));
    rasterizer_discard(on: vk::Bool32) => RasterizerDiscard(on != 0);
    polygon_mode(mode: vk::PolygonMode) => PolygonMode(mode);
    cull_mode(mode: vk::CullModeFlags) => CullMode(mode);
    front_face(face: vk::FrontFace) => FrontFace(face);
    depth_bias_enable(on: vk::Bool32) => DepthBiasEnable(on != 0);
    depth_bias(constant: f32, clamp: f32, slope: f32) =>
        DepthBias(state::DepthBias { constant, clamp, slope });
    line_width(width: f32) => LineWidth(Floats([width]));
    line_mode(mode: vk::LineRasterizationModeEXT) => LineMode(mode);
    line_stipple_enable(on: vk::Bool32) => LineStippleEnable(on != 0);
    line_stipple(factor: u32, pattern: u16) => LineStipple(state::LineStipple { factor, pattern });
    samples(samples: vk::SampleCountFlags) => Samples(samples.as_raw());
    alpha_to_coverage(on: vk::Bool32) => AlphaToCoverage(on != 0);
    alpha_to_one(on: vk::Bool32) => AlphaToOne(on != 0);
    representative_fragment_test(on: vk::Bool32) => RepresentativeFragmentTest(on != 0);
    depth_test(on: vk::Bool32) => DepthTest(on != 0);
    depth_write(on: vk::Bool32) => DepthWrite(on != 0);
    depth_compare(compare: vk::CompareOp) => DepthCompare(compare);
    stencil_test(on: vk::Bool32) => StencilTest(on != 0);
    stencil_compare_mask(faces: Faces, mask: u32) => StencilCompareMask(faces, mask);
    stencil_write_mask(faces: Faces, mask: u32) => StencilWriteMask(faces, mask);
    stencil_reference(faces: Faces, reference: u32) => StencilReference(faces, reference);
    stencil_operations(
        faces: Faces,
        fail: vk::StencilOp,
        pass: vk::StencilOp,
        depth_fail: vk::StencilOp,
        compare: vk::CompareOp
    ) => StencilOperations(faces, state::StencilOperations { fail, pass, depth_fail, compare });

    depth_bounds_test(on: vk::Bool32) => MissingMode(Modes::DEPTH_BOUNDS_TEST, on != 0);
    sample_locations(on: vk::Bool32) => MissingMode(Modes::SAMPLE_LOCATIONS, on != 0);
    viewport_w_scaling(on: vk::Bool32) => MissingMode(Modes::VIEWPORT_W_SCALING, on != 0);
    coverage_to_color(on: vk::Bool32) => MissingMode(Modes::COVERAGE_TO_COLOR, on != 0);
    coverage_modulation_table(on: vk::Bool32) =>
        MissingMode(Modes::COVERAGE_MODULATION_TABLE, on != 0);
    shading_rate_image(on: vk::Bool32) => MissingMode(Modes::SHADING_RATE_IMAGE, on != 0);
}

/// Sets each element of an array that starts at index `first`.
unsafe fn set_each<T: Copy>(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    values: *const T,
    setting: impl Fn(u32, T) -> Setting,
) {
    // SAFETY: the command buffer is live, and the array has this length.
    unsafe {
        let values = (first..).zip(raw::slice(values, count));
        set(commands, values.map(|(index, &value)| setting(index, value)));
    }
}

pub unsafe extern "system" fn viewport(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    viewports: *const vk::Viewport,
) {
    // SAFETY: the array has this length.
    unsafe { set_each(commands, first, count, viewports, |index, it| Viewport(index, it.into())) }
}

pub unsafe extern "system" fn viewport_with_count(
    commands: vk::CommandBuffer,
    count: u32,
    viewports: *const vk::Viewport,
) {
    // SAFETY: the array has this length.
    unsafe {
        set(commands, [ViewportCount(count)]);
        viewport(commands, 0, count, viewports);
    }
}

pub unsafe extern "system" fn scissor(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    scissors: *const vk::Rect2D,
) {
    // SAFETY: the array has this length.
    unsafe { set_each(commands, first, count, scissors, Scissor) }
}

pub unsafe extern "system" fn scissor_with_count(
    commands: vk::CommandBuffer,
    count: u32,
    scissors: *const vk::Rect2D,
) {
    // SAFETY: the array has this length.
    unsafe { scissor(commands, 0, count, scissors) }
}

pub unsafe extern "system" fn sample_mask(
    commands: vk::CommandBuffer,
    _: vk::SampleCountFlags,
    mask: *const vk::SampleMask,
) {
    // SAFETY: the mask is null, which keeps every sample, or at least one word.
    unsafe { set(commands, [SampleMask(mask.as_ref().copied().unwrap_or(u32::MAX))]) }
}

pub unsafe extern "system" fn blend_constants(commands: vk::CommandBuffer, color: *const [f32; 4]) {
    // SAFETY: there are four constants.
    unsafe { set(commands, [BlendConstants(Floats(*color))]) }
}

pub unsafe extern "system" fn blend_enable(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    enables: *const vk::Bool32,
) {
    // SAFETY: the array has this length.
    unsafe { set_each(commands, first, count, enables, |index, on| BlendEnable(index, on != 0)) }
}

pub unsafe extern "system" fn blend_equation(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    equations: *const vk::ColorBlendEquationEXT,
) {
    let setting = |attachment, it: vk::ColorBlendEquationEXT| BlendEquation {
        attachment,
        color: state::BlendEquation {
            source: it.src_color_blend_factor,
            destination: it.dst_color_blend_factor,
            operation: it.color_blend_op,
        },
        alpha: state::BlendEquation {
            source: it.src_alpha_blend_factor,
            destination: it.dst_alpha_blend_factor,
            operation: it.alpha_blend_op,
        },
    };
    // SAFETY: the array has this length.
    unsafe { set_each(commands, first, count, equations, setting) }
}

pub unsafe extern "system" fn color_write_mask(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    masks: *const vk::ColorComponentFlags,
) {
    // SAFETY: the array has this length.
    unsafe { set_each(commands, first, count, masks, ColorWriteMask) }
}

pub unsafe extern "system" fn color_write_enable(
    commands: vk::CommandBuffer,
    count: u32,
    enables: *const vk::Bool32,
) {
    // SAFETY: the array has this length.
    unsafe { set_each(commands, 0, count, enables, |index, on| ColorWriteEnable(index, on != 0)) }
}

pub unsafe extern "system" fn vertex_input(
    commands: vk::CommandBuffer,
    binding_count: u32,
    bindings: *const vk::VertexInputBindingDescription2EXT,
    attribute_count: u32,
    attributes: *const vk::VertexInputAttributeDescription2EXT,
) {
    // SAFETY: the command buffer is live, and the arrays have these lengths.
    unsafe {
        record(commands, |recording| {
            let mut input = state::VertexInput::default();
            for it in raw::slice(bindings, binding_count) {
                let per_instance = it.input_rate == vk::VertexInputRate::INSTANCE;
                input.per_instance |= u32::from(per_instance) << it.binding;
                input.divisors.extend((it.divisor != 1).then_some((it.binding, it.divisor)));
                recording.recorder.set(VertexStride(it.binding, it.stride));
            }
            for &it in raw::slice(attributes, attribute_count) {
                let vk::VertexInputAttributeDescription2EXT {
                    location,
                    binding,
                    format,
                    offset,
                    ..
                } = it;
                input.attributes.push(VertexAttribute { location, binding, format, offset });
            }
            recording.recorder.set(VertexInput(Arc::new(input)));
            Ok(())
        });
    }
}
