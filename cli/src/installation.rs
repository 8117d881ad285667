//! Finds the driver that belongs to this command, and selects it for a program.

use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::process::{self, Command};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// The manifest of an installation, or of the folder that holds both this command and the driver.
pub fn manifest() -> Result<PathBuf> {
    let folder = own_folder()?;
    if folder.join(library_name()).exists() {
        return build_manifest(&folder);
    }
    let prefix = folder.parent().unwrap_or(&folder);
    let manifest = prefix.join("share/vow/vow_icd.json");
    for file in [&prefix.join("lib").join(library_name()), &manifest] {
        ensure!(
            file.exists(),
            "{} is missing: install Vow again, from a package or with `cargo xtask install`, \
             and keep its bin, lib and share together",
            file.display()
        );
    }
    Ok(manifest)
}

/// The library that a manifest from [`manifest`] names.
pub fn library(manifest: &Path) -> Result<PathBuf> {
    let described: Value = fs::read_to_string(manifest)?.parse()?;
    let path = described["ICD"]["library_path"].as_str().context("the manifest has no library")?;
    Ok(std::path::absolute(manifest.with_file_name("").join(path))?)
}

fn library_name() -> String {
    format!("{}vulkan_vow{}", env::consts::DLL_PREFIX, env::consts::DLL_SUFFIX)
}

fn own_folder() -> Result<PathBuf> {
    let program = env::current_exe()?;
    // Windows' canonical paths start with `\\?\`, under which the loader cannot follow `.` or `..`.
    let program = if cfg!(windows) { program } else { program.canonicalize()? };
    Ok(program.with_file_name(""))
}

/// Cargo builds no manifest, so one is put beside the library on first use.
fn build_manifest(folder: &Path) -> Result<PathBuf> {
    let path = folder.join("vow_icd.json");
    if !path.exists() {
        let mut manifest: Value = include_str!("../../json/vow_icd.json").parse()?;
        manifest["ICD"]["library_path"] = format!(".{MAIN_SEPARATOR}{}", library_name()).into();
        // Renamed into place, since another `vow` may be about to read it.
        let draft = path.with_extension(process::id().to_string());
        fs::write(&draft, manifest.to_string())
            .and_then(|()| fs::rename(&draft, &path))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(path)
}

/// Makes Vow the only driver that a program's loader sees.
pub fn select(command: &mut Command, manifest: &Path) -> Result<()> {
    const LISTS: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];
    const ADDED: &str = "VK_ADD_DRIVER_FILES";
    let list = env::join_paths([manifest]).with_context(|| {
        format!(
            "the loader cannot be given {}: move Vow to a path without a colon or quote",
            manifest.display()
        )
    })?;
    // Drivers that the user listed remain possible hosts. The loader ignores added drivers when it
    // has a list, but Vow does not.
    let listed: Vec<_> = LISTS
        .iter()
        .chain([&ADDED])
        .filter_map(env::var_os)
        .filter(|list| !list.is_empty())
        .collect();
    if !listed.is_empty() {
        command.env(ADDED, env::join_paths(listed.iter().flat_map(env::split_paths))?);
    }
    command.envs(LISTS.map(|name| (name, &list)));
    // These filter by the manifest's name, and were meant for other drivers.
    command.env_remove("VK_LOADER_DRIVERS_SELECT").env_remove("VK_LOADER_DRIVERS_DISABLE");
    Ok(())
}
