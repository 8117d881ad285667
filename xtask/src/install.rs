//! `cargo xtask install` and `uninstall`, and the layout that packages share with them.
//!
//! Every path in an installation is relative, so it can be moved. The manifest is not in a folder
//! that the loader searches: only programs that ask for Vow get it.

use std::fs::{self, Permissions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use crate::shell::{self, Build, LIBRARY, root};
use crate::web;

pub const MANIFEST: &str = "share/vow/vow_icd.json";

/// The packages that make the binaries, grouped as for [`Build::folder`]. The CTS runner is Linux's.
#[cfg(target_os = "linux")]
pub const PACKAGES: &[&[&str]] = &[&["vow-icd", "vow-cli"], &["vow-cts"]];
#[cfg(not(target_os = "linux"))]
pub const PACKAGES: &[&[&str]] = &[&["vow-icd", "vow-cli"]];

const BINARIES: &[(&str, &str)] = &[
    ("bin", "vow"),
    #[cfg(target_os = "linux")]
    ("bin", "vow-cts"),
    ("lib", LIBRARY),
];
const DATA: &str = "share/vow";
const DOCS: &str = "share/doc/vow";

pub fn install(prefix: &Path, build: &Build) -> Result<()> {
    lay_out(&build.folder(PACKAGES)?, prefix)?;
    println!("Installed Vow. Try: {} doctor", prefix.join("bin/vow").display());
    Ok(())
}

pub fn install_with_web(prefix: &Path, build: &Build) -> Result<()> {
    let built = build.folder(PACKAGES)?;
    let kit = web::build_kit(&built)?;
    install(prefix, &Build { built: Some(built) })?;
    lay_out_web(&kit, prefix)
}

/// Copies the web kit, in place of an older one.
pub fn lay_out_web(kit: &Path, prefix: &Path) -> Result<()> {
    let folder = prefix.join(DATA).join("web");
    remove(&folder)?;
    copy_files(kit, &folder, |_| true)?;
    for script in fs::read_dir(folder.join("bin"))? {
        fs::set_permissions(script?.path(), Permissions::from_mode(0o755))?;
    }
    Ok(())
}

/// Copies a build and the checkout's data under `prefix`.
pub fn lay_out(built: &Path, prefix: &Path) -> Result<()> {
    for (_, name) in BINARIES {
        ensure!(built.join(name).is_file(), "{name} has not been built in {}", built.display());
    }
    for &(folder, name) in BINARIES {
        place(
            &fs::read(built.join(name))?,
            &prefix.join(folder).join(name),
            if folder == "bin" { 0o755 } else { 0o644 },
        )?;
    }
    place(
        shell::manifest(&format!("../../lib/{LIBRARY}")).as_bytes(),
        &prefix.join(MANIFEST),
        0o644,
    )?;

    lay_out_docs(&prefix.join(DOCS))?;
    // The list of features that are not offered is compiled into vow-cts.
    copy_files(&root().join("cts-runner/baselines"), &prefix.join(DATA).join("baselines"), |name| {
        name != "not-offered.txt"
    })
}

/// Copies the manual and the licences.
pub fn lay_out_docs(folder: &Path) -> Result<()> {
    copy_files(root(), folder, |name| name == "README.md" || name.starts_with("LICENSE-"))?;
    copy_files(&root().join("docs"), &folder.join("docs"), |_| true)
}

pub fn copy_files(from: &Path, to: &Path, is_wanted: impl Fn(&str) -> bool + Copy) -> Result<()> {
    for entry in fs::read_dir(from).with_context(|| format!("cannot read {}", from.display()))? {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        match is_wanted(&name.to_string_lossy()) {
            true if path.is_dir() => copy_files(&path, &to.join(name), is_wanted)?,
            true => place(&fs::read(path)?, &to.join(name), 0o644)?,
            false => {}
        }
    }
    Ok(())
}

/// Replaces a file by renaming, since writing over a library would crash the programs using it.
pub fn place(contents: &[u8], path: &Path, mode: u32) -> Result<()> {
    let write = || -> Result<()> {
        let folder = path.parent().context("the path has no folder")?;
        fs::create_dir_all(folder)?;
        let mut file = NamedTempFile::new_in(folder)?;
        file.write_all(contents)?;
        file.as_file().set_permissions(Permissions::from_mode(mode))?;
        file.persist(path)?;
        Ok(())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

pub fn uninstall(prefix: &Path) -> Result<()> {
    ensure!(
        prefix.join(MANIFEST).exists(),
        "Vow is not installed under {}: there is no {MANIFEST}",
        prefix.display()
    );
    let binaries = BINARIES.iter().map(|(folder, name)| prefix.join(folder).join(name));
    let paths: Vec<PathBuf> =
        binaries.chain([DOCS, DATA].map(|folder| prefix.join(folder))).collect();
    paths.iter().try_for_each(|path| remove(path))?;
    println!("Removed Vow from {}", prefix.display());
    Ok(())
}

/// Removes a file or a folder, if it is there.
pub fn remove(path: &Path) -> Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result.with_context(|| format!("cannot remove {}", path.display())),
    }
}
