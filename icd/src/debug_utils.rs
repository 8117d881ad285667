//! `VK_EXT_debug_utils`. Names and labels go to the log, at the debug level.

use crate::device::with_device;
use crate::guard::{guard, guard_void};
use crate::handle::{Allocator, Handle};
use crate::raw;
use ash::vk;
use std::ffi::c_void;
use std::fmt::Debug;

/// A callback of the application's, and the messages that it wants.
#[derive(Clone, Copy)]
pub struct Messenger {
    severities: vk::DebugUtilsMessageSeverityFlagsEXT,
    types: vk::DebugUtilsMessageTypeFlagsEXT,
    callback: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    user_data: usize,
}

impl Handle for vk::DebugUtilsMessengerEXT {
    type Object = Messenger;
}

pub unsafe extern "system" fn create_messenger(
    instance: vk::Instance,
    info: *const vk::DebugUtilsMessengerCreateInfoEXT,
    allocator: Allocator,
    out: *mut vk::DebugUtilsMessengerEXT,
) -> vk::Result {
    // SAFETY: the instance is live, and the pointers are valid.
    guard(|| unsafe {
        let info = &*info;
        let messenger = Messenger {
            severities: info.message_severity,
            types: info.message_type,
            callback: info.pfn_user_callback,
            user_data: info.p_user_data as usize,
        };
        Handle::create_at(out, messenger, allocator)?;
        instance.get().messengers.lock().push(*out);
        Ok(())
    })
}

pub unsafe extern "system" fn destroy_messenger(
    instance: vk::Instance,
    messenger: vk::DebugUtilsMessengerEXT,
    _: Allocator,
) {
    // SAFETY: the instance is live, and forgets the messenger before it is freed.
    guard_void(|| unsafe {
        instance.get().messengers.lock().retain(|&other| other != messenger);
        messenger.destroy();
    });
}

pub unsafe extern "system" fn submit_message(
    instance: vk::Instance,
    severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    types: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
) {
    // SAFETY: the instance lists only live messengers, whose callbacks take these arguments.
    guard_void(|| unsafe {
        for messenger in instance.get().messengers.lock().iter().map(|handle| handle.get()) {
            if messenger.severities.intersects(severity)
                && messenger.types.intersects(types)
                && let Some(callback) = messenger.callback
            {
                callback(severity, types, data, messenger.user_data as *mut c_void);
            }
        }
    });
}

pub unsafe extern "system" fn set_name(
    device: vk::Device,
    info: *const vk::DebugUtilsObjectNameInfoEXT,
) -> vk::Result {
    // SAFETY: the device is live, the structure is valid, and its name is null or a string.
    unsafe {
        with_device(device, |_| {
            let info = &*info;
            let name = raw::string(info.p_object_name);
            log::debug!("{:?} {:#x} is named {name:?}", info.object_type, info.object_handle);
            Ok(())
        })
    }
}

/// Tags are for tools that sit above the driver.
pub extern "system" fn set_tag(
    _: vk::Device,
    _: *const vk::DebugUtilsObjectTagInfoEXT,
) -> vk::Result {
    vk::Result::SUCCESS
}

pub unsafe extern "system" fn label<H: Debug>(owner: H, label: *const vk::DebugUtilsLabelEXT) {
    // SAFETY: the structure is valid, and its name is a string.
    guard_void(|| log::debug!("{owner:?}: {:?}", unsafe { raw::string((*label).p_label_name) }));
}

pub extern "system" fn end_label<H: Debug>(owner: H) {
    guard_void(|| log::debug!("{owner:?}: end of label"));
}
