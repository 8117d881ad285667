//! The device's name, features, limits and formats.

use ash::vk;

use crate::{SETTINGS, find, intercept};

fn change(properties: &mut vk::PhysicalDeviceProperties) {
    if SETTINGS.gpu {
        *properties = properties.device_name(c"Pretend GPU").expect("the name fits");
        properties.device_type = vk::PhysicalDeviceType::DISCRETE_GPU;
        properties.limits.min_uniform_buffer_offset_alignment = 256;
        properties.limits.min_storage_buffer_offset_alignment = 256;
        properties.limits.buffer_image_granularity = 1024;
    }
    let limits = &mut properties.limits;
    if SETTINGS.rich {
        let counts = vk::SampleCountFlags::from_raw(0b11111);
        limits.framebuffer_color_sample_counts = counts;
        limits.framebuffer_depth_sample_counts = counts;
        limits.framebuffer_stencil_sample_counts = counts;
        limits.sampled_image_color_sample_counts = counts;
        limits.sampled_image_depth_sample_counts = counts;
        limits.sampled_image_stencil_sample_counts = counts;
        limits.sampled_image_integer_sample_counts = counts;
        // Only limits that the real driver is never asked to meet, as long as tests stay modest.
        limits.max_uniform_buffer_range = u32::MAX;
        limits.max_storage_buffer_range = u32::MAX;
        limits.max_compute_work_group_count = [u32::MAX; 3];
        limits.max_image_dimension1_d = 1 << 15;
        limits.max_image_dimension2_d = 1 << 15;
        limits.max_image_dimension3_d = 1 << 14;
        limits.max_image_dimension_cube = 1 << 15;
        limits.max_framebuffer_width = 1 << 15;
        limits.max_framebuffer_height = 1 << 15;
        limits.max_image_array_layers = 1 << 13;
        limits.timestamp_period = 8.0;
    }
    if SETTINGS.small {
        limits.max_per_stage_descriptor_sampled_images = 16;
        limits.max_per_stage_descriptor_samplers = 16;
        limits.max_per_stage_descriptor_storage_buffers = 8;
        limits.max_per_stage_descriptor_storage_images = 4;
        limits.max_per_stage_descriptor_uniform_buffers = 12;
    }
}

fn withhold(features: &mut vk::PhysicalDeviceFeatures) {
    if SETTINGS.weak {
        *features = features
            .fragment_stores_and_atomics(false)
            .image_cube_array(false)
            .sample_rate_shading(false)
            .independent_blend(false)
            .depth_bias_clamp(false)
            .sampler_anisotropy(false)
            .full_draw_index_uint32(false);
    }
    features.shader_clip_distance &= u32::from(!SETTINGS.lacks.contains("clip-distances"));
    features.depth_clamp &= u32::from(!SETTINGS.lacks.contains("depth-clamp"));
}

intercept! {
    vkGetPhysicalDeviceFeatures: PFN_vkGetPhysicalDeviceFeatures =
        |real, physical: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceFeatures| {
        real(physical, out);
        withhold(&mut *out);
    }
    vkGetPhysicalDeviceFeatures2: PFN_vkGetPhysicalDeviceFeatures2 =
        |real, physical: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceFeatures2| {
        real(physical, out);
        withhold(&mut (*out).features);
    }
    vkGetPhysicalDeviceProperties: PFN_vkGetPhysicalDeviceProperties =
        |real, physical: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceProperties| {
        real(physical, out);
        change(&mut *out);
    }
    vkGetPhysicalDeviceProperties2: PFN_vkGetPhysicalDeviceProperties2 =
        |real, physical: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceProperties2| {
        real(physical, out);
        change(&mut (*out).properties);
        let sizes = find::<vk::PhysicalDeviceSubgroupSizeControlProperties>((*out).p_next);
        if let Some((sizes, lanes)) = sizes.zip(SETTINGS.subgroups.filter(|&it| it > 0)) {
            sizes.min_subgroup_size = lanes;
            sizes.max_compute_workgroup_subgroups = u32::MAX;
        }
        let subgroups = find::<vk::PhysicalDeviceSubgroupProperties>((*out).p_next);
        if let Some(subgroups) = subgroups.filter(|_| SETTINGS.subgroups == Some(0)) {
            subgroups.supported_operations = vk::SubgroupFeatureFlags::BASIC;
        }
        let driver = find::<vk::PhysicalDeviceDriverProperties>((*out).p_next);
        if let Some(driver) = driver.filter(|_| SETTINGS.gpu) {
            *driver = driver.driver_name(c"pretend").expect("the name fits");
        }
    }
    vkGetPhysicalDeviceFormatProperties: PFN_vkGetPhysicalDeviceFormatProperties =
        |real, physical: vk::PhysicalDevice, format: vk::Format, out: *mut vk::FormatProperties| {
        use vk::FormatFeatureFlags as Feature;
        real(physical, format, out);
        let floats = [vk::Format::R32_SFLOAT, vk::Format::R32G32_SFLOAT, vk::Format::R32G32B32A32_SFLOAT];
        if SETTINGS.lacks.contains("float-blending") && floats.contains(&format) {
            (*out).optimal_tiling_features &= !Feature::COLOR_ATTACHMENT_BLEND;
        }
        if SETTINGS.rich && format == vk::Format::E5B9G9R9_UFLOAT_PACK32 {
            (*out).optimal_tiling_features |=
                Feature::COLOR_ATTACHMENT | Feature::COLOR_ATTACHMENT_BLEND | Feature::STORAGE_IMAGE;
        }
    }
}
