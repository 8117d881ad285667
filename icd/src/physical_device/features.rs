//! Where each feature of [`caps::FEATURES`] lies in Vulkan's feature structures.

use crate::guard::guard_void;
use crate::handle::Handle;
use crate::raw;
use ash::vk::TaggedStructure;
use std::ffi::c_void;
use std::mem::offset_of;
use vow::{Error, Result, caps, host::Abilities};

mod vk {
    pub use crate::physical_device::vulkan14::PhysicalDeviceVulkan14Features;
    pub use ash::vk::*;
}

const BOOL: usize = size_of::<vk::Bool32>();

/// A structure that holds nothing but `VkBool32`s, after any header.
struct Layout {
    name: &'static str,
    /// Where its first and its last member start.
    offsets: std::ops::RangeInclusive<usize>,
    /// The members that some host can offer. The others are always false.
    members: &'static [(usize, &'static str)],
}

/// `Structure [..last_member] { members that can be offered }`
macro_rules! layout {
    ($start:expr, $structure:ident [..$last:ident] { $($member:ident)* }) => {
        Layout {
            name: stringify!($structure),
            offsets: $start..=offset_of!(vk::$structure, $last),
            members: &[$((offset_of!(vk::$structure, $member), stringify!($member))),*],
        }
    };
}

/// Like [`layout`], for structures that go in a `pNext` chain.
macro_rules! chained {
    ($($structure:ident $last:tt $members:tt)*) => {
        &[$((
            vk::$structure::STRUCTURE_TYPE,
            layout!(size_of::<vk::BaseOutStructure>(), $structure $last $members),
        )),*]
    };
}

static CORE: Layout = layout!(0, PhysicalDeviceFeatures [..inherited_queries] {
    robust_buffer_access full_draw_index_uint32 image_cube_array independent_blend
    sample_rate_shading dual_src_blend multi_draw_indirect draw_indirect_first_instance depth_clamp
    depth_bias_clamp fill_mode_non_solid wide_lines large_points alpha_to_one sampler_anisotropy
    texture_compression_bc vertex_pipeline_stores_and_atomics fragment_stores_and_atomics
    shader_image_gather_extended shader_uniform_buffer_array_dynamic_indexing
    shader_sampled_image_array_dynamic_indexing shader_storage_buffer_array_dynamic_indexing
    shader_storage_image_array_dynamic_indexing shader_clip_distance shader_cull_distance
    shader_float64 shader_int64 shader_int16 shader_storage_image_extended_formats
    shader_storage_image_read_without_format shader_storage_image_write_without_format
    geometry_shader tessellation_shader shader_tessellation_and_geometry_point_size multi_viewport
    logic_op occlusion_query_precise pipeline_statistics_query inherited_queries
    texture_compression_etc2 texture_compression_astc_ldr
});

static CHAINED: &[(vk::StructureType, Layout)] = chained! {
    PhysicalDeviceVulkan11Features [..shader_draw_parameters] {
        storage_buffer16_bit_access uniform_and_storage_buffer16_bit_access storage_push_constant16
        storage_input_output16
        variable_pointers_storage_buffer variable_pointers multiview shader_draw_parameters
        multiview_geometry_shader multiview_tessellation_shader sampler_ycbcr_conversion
    }
    PhysicalDeviceMultiviewFeatures [..multiview_tessellation_shader] {
        multiview multiview_geometry_shader multiview_tessellation_shader
    }
    PhysicalDeviceShaderDrawParametersFeatures [..shader_draw_parameters] { shader_draw_parameters }
    PhysicalDevice16BitStorageFeatures [..storage_input_output16] {
        storage_buffer16_bit_access uniform_and_storage_buffer16_bit_access storage_push_constant16
        storage_input_output16
    }
    PhysicalDeviceVariablePointersFeatures [..variable_pointers] {
        variable_pointers_storage_buffer variable_pointers
    }
    PhysicalDeviceProtectedMemoryFeatures [..protected_memory] {}
    PhysicalDeviceSamplerYcbcrConversionFeatures [..sampler_ycbcr_conversion] {
        sampler_ycbcr_conversion
    }

    PhysicalDeviceVulkan12Features [..subgroup_broadcast_dynamic_id] {
        scalar_block_layout imageless_framebuffer uniform_buffer_standard_layout
        shader_subgroup_extended_types separate_depth_stencil_layouts host_query_reset
        timeline_semaphore subgroup_broadcast_dynamic_id
        storage_buffer8_bit_access uniform_and_storage_buffer8_bit_access storage_push_constant8
        shader_buffer_int64_atomics shader_float16 shader_int8 buffer_device_address
        vulkan_memory_model vulkan_memory_model_device_scope
        sampler_mirror_clamp_to_edge draw_indirect_count shader_output_layer
        shader_output_viewport_index descriptor_indexing
        shader_input_attachment_array_dynamic_indexing
        shader_uniform_texel_buffer_array_dynamic_indexing
        shader_storage_texel_buffer_array_dynamic_indexing
        shader_uniform_buffer_array_non_uniform_indexing
        shader_sampled_image_array_non_uniform_indexing
        shader_storage_buffer_array_non_uniform_indexing
        shader_storage_image_array_non_uniform_indexing
        shader_input_attachment_array_non_uniform_indexing
        shader_uniform_texel_buffer_array_non_uniform_indexing
        shader_storage_texel_buffer_array_non_uniform_indexing
        descriptor_binding_uniform_buffer_update_after_bind
        descriptor_binding_sampled_image_update_after_bind
        descriptor_binding_storage_image_update_after_bind
        descriptor_binding_storage_buffer_update_after_bind
        descriptor_binding_uniform_texel_buffer_update_after_bind
        descriptor_binding_storage_texel_buffer_update_after_bind
        descriptor_binding_update_unused_while_pending descriptor_binding_partially_bound
        descriptor_binding_variable_descriptor_count runtime_descriptor_array
    }
    PhysicalDeviceScalarBlockLayoutFeatures [..scalar_block_layout] { scalar_block_layout }
    PhysicalDeviceImagelessFramebufferFeatures [..imageless_framebuffer] { imageless_framebuffer }
    PhysicalDeviceUniformBufferStandardLayoutFeatures [..uniform_buffer_standard_layout] {
        uniform_buffer_standard_layout
    }
    PhysicalDeviceShaderSubgroupExtendedTypesFeatures [..shader_subgroup_extended_types] {
        shader_subgroup_extended_types
    }
    PhysicalDeviceSeparateDepthStencilLayoutsFeatures [..separate_depth_stencil_layouts] {
        separate_depth_stencil_layouts
    }
    PhysicalDeviceHostQueryResetFeatures [..host_query_reset] { host_query_reset }
    PhysicalDeviceTimelineSemaphoreFeatures [..timeline_semaphore] { timeline_semaphore }
    PhysicalDevice8BitStorageFeatures [..storage_push_constant8] {
        storage_buffer8_bit_access uniform_and_storage_buffer8_bit_access storage_push_constant8
    }
    PhysicalDeviceShaderAtomicInt64Features [..shader_shared_int64_atomics] {
        shader_buffer_int64_atomics
    }
    PhysicalDeviceShaderFloat16Int8Features [..shader_int8] { shader_float16 shader_int8 }
    PhysicalDeviceDescriptorIndexingFeatures [..runtime_descriptor_array] {
        shader_input_attachment_array_dynamic_indexing
        shader_uniform_texel_buffer_array_dynamic_indexing
        shader_storage_texel_buffer_array_dynamic_indexing
        shader_uniform_buffer_array_non_uniform_indexing
        shader_sampled_image_array_non_uniform_indexing
        shader_storage_buffer_array_non_uniform_indexing
        shader_storage_image_array_non_uniform_indexing
        shader_input_attachment_array_non_uniform_indexing
        shader_uniform_texel_buffer_array_non_uniform_indexing
        shader_storage_texel_buffer_array_non_uniform_indexing
        descriptor_binding_uniform_buffer_update_after_bind
        descriptor_binding_sampled_image_update_after_bind
        descriptor_binding_storage_image_update_after_bind
        descriptor_binding_storage_buffer_update_after_bind
        descriptor_binding_uniform_texel_buffer_update_after_bind
        descriptor_binding_storage_texel_buffer_update_after_bind
        descriptor_binding_update_unused_while_pending descriptor_binding_partially_bound
        descriptor_binding_variable_descriptor_count runtime_descriptor_array
    }
    PhysicalDeviceBufferDeviceAddressFeatures [..buffer_device_address_multi_device] {
        buffer_device_address
    }
    PhysicalDeviceVulkanMemoryModelFeatures
        [..vulkan_memory_model_availability_visibility_chains] {
        vulkan_memory_model vulkan_memory_model_device_scope
    }

    PhysicalDeviceVulkan13Features [..maintenance4] {
        robust_image_access inline_uniform_block pipeline_creation_cache_control private_data
        shader_demote_to_helper_invocation shader_terminate_invocation subgroup_size_control
        compute_full_subgroups synchronization2 shader_zero_initialize_workgroup_memory
        dynamic_rendering shader_integer_dot_product maintenance4
        descriptor_binding_inline_uniform_block_update_after_bind
    }
    PhysicalDeviceImageRobustnessFeatures [..robust_image_access] { robust_image_access }
    PhysicalDeviceTextureCompressionASTCHDRFeatures [..texture_compression_astc_hdr] {}
    PhysicalDeviceTexelBufferAlignmentFeaturesEXT [..texel_buffer_alignment] {
        texel_buffer_alignment
    }
    PhysicalDeviceRobustness2FeaturesEXT [..null_descriptor] {
        robust_buffer_access2 robust_image_access2 null_descriptor
    }
    PhysicalDeviceDynamicRenderingFeatures [..dynamic_rendering] { dynamic_rendering }
    PhysicalDeviceSynchronization2Features [..synchronization2] { synchronization2 }
    PhysicalDeviceMaintenance4Features [..maintenance4] { maintenance4 }
    PhysicalDeviceShaderTerminateInvocationFeatures [..shader_terminate_invocation] {
        shader_terminate_invocation
    }
    PhysicalDeviceShaderDemoteToHelperInvocationFeatures [..shader_demote_to_helper_invocation] {
        shader_demote_to_helper_invocation
    }
    PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures
        [..shader_zero_initialize_workgroup_memory] { shader_zero_initialize_workgroup_memory }
    PhysicalDeviceSubgroupSizeControlFeatures [..compute_full_subgroups] {
        subgroup_size_control compute_full_subgroups
    }
    PhysicalDeviceShaderSubgroupRotateFeaturesKHR [..shader_subgroup_rotate_clustered] {
        shader_subgroup_rotate shader_subgroup_rotate_clustered
    }
    PhysicalDeviceShaderIntegerDotProductFeatures [..shader_integer_dot_product] {
        shader_integer_dot_product
    }
    PhysicalDeviceShaderAtomicFloatFeaturesEXT [..sparse_image_float32_atomic_add] {
        shader_buffer_float32_atomics shader_buffer_float32_atomic_add
        shader_shared_float32_atomics shader_shared_float32_atomic_add
        shader_image_float32_atomics shader_image_float32_atomic_add
    }
    PhysicalDevicePrivateDataFeatures [..private_data] { private_data }
    PhysicalDeviceInlineUniformBlockFeatures
        [..descriptor_binding_inline_uniform_block_update_after_bind] {
        inline_uniform_block descriptor_binding_inline_uniform_block_update_after_bind
    }
    PhysicalDevicePipelineCreationCacheControlFeatures [..pipeline_creation_cache_control] {
        pipeline_creation_cache_control
    }

    PhysicalDeviceExtendedDynamicStateFeaturesEXT [..extended_dynamic_state] {
        extended_dynamic_state
    }
    PhysicalDeviceExtendedDynamicState2FeaturesEXT
        [..extended_dynamic_state2_patch_control_points] {
        extended_dynamic_state2 extended_dynamic_state2_logic_op
        extended_dynamic_state2_patch_control_points
    }
    PhysicalDeviceExtendedDynamicState3FeaturesEXT
        [..extended_dynamic_state3_shading_rate_image_enable] {
        extended_dynamic_state3_depth_clamp_enable extended_dynamic_state3_polygon_mode
        extended_dynamic_state3_rasterization_samples extended_dynamic_state3_sample_mask
        extended_dynamic_state3_alpha_to_coverage_enable extended_dynamic_state3_alpha_to_one_enable
        extended_dynamic_state3_color_blend_enable extended_dynamic_state3_color_blend_equation
        extended_dynamic_state3_color_write_mask extended_dynamic_state3_depth_clip_enable
        extended_dynamic_state3_provoking_vertex_mode
        extended_dynamic_state3_line_rasterization_mode extended_dynamic_state3_line_stipple_enable
        extended_dynamic_state3_depth_clip_negative_one_to_one
        extended_dynamic_state3_representative_fragment_test_enable
        extended_dynamic_state3_tessellation_domain_origin extended_dynamic_state3_logic_op_enable
        extended_dynamic_state3_rasterization_stream
    }
    PhysicalDeviceShaderObjectFeaturesEXT [..shader_object] { shader_object }
    PhysicalDeviceLineRasterizationFeaturesKHR [..stippled_smooth_lines] {
        rectangular_lines bresenham_lines smooth_lines
        stippled_rectangular_lines stippled_bresenham_lines stippled_smooth_lines
    }
    PhysicalDeviceRepresentativeFragmentTestFeaturesNV [..representative_fragment_test] {
        representative_fragment_test
    }
    PhysicalDeviceVertexInputDynamicStateFeaturesEXT [..vertex_input_dynamic_state] {
        vertex_input_dynamic_state
    }
    PhysicalDeviceColorWriteEnableFeaturesEXT [..color_write_enable] { color_write_enable }
    PhysicalDeviceDepthClipEnableFeaturesEXT [..depth_clip_enable] { depth_clip_enable }
    PhysicalDeviceDepthClipControlFeaturesEXT [..depth_clip_control] { depth_clip_control }
    PhysicalDeviceProvokingVertexFeaturesEXT [..transform_feedback_preserves_provoking_vertex] {
        provoking_vertex_last transform_feedback_preserves_provoking_vertex
    }

    PhysicalDeviceTransformFeedbackFeaturesEXT [..geometry_streams] {
        transform_feedback geometry_streams
    }
    PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT
        [..primitives_generated_query_with_non_zero_streams] {
        primitives_generated_query primitives_generated_query_with_rasterizer_discard
        primitives_generated_query_with_non_zero_streams
    }
    PhysicalDeviceConditionalRenderingFeaturesEXT [..inherited_conditional_rendering] {
        conditional_rendering inherited_conditional_rendering
    }
    PhysicalDeviceIndexTypeUint8FeaturesKHR [..index_type_uint8] { index_type_uint8 }
    PhysicalDeviceVertexAttributeDivisorFeaturesKHR [..vertex_attribute_instance_rate_zero_divisor] {
        vertex_attribute_instance_rate_divisor vertex_attribute_instance_rate_zero_divisor
    }
    PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT [..primitive_topology_patch_list_restart] {
        primitive_topology_list_restart primitive_topology_patch_list_restart
    }
    PhysicalDeviceImage2DViewOf3DFeaturesEXT [..sampler2_d_view_of3_d] {
        image2_d_view_of3_d sampler2_d_view_of3_d
    }
    PhysicalDeviceCustomBorderColorFeaturesEXT [..custom_border_color_without_format] {
        custom_border_colors custom_border_color_without_format
    }
    PhysicalDeviceBorderColorSwizzleFeaturesEXT [..border_color_swizzle_from_image] {
        border_color_swizzle border_color_swizzle_from_image
    }

    PhysicalDeviceVulkan14Features [..push_descriptor] {
        global_priority_query shader_subgroup_rotate shader_subgroup_rotate_clustered
        shader_float_controls2 shader_expect_assume rectangular_lines bresenham_lines smooth_lines
        stippled_rectangular_lines stippled_bresenham_lines stippled_smooth_lines
        vertex_attribute_instance_rate_divisor vertex_attribute_instance_rate_zero_divisor
        index_type_uint8 dynamic_rendering_local_read maintenance5 maintenance6 pipeline_robustness
        host_image_copy push_descriptor
    }
    PhysicalDevicePipelineProtectedAccessFeaturesEXT [..pipeline_protected_access] {}
    PhysicalDeviceShaderFloatControls2FeaturesKHR [..shader_float_controls2] {
        shader_float_controls2
    }
    PhysicalDeviceMaintenance5FeaturesKHR [..maintenance5] { maintenance5 }
    PhysicalDeviceMaintenance6FeaturesKHR [..maintenance6] { maintenance6 }
    PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR [..dynamic_rendering_local_read] {
        dynamic_rendering_local_read
    }
    PhysicalDeviceHostImageCopyFeaturesEXT [..host_image_copy] { host_image_copy }
    PhysicalDevicePipelineRobustnessFeaturesEXT [..pipeline_robustness] { pipeline_robustness }
    PhysicalDeviceGlobalPriorityQueryFeaturesKHR [..global_priority_query] { global_priority_query }
    PhysicalDeviceShaderExpectAssumeFeaturesKHR [..shader_expect_assume] { shader_expect_assume }
    PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT [..graphics_pipeline_library] {
        graphics_pipeline_library
    }
    PhysicalDeviceSwapchainMaintenance1FeaturesEXT [..swapchain_maintenance1] {
        swapchain_maintenance1
    }
    PhysicalDevicePresentIdFeaturesKHR [..present_id] { present_id }
    PhysicalDevicePresentWaitFeaturesKHR [..present_wait] { present_wait }
};

impl Layout {
    /// Each member's offset, and whether it is offered.
    fn values(&self, host: &Abilities) -> impl Iterator<Item = (usize, bool)> {
        self.offsets.clone().step_by(BOOL).map(move |offset| {
            let member = self.members.iter().find(|member| member.0 == offset);
            (offset, member.is_some_and(|member| caps::offers(host, member.1)))
        })
    }

    /// # Safety
    /// `structure` is a writable one of this layout.
    unsafe fn fill(&self, structure: *mut c_void, host: &Abilities) {
        for (offset, offered) in self.values(host) {
            // SAFETY: a member lies at this offset.
            unsafe { structure.byte_add(offset).cast::<vk::Bool32>().write(offered.into()) };
        }
    }

    /// # Safety
    /// `structure` is one of this layout.
    unsafe fn check(&self, structure: *const c_void, host: &Abilities) -> Result<()> {
        // SAFETY: a member lies at each offset that `values` gives.
        let wanted = |offset| unsafe { *structure.byte_add(offset).cast::<vk::Bool32>() != 0 };
        match self.values(host).position(|(offset, offered)| wanted(offset) && !offered) {
            Some(index) => Err(Error::new(
                vk::Result::ERROR_FEATURE_NOT_PRESENT,
                format!("feature {} of Vk{} is not offered", index + 1, self.name),
            )),
            None => Ok(()),
        }
    }
}

/// The feature structures of a chain, with their layouts.
unsafe fn structures(next: *const c_void) -> impl Iterator<Item = (&'static Layout, *mut c_void)> {
    // SAFETY: the chain is valid.
    unsafe { raw::chain(next) }.filter_map(|(kind, structure)| {
        if kind == vk::PhysicalDeviceFeatures2::STRUCTURE_TYPE {
            let features = offset_of!(vk::PhysicalDeviceFeatures2, features);
            return Some((&CORE, structure.wrapping_byte_add(features)));
        }
        CHAINED.iter().find(|row| row.0 == kind).map(|row| (&row.1, structure))
    })
}

pub unsafe extern "system" fn get(
    device: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceFeatures,
) {
    // SAFETY: the device is live, and the output is writable.
    guard_void(|| unsafe { CORE.fill(out.cast(), device.get().abilities()) });
}

pub unsafe extern "system" fn get2(
    device: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceFeatures2,
) {
    // SAFETY: the device is live, and `out` starts a writable chain.
    guard_void(|| unsafe {
        for (layout, structure) in structures(out.cast()) {
            layout.fill(structure, device.get().abilities());
        }
    });
}

/// Refuses a device that asks for a feature that is not offered.
pub unsafe fn check(info: &vk::DeviceCreateInfo, host: &Abilities) -> Result<()> {
    // SAFETY: the chain is valid, and `pEnabledFeatures` is null or valid.
    unsafe {
        if !info.p_enabled_features.is_null() {
            CORE.check(info.p_enabled_features.cast(), host)?;
        }
        structures(info.p_next).try_for_each(|(layout, structure)| layout.check(structure, host))
    }
}

/// Whether a device's create info enables the feature of this name, in whichever structure.
pub unsafe fn enables(info: &vk::DeviceCreateInfo, name: &str) -> bool {
    let core = info.p_enabled_features.cast::<c_void>();
    // SAFETY: the chain is valid, `pEnabledFeatures` is null or valid, and a member lies at each
    // offset of a layout.
    unsafe {
        let chained = structures(info.p_next).map(|(layout, it)| (layout, it.cast_const()));
        chained.chain((!core.is_null()).then_some((&CORE, core))).any(|(layout, structure)| {
            let member = layout.members.iter().find(|member| member.1 == name);
            member.is_some_and(|member| *structure.byte_add(member.0).cast::<vk::Bool32>() != 0)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_structures_hold_exactly_the_features_of_the_table() {
        let layouts = CHAINED.iter().map(|row| &row.1).chain([&CORE]);
        let members: Vec<_> = layouts.flat_map(|it| it.members).map(|member| member.1).collect();
        for member in &members {
            assert!(caps::FEATURES.iter().any(|feature| feature.is_named(member)), "{member}");
        }
        for feature in caps::FEATURES {
            assert!(members.iter().any(|member| feature.is_named(member)), "{}", feature.name);
        }
    }
}
