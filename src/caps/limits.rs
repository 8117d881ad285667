//! `VkPhysicalDeviceLimits`: the host's limits, less what the driver takes for itself.
//!
//! Vulkan lets no device report less than its minimums. Where WebGPU's limit is lower, the minimum
//! is reported, and lowering reaches it by a slower way.

use super::offers;
use crate::host::{Abilities, MAP_ALIGNMENT};
use crate::object::BUFFER_ALIGNMENT;
use crate::shader::compiler::limits::{GEOMETRY_INVOCATIONS, GEOMETRY_VERTICES, PATCH_VERTICES};
use crate::shader::resource::{MAX_SAMPLER_ANISOTROPY, MAX_SAMPLER_LOD_BIAS};
use crate::state::{
    MAX_COLOR_ATTACHMENTS, MAX_DESCRIPTOR_SETS, MAX_PUSH_CONSTANT_SIZE, MAX_VIEWPORTS,
};
use ash::vk;

/// The descriptors of each type that one stage can use. Those that the host cannot bind are copied.
const MAX_STAGE_DESCRIPTORS: u32 = 1 << 16;

/// Far more than a subpass can draw into, so that a long chain of subpasses can read them all.
const INPUT_ATTACHMENTS: u32 = 256;

/// What a vertex passes to the next stage, through memory if the host has too few locations.
const RECORD_COMPONENTS: u32 = 128;

/// Vulkan's minimums for a whole pipeline layout count this many stages.
const STAGES: u32 = 6;

pub(super) fn has_timestamps(host: &Abilities) -> bool {
    host.features.contains(wgpu::Features::TIMESTAMP_QUERY)
}

pub(super) fn limits(host: &Abilities) -> vk::PhysicalDeviceLimits {
    let timestamps = has_timestamps(host);
    let volume_side = crate::format::max_volume_side(host);
    let integer_samples = crate::format::integer_sample_counts(host);
    let subpixel_bits = host.subpixel_bits();
    let mipmap_precision_bits = host.mipmap_precision_bits;
    let index_bits = if offers(host, "fullDrawIndexUint32") { 32 } else { 24 };
    let host = &host.limits;
    let color_attachments = host.max_color_attachments.min(MAX_COLOR_ATTACHMENTS as u32);
    let storage_range = host.max_storage_buffer_binding_size.min(1 << 30) as u32;
    let side = host.max_texture_dimension_2d;
    let samples = vk::SampleCountFlags::TYPE_1 | vk::SampleCountFlags::TYPE_4;

    vk::PhysicalDeviceLimits {
        max_image_dimension1_d: side,
        max_image_dimension2_d: side,
        max_image_dimension3_d: volume_side,
        max_image_dimension_cube: side,
        max_image_array_layers: host.max_texture_array_layers,
        max_texel_buffer_elements: storage_range / 16,
        max_uniform_buffer_range: host.max_uniform_buffer_binding_size.min(1 << 16) as u32,
        max_storage_buffer_range: storage_range,
        max_push_constants_size: MAX_PUSH_CONSTANT_SIZE as u32,
        max_memory_allocation_count: 4096,
        max_sampler_allocation_count: 4000,
        buffer_image_granularity: 1,
        max_bound_descriptor_sets: MAX_DESCRIPTOR_SETS as u32,

        max_per_stage_descriptor_samplers: MAX_STAGE_DESCRIPTORS,
        max_per_stage_descriptor_uniform_buffers: MAX_STAGE_DESCRIPTORS,
        max_per_stage_descriptor_storage_buffers: MAX_STAGE_DESCRIPTORS,
        max_per_stage_descriptor_sampled_images: MAX_STAGE_DESCRIPTORS,
        max_per_stage_descriptor_storage_images: MAX_STAGE_DESCRIPTORS,
        max_per_stage_descriptor_input_attachments: INPUT_ATTACHMENTS,
        max_per_stage_resources: 4 * MAX_STAGE_DESCRIPTORS + INPUT_ATTACHMENTS + color_attachments,
        max_descriptor_set_samplers: STAGES * MAX_STAGE_DESCRIPTORS,
        max_descriptor_set_uniform_buffers: STAGES * MAX_STAGE_DESCRIPTORS,
        max_descriptor_set_uniform_buffers_dynamic: 256,
        max_descriptor_set_storage_buffers: STAGES * MAX_STAGE_DESCRIPTORS,
        max_descriptor_set_storage_buffers_dynamic: 256,
        max_descriptor_set_sampled_images: STAGES * MAX_STAGE_DESCRIPTORS,
        max_descriptor_set_storage_images: STAGES * MAX_STAGE_DESCRIPTORS,
        max_descriptor_set_input_attachments: INPUT_ATTACHMENTS,

        max_vertex_input_attributes: 16,
        max_vertex_input_bindings: 16,
        max_vertex_input_attribute_offset: 2047,
        max_vertex_input_binding_stride: 2048,
        max_vertex_output_components: RECORD_COMPONENTS,
        max_tessellation_generation_level: 64,
        max_tessellation_patch_size: PATCH_VERTICES,
        max_tessellation_control_per_vertex_input_components: RECORD_COMPONENTS,
        max_tessellation_control_per_vertex_output_components: RECORD_COMPONENTS,
        max_tessellation_control_per_patch_output_components: 120,
        // They lie in workgroup memory, with room to spare for padding and built-ins.
        max_tessellation_control_total_output_components: (host.max_compute_workgroup_storage_size
            / 8)
        .min(4096),
        max_tessellation_evaluation_input_components: RECORD_COMPONENTS,
        max_tessellation_evaluation_output_components: RECORD_COMPONENTS,
        max_geometry_shader_invocations: GEOMETRY_INVOCATIONS,
        max_geometry_input_components: RECORD_COMPONENTS,
        max_geometry_output_components: RECORD_COMPONENTS,
        max_geometry_output_vertices: GEOMETRY_VERTICES,
        max_geometry_total_output_components: 1024,
        max_fragment_input_components: RECORD_COMPONENTS,
        max_fragment_output_attachments: color_attachments,
        max_fragment_dual_src_attachments: 1,
        max_fragment_combined_output_resources: color_attachments + 2 * MAX_STAGE_DESCRIPTORS,

        max_compute_shared_memory_size: host.max_compute_workgroup_storage_size,
        max_compute_work_group_count: [host.max_compute_workgroups_per_dimension; 3],
        max_compute_work_group_invocations: host.max_compute_invocations_per_workgroup,
        max_compute_work_group_size: [
            host.max_compute_workgroup_size_x,
            host.max_compute_workgroup_size_y,
            host.max_compute_workgroup_size_z,
        ],

        sub_pixel_precision_bits: subpixel_bits,
        sub_texel_precision_bits: 8,
        mipmap_precision_bits,
        max_draw_indexed_index_value: u32::MAX >> (32 - index_bits),
        max_draw_indirect_count: u16::MAX.into(),
        max_sampler_lod_bias: MAX_SAMPLER_LOD_BIAS,
        max_sampler_anisotropy: MAX_SAMPLER_ANISOTROPY,
        max_viewports: MAX_VIEWPORTS as u32,
        max_viewport_dimensions: [side; 2],
        viewport_bounds_range: [-2.0 * side as f32, 2.0 * side as f32 - 1.0],

        min_memory_map_alignment: MAP_ALIGNMENT,
        min_texel_buffer_offset_alignment: 16,
        min_uniform_buffer_offset_alignment: host.min_uniform_buffer_offset_alignment.into(),
        min_storage_buffer_offset_alignment: host.min_storage_buffer_offset_alignment.into(),
        min_texel_offset: -8,
        max_texel_offset: 7,
        min_texel_gather_offset: -32,
        max_texel_gather_offset: 31,
        min_interpolation_offset: -0.5,
        max_interpolation_offset: 0.4375,
        sub_pixel_interpolation_offset_bits: 4,

        max_framebuffer_width: side,
        max_framebuffer_height: side,
        max_framebuffer_layers: host.max_texture_array_layers,
        framebuffer_color_sample_counts: samples,
        framebuffer_depth_sample_counts: samples,
        framebuffer_stencil_sample_counts: samples,
        framebuffer_no_attachments_sample_counts: samples,
        max_color_attachments: color_attachments,
        sampled_image_color_sample_counts: samples,
        sampled_image_integer_sample_counts: integer_samples,
        sampled_image_depth_sample_counts: samples,
        sampled_image_stencil_sample_counts: samples,
        storage_image_sample_counts: vk::SampleCountFlags::TYPE_1,
        max_sample_mask_words: 1,

        timestamp_compute_and_graphics: timestamps.into(),
        timestamp_period: 1.0,
        max_clip_distances: 8,
        max_cull_distances: 8,
        max_combined_clip_and_cull_distances: 8,
        discrete_queue_priorities: 2,
        point_size_range: [1.0, 256.0],
        line_width_range: [1.0, 64.0],
        point_size_granularity: 0.125,
        line_width_granularity: 0.125,
        strict_lines: vk::TRUE,
        standard_sample_locations: vk::TRUE,
        optimal_buffer_copy_offset_alignment: BUFFER_ALIGNMENT,
        optimal_buffer_copy_row_pitch_alignment: wgpu::COPY_BYTES_PER_ROW_ALIGNMENT.into(),
        non_coherent_atom_size: 64,
        // The rest belongs to sparse memory, or is 0.
        ..Default::default()
    }
}
