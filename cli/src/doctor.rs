//! `vow doctor`: checks each thing that a program needs to run on Vow.
//!
//! The checks run in a child with the environment of `vow run`, so that a host that crashes or
//! hangs is a finding too.

use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::process::{self, Command, ExitCode};
use std::time::Duration;
use std::{env, thread};

use anyhow::{Context, Result, anyhow};
use clap::{ArgMatches, arg};
use vow::host::Host;

use crate::settings::{HostFlags, cause};
use crate::{installation, test_frame};

const PATIENCE: Duration = Duration::from_secs(60);
const TRY_ANOTHER_HOST: &str =
    "see what VOW_LOG=debug prints, or choose another host of `vow info` with --host";

const LOADER_PACKAGE: &str = if cfg!(windows) {
    "LunarG's Vulkan Runtime"
} else if cfg!(target_os = "macos") {
    "in LunarG's Vulkan SDK, or Homebrew's vulkan-loader"
} else {
    "on Debian, libvulkan1"
};

pub fn command() -> clap::Command {
    clap::Command::new("doctor")
        .about("Render a test frame, and say how to fix whatever is wrong")
        .args(HostFlags::args())
        .arg(arg!(--"in-child").hide(true))
}

pub fn doctor(args: &ArgMatches) -> Result<ExitCode> {
    let flags = HostFlags::new(args);
    if args.get_flag("in-child") {
        return Ok(exit_code(examine(&flags)));
    }
    let mut child = Command::new(env::current_exe()?);
    child.args(["doctor", "--in-child"]);
    let selected = installation::manifest()
        .and_then(|manifest| installation::select(&mut child, &manifest).map(|()| manifest));
    if report("Driver", selected, |manifest| manifest.display().to_string()).is_none() {
        return Ok(ExitCode::FAILURE);
    }
    flags.export(&mut child)?;
    let status = child.status()?;
    if !matches!(status.code(), Some(0 | 1)) {
        complain("Crash", &anyhow!("the next check ended with {status}: {TRY_ANOTHER_HOST}"));
    }
    Ok(exit_code(status.success()))
}

fn examine(flags: &HostFlags) -> bool {
    thread::spawn(|| {
        thread::sleep(PATIENCE);
        complain(
            "Hang",
            &anyhow!("the next check gave no answer in {PATIENCE:?}: {TRY_ANOTHER_HOST}"),
        );
        process::exit(1);
    });
    let host = flags.settings().and_then(|settings| Host::with_settings(&settings).map_err(cause));
    let host = report("Host", host, |host| {
        format!(
            "{} from {}, {} profile",
            host.abilities.info.name, host.origin, host.abilities.profile
        )
    });
    let loader = load_loader().and_then(|(entry, version)| {
        host.as_ref().map_or(Ok(()), |_| check_offered(&entry))?;
        Ok((entry, version))
    });
    let loader = report("Loader", loader, |(_, version)| format!("Vulkan {version}"));
    // Without the loader, the frame still tells whether that is the only fault.
    let entry = || loader.as_ref().map_or_else(load_driver, |(entry, _)| Ok(entry.clone()));
    let frame = host.and_then(|_| {
        let device = entry().and_then(|entry| test_frame::render(&entry));
        let device = device.map_err(|error| anyhow!("{error:#}; {TRY_ANOTHER_HOST}"));
        report("Frame", device, |device| format!("{device} drew the right pixels"))
    });
    if cfg!(target_os = "linux") {
        note_display();
    }
    loader.is_some() && frame.is_some()
}

fn check_offered(loader: &ash::Entry) -> Result<()> {
    let offered = test_frame::check_offered(loader);
    #[cfg(windows)]
    if let Some(hindrance) = crate::registration::hindrance() {
        return offered.map_err(|_| anyhow!(hindrance));
    }
    offered
}

fn load_driver() -> Result<ash::Entry> {
    let path = installation::library(&installation::manifest()?)?;
    // SAFETY: the library is Vow, whose function has this type, and it is never unloaded.
    unsafe {
        let library = ManuallyDrop::new(libloading::Library::new(path)?);
        let get_instance_proc_addr = *library.get(b"vk_icdGetInstanceProcAddr\0")?;
        Ok(ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }))
    }
}

fn load_loader() -> Result<(ash::Entry, String)> {
    // SAFETY: the library of this name is the Vulkan loader.
    let entry = unsafe { ash::Entry::load() }
        .with_context(|| format!("install the Vulkan loader ({LOADER_PACKAGE})"))?;
    // SAFETY: the call takes no handles.
    let version =
        unsafe { entry.try_enumerate_instance_version() }?.unwrap_or(ash::vk::API_VERSION_1_0);
    anyhow::ensure!(
        version >= ash::vk::API_VERSION_1_2,
        "the Vulkan loader is older than 1.2: update it"
    );
    let parts =
        [ash::vk::api_version_major, ash::vk::api_version_minor, ash::vk::api_version_patch];
    Ok((entry, parts.map(|part| part(version).to_string()).join(".")))
}

/// Programs that draw off screen need no display, so its absence is no fault.
fn note_display() {
    let set = |name| {
        env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(|value| format!("{name}={}", value.display()))
    };
    let displays: Vec<String> =
        ["DISPLAY", "WAYLAND_DISPLAY"].into_iter().filter_map(set).collect();
    let none = "none is set: start programs that open a window with `xvfb-run vow run -- PROGRAM`";
    say("note", "Display", if displays.is_empty() { none.to_owned() } else { displays.join(" ") });
}

fn report<T>(check: &str, result: Result<T>, describe: impl FnOnce(&T) -> String) -> Option<T> {
    result
        .inspect(|value| say("ok", check, describe(value)))
        .inspect_err(|error| complain(check, error))
        .ok()
}

fn complain(check: &str, error: &anyhow::Error) {
    say("PROBLEM", check, format!("{error:#}"));
}

fn say(verdict: &str, check: &str, text: String) {
    // When the reader has gone, the exit status still tells.
    let _ = writeln!(io::stdout(), "{verdict:8} {check:8} {text}");
}

fn exit_code(healthy: bool) -> ExitCode {
    if healthy { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
