//! Enables every feature that a device offers.

use std::ffi::CStr;

use ash::{ext, khr, nv, vk};

use super::Options;

/// One feature structure of any type: its header, and more room than the largest needs.
#[repr(C)]
struct Features {
    header: vk::BaseOutStructure<'static>,
    members: [vk::Bool32; 64],
}

macro_rules! extension_features {
    ($($vendor:ident :: $extension:ident => $structure:ident,)*) => {
        [$(($vendor::$extension::NAME, <vk::$structure as vk::TaggedStructure>::STRUCTURE_TYPE)),*]
    };
}

/// The feature structures of extensions that Vulkan 1.2 did not absorb.
const EXTENSION_FEATURES: &[(&CStr, vk::StructureType)] = &extension_features![
    ext::_4444_formats => PhysicalDevice4444FormatsFeaturesEXT,
    ext::border_color_swizzle => PhysicalDeviceBorderColorSwizzleFeaturesEXT,
    ext::color_write_enable => PhysicalDeviceColorWriteEnableFeaturesEXT,
    ext::conditional_rendering => PhysicalDeviceConditionalRenderingFeaturesEXT,
    ext::custom_border_color => PhysicalDeviceCustomBorderColorFeaturesEXT,
    ext::depth_clip_control => PhysicalDeviceDepthClipControlFeaturesEXT,
    ext::depth_clip_enable => PhysicalDeviceDepthClipEnableFeaturesEXT,
    ext::extended_dynamic_state => PhysicalDeviceExtendedDynamicStateFeaturesEXT,
    ext::extended_dynamic_state2 => PhysicalDeviceExtendedDynamicState2FeaturesEXT,
    ext::extended_dynamic_state3 => PhysicalDeviceExtendedDynamicState3FeaturesEXT,
    ext::graphics_pipeline_library => PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT,
    ext::image_2d_view_of_3d => PhysicalDeviceImage2DViewOf3DFeaturesEXT,
    ext::image_robustness => PhysicalDeviceImageRobustnessFeatures,
    ext::index_type_uint8 => PhysicalDeviceIndexTypeUint8FeaturesEXT,
    ext::inline_uniform_block => PhysicalDeviceInlineUniformBlockFeatures,
    ext::line_rasterization => PhysicalDeviceLineRasterizationFeaturesEXT,
    ext::pipeline_creation_cache_control => PhysicalDevicePipelineCreationCacheControlFeatures,
    ext::pipeline_robustness => PhysicalDevicePipelineRobustnessFeaturesEXT,
    ext::primitive_topology_list_restart => PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT,
    ext::primitives_generated_query => PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT,
    ext::private_data => PhysicalDevicePrivateDataFeatures,
    ext::provoking_vertex => PhysicalDeviceProvokingVertexFeaturesEXT,
    ext::shader_atomic_float => PhysicalDeviceShaderAtomicFloatFeaturesEXT,
    ext::robustness2 => PhysicalDeviceRobustness2FeaturesEXT,
    ext::shader_demote_to_helper_invocation => PhysicalDeviceShaderDemoteToHelperInvocationFeatures,
    ext::shader_object => PhysicalDeviceShaderObjectFeaturesEXT,
    ext::swapchain_maintenance1 => PhysicalDeviceSwapchainMaintenance1FeaturesEXT,
    ext::texel_buffer_alignment => PhysicalDeviceTexelBufferAlignmentFeaturesEXT,
    ext::transform_feedback => PhysicalDeviceTransformFeedbackFeaturesEXT,
    ext::vertex_attribute_divisor => PhysicalDeviceVertexAttributeDivisorFeaturesEXT,
    ext::vertex_input_dynamic_state => PhysicalDeviceVertexInputDynamicStateFeaturesEXT,
    khr::dynamic_rendering => PhysicalDeviceDynamicRenderingFeatures,
    khr::maintenance4 => PhysicalDeviceMaintenance4Features,
    khr::present_id => PhysicalDevicePresentIdFeaturesKHR,
    khr::present_wait => PhysicalDevicePresentWaitFeaturesKHR,
    khr::shader_integer_dot_product => PhysicalDeviceShaderIntegerDotProductFeatures,
    khr::shader_terminate_invocation => PhysicalDeviceShaderTerminateInvocationFeatures,
    khr::synchronization2 => PhysicalDeviceSynchronization2Features,
    khr::zero_initialize_workgroup_memory => PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures,
    nv::representative_fragment_test => PhysicalDeviceRepresentativeFragmentTestFeaturesNV,
];

/// Calls `create` with a chain that holds all the features of a device with these extensions,
/// but for the robustness that `options` leave off.
pub fn with_all_features<T>(
    instance: &ash::Instance,
    physical: vk::PhysicalDevice,
    extensions: &[&CStr],
    options: Options,
    create: impl FnOnce(&mut vk::PhysicalDeviceFeatures2) -> T,
) -> T {
    let core = [
        vk::StructureType::PHYSICAL_DEVICE_VULKAN_1_1_FEATURES,
        vk::StructureType::PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
    ];
    let is_wanted = |name| {
        ![ext::image_robustness::NAME, ext::robustness2::NAME, ext::pipeline_robustness::NAME]
            .contains(&name)
            || options.robustness_extension == Some(name)
    };
    let offered = EXTENSION_FEATURES
        .iter()
        .filter(|(name, _)| extensions.contains(name) && is_wanted(*name))
        .map(|&(_, s_type)| s_type);
    let blank = |s_type| Features {
        header: vk::BaseOutStructure { s_type, ..Default::default() },
        members: [0; 64],
    };
    let mut chain: Vec<Features> = core.into_iter().chain(offered).map(blank).collect();
    let mut head = vk::PhysicalDeviceFeatures2::default();
    for features in &mut chain {
        features.header.p_next = head.p_next.cast();
        head.p_next = std::ptr::from_mut(features).cast();
    }
    // SAFETY: each link is large enough for its type, and `chain` stays in place until we return.
    unsafe { instance.get_physical_device_features2(physical, &mut head) };
    if !options.robust_buffer_access {
        head.features.robust_buffer_access = vk::FALSE;
        // `robustBufferAccess2` needs it.
        let second = vk::StructureType::PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT;
        chain.iter_mut().filter(|it| it.header.s_type == second).for_each(|it| it.members[0] = 0);
    }
    create(&mut head)
}
