//! Instance extensions, and the commands of instances and physical devices.

use super::{Command, Provider};
use crate::physical_device::{self, external, features, formats, properties};
use crate::{debug_utils, device, instance};

/// Those that need no instance.
pub static GLOBAL_COMMANDS: &[Command] = commands![
    PFN_vkGetInstanceProcAddr => instance::get_proc_addr,
    PFN_vkCreateInstance => instance::create,
    PFN_vkEnumerateInstanceVersion => instance::enumerate_version,
    PFN_vkEnumerateInstanceExtensionProperties => instance::enumerate_extensions,
    PFN_vkEnumerateInstanceLayerProperties => instance::enumerate_layers,
];

pub static PROVIDERS: &[Provider] = &[
    Provider::CORE.instance(commands![
        PFN_vkDestroyInstance => instance::destroy,
        PFN_vkEnumeratePhysicalDevices => instance::enumerate_physical_devices,
        PFN_vkEnumerateDeviceExtensionProperties => physical_device::enumerate_extensions,
        PFN_vkEnumerateDeviceLayerProperties => physical_device::enumerate_layers,
        PFN_vkGetPhysicalDeviceFeatures => features::get,
        PFN_vkGetPhysicalDeviceProperties => properties::get,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties => properties::get_queue_families,
        PFN_vkGetPhysicalDeviceMemoryProperties => properties::get_memory,
        PFN_vkGetPhysicalDeviceFormatProperties => formats::get,
        PFN_vkGetPhysicalDeviceImageFormatProperties => formats::get_image,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties => formats::get_sparse,
        PFN_vkCreateDevice => device::create,
    ]),
    extension!(khr::get_physical_device_properties2).core_in(1).instance(commands![
        PFN_vkGetPhysicalDeviceFeatures2 => features::get2,
        PFN_vkGetPhysicalDeviceProperties2 => properties::get2,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties2 => properties::get_queue_families2,
        PFN_vkGetPhysicalDeviceMemoryProperties2 => properties::get_memory2,
        PFN_vkGetPhysicalDeviceFormatProperties2 => formats::get2,
        PFN_vkGetPhysicalDeviceImageFormatProperties2 => formats::get_image2,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties2 => formats::get_sparse2,
    ]),
    extension!(khr::device_group_creation).core_in(1).instance(commands![
        PFN_vkEnumeratePhysicalDeviceGroups => instance::enumerate_physical_device_groups,
    ]),
    extension!(khr::external_memory_capabilities).core_in(1).instance(commands![
        PFN_vkGetPhysicalDeviceExternalBufferProperties => external::get_buffer,
    ]),
    extension!(khr::external_semaphore_capabilities).core_in(1).instance(commands![
        PFN_vkGetPhysicalDeviceExternalSemaphoreProperties => external::get_semaphore,
    ]),
    extension!(khr::external_fence_capabilities).core_in(1).instance(commands![
        PFN_vkGetPhysicalDeviceExternalFenceProperties => external::get_fence,
    ]),
    extension!(ext::debug_utils)
        .instance(commands![
            PFN_vkCreateDebugUtilsMessengerEXT => debug_utils::create_messenger,
            PFN_vkDestroyDebugUtilsMessengerEXT => debug_utils::destroy_messenger,
            PFN_vkSubmitDebugUtilsMessageEXT => debug_utils::submit_message,
        ])
        .device(&[commands![
            PFN_vkSetDebugUtilsObjectNameEXT => debug_utils::set_name,
            PFN_vkSetDebugUtilsObjectTagEXT => debug_utils::set_tag,
            PFN_vkQueueBeginDebugUtilsLabelEXT => debug_utils::label,
            PFN_vkQueueInsertDebugUtilsLabelEXT => debug_utils::label,
            PFN_vkQueueEndDebugUtilsLabelEXT => debug_utils::end_label,
            PFN_vkCmdBeginDebugUtilsLabelEXT => debug_utils::label,
            PFN_vkCmdInsertDebugUtilsLabelEXT => debug_utils::label,
            PFN_vkCmdEndDebugUtilsLabelEXT => debug_utils::end_label,
        ]]),
];
