//! The Debian packages that tasks need, and the drivers that those provide.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::shell::{cargo, output, run};

/// The loader, lavapipe, vkcube and a display.
pub const TO_RUN: &[&str] = &["libvulkan1", "mesa-vulkan-drivers", "vulkan-tools", "xvfb", "xauth"];

/// SwiftShader with a current validation layer, and a GLSL compiler.
pub const TO_MEASURE: &[&str] = &["chromium-common", "glslang-tools"];

/// What tests need besides.
pub const TO_TEST: &[&str] = &[
    "spirv-tools",
    "vulkan-validationlayers",
    "vkd3d-demos",
    "libgl1-mesa-dri",
    "mesa-utils",
    "glmark2-x11",
    "libx11-xcb1",
    "weston",
    "xcompmgr",
];

pub const SWIFTSHADER: &str = "/usr/lib/chromium/vk_swiftshader_icd.json";

/// Installs the packages that are missing, and says so.
pub fn require(groups: &[&[&str]]) -> Result<()> {
    let packages = groups.concat();
    let Ok(known) = Command::new("dpkg-query")
        .args(["-W", "-f=${db:Status-Status} ${Package}\n"])
        .args(&packages)
        .output()
    else {
        eprintln!(
            "This is not Debian. Make sure that the equivalents of these are installed: {}",
            packages.join(" ")
        );
        return Ok(());
    };
    let known = String::from_utf8_lossy(&known.stdout);
    let is_installed =
        |package: &str| known.lines().any(|line| line.strip_prefix("installed ") == Some(package));
    let missing: Vec<&str> =
        packages.into_iter().filter(|package| !is_installed(package)).collect();
    if missing.is_empty() {
        return Ok(());
    }
    eprintln!("Installing missing Debian packages: {}", missing.join(" "));
    // One unreachable source fails the update, while the packages may come from another.
    if let Err(error) = run(apt_get().arg("update")) {
        eprintln!("{error:#}; trying to install all the same");
    }
    // Debian's toolchain for the web conflicts with its `rustc` and `rustup`, which must stay.
    let install = ["install", "--yes", "--no-remove", "--no-install-recommends"];
    run(apt_get().args(install).args(&missing))
        .with_context(|| format!("install these as root and try again: {}", missing.join(" ")))
}

fn apt_get() -> Command {
    let mut command = Command::new(if is_root() { "env" } else { "sudo" });
    command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet"]);
    // A machine that has just started may still be installing its own updates.
    command.args(["--option", "DPkg::Lock::Timeout=300"]);
    command
}

pub fn is_root() -> bool {
    // SAFETY: the call takes no arguments and cannot fail.
    unsafe { libc::geteuid() == 0 }
}

/// Adds a Cargo subcommand that a minimal toolchain lacks.
pub fn require_component(subcommand: &str, component: &str) -> Result<()> {
    if output(&mut cargo(&[subcommand, "--version"])).is_err() {
        eprintln!("Installing the missing Rust component {component}");
        run(Command::new("rustup").args(["component", "add", component]))?;
    }
    Ok(())
}

/// Lavapipe's manifest, whose name holds the architecture in some releases.
pub fn lavapipe() -> Result<PathBuf> {
    let folder = Path::new("/usr/share/vulkan/icd.d");
    let names = [format!("lvp_icd.{}.json", env::consts::ARCH), "lvp_icd.json".to_owned()];
    names.iter().map(|name| folder.join(name)).find(|path| path.exists()).with_context(|| {
        format!("lavapipe has no manifest in {} (Debian: mesa-vulkan-drivers)", folder.display())
    })
}

/// Node.js may have come from elsewhere, with an npm that Debian's would conflict with.
pub fn require_npm() -> Result<()> {
    if output(Command::new("npm").arg("--version")).is_ok() { Ok(()) } else { require(&[&["npm"]]) }
}
