//! What the loader and capability tools rely on.

use crate::harness::*;
use std::ffi::c_void;
use std::path::Path;
use std::process::Command;
use vk::Handle;

fn vulkaninfo(manifests: &[&Path]) -> Command {
    let list = std::env::join_paths(manifests).unwrap();
    let mut command = program("vulkaninfo");
    command.arg("--show-formats").env("VK_DRIVER_FILES", &list).env("VK_ICD_FILENAMES", &list);
    command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
    command
}

/// The name of each device whose report reaches the formats, which vulkaninfo prints last.
fn complete_reports(output: &str) -> Vec<&str> {
    let reports = output.split("\nVkPhysicalDeviceProperties:").skip(1);
    let complete = reports.filter(|report| report.contains("FORMAT_R8G8B8A8_UNORM"));
    let names = complete.filter_map(|report| report.lines().find(|it| it.contains("deviceName")));
    names.filter_map(|line| Some(line.split_once("= ")?.1)).collect()
}

#[test]
fn vulkaninfo_runs_to_its_end() {
    require_linux();
    let finished = Finished::of(&mut vulkaninfo(&[manifest()]));
    let names = complete_reports(&finished.assert_success().stdout);
    assert!(matches!(names[..], [name] if name.starts_with("Vow (")), "{names:?}");
    assert_eq!(finished.driver_lines(), [""; 0]);
}

#[test]
fn every_capability_query_works_beside_another_driver() {
    let lavapipe = lavapipe_manifest();
    for manifests in [[manifest(), &lavapipe], [&lavapipe, manifest()]] {
        let finished = Finished::of(&mut vulkaninfo(&manifests));
        let mut names = complete_reports(&finished.assert_success().stdout);
        names.sort();
        assert!(
            matches!(names[..], [vow, other] if vow.starts_with("Vow") && other.starts_with("llvm")),
            "{names:?}"
        );
        assert_eq!(finished.driver_lines(), [""; 0]);
    }
}

#[test]
fn a_missing_host_does_not_hide_other_drivers() {
    let mut command = vulkaninfo(&[manifest(), &lavapipe_manifest()]);
    let finished = Finished::of(command.env("VOW_HOST", "nothing-of-this-name"));
    let names = complete_reports(&finished.assert_success().stdout);
    assert!(matches!(names[..], [name] if name.starts_with("llvmpipe")), "{names:?}");
    assert_eq!(finished.driver_lines().len(), 1, "{}", finished.stderr);
}

#[test]
fn a_feature_or_extension_that_is_not_offered_is_refused() {
    let instance = Instance::new(false).unwrap();
    let physical = instance.physical_devices().unwrap()[0];
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    // SAFETY: each create info is well formed, and no device comes of it.
    let refusal = |info| unsafe { instance.create_device(physical, &info, None) }.err();

    let core = vk::PhysicalDeviceFeatures::default().sparse_binding(true);
    let mut chained =
        vk::PhysicalDeviceVulkan12Features::default().buffer_device_address_capture_replay(true);
    let extensions = [ash::ext::mesh_shader::NAME.as_ptr()];
    assert_eq!(refusal(info.enabled_features(&core)), Some(vk::Result::ERROR_FEATURE_NOT_PRESENT));
    assert_eq!(refusal(info.push_next(&mut chained)), Some(vk::Result::ERROR_FEATURE_NOT_PRESENT));
    assert_eq!(
        refusal(info.enabled_extension_names(&extensions)),
        Some(vk::Result::ERROR_EXTENSION_NOT_PRESENT)
    );
}

/// Calls the library directly, because the loader overwrites the value before anyone can see it.
#[test]
fn a_recycled_command_buffer_starts_with_the_loaders_magic_value() {
    require_linux();
    const MAGIC: usize = 0x01CD_C0DE;
    let first_word = |handle: u64| handle as usize as *mut usize;
    let description: serde_json::Value =
        serde_json::from_slice(&std::fs::read(manifest()).unwrap()).unwrap();
    let path = manifest().with_file_name(description["ICD"]["library_path"].as_str().unwrap());

    // SAFETY: the library is a Vulkan driver and is never unloaded, every call is valid, and a
    // dispatchable handle's first word belongs to the loader, whose part this test plays.
    unsafe {
        let library = libloading::Library::new(path);
        let library = Box::leak(Box::new(library.unwrap()));
        let get_instance_proc_addr = *library.get(b"vk_icdGetInstanceProcAddr").unwrap();
        let entry = ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr });
        let instance = entry.create_instance(&Default::default(), None).unwrap();
        let physical = instance.enumerate_physical_devices().unwrap()[0];
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        let device = instance.create_device(physical, &info, None).unwrap();
        let queue = device.get_device_queue(0, 0);
        for handle in [
            instance.handle().as_raw(),
            physical.as_raw(),
            device.handle().as_raw(),
            queue.as_raw(),
        ] {
            assert_eq!(*first_word(handle), MAGIC);
        }

        let pool = device.create_command_pool(&Default::default(), None).unwrap();
        let info =
            vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
        for dispatch_table in 1..=3 {
            let buffer = device.allocate_command_buffers(&info).unwrap()[0];
            assert_eq!(*first_word(buffer.as_raw()), MAGIC);
            *first_word(buffer.as_raw()) = dispatch_table;
            device.begin_command_buffer(buffer, &Default::default()).unwrap();
            device.end_command_buffer(buffer).unwrap();
            device.reset_command_pool(pool, Default::default()).unwrap();
            assert_eq!(*first_word(buffer.as_raw()), dispatch_table);
            device.free_command_buffers(pool, &[buffer]);
        }
        device.destroy_command_pool(pool, None);
        device.destroy_device(None);
        instance.destroy_instance(None);
    }
}

#[test]
fn a_failing_allocator_gives_out_of_host_memory() {
    extern "system" fn refuse(
        _: *mut c_void,
        _: usize,
        _: usize,
        _: vk::SystemAllocationScope,
    ) -> *mut c_void {
        std::ptr::null_mut()
    }
    extern "system" fn free(_: *mut c_void, _: *mut c_void) {}

    let gpu = Gpu::without_validation();
    let allocator =
        vk::AllocationCallbacks::default().pfn_allocation(Some(refuse)).pfn_free(Some(free));
    // SAFETY: the callbacks are valid, and no fence comes of the call.
    let fence = unsafe { gpu.device.create_fence(&Default::default(), Some(&allocator)) };
    assert_eq!(fence, Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
}

#[test]
fn private_data_dies_with_its_object() {
    let gpu = Gpu::new();
    let private = ash::ext::private_data::Device::new(&gpu.instance, &gpu.device);
    // SAFETY: the handles are live, and the layer checks the calls.
    unsafe {
        let slot = private.create_private_data_slot(&Default::default(), None).unwrap();
        // The second fence is likely to get the first one's address.
        for value in [7, u64::MAX] {
            let fence = gpu.fence();
            assert_eq!(private.get_private_data(*fence, slot), 0);
            private.set_private_data(*fence, slot, value).unwrap();
            assert_eq!(private.get_private_data(*fence, slot), value);
        }
        private.destroy_private_data_slot(slot, None);
    }
}
