//! The structures of Vulkan 1.4 that no extension has, and ash therefore lacks.

use ash::vk;
use std::ffi::c_void;

#[repr(C)]
pub struct PhysicalDeviceVulkan14Features {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    pub global_priority_query: vk::Bool32,
    pub shader_subgroup_rotate: vk::Bool32,
    pub shader_subgroup_rotate_clustered: vk::Bool32,
    pub shader_float_controls2: vk::Bool32,
    pub shader_expect_assume: vk::Bool32,
    pub rectangular_lines: vk::Bool32,
    pub bresenham_lines: vk::Bool32,
    pub smooth_lines: vk::Bool32,
    pub stippled_rectangular_lines: vk::Bool32,
    pub stippled_bresenham_lines: vk::Bool32,
    pub stippled_smooth_lines: vk::Bool32,
    pub vertex_attribute_instance_rate_divisor: vk::Bool32,
    pub vertex_attribute_instance_rate_zero_divisor: vk::Bool32,
    pub index_type_uint8: vk::Bool32,
    pub dynamic_rendering_local_read: vk::Bool32,
    pub maintenance5: vk::Bool32,
    pub maintenance6: vk::Bool32,
    pub pipeline_protected_access: vk::Bool32,
    pub pipeline_robustness: vk::Bool32,
    pub host_image_copy: vk::Bool32,
    pub push_descriptor: vk::Bool32,
}

// SAFETY: Vulkan gives this type to the structure with these members.
unsafe impl vk::TaggedStructure for PhysicalDeviceVulkan14Features {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(55);
}

#[repr(C)]
pub struct PhysicalDeviceVulkan14Properties {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    pub line_sub_pixel_precision_bits: u32,
    pub max_vertex_attrib_divisor: u32,
    pub supports_non_zero_first_instance: vk::Bool32,
    pub max_push_descriptors: u32,
    pub dynamic_rendering_local_read_depth_stencil_attachments: vk::Bool32,
    pub dynamic_rendering_local_read_multisampled_attachments: vk::Bool32,
    pub early_fragment_multisample_coverage_after_sample_counting: vk::Bool32,
    pub early_fragment_sample_mask_test_before_sample_counting: vk::Bool32,
    pub depth_stencil_swizzle_one_support: vk::Bool32,
    pub polygon_mode_point_size: vk::Bool32,
    pub non_strict_single_pixel_wide_lines_use_parallelogram: vk::Bool32,
    pub non_strict_wide_lines_use_parallelogram: vk::Bool32,
    pub block_texel_view_compatible_multiple_layers: vk::Bool32,
    pub max_combined_image_sampler_descriptor_count: u32,
    pub fragment_shading_rate_clamp_combiner_inputs: vk::Bool32,
    pub default_robustness_storage_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
    pub default_robustness_uniform_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
    pub default_robustness_vertex_inputs: vk::PipelineRobustnessBufferBehaviorEXT,
    pub default_robustness_images: vk::PipelineRobustnessImageBehaviorEXT,
    pub copy_src_layout_count: u32,
    pub p_copy_src_layouts: *mut vk::ImageLayout,
    pub copy_dst_layout_count: u32,
    pub p_copy_dst_layouts: *mut vk::ImageLayout,
    pub optimal_tiling_layout_uuid: [u8; vk::UUID_SIZE],
    pub identical_memory_type_requirements: vk::Bool32,
}

// SAFETY: Vulkan gives this type to the structure with these members.
unsafe impl vk::TaggedStructure for PhysicalDeviceVulkan14Properties {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(56);
}
