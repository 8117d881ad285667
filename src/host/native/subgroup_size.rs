//! Has a Vulkan host run kernels with subgroup arithmetic at the size that Vow reports.
//!
//! wgpu lets the host choose. Shaders work at any size, but a larger one has to do each reduction
//! and scan once for each of Vow's subgroups in it.

#![allow(unsafe_code)]

use super::mend::instructions;
use ash::vk;
use rspirv::spirv::{Capability, Op};

pub fn has_subgroup_arithmetic(code: &[u32]) -> bool {
    let mut capabilities = instructions(code).take_while(|&(op, _)| op == Op::Capability);
    capabilities.any(|(_, operands)| operands == [Capability::GroupNonUniformArithmetic as u32])
}

/// The host's least size, if it has others too and any kernel can require that one.
///
/// # Safety
/// `physical` is one of the live `instance`'s, and has subgroup size control.
pub unsafe fn size_to_require(
    instance: &ash::Instance,
    physical: vk::PhysicalDevice,
) -> Option<u32> {
    let mut sizes = vk::PhysicalDeviceSubgroupSizeControlProperties::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut sizes);
    // SAFETY: as the caller promises.
    unsafe { instance.get_physical_device_properties2(physical, &mut properties) };
    let invocations = properties.properties.limits.max_compute_work_group_invocations;
    let least = sizes.min_subgroup_size;
    (least < sizes.max_subgroup_size
        && sizes.required_subgroup_size_stages.contains(vk::ShaderStageFlags::COMPUTE)
        && least.saturating_mul(sizes.max_compute_workgroup_subgroups) >= invocations)
        .then_some(least)
}
