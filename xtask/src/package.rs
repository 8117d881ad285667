//! `cargo xtask package`: a Debian package and a tarball of one installation, or a zip for Windows.

use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::install::{PACKAGES, lay_out, lay_out_docs, lay_out_web, place, remove};
use crate::shell::{Build, manifest, output};
use crate::{system, web, windows};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const COPYRIGHT: &str = "Copyright: The Vow contributors\n\
                         License: MIT or Apache-2.0; see LICENSE-MIT and LICENSE-APACHE.\n";

pub fn package(folder: &Path, build: &Build, with_web: bool) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "packages are made on Linux; use `cargo xtask install`");
    let built = build.folder(PACKAGES)?;
    let kit = with_web.then(|| web::build_kit(&built)).transpose()?;
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    // Packaged folders must be readable by everyone, whatever the user's own mask.
    // SAFETY: the call takes no pointers and cannot fail.
    unsafe { libc::umask(0o022) };
    let stage = TempDir::new()?;

    let name = format!("vow-{VERSION}-{}-linux", env::consts::ARCH);
    let tarball = folder.join(format!("{name}.tar.gz"));
    lay_out(&built, &stage.path().join(&name))?;
    match kit {
        Some(kit) => lay_out_web(&kit, &stage.path().join(&name))?,
        None => eprintln!("These packages have no web kit; --web adds it"),
    }
    let mut tar = Command::new("tar");
    tar.args(["--create", "--gzip", "--sort=name", "--owner=root:0", "--group=root:0"]);
    tar.args(["--force-local", "--file"]);
    output(tar.arg(&tarball).arg("--directory").arg(stage.path()).arg(&name))?;
    println!("{}", tarball.display());

    let architecture = output(Command::new("dpkg").arg("--print-architecture"))
        .context("making the .deb needs dpkg")?;
    let (tree, deb) =
        (stage.path().join("deb"), folder.join(format!("vow_{VERSION}_{architecture}.deb")));
    fs::create_dir(&tree)?;
    fs::rename(stage.path().join(&name), tree.join("usr"))?;
    place(COPYRIGHT.as_bytes(), &tree.join("usr/share/doc/vow/copyright"), 0o644)?;
    place(control(&architecture, &tree)?.as_bytes(), &tree.join("DEBIAN/control"), 0o644)?;
    output(
        Command::new("dpkg-deb")
            .args(["--root-owner-group", "-Zgzip", "--build"])
            .args([&tree, &deb]),
    )?;
    println!("{}", deb.display());
    Ok(())
}

pub fn package_for_windows(folder: &Path, build: Build) -> Result<()> {
    let built = build.built.map_or_else(windows::build_release, Ok)?;
    println!("{}", zip(&built, folder)?.display());
    Ok(())
}

/// Packs a build for Windows, and returns the zip's path. It holds one folder of the same name.
pub fn zip(built: &Path, folder: &Path) -> Result<PathBuf> {
    system::require(&[&["zip"]])?;
    let (stage, name) = (TempDir::new()?, format!("vow-{VERSION}-x86_64-windows"));
    let tree = stage.path().join(&name);
    lay_out_docs(&tree)?;
    for binary in ["vow.exe", "vulkan_vow.dll"] {
        let missing = || format!("{binary} has not been built in {}", built.display());
        place(&fs::read(built.join(binary)).with_context(missing)?, &tree.join(binary), 0o755)?;
    }
    // Windows' loader takes a path for relative to the manifest only if it has a backslash.
    place(manifest(r".\vulkan_vow.dll").as_bytes(), &tree.join("vow_icd.json"), 0o644)?;
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let zip = path::absolute(folder.join(format!("{name}.zip")))?;
    // `zip` would add to an older archive.
    remove(&zip)?;
    output(Command::new("zip").current_dir(stage.path()).arg("-qr").arg(&zip).arg(&name))?;
    Ok(zip)
}

fn control(architecture: &str, tree: &Path) -> Result<String> {
    // The binaries may use any symbol of the C library that they were linked against.
    let libc = output(Command::new("getconf").arg("GNU_LIBC_VERSION"))?.replace("glibc ", "");
    let usage = output(Command::new("du").args(["-sk", "--apparent-size"]).arg(tree))?;
    let size = usage.split_whitespace().next().unwrap_or_default();
    Ok(format!(
        "Package: vow\n\
         Version: {VERSION}\n\
         Architecture: {architecture}\n\
         Maintainer: The Vow contributors\n\
         Installed-Size: {size}\n\
         Depends: libc6 (>= {libc}), libgcc-s1, libvulkan1\n\
         Recommends: mesa-vulkan-drivers | vulkan-icd\n\
         Suggests: cmake, emscripten, vulkan-tools, xvfb\n\
         Section: graphics\n\
         Priority: optional\n\
         Description: Vulkan driver on top of WebGPU\n \
         Programs run on Vow only when started with \"vow run\". Installing it\n \
         changes the driver of no other program.\n"
    ))
}
