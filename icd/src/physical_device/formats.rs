//! Queries about formats, and about the images that can have them.

use crate::guard::{guard, guard_void};
use crate::handle::Handle;
use crate::image::stencil_usage;
use crate::raw;
use ash::vk;
use vow::format::{self, FormatFeatures, ImageQuery};
use vow::host::Abilities;
use vow::lower::is_vertex_format;

fn features(format: vk::Format, host: &Abilities) -> FormatFeatures {
    let mut features = format::properties(format, host);
    if is_vertex_format(format) {
        features.buffer |= vk::FormatFeatureFlags2::VERTEX_BUFFER;
    }
    features
}

fn first_version(features: FormatFeatures) -> vk::FormatProperties {
    // Only the low 31 bits exist in the older flags.
    let low = |flags: vk::FormatFeatureFlags2| {
        vk::FormatFeatureFlags::from_raw(flags.as_raw() as u32 & i32::MAX as u32)
    };
    vk::FormatProperties {
        linear_tiling_features: low(features.linear),
        optimal_tiling_features: low(features.optimal),
        buffer_features: low(features.buffer),
    }
}

pub unsafe extern "system" fn get(
    device: vk::PhysicalDevice,
    format: vk::Format,
    out: *mut vk::FormatProperties,
) {
    // SAFETY: the device is live, and the output is writable.
    guard_void(|| unsafe { out.write(first_version(features(format, device.get().abilities()))) });
}

pub unsafe extern "system" fn get2(
    device: vk::PhysicalDevice,
    format: vk::Format,
    out: *mut vk::FormatProperties2,
) {
    // SAFETY: the device is live, and `out` starts a writable chain.
    guard_void(|| unsafe {
        let features = features(format, device.get().abilities());
        (*out).format_properties = first_version(features);
        if let Some(out) = raw::find_mut::<vk::FormatProperties3>((*out).p_next) {
            out.linear_tiling_features = features.linear;
            out.optimal_tiling_features = features.optimal;
            out.buffer_features = features.buffer;
        }
    });
}

/// Writes the answer, which is all zeros if there can be no such image.
unsafe fn answer(
    properties: Option<vk::ImageFormatProperties>,
    out: *mut vk::ImageFormatProperties,
) -> vk::Result {
    // SAFETY: the output is writable.
    unsafe { out.write(properties.unwrap_or_default()) };
    properties.map_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED, |_| vk::Result::SUCCESS)
}

pub unsafe extern "system" fn get_image(
    device: vk::PhysicalDevice,
    format: vk::Format,
    image_type: vk::ImageType,
    tiling: vk::ImageTiling,
    usage: vk::ImageUsageFlags,
    flags: vk::ImageCreateFlags,
    out: *mut vk::ImageFormatProperties,
) -> vk::Result {
    let query = ImageQuery { format, image_type, tiling, usage, flags };
    // SAFETY: the device is live, and the output is writable.
    guard(|| Ok(unsafe { answer(format::image_properties(&query, device.get().abilities()), out) }))
}

pub unsafe extern "system" fn get_image2(
    device: vk::PhysicalDevice,
    info: *const vk::PhysicalDeviceImageFormatInfo2,
    out: *mut vk::ImageFormatProperties2,
) -> vk::Result {
    // SAFETY: the device is live, and both chains are valid.
    guard(|| unsafe {
        let &vk::PhysicalDeviceImageFormatInfo2 {
            p_next, format, ty, tiling, usage, flags, ..
        } = &*info;
        let usage = usage | stencil_usage(p_next);
        let query = ImageQuery { format, image_type: ty, tiling, usage, flags };
        let external = raw::find::<vk::PhysicalDeviceExternalImageFormatInfo>(p_next)
            .is_some_and(|it| !it.handle_type.is_empty());
        if let Some(out) = raw::find_mut::<vk::ExternalImageFormatProperties>((*out).p_next) {
            out.external_memory_properties = Default::default();
        }
        if let Some(out) =
            raw::find_mut::<vk::SamplerYcbcrConversionImageFormatProperties>((*out).p_next)
        {
            out.combined_image_sampler_descriptor_count = 1;
        }
        if let Some(out) =
            raw::find_mut::<vk::HostImageCopyDevicePerformanceQueryEXT>((*out).p_next)
        {
            (out.optimal_device_access, out.identical_memory_layout) = (vk::TRUE, vk::TRUE);
        }
        let properties = format::image_properties(&query, device.get().abilities());
        Ok(answer(properties.filter(|_| !external), &raw mut (*out).image_format_properties))
    })
}

pub unsafe extern "system" fn get_sparse(
    _: vk::PhysicalDevice,
    _: vk::Format,
    _: vk::ImageType,
    _: vk::SampleCountFlags,
    _: vk::ImageUsageFlags,
    _: vk::ImageTiling,
    count: *mut u32,
    _: *mut vk::SparseImageFormatProperties,
) {
    // SAFETY: the count is writable.
    unsafe { count.write(0) }
}

pub unsafe extern "system" fn get_sparse2(
    _: vk::PhysicalDevice,
    _: *const vk::PhysicalDeviceSparseImageFormatInfo2,
    count: *mut u32,
    _: *mut vk::SparseImageFormatProperties2,
) {
    // SAFETY: the count is writable.
    unsafe { count.write(0) }
}
