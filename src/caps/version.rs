//! The version of Vulkan on a host: 1.4 where all that it requires holds, and otherwise 1.3.

use super::limits::limits;
use super::{has_ieee_floats, offers};
use crate::host::Abilities;
use ash::vk;

/// The version of an instance, and the highest of any device.
pub const API_VERSION: u32 = vk::make_api_version(0, 1, 4, 303);

pub fn device_version(host: &Abilities) -> u32 {
    match missing_for_1_4(host).is_empty() {
        true => API_VERSION,
        false => vk::HEADER_VERSION_COMPLETE,
    }
}

/// The features and limits that Vulkan 1.4 requires and this host keeps Vow from offering.
pub fn missing_for_1_4(host: &Abilities) -> Vec<String> {
    let limits = limits(host);
    // The other features are on every host.
    let features = [
        "depthBiasClamp",
        "depthClamp",
        "fragmentStoresAndAtomics",
        "fullDrawIndexUint32",
        "imageCubeArray",
        "independentBlend",
        "sampleRateShading",
        "samplerAnisotropy",
    ];
    let features = features.map(|name| (name, offers(host, name))).into_iter().chain([
        ("timestampComputeAndGraphics", limits.timestamp_compute_and_graphics == vk::TRUE),
        ("shaderSignedZeroInfNanPreserveFloat32", has_ieee_floats(host)),
    ]);
    let [size_x, size_y, size_z] = limits.max_compute_work_group_size;
    // The other limits follow from these, or are the same on every host.
    let minimums = [
        ("maxImageDimension2D", limits.max_image_dimension2_d, 8192),
        ("maxImageDimension3D", limits.max_image_dimension3_d, 512),
        ("maxImageArrayLayers", limits.max_image_array_layers, 2048),
        ("maxUniformBufferRange", limits.max_uniform_buffer_range, 65536),
        ("maxComputeWorkGroupInvocations", limits.max_compute_work_group_invocations, 256),
        ("maxComputeWorkGroupSize[0]", size_x, 256),
        ("maxComputeWorkGroupSize[1]", size_y, 256),
        ("maxComputeWorkGroupSize[2]", size_z, 64),
        ("maxColorAttachments", limits.max_color_attachments, 8),
        ("mipmapPrecisionBits", limits.mipmap_precision_bits, 6),
    ];
    let features = features.filter(|(_, holds)| !holds).map(|(name, _)| name.to_string());
    let low = minimums.iter().filter(|(_, has, needs)| has < needs);
    features.chain(low.map(|(name, has, needs)| format!("{name} {needs} (has {has})"))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_version_rises_only_when_nothing_is_missing() {
        let mut host = Abilities::minimum();
        let missing = [
            "depthClamp",
            "timestampComputeAndGraphics",
            "shaderSignedZeroInfNanPreserveFloat32",
            "maxImageArrayLayers 2048 (has 256)",
            "mipmapPrecisionBits 6 (has 4)",
        ];
        assert_eq!(missing_for_1_4(&host), missing);
        host.features = wgpu::Features::DEPTH_CLIP_CONTROL | wgpu::Features::TIMESTAMP_QUERY;
        host.info = wgpu::AdapterInfo::new(wgpu::DeviceType::Cpu, wgpu::Backend::Vulkan);
        host.limits.max_texture_array_layers = 2048;
        assert_eq!(vk::api_version_minor(device_version(&host)), 3);
        host.mipmap_precision_bits = 6;
        assert_eq!(vk::api_version_minor(device_version(&host)), 4);
    }
}
