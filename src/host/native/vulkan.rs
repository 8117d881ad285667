//! Opens a Vulkan driver as a host, without the loader.
//!
//! Vow runs inside the loader's lock, which is not recursive, so letting wgpu call the loader
//! would hang. This talks to the driver's library as the loader would.

#![allow(unsafe_code)]

use super::interpose::{has_precise_queries, heaps_of, interpose};
use crate::host::{EVERY_BUFFER_USAGE, HostHeaps, MAP_ALIGNMENT, SharedBuffer};
use crate::{Error, Result};
use ash::vk;
use std::path::Path;
use std::sync::Arc;
use wgpu::BufferUses;
use wgpu::hal::{self, Device as _, api::Vulkan};

/// Marks the library as Vow, so that a copy under any name is never taken for a host.
#[unsafe(no_mangle)]
pub static VOW_DRIVER: u8 = 1;

/// The version of the loader interface from which a driver accepts any API version.
const INTERFACE_VERSION: u32 = 5;

const IS_VOW: &str = "it is Vow itself";

/// A wgpu instance whose only backend is the driver in `library`.
pub fn instance(
    library: &Path,
    descriptor: wgpu::InstanceDescriptor,
) -> Result<wgpu::Instance, String> {
    let driver = create_instance(load(library)?, descriptor.flags)?;
    // `Instance::from_hal` would put the default flags back.
    let mut builder = wgpu::wgc::instance::InstanceBuilder::new("vow", descriptor, None);
    builder.try_add_custom_hal(Vulkan, |_| Ok(driver));
    Ok(wgpu::Instance::from_core(builder.build()))
}

fn load(path: &Path) -> Result<ash::Entry, String> {
    if path.file_name().is_some_and(|name| name.to_string_lossy().contains("vulkan_vow")) {
        return Err(IS_VOW.into());
    }
    // SAFETY: the system or the user named this library as a Vulkan driver, so it is trusted as
    // the loader would trust it. The symbols have the types that the loader interface gives them.
    unsafe {
        let library = libloading::Library::new(path).map_err(|error| error.to_string())?;
        if library.get::<*const u8>(b"VOW_DRIVER\0").is_ok() {
            return Err(IS_VOW.into());
        }
        let get_instance_proc_addr = *library
            .get::<vk::PFN_vkGetInstanceProcAddr>(b"vk_icdGetInstanceProcAddr\0")
            .map_err(|_| format!("{} is not a Vulkan driver", path.display()))?;

        type Negotiate = unsafe extern "system" fn(*mut u32) -> vk::Result;
        let name = c"vk_icdNegotiateLoaderICDInterfaceVersion";
        let exported = library.get::<Negotiate>(name.to_bytes_with_nul()).ok().map(|f| *f);
        let negotiate = exported.or_else(|| {
            let function = get_instance_proc_addr(vk::Instance::null(), name.as_ptr());
            std::mem::transmute::<vk::PFN_vkVoidFunction, Option<Negotiate>>(function)
        });
        let mut version = INTERFACE_VERSION;
        if negotiate.is_some_and(|negotiate| negotiate(&mut version) != vk::Result::SUCCESS) {
            return Err("it refuses the loader interface".into());
        }
        for name in [c"vkCreateInstance", c"vkEnumerateInstanceExtensionProperties"] {
            if get_instance_proc_addr(vk::Instance::null(), name.as_ptr()).is_none() {
                return Err(format!("it lacks {name:?}"));
            }
        }
        // Drivers leave threads and exit handlers behind, so a host is never unloaded. Opening
        // it again only counts a reference.
        std::mem::forget(library);
        Ok(ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }))
    }
}

fn create_instance(
    entry: ash::Entry,
    flags: wgpu::InstanceFlags,
) -> Result<hal::vulkan::Instance, String> {
    // SAFETY: the entry belongs to a library that stays loaded.
    let version = unsafe { entry.try_enumerate_instance_version() };
    let version = version.ok().flatten().unwrap_or(vk::API_VERSION_1_0);
    let extensions = hal::vulkan::Instance::desired_extensions(&entry, version, flags)
        .map_err(|error| error.to_string())?;
    let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
    let wanted = if version < vk::API_VERSION_1_1 { version } else { vk::API_VERSION_1_3 };
    let application = vk::ApplicationInfo::default().engine_name(c"Vow").api_version(wanted);
    let info = vk::InstanceCreateInfo::default()
        .application_info(&application)
        .enabled_extension_names(&names);
    // SAFETY: the create info is valid. The instance is made from this entry with the extensions
    // that hal asked for, and hal takes ownership of it.
    unsafe {
        let raw = entry.create_instance(&info, None);
        let raw = raw.map_err(|code| format!("vkCreateInstance gives {code:?}"))?;
        hal::vulkan::Instance::from_raw(
            entry,
            interpose(raw, wanted),
            version,
            0,
            None,
            extensions,
            flags,
            wgpu::MemoryBudgetThresholds::default(),
            false,
            wgpu::wgt::VulkanSwapchainKind::Native,
            None,
            None,
        )
        .map_err(|error| error.to_string())
    }
}

/// The heaps of an adapter of an [`instance`]. They must not be asked after it is gone.
pub fn heaps(adapter: &wgpu::Adapter) -> Option<Arc<dyn HostHeaps>> {
    // SAFETY: only the handle is read.
    let physical = unsafe { adapter.as_hal::<Vulkan>() }?.raw_physical_device();
    Some(heaps_of(physical)?)
}

/// The limits of an adapter of an [`instance`], of which wgpu passes on only some.
pub fn limits(adapter: &wgpu::Adapter) -> Option<vk::PhysicalDeviceLimits> {
    // SAFETY: only properties are read.
    Some(unsafe { adapter.as_hal::<Vulkan>() }?.physical_device_capabilities().properties().limits)
}

/// Whether a device's occlusion queries give the number of samples.
pub fn counts_samples(device: &wgpu::Device) -> bool {
    // SAFETY: only the handle is read.
    unsafe { device.as_hal::<Vulkan>() }
        .is_some_and(|it| has_precise_queries(it.raw_device().handle()))
}

/// Creates and maps a buffer through hal, so that wgpu takes it for an unmapped one.
pub fn shared_buffer(device: &wgpu::Device, size: u64) -> Result<Option<SharedBuffer>> {
    // SAFETY: the hal device is only used to create a buffer, and is not destroyed.
    let Some(hal_device) = (unsafe { device.as_hal::<Vulkan>() }) else { return Ok(None) };
    // `MAP_READ` without `MAP_WRITE` selects cached system memory, which is what the memory type
    // promises, and leaves a discrete GPU's own memory to the device-local type.
    let usage = BufferUses::MAP_READ
        | BufferUses::COPY_SRC
        | BufferUses::COPY_DST
        | BufferUses::INDEX
        | BufferUses::VERTEX
        | BufferUses::UNIFORM
        | BufferUses::STORAGE_READ_ONLY
        | BufferUses::STORAGE_READ_WRITE
        | BufferUses::INDIRECT
        | BufferUses::QUERY_RESOLVE;
    let label = Some("mapped memory");
    let memory_flags = hal::MemoryFlags::PREFER_COHERENT;
    let descriptor = hal::BufferDescriptor { label, size, usage, memory_flags };
    // SAFETY: the size is not zero and is within the device's limit, which `Memory` checks.
    let (raw, _) = unsafe { hal_device.create_buffer(&descriptor) }.map_err(|error| {
        Error::out_of_device_memory(format!("the host has no {size} bytes to map: {error}"))
    })?;
    // SAFETY: the buffer is mappable and the range is all of it. On Vulkan the mapping lasts as
    // long as the buffer.
    let mapping = unsafe { hal_device.map_buffer(&raw, 0..size) }.ok();
    let usable = |mapping: &hal::BufferMapping| {
        mapping.is_coherent && mapping.ptr.addr().get().is_multiple_of(MAP_ALIGNMENT)
    };
    let Some(mapping) = mapping.filter(usable) else {
        // SAFETY: the buffer was never used.
        unsafe { hal_device.destroy_buffer(raw) };
        return Ok(None);
    };
    drop(hal_device);
    let usage = EVERY_BUFFER_USAGE;
    let descriptor = wgpu::BufferDescriptor { label, size, usage, mapped_at_creation: false };
    // SAFETY: the buffer is from this device, with this size and these usages. Its contents are
    // whatever the memory held, as Vulkan allows.
    let buffer = unsafe { device.create_buffer_from_hal::<Vulkan>(raw, &descriptor) };
    Ok(Some(SharedBuffer { buffer, pointer: mapping.ptr }))
}
