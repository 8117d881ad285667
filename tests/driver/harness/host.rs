//! The driver beneath Vow, opened beside it for results to compare with.

use std::ffi::OsString;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::{env, fs};

use ash::vk;

use super::{Gpu, Instance, Options, lavapipe_manifest};

/// The driver that the pretending host wraps, or that `VOW_HOST` names, or else lavapipe.
fn library() -> OsString {
    if let Some(wrapped) = env::var_os("PRETEND_DRIVER").filter(|name| !name.is_empty()) {
        return wrapped;
    }
    let named = env::var_os("VOW_HOST").map(PathBuf::from).filter(|path| path.is_file());
    library_of(&named.unwrap_or_else(lavapipe_manifest))
}

fn library_of(manifest: &Path) -> OsString {
    let described: serde_json::Value = fs::read_to_string(manifest).unwrap().parse().unwrap();
    let name = described["ICD"]["library_path"].as_str().expect("the manifest names a library");
    if name.contains('/') { manifest.with_file_name("").join(name).into() } else { name.into() }
}

impl Gpu {
    /// A device of the host itself, without validation.
    pub fn host() -> Self {
        Self::of_library(library())
    }

    /// The same for another driver.
    pub fn of_manifest(manifest: &Path) -> Self {
        Self::of_library(library_of(manifest))
    }

    /// The loader knows only the driver under test, so this one is called directly.
    fn of_library(library: OsString) -> Self {
        // SAFETY: the library is a Vulkan driver, whose function has this type, and it is never unloaded.
        let entry = unsafe {
            let library = ManuallyDrop::new(libloading::Library::new(library).unwrap());
            let get_instance_proc_addr = *library.get(b"vk_icdGetInstanceProcAddr\0").unwrap();
            ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr })
        };
        let instance = Instance::of_driver(Box::leak(entry.into()), vk::API_VERSION_1_2, false);
        Self::of_instance(instance.expect("the driver gives an instance"), Options::default())
    }
}
