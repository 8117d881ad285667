//! The device's identity, and the properties that Vulkan 1.1 to 1.3 and extensions add.

use super::limits::{has_timestamps, limits};
use crate::host::Abilities;
use crate::object::{Heaps, MEMORY_TYPES, Memory};
use crate::shader::compiler::limits::FEEDBACK_STRIDE;
use crate::shader::entry::Step;
use crate::shader::{FEEDBACK_BUFFERS, STREAMS};
use crate::state::MAX_PER_SET_DESCRIPTORS;
use crate::stored::{DEVICE_ID, PIPELINE_CACHE_UUID, VENDOR_ID};
use ash::vk;
use std::ffi::c_char;

/// Vulkan requires a registered ID and Vow has none. This one belonged to a platform that has shut
/// down, so no program that runs today works around it.
const DRIVER_ID: vk::DriverId = vk::DriverId::GGP_PROPRIETARY;

const MAX_VIEWS: u32 = 8;

const SUBGROUP_STAGES: vk::ShaderStageFlags = vk::ShaderStageFlags::from_raw(
    vk::ShaderStageFlags::FRAGMENT.as_raw() | vk::ShaderStageFlags::COMPUTE.as_raw(),
);

const INLINE_BLOCKS: u32 = 32;
pub const INLINE_BLOCK_SIZE: u32 = 4096;

/// Every property of the physical device.
#[derive(Clone, Debug)]
pub struct Properties {
    pub core: vk::PhysicalDeviceProperties,
    pub vulkan11: vk::PhysicalDeviceVulkan11Properties<'static>,
    pub vulkan12: vk::PhysicalDeviceVulkan12Properties<'static>,
    pub vulkan13: vk::PhysicalDeviceVulkan13Properties<'static>,
    pub robustness2: vk::PhysicalDeviceRobustness2PropertiesEXT<'static>,
    pub transform_feedback: vk::PhysicalDeviceTransformFeedbackPropertiesEXT<'static>,
    pub max_vertex_divisor: u32,
    pub line_subpixel_bits: u32,
    /// The only one, which has one queue.
    pub queue_family: vk::QueueFamilyProperties,
    pub memory: vk::PhysicalDeviceMemoryProperties,
}

impl Properties {
    pub fn new(host: &Abilities) -> Self {
        let name = format!("Vow ({})", host.info.name);
        Self {
            core: vk::PhysicalDeviceProperties {
                api_version: super::device_version(host),
                driver_version: driver_version(),
                vendor_id: VENDOR_ID,
                device_id: DEVICE_ID,
                device_type: device_type(host.info.device_type),
                device_name: c_string(&name),
                pipeline_cache_uuid: PIPELINE_CACHE_UUID,
                limits: limits(host),
                sparse_properties: Default::default(),
            },
            vulkan11: vk::PhysicalDeviceVulkan11Properties {
                device_uuid: uuid(&name),
                driver_uuid: uuid(concat!("Vow ", env!("CARGO_PKG_VERSION"))),
                subgroup_size: host.subgroup_size(),
                subgroup_supported_stages: SUBGROUP_STAGES,
                subgroup_supported_operations: subgroup_operations(host),
                point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
                max_multiview_view_count: MAX_VIEWS,
                max_multiview_instance_index: i32::MAX as u32,
                max_per_set_descriptors: MAX_PER_SET_DESCRIPTORS,
                max_memory_allocation_size: Memory::max_size(host),
                ..Default::default()
            },
            vulkan12: vk::PhysicalDeviceVulkan12Properties {
                driver_id: DRIVER_ID,
                driver_name: c_string("Vow"),
                driver_info: c_string(&format!(
                    "Vow {} on {}, {} profile",
                    env!("CARGO_PKG_VERSION"),
                    host.info.backend,
                    host.profile,
                )),
                denorm_behavior_independence: vk::ShaderFloatControlsIndependence::NONE,
                rounding_mode_independence: vk::ShaderFloatControlsIndependence::NONE,
                shader_signed_zero_inf_nan_preserve_float16: has_ieee_floats(host).into(),
                shader_signed_zero_inf_nan_preserve_float32: has_ieee_floats(host).into(),
                shader_rounding_mode_rte_float16: has_ieee_floats(host).into(),
                shader_rounding_mode_rte_float32: has_ieee_floats(host).into(),
                supported_depth_resolve_modes: vk::ResolveModeFlags::SAMPLE_ZERO,
                supported_stencil_resolve_modes: vk::ResolveModeFlags::SAMPLE_ZERO,
                independent_resolve_none: vk::TRUE,
                independent_resolve: vk::TRUE,
                max_timeline_semaphore_value_difference: u64::MAX,
                framebuffer_integer_color_sample_counts: crate::format::integer_sample_counts(host),
                ..descriptor_indexing(&limits(host))
            },
            vulkan13: vulkan13(host),
            robustness2: vk::PhysicalDeviceRobustness2PropertiesEXT {
                robust_storage_buffer_access_size_alignment: 4,
                robust_uniform_buffer_access_size_alignment: 16,
                ..Default::default()
            },
            transform_feedback: transform_feedback(host),
            max_vertex_divisor: Step::MOST_DIVISOR,
            line_subpixel_bits: host.subpixel_bits(),
            queue_family: queue_family(host),
            memory: memory(host),
        }
    }
}

fn descriptor_indexing(
    limits: &vk::PhysicalDeviceLimits,
) -> vk::PhysicalDeviceVulkan12Properties<'static> {
    /// The least that `descriptorIndexing` allows.
    const MOST: u32 = 500_000;
    vk::PhysicalDeviceVulkan12Properties {
        max_per_stage_descriptor_update_after_bind_samplers: MOST,
        max_per_stage_descriptor_update_after_bind_uniform_buffers: MOST,
        max_per_stage_descriptor_update_after_bind_storage_buffers: MOST,
        max_per_stage_descriptor_update_after_bind_sampled_images: MOST,
        max_per_stage_descriptor_update_after_bind_storage_images: MOST,
        max_descriptor_set_update_after_bind_samplers: MOST,
        max_descriptor_set_update_after_bind_uniform_buffers: MOST,
        max_descriptor_set_update_after_bind_storage_buffers: MOST,
        max_descriptor_set_update_after_bind_sampled_images: MOST,
        max_descriptor_set_update_after_bind_storage_images: MOST,
        max_update_after_bind_descriptors_in_all_pools: u32::MAX,
        robust_buffer_access_update_after_bind: vk::TRUE,
        max_per_stage_update_after_bind_resources: MAX_PER_SET_DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_input_attachments: limits
            .max_per_stage_descriptor_input_attachments,
        max_descriptor_set_update_after_bind_input_attachments: limits
            .max_descriptor_set_input_attachments,
        max_descriptor_set_update_after_bind_uniform_buffers_dynamic: limits
            .max_descriptor_set_uniform_buffers_dynamic,
        max_descriptor_set_update_after_bind_storage_buffers_dynamic: limits
            .max_descriptor_set_storage_buffers_dynamic,
        ..Default::default()
    }
}

fn vulkan13(host: &Abilities) -> vk::PhysicalDeviceVulkan13Properties<'static> {
    let subgroup_size = host.subgroup_size();
    vk::PhysicalDeviceVulkan13Properties {
        integer_dot_product4x8_bit_packed_signed_accelerated: host.accelerates_packed_dots.into(),
        integer_dot_product4x8_bit_packed_unsigned_accelerated: host.accelerates_packed_dots.into(),
        min_subgroup_size: subgroup_size,
        max_subgroup_size: subgroup_size,
        max_compute_workgroup_subgroups: host.limits.max_compute_invocations_per_workgroup
            / subgroup_size,
        required_subgroup_size_stages: SUBGROUP_STAGES,
        max_inline_uniform_block_size: INLINE_BLOCK_SIZE,
        max_per_stage_descriptor_inline_uniform_blocks: INLINE_BLOCKS,
        max_per_stage_descriptor_update_after_bind_inline_uniform_blocks: INLINE_BLOCKS,
        max_descriptor_set_inline_uniform_blocks: INLINE_BLOCKS,
        max_descriptor_set_update_after_bind_inline_uniform_blocks: INLINE_BLOCKS,
        max_inline_uniform_total_size: INLINE_BLOCKS * INLINE_BLOCK_SIZE,
        // Shaders read a texel buffer as words, and shift out the texels that are smaller.
        storage_texel_buffer_offset_alignment_bytes: 4,
        storage_texel_buffer_offset_single_texel_alignment: vk::TRUE,
        uniform_texel_buffer_offset_alignment_bytes: 4,
        uniform_texel_buffer_offset_single_texel_alignment: vk::TRUE,
        max_buffer_size: Memory::max_size(host),
        ..Default::default()
    }
}

fn transform_feedback(
    host: &Abilities,
) -> vk::PhysicalDeviceTransformFeedbackPropertiesEXT<'static> {
    vk::PhysicalDeviceTransformFeedbackPropertiesEXT::default()
        .max_transform_feedback_streams(STREAMS)
        .max_transform_feedback_buffers(FEEDBACK_BUFFERS as u32)
        // A counter has 32 bits.
        .max_transform_feedback_buffer_size(Memory::max_size(host).min(1 << 31))
        .max_transform_feedback_stream_data_size(FEEDBACK_STRIDE)
        .max_transform_feedback_buffer_data_size(512)
        .max_transform_feedback_buffer_data_stride(FEEDBACK_STRIDE)
        .transform_feedback_queries(true)
        .transform_feedback_rasterization_stream_select(true)
        .transform_feedback_draw(true)
}

fn queue_family(host: &Abilities) -> vk::QueueFamilyProperties {
    vk::QueueFamilyProperties {
        queue_flags: vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE | vk::QueueFlags::TRANSFER,
        queue_count: 1,
        timestamp_valid_bits: if has_timestamps(host) { 64 } else { 0 },
        min_image_transfer_granularity: vk::Extent3D { width: 1, height: 1, depth: 1 },
    }
}

fn memory(host: &Abilities) -> vk::PhysicalDeviceMemoryProperties {
    let mut memory = vk::PhysicalDeviceMemoryProperties {
        memory_type_count: MEMORY_TYPES.len() as u32,
        memory_heap_count: MEMORY_TYPES.len() as u32,
        ..Default::default()
    };
    for (index, kind) in MEMORY_TYPES.into_iter().enumerate() {
        memory.memory_types[index] = kind;
        memory.memory_heaps[index].size = Heaps::sizes(host)[index];
        if kind.property_flags.contains(vk::MemoryPropertyFlags::DEVICE_LOCAL) {
            memory.memory_heaps[index].flags = vk::MemoryHeapFlags::DEVICE_LOCAL;
        }
    }
    memory
}

/// `text` as one of Vulkan's fixed-size strings, cut between characters if it is too long.
pub fn c_string<const SIZE: usize>(text: &str) -> [c_char; SIZE] {
    let length = (0..SIZE.min(text.len() + 1)).rfind(|&end| text.is_char_boundary(end));
    let bytes = &text.as_bytes()[..length.unwrap_or(0)];
    let mut string = [0; SIZE];
    string[..bytes.len()].copy_from_slice(bytemuck::cast_slice(bytes));
    string
}

fn driver_version() -> u32 {
    let [major, minor, patch] = [
        env!("CARGO_PKG_VERSION_MAJOR"),
        env!("CARGO_PKG_VERSION_MINOR"),
        env!("CARGO_PKG_VERSION_PATCH"),
    ]
    .map(|number| number.parse().unwrap_or(0));
    vk::make_api_version(0, major, minor, patch)
}

fn subgroup_operations(host: &Abilities) -> vk::SubgroupFeatureFlags {
    use vk::SubgroupFeatureFlags as F;
    let mut operations = F::BASIC | F::VOTE | F::BALLOT | F::SHUFFLE | F::SHUFFLE_RELATIVE;
    operations |= F::ARITHMETIC | F::CLUSTERED | F::ROTATE_KHR | F::ROTATE_CLUSTERED_KHR;
    if host.subgroup_size() >= 4 { operations | F::QUAD } else { operations }
}

/// WGSL promises neither a rounding mode nor infinities, and wgpu does not say what a host does.
/// But a processor's arithmetic is known, and the translator keeps compilers from bypassing it.
pub(super) fn has_ieee_floats(host: &Abilities) -> bool {
    host.info.device_type == wgpu::DeviceType::Cpu && host.info.backend == wgpu::Backend::Vulkan
}

fn device_type(host: wgpu::DeviceType) -> vk::PhysicalDeviceType {
    match host {
        wgpu::DeviceType::Other => vk::PhysicalDeviceType::OTHER,
        wgpu::DeviceType::IntegratedGpu => vk::PhysicalDeviceType::INTEGRATED_GPU,
        wgpu::DeviceType::DiscreteGpu => vk::PhysicalDeviceType::DISCRETE_GPU,
        wgpu::DeviceType::VirtualGpu => vk::PhysicalDeviceType::VIRTUAL_GPU,
        wgpu::DeviceType::Cpu => vk::PhysicalDeviceType::CPU,
    }
}

fn uuid(name: &str) -> [u8; 16] {
    twox_hash::XxHash3_128::oneshot(name.as_bytes()).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::c_string;

    #[test]
    fn long_strings_are_cut_between_characters_and_terminated() {
        assert_eq!(c_string::<4>("ab").map(|c| c as u8), *b"ab\0\0");
        assert_eq!(c_string::<4>("abcdef").map(|c| c as u8), *b"abc\0");
        assert_eq!(c_string::<4>("abé").map(|c| c as u8), *b"ab\0\0");
    }
}
