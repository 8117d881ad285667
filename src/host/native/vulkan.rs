//! Opens a Vulkan driver as a host, without the loader.
//!
//! Vow runs inside the loader's lock, which is not recursive, so letting wgpu call the loader
//! would hang. This talks to the driver's library as the loader would.

#![allow(unsafe_code)]

use super::interpose::{has_precise_queries, heaps_of, interpose};
use crate::host::HostHeaps;
use ash::vk;
use std::path::Path;
use std::sync::Arc;
use wgpu::hal::{self, api::Vulkan};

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
        let library = open_library(path).map_err(|error| error.to_string())?;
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

/// # Safety
/// The library's initialisers are trusted.
unsafe fn open_library(path: &Path) -> Result<libloading::Library, libloading::Error> {
    // A Windows driver's other libraries lie beside it, where the system does not look by itself.
    #[cfg(windows)]
    if let Some(path) = path.is_file().then(|| std::path::absolute(path).ok()).flatten() {
        use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
        // SAFETY: as the caller promises.
        return unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }
            .map(Into::into);
    }
    // SAFETY: as the caller promises.
    unsafe { libloading::Library::new(path) }
}

fn create_instance(
    entry: ash::Entry,
    flags: wgpu::InstanceFlags,
) -> Result<hal::vulkan::Instance, String> {
    // SAFETY: the entry belongs to a library that stays loaded.
    let version = unsafe { entry.try_enumerate_instance_version() };
    let version = version.ok().flatten().unwrap_or(vk::API_VERSION_1_0);
    let mut extensions = hal::vulkan::Instance::desired_extensions(&entry, version, flags)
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
        // A driver may leave making surfaces to the loader, which is not there.
        if entry.get_instance_proc_addr(raw.handle(), c"vkCreateWin32SurfaceKHR".as_ptr()).is_none()
        {
            extensions.retain(|&name| name != ash::khr::win32_surface::NAME);
        }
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

/// Whether an adapter of an [`instance`] has instructions for dot products of packed bytes.
pub fn accelerates_packed_dots(adapter: &wgpu::Adapter) -> bool {
    // SAFETY: only properties are read, and those of Vulkan 1.3 only from a device that has them.
    unsafe {
        let Some(host) = adapter.as_hal::<Vulkan>() else { return false };
        let mut dots = vk::PhysicalDeviceShaderIntegerDotProductProperties::default();
        let (instance, own) =
            (host.shared_instance(), host.physical_device_capabilities().properties());
        if instance.instance_api_version().min(own.api_version) >= vk::API_VERSION_1_3 {
            let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut dots);
            instance
                .raw_instance()
                .get_physical_device_properties2(host.raw_physical_device(), &mut all);
        }
        dots.integer_dot_product4x8_bit_packed_signed_accelerated
            & dots.integer_dot_product4x8_bit_packed_unsigned_accelerated
            != 0
    }
}

/// Whether a device's occlusion queries give the number of samples.
pub fn counts_samples(device: &wgpu::Device) -> bool {
    // SAFETY: only the handle is read.
    unsafe { device.as_hal::<Vulkan>() }
        .is_some_and(|it| has_precise_queries(it.raw_device().handle()))
}
