//! Copies [`caps::Properties`] into whichever structures the application chains.

use super::vulkan14::PhysicalDeviceVulkan14Properties;
use crate::guard::guard_void;
use crate::handle::Handle;
use crate::host_copy::LAYOUTS;
use crate::raw;
use ash::vk::{self, TaggedStructure};
use std::ffi::c_void;
use vow::caps::Properties;
use vow::stored::{SHADER_BINARY_UUID, shader_binary};

pub unsafe extern "system" fn get(
    device: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceProperties,
) {
    // SAFETY: the device is live, and the output is writable.
    unsafe { out.write(device.get().properties.core) }
}

pub unsafe extern "system" fn get2(
    device: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceProperties2,
) {
    // SAFETY: the device is live, and `out` starts a writable chain.
    guard_void(|| unsafe {
        (*out).properties = device.get().properties.core;
        fill_chain((*out).p_next, &device.get().properties);
    });
}

/// Overwrites the chain's structure of `value`'s type, if it has one, but for its link.
unsafe fn put<T: TaggedStructure>(next: *mut c_void, value: T) {
    // SAFETY: the chain is writable, and each structure starts as `VkBaseOutStructure` does.
    unsafe {
        let Some(out) = raw::find_mut::<T>(next).map(std::ptr::from_mut) else { return };
        let base = out.cast::<vk::BaseOutStructure>();
        let link = (*base).p_next;
        out.write(value);
        (*base).p_next = link;
    }
}

/// `chain, source: Structure { members } ...` puts each structure with these members of `source`.
/// Its other members are zero, as they are in the core's structure that absorbed it.
macro_rules! put_parts {
    ($next:ident, $source:ident: $($structure:ident { $($member:ident)* })*) => {
        $(put($next, vk::$structure { $($member: $source.$member,)* ..Default::default() });)*
    };
}

unsafe fn fill_chain(next: *mut c_void, all: &Properties) {
    let Properties { vulkan11, vulkan12, vulkan13, .. } = all;
    let subgroup = vk::PhysicalDeviceSubgroupProperties::default()
        .subgroup_size(vulkan11.subgroup_size)
        .supported_stages(vulkan11.subgroup_supported_stages)
        .supported_operations(vulkan11.subgroup_supported_operations);
    let provoking = vk::PhysicalDeviceProvokingVertexPropertiesEXT::default()
        .provoking_vertex_mode_per_pipeline(true)
        .transform_feedback_preserves_triangle_fan_provoking_vertex(true);
    let border = vk::PhysicalDeviceCustomBorderColorPropertiesEXT::default()
        .max_custom_border_color_samplers(all.core.limits.max_sampler_allocation_count);
    let dynamic = vk::PhysicalDeviceExtendedDynamicState3PropertiesEXT::default()
        .dynamic_primitive_topology_unrestricted(true);
    let library = vk::PhysicalDeviceGraphicsPipelineLibraryPropertiesEXT::default()
        .graphics_pipeline_library_fast_linking(true)
        .graphics_pipeline_library_independent_interpolation_decoration(true);
    let shader_object = vk::PhysicalDeviceShaderObjectPropertiesEXT::default()
        .shader_binary_uuid(SHADER_BINARY_UUID)
        .shader_binary_version(shader_binary::VERSION);

    // SAFETY: the chain is writable.
    unsafe {
        put(next, *vulkan11);
        put(next, subgroup);
        put_parts! { next, vulkan11:
            PhysicalDeviceIDProperties { device_uuid driver_uuid }
            PhysicalDevicePointClippingProperties { point_clipping_behavior }
            PhysicalDeviceProtectedMemoryProperties { protected_no_fault }
            PhysicalDeviceMultiviewProperties {
                max_multiview_view_count max_multiview_instance_index
            }
            PhysicalDeviceMaintenance3Properties {
                max_per_set_descriptors max_memory_allocation_size
            }
        }

        put(next, *vulkan12);
        put_parts! { next, vulkan12:
            PhysicalDeviceDriverProperties { driver_id driver_name driver_info conformance_version }
            PhysicalDeviceFloatControlsProperties {
                denorm_behavior_independence rounding_mode_independence
                shader_signed_zero_inf_nan_preserve_float16
                shader_signed_zero_inf_nan_preserve_float32 shader_rounding_mode_rte_float16
                shader_rounding_mode_rte_float32
            }
            PhysicalDeviceDepthStencilResolveProperties {
                supported_depth_resolve_modes supported_stencil_resolve_modes
                independent_resolve_none independent_resolve
            }
            PhysicalDeviceTimelineSemaphoreProperties { max_timeline_semaphore_value_difference }
            PhysicalDeviceDescriptorIndexingProperties {
                max_per_stage_descriptor_update_after_bind_samplers
                max_per_stage_descriptor_update_after_bind_uniform_buffers
                max_per_stage_descriptor_update_after_bind_storage_buffers
                max_per_stage_descriptor_update_after_bind_sampled_images
                max_per_stage_descriptor_update_after_bind_storage_images
                max_descriptor_set_update_after_bind_samplers
                max_descriptor_set_update_after_bind_uniform_buffers
                max_descriptor_set_update_after_bind_storage_buffers
                max_descriptor_set_update_after_bind_sampled_images
                max_descriptor_set_update_after_bind_storage_images
                max_update_after_bind_descriptors_in_all_pools
                robust_buffer_access_update_after_bind
                max_per_stage_update_after_bind_resources
                max_per_stage_descriptor_update_after_bind_input_attachments
                max_descriptor_set_update_after_bind_input_attachments
                max_descriptor_set_update_after_bind_uniform_buffers_dynamic
                max_descriptor_set_update_after_bind_storage_buffers_dynamic
            }
        }
        put(next, vk::PhysicalDeviceSamplerFilterMinmaxProperties::default());

        put(next, *vulkan13);
        put_parts! { next, vulkan13:
            PhysicalDeviceSubgroupSizeControlProperties {
                min_subgroup_size max_subgroup_size max_compute_workgroup_subgroups
                required_subgroup_size_stages
            }
            PhysicalDeviceInlineUniformBlockProperties {
                max_inline_uniform_block_size max_per_stage_descriptor_inline_uniform_blocks
                max_per_stage_descriptor_update_after_bind_inline_uniform_blocks
                max_descriptor_set_inline_uniform_blocks
                max_descriptor_set_update_after_bind_inline_uniform_blocks
            }
            PhysicalDeviceTexelBufferAlignmentProperties {
                storage_texel_buffer_offset_alignment_bytes
                storage_texel_buffer_offset_single_texel_alignment
                uniform_texel_buffer_offset_alignment_bytes
                uniform_texel_buffer_offset_single_texel_alignment
            }
            PhysicalDeviceMaintenance4Properties { max_buffer_size }
            PhysicalDeviceShaderIntegerDotProductProperties {
                integer_dot_product4x8_bit_packed_signed_accelerated
                integer_dot_product4x8_bit_packed_unsigned_accelerated
            }
        }

        put(next, all.robustness2);
        put(next, all.transform_feedback);
        put(next, border);
        put(next, provoking);
        put(next, dynamic);
        put(next, shader_object);
        put(next, library);
        fill_vulkan14(next, all);
    }
}

/// Vulkan 1.4's structure, and those of the extensions that it absorbed.
unsafe fn fill_vulkan14(next: *mut c_void, all: &Properties) {
    let unchecked = vk::PipelineRobustnessBufferBehaviorEXT::DISABLED;
    let mut core = PhysicalDeviceVulkan14Properties {
        s_type: PhysicalDeviceVulkan14Properties::STRUCTURE_TYPE,
        line_sub_pixel_precision_bits: all.line_subpixel_bits,
        max_vertex_attrib_divisor: all.max_vertex_divisor,
        supports_non_zero_first_instance: vk::TRUE,
        max_push_descriptors: 32,
        dynamic_rendering_local_read_depth_stencil_attachments: vk::TRUE,
        dynamic_rendering_local_read_multisampled_attachments: vk::TRUE,
        depth_stencil_swizzle_one_support: vk::TRUE,
        polygon_mode_point_size: vk::TRUE,
        block_texel_view_compatible_multiple_layers: vk::TRUE,
        max_combined_image_sampler_descriptor_count: 1,
        default_robustness_storage_buffers: unchecked,
        default_robustness_uniform_buffers: unchecked,
        default_robustness_vertex_inputs: unchecked,
        default_robustness_images: vk::PipelineRobustnessImageBehaviorEXT::DISABLED,
        optimal_tiling_layout_uuid: *b"Vow packed texel",
        identical_memory_type_requirements: vk::TRUE,
        // SAFETY: it holds only numbers and pointers.
        ..unsafe { std::mem::zeroed() }
    };
    // The application's arrays take the layouts that a host copy may read and write.
    macro_rules! list_layouts {
        ($out:ident) => {
            _ = raw::enumerate(&LAYOUTS, &mut $out.copy_src_layout_count, $out.p_copy_src_layouts);
            _ = raw::enumerate(&LAYOUTS, &mut $out.copy_dst_layout_count, $out.p_copy_dst_layouts);
        };
    }
    // SAFETY: the chain is writable, and each count and array in it are an enumeration's.
    unsafe {
        put_parts! { next, core:
            PhysicalDeviceLineRasterizationPropertiesKHR { line_sub_pixel_precision_bits }
            PhysicalDeviceVertexAttributeDivisorPropertiesKHR {
                max_vertex_attrib_divisor supports_non_zero_first_instance
            }
            PhysicalDeviceVertexAttributeDivisorPropertiesEXT { max_vertex_attrib_divisor }
            PhysicalDevicePushDescriptorPropertiesKHR { max_push_descriptors }
            PhysicalDeviceMaintenance5PropertiesKHR {
                depth_stencil_swizzle_one_support polygon_mode_point_size
            }
            PhysicalDeviceMaintenance6PropertiesKHR {
                block_texel_view_compatible_multiple_layers
                max_combined_image_sampler_descriptor_count
            }
            PhysicalDevicePipelineRobustnessPropertiesEXT {
                default_robustness_storage_buffers default_robustness_uniform_buffers
                default_robustness_vertex_inputs default_robustness_images
            }
        }
        if let Some(out) = raw::find_mut::<vk::PhysicalDeviceHostImageCopyPropertiesEXT>(next) {
            list_layouts!(out);
            out.optimal_tiling_layout_uuid = core.optimal_tiling_layout_uuid;
            out.identical_memory_type_requirements = core.identical_memory_type_requirements;
        }
        if let Some(out) = raw::find_mut::<PhysicalDeviceVulkan14Properties>(next) {
            list_layouts!(out);
            core.copy_src_layout_count = out.copy_src_layout_count;
            core.p_copy_src_layouts = out.p_copy_src_layouts;
            core.copy_dst_layout_count = out.copy_dst_layout_count;
            core.p_copy_dst_layouts = out.p_copy_dst_layouts;
        }
        put(next, core);
    }
}

pub unsafe extern "system" fn get_queue_families(
    device: vk::PhysicalDevice,
    count: *mut u32,
    out: *mut vk::QueueFamilyProperties,
) {
    // SAFETY: the device is live, and the count and the array are an enumeration's.
    let _ = unsafe { raw::enumerate(&[device.get().properties.queue_family], count, out) };
}

pub unsafe extern "system" fn get_queue_families2(
    device: vk::PhysicalDevice,
    count: *mut u32,
    out: *mut vk::QueueFamilyProperties2,
) {
    // SAFETY: the device is live, and the count and the array are an enumeration's.
    let _ = unsafe {
        raw::enumerate_with(&[device.get().properties.queue_family], count, out, |&family, out| {
            (*out).queue_family_properties = family;
            // A priority is a hint, which WebGPU has no way to pass on.
            if let Some(out) =
                raw::find_mut::<vk::QueueFamilyGlobalPriorityPropertiesKHR>((*out).p_next)
            {
                use vk::QueueGlobalPriorityKHR as Priority;
                let all = [Priority::LOW, Priority::MEDIUM, Priority::HIGH, Priority::REALTIME];
                out.priority_count = all.len() as u32;
                out.priorities[..all.len()].copy_from_slice(&all);
            }
        })
    };
}

pub unsafe extern "system" fn get_memory(
    device: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceMemoryProperties,
) {
    // SAFETY: the device is live, and the output is writable.
    unsafe { out.write(device.get().properties.memory) }
}

pub unsafe extern "system" fn get_memory2(
    device: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceMemoryProperties2,
) {
    // SAFETY: the device is live, and the output is writable.
    unsafe {
        get_memory(device, &raw mut (*out).memory_properties);
        if let Some(out) =
            raw::find_mut::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT>((*out).p_next)
        {
            let device = device.get();
            let pad =
                |heaps: [u64; 3]| std::array::from_fn(|index| *heaps.get(index).unwrap_or(&0));
            out.heap_budget = pad(device.heaps.budgets(device.abilities()));
            out.heap_usage = pad(device.heaps.allocated());
        }
    }
}
