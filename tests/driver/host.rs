//! Finding a host, and the settings.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::harness::*;

const DOUBLE: &str = "
    layout(local_size_x = 2) in;
    layout(binding = 0) buffer Data { uint data[]; };
    void main() { data[gl_GlobalInvocationID.x] *= 2; }";

const SWIFTSHADER: &str = "/usr/lib/chromium/libvk_swiftshader.so";

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

fn write_manifest(path: PathBuf, library: &str) -> PathBuf {
    let icd = json!({ "library_path": library, "api_version": "1.2.0" });
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, json!({ "file_format_version": "1.0.0", "ICD": icd }).to_string()).unwrap();
    path
}

/// Runs a shader, and prints the device's name.
fn use_device() {
    let gpu = Gpu::new();
    assert_eq!(gpu.compute_on(DOUBLE, &[3_u32, 4]), [6, 8]);
    println!("device: {}", gpu.name());
}

fn expect_no_device() {
    match Instance::new(false).and_then(|instance| instance.physical_devices()) {
        Ok(devices) => assert!(devices.is_empty()),
        Err(vk::Result::ERROR_INITIALIZATION_FAILED | vk::Result::ERROR_INCOMPATIBLE_DRIVER) => {}
        Err(other) => panic!("{other}"),
    }
}

/// Makes `folder` the only place where drivers are installed.
fn only_drivers_in(folder: &Path) -> [(&str, &str); 5] {
    let folder = text(folder);
    [
        ("VOW_HOST", ""),
        ("XDG_CONFIG_HOME", folder),
        ("XDG_CONFIG_DIRS", folder),
        ("XDG_DATA_HOME", folder),
        ("XDG_DATA_DIRS", folder),
    ]
}

#[test]
fn by_default_a_host_is_found_and_nothing_is_logged() {
    let child = in_child(&[("VOW_HOST", ""), ("VOW_LOG", "")], use_device);
    assert!(child.assert_success().stdout.contains("device: Vow"));
    assert_eq!(child.driver_lines(), [""; 0]);
}

#[test]
fn a_manifest_may_have_a_byte_order_mark_a_relative_path_spaces_and_any_letters() {
    let folder = tempfile::tempdir().unwrap();
    let host = write_manifest(folder.path().join("pilotes é/hôte 1.json"), "../库 lib/host.so");
    fs::write(&host, format!("\u{feff}{}", fs::read_to_string(&host).unwrap())).unwrap();
    fs::create_dir(folder.path().join("库 lib")).unwrap();
    std::os::unix::fs::symlink(SWIFTSHADER, folder.path().join("库 lib/host.so")).unwrap();
    let child = in_child(&[("VOW_HOST", text(&host))], use_device);
    assert!(child.assert_success().stdout.contains("SwiftShader"), "{child:?}");
}

#[test]
fn broken_manifests_and_copies_of_vow_are_skipped() {
    let folder = tempfile::tempdir().unwrap();
    let drivers = folder.path().join("vulkan/icd.d");
    write_manifest(drivers.join("a_missing.json"), "./missing.so");
    write_manifest(drivers.join("b_no_driver.json"), "libm.so.6");
    write_manifest(drivers.join("c_renamed_vow.json"), "./renamed.so");
    let vow = manifest().with_file_name("libvulkan_vow.so");
    std::os::unix::fs::symlink(vow, drivers.join("renamed.so")).unwrap();
    fs::write(drivers.join("d_cut_short.json"), r#"{"ICD": {"libr"#).unwrap();
    fs::write(drivers.join("e_binary.json"), [0xff, 0, 0xfe]).unwrap();
    fs::create_dir(drivers.join("f_folder.json")).unwrap();
    write_manifest(drivers.join("z_good.json"), SWIFTSHADER);

    let variables = [&only_drivers_in(folder.path())[..], &[("VOW_LOG", "vow::host=debug")]];
    let child = in_child(&variables.concat(), use_device);
    assert!(child.assert_success().stdout.contains("SwiftShader"), "{child:?}");
    assert!(child.stderr.contains("c_renamed_vow.json is no host: it is Vow itself"), "{child:?}");
}

#[test]
fn vow_works_when_listed_beside_its_host() {
    let folder = tempfile::tempdir().unwrap();
    let host = write_manifest(folder.path().join("host.json"), SWIFTSHADER);
    let list = format!("{}:{}", text(manifest()), text(&host));
    let lists = [("VK_DRIVER_FILES", &*list), ("VK_ICD_FILENAMES", &*list)];
    let child = in_child(&[&only_drivers_in(folder.path())[..], &lists].concat(), || {
        let instance = Instance::new(false).unwrap();
        let devices = instance.physical_devices().unwrap();
        assert_eq!(devices.len(), 2);
        for physical in devices {
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
            // SAFETY: `physical` belongs to the instance, and the device is not used.
            let properties = unsafe {
                instance.create_device(physical, &info, None).unwrap().destroy_device(None);
                instance.get_physical_device_properties(physical)
            };
            println!("device: {}", properties.device_name_as_c_str().unwrap().to_str().unwrap());
        }
    });
    let stdout = &child.assert_success().stdout;
    assert!(stdout.contains("device: Vow") && stdout.contains("device: SwiftShader"), "{stdout}");
}

#[test]
fn without_a_usable_host_one_line_says_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    for (setting, advice) in [
        (("VOW_HOST", ""), "install a Vulkan driver"),
        (("VOW_HOST", "/no/such/driver.json"), "/no/such/driver.json"),
        (("VOW_HOST", "metal"), "set it to a Vulkan driver's JSON manifest"),
        (("VOW_HOST", text(manifest())), "it is Vow itself"),
        (("VOW_PROFILE", "fast"), "set it to native or webgpu"),
        (("VOW_LIMITS", "none"), "set it to host or webgpu"),
    ] {
        let variables = [&only_drivers_in(folder.path())[..], &[("VOW_LOG", ""), setting]].concat();
        let child = in_child(&variables, expect_no_device);
        let lines = child.assert_success().driver_lines();
        assert!(matches!(lines[..], [line] if line.contains(advice)), "{setting:?}: {lines:?}");
    }
}

#[test]
fn the_log_names_the_host_and_the_profile() {
    for profile in ["native", "webgpu"] {
        let variables = [("VOW_LOG", "vow=info"), ("VOW_PROFILE", profile), ("VOW_DUMP", "")];
        let child = in_child(&variables, use_device);
        let lines = child.assert_success().driver_lines();
        let names_both = |line: &&str| {
            line.starts_with("vow: info: host: ") && line.ends_with(&format!("{profile} profile"))
        };
        assert!(lines.iter().any(names_both), "{lines:?}");
        assert!(!child.stdout.contains("vow:"));
    }
}

#[test]
fn webgpu_limits_hold_in_either_profile() {
    for profile in ["native", "webgpu"] {
        let child = in_child(&[("VOW_PROFILE", profile), ("VOW_LIMITS", "webgpu")], || {
            let instance = Instance::new(false).unwrap();
            let physical = instance.physical_devices().unwrap()[0];
            // SAFETY: `physical` belongs to the instance.
            let limits = unsafe { instance.get_physical_device_properties(physical) }.limits;
            assert_eq!(limits.max_image_dimension2_d, 8192);
            assert_eq!(limits.max_image_array_layers, 256);
            assert_eq!(limits.max_compute_shared_memory_size, 16384);
            assert_eq!(limits.min_storage_buffer_offset_alignment, 256);
            use_device();
        });
        child.assert_success();
    }
}

#[test]
fn the_dump_holds_complete_shaders_and_the_commands() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("not yet made");
    in_child(&[("VOW_DUMP", text(&folder))], use_device).assert_success();
    let holds = |extension: &str, needle: &str| {
        let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        let mut paths = paths.filter(|path| path.extension().unwrap() == extension);
        paths.any(|path| fs::read_to_string(path).unwrap().contains(needle))
    };
    assert!(holds("wgsl", "@compute"));
    assert!(holds("ir", "Dispatch"));
}

#[test]
fn the_dump_does_not_repeat_the_state_that_draws_share() {
    let folder = tempfile::tempdir().unwrap();
    let child = in_child(&[("VOW_DUMP", text(folder.path()))], || {
        let gpu = Gpu::new();
        let (target, pipeline) =
            (gpu.target(1, 1), gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build());
        gpu.run(|cmd| {
            for pass in 0..3_u8 {
                cmd.bind(&pipeline).render(&target, || {
                    cmd.push(&[f32::from(pass); 4]).draw(0..3);
                    cmd.push(&[0.5_f32; 4]).draw(0..3);
                });
            }
        });
    });
    child.assert_success();
    let files = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let dump: String = files.map(|path| fs::read_to_string(path).unwrap()).collect();
    let count = |start| dump.lines().filter(|line| line.starts_with(start)).count();
    assert_eq!(["Pipeline ", "PushConstants ", "Draw("].map(count), [3, 6, 6]);
}

#[test]
fn a_dump_folder_that_cannot_be_made_is_reported_once() {
    let child = in_child(&[("VOW_DUMP", "/dev/null/dump"), ("VOW_LOG", "")], use_device);
    let lines = child.assert_success().driver_lines();
    assert!(matches!(lines[..], [line] if line.contains("VOW_DUMP")), "{lines:?}");
}
