//! The three functions that the library exports. No plain `vk*` name is, since it could be mistaken
//! for the loader's.

use crate::{instance, raw};
use ash::vk;
use std::ffi::c_char;

/// From 3 on, surfaces are the driver's own objects, which Vow relies on.
const INTERFACE_VERSIONS: std::ops::RangeInclusive<u32> = 3..=7;

/// Agrees on the highest version of the loader interface that both sides know.
///
/// # Safety
/// `version` is readable and writable.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(
    version: *mut u32,
) -> vk::Result {
    // SAFETY: as the caller promises.
    let version = unsafe { &mut *version };
    if *version < *INTERFACE_VERSIONS.start() {
        return vk::Result::ERROR_INCOMPATIBLE_DRIVER;
    }
    *version = (*version).min(*INTERFACE_VERSIONS.end());
    vk::Result::SUCCESS
}

/// `vkGetInstanceProcAddr`, which also serves the loader interface's own functions.
///
/// # Safety
/// `instance` is null or live, and `name` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the arguments are valid, and what is transmuted is a function pointer.
    unsafe {
        let function = match &*raw::string(name) {
            "vk_icdNegotiateLoaderICDInterfaceVersion" => {
                vk_icdNegotiateLoaderICDInterfaceVersion as *const ()
            }
            "vk_icdGetPhysicalDeviceProcAddr" => vk_icdGetPhysicalDeviceProcAddr as *const (),
            _ => return instance::get_proc_addr(instance, name),
        };
        std::mem::transmute::<*const (), vk::PFN_vkVoidFunction>(function)
    }
}

/// Serves only commands whose first parameter is a physical device.
///
/// # Safety
/// `instance` is live, and `name` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetPhysicalDeviceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    const PREFIXES: [&str; 2] = ["vkGetPhysicalDevice", "vkEnumerateDevice"];
    // SAFETY: as the caller promises.
    unsafe {
        let text = raw::string(name);
        let serves = text == "vkCreateDevice" || PREFIXES.iter().any(|it| text.starts_with(it));
        if serves { instance::get_proc_addr(instance, name) } else { None }
    }
}
