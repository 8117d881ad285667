//! Where Windows lists its Vulkan drivers.

use std::path::PathBuf;
use windows_registry::{CURRENT_USER, Key, LOCAL_MACHINE};

/// Each value's name is a manifest's path, and its number is 0 unless it is switched off.
const DRIVERS: &str = r"SOFTWARE\Khronos\Vulkan\Drivers";

/// Display adapters and software components. A GPU's installer names its manifests there.
const DEVICE_CLASSES: [&str; 2] = [
    r"SYSTEM\CurrentControlSet\Control\Class\{4d36e968-e325-11ce-bfc1-08002be10318}",
    r"SYSTEM\CurrentControlSet\Control\Class\{5c4c3332-344d-483c-8739-259e934c9cc8}",
];
const DEVICE_VALUE: &str =
    if cfg!(target_pointer_width = "64") { "VulkanDriverName" } else { "VulkanDriverNameWow" };

pub fn manifests() -> Vec<PathBuf> {
    let classes = DEVICE_CLASSES.iter().filter_map(|class| LOCAL_MACHINE.open(class).ok());
    let lists = [LOCAL_MACHINE, CURRENT_USER].into_iter().filter_map(|it| it.open(DRIVERS).ok());
    let of_devices = classes.flat_map(|class| of_devices(&class));
    of_devices.chain(lists.flat_map(|list| switched_on(&list))).map(PathBuf::from).collect()
}

fn of_devices(class: &Key) -> Vec<String> {
    let devices = class.keys().into_iter().flatten().filter_map(|name| class.open(name).ok());
    let paths = |device: Key| {
        let one = || device.get_string(DEVICE_VALUE).map(|path| vec![path]);
        device.get_multi_string(DEVICE_VALUE).or_else(|_| one()).unwrap_or_default()
    };
    devices.flat_map(paths).filter(|path| !path.is_empty()).collect()
}

fn switched_on(list: &Key) -> Vec<String> {
    let values = list.values().into_iter().flatten();
    values.filter_map(|(path, value)| (u32::try_from(value).ok()? == 0).then_some(path)).collect()
}
