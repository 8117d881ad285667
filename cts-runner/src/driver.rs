//! Chooses the driver under test and the baseline that belongs to it.

use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::args::RunArgs;

const LIBRARY: &str = "libvulkan_vow.so";

/// The driver under test.
pub enum Driver {
    Vow { library: PathBuf },
    Other { manifest: PathBuf },
}

impl Driver {
    pub fn find(args: &RunArgs) -> Result<Self> {
        let Some(manifest) = &args.icd else { return Ok(Self::Vow { library: library(args)? }) };
        ensure!(manifest.is_file(), "there is no driver manifest at {}", manifest.display());
        Ok(Self::Other { manifest: path::absolute(manifest)? })
    }
}

/// The environment that makes the loader use the driver and no other.
pub fn environment(driver: Driver, args: &RunArgs, output: &Path) -> Result<Vec<(String, String)>> {
    let manifest = match driver {
        Driver::Vow { library } => write_manifest(&library, output)?,
        Driver::Other { manifest } => manifest,
    };
    let mut variables = vec![
        ("VK_DRIVER_FILES".to_owned(), manifest.display().to_string()),
        ("VK_ICD_FILENAMES".to_owned(), manifest.display().to_string()),
        ("VOW_PROFILE".to_owned(), args.profile.to_owned()),
        ("VOW_LIMITS".to_owned(), args.limits.to_owned()),
    ];
    // deqp-vk runs in its own folder, where relative paths would name something else.
    if let Some(host) = &args.host {
        let host = if Path::new(host).is_file() {
            path::absolute(host)?.display().to_string()
        } else {
            host.clone()
        };
        variables.push(("VOW_HOST".to_owned(), host));
    }
    if let Some(dump) = env::var_os("VOW_DUMP").filter(|dump| !dump.is_empty()) {
        variables.push(("VOW_DUMP".to_owned(), path::absolute(dump)?.display().to_string()));
    }
    Ok(variables)
}

fn library(args: &RunArgs) -> Result<PathBuf> {
    if let Some(library) = &args.library {
        return library
            .canonicalize()
            .with_context(|| format!("there is no library at {}", library.display()));
    }
    let folder = own_folder()?;
    [folder.join(LIBRARY), folder.join("../lib").join(LIBRARY)]
        .iter()
        .find_map(|path| path.canonicalize().ok())
        .with_context(|| {
            format!(
                "there is no {LIBRARY} in {} or ../lib: build Vow, or pass --library or --icd",
                folder.display()
            )
        })
}

fn own_folder() -> Result<PathBuf> {
    Ok(env::current_exe()?.with_file_name(""))
}

fn write_manifest(library: &Path, output: &Path) -> Result<PathBuf> {
    let library = library.to_str().context("the library's path is not UTF-8")?;
    let mut manifest: Value = include_str!("../../json/vow_icd.json").parse()?;
    manifest["ICD"]["library_path"] = library.into();
    let path = output.join("vow_icd.json");
    fs::write(&path, format!("{manifest:#}\n"))?;
    Ok(path)
}

/// Where the baseline for a device lives, if the device is Vow and there is a folder of baselines.
///
/// One for the host's release of Mesa goes before one for any.
pub fn default_baseline(
    device: &str,
    args: &RunArgs,
    environment: &[(String, String)],
) -> Option<PathBuf> {
    let host = host_name(device)?;
    let (own, current) = (own_folder().ok()?, env::current_dir().ok()?);
    let checkouts = current
        .ancestors()
        .chain(own.ancestors())
        .map(|folder| folder.join("cts-runner/baselines"));
    let folder =
        checkouts.chain([own.join("../share/vow/baselines")]).find(|folder| folder.is_dir())?;
    let limits = if args.limits == "webgpu" { "-limits" } else { "" };
    let path = |host: &str| folder.join(format!("{host}-{}{limits}.txt", args.profile));
    let release = host_driver(&own, environment).and_then(|driver| mesa_release(&driver));
    let of_release = release.map(|release| path(&format!("{host}-{release}")));
    of_release.filter(|path| path.exists()).or_else(|| Some(path(&host)))
}

/// The host's driver and its version, which only the `vow` command in `folder` can tell.
fn host_driver(folder: &Path, environment: &[(String, String)]) -> Option<String> {
    let mut info = Command::new(folder.join("vow"));
    let output = info.args(["info", "--json"]).envs(environment.iter().cloned()).output().ok()?;
    let described: Value = serde_json::from_slice(&output.stdout).ok()?;
    described["chosen"]["driver"].as_str().map(str::to_owned)
}

fn mesa_release(driver: &str) -> Option<u32> {
    driver.split_once("Mesa ")?.1.split('.').next()?.parse().ok()
}

fn host_name(device: &str) -> Option<String> {
    let host = device.strip_prefix("Vow")?.to_lowercase();
    // The CPU drivers put their compiler's version in their names, which a baseline outlives.
    if host.contains("llvmpipe") {
        return Some("lavapipe".to_owned());
    }
    if host.contains("swiftshader") {
        return Some("swiftshader".to_owned());
    }
    let words =
        host.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !matches!(*word, "" | "on"));
    Some(words.collect::<Vec<_>>().join("-"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hosts_are_named_after_the_device() {
        assert_eq!(host_name("Vow (llvmpipe (LLVM 15.0.6, 256 bits))").unwrap(), "lavapipe");
        assert_eq!(host_name("Vow (SwiftShader Device (Subzero))").unwrap(), "swiftshader");
        assert_eq!(host_name("Vow (AMD Radeon RX 6600)").unwrap(), "amd-radeon-rx-6600");
        assert_eq!(host_name("llvmpipe (LLVM 15.0.6, 256 bits)"), None);
    }

    #[test]
    fn a_release_of_mesa_is_its_first_number() {
        assert_eq!(mesa_release("llvmpipe Mesa 25.0.7-2~bpo12+1 (LLVM 15.0.6)"), Some(25));
        assert_eq!(mesa_release("SwiftShader driver 5.0.0"), None);
    }
}
