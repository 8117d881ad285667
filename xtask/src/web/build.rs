//! Builds the page: the gallery and Vow as one WebAssembly module, and the script that loads it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::shell::{cargo, output, root, run, target};
use crate::system;

const TARGET: &str = "wasm32-unknown-unknown";

/// A Rust toolchain that comes with the standard library's source, and a linker for it.
const DEBIAN_TOOLCHAIN: &[&str] = &["rustc-web", "cargo-web", "rust-web-src", "lld-22"];

/// Builds the site, and returns its folder.
pub fn site(release: bool) -> Result<PathBuf> {
    // A folder of its own, since another toolchain may do the building.
    let folder = target().join("web");
    system::require(&[&["glslang-tools"]])?;
    let mut build = cargo_for_wasm()?;
    build.args(["--locked", "--package", "vow-gallery", "--target", TARGET, "--target-dir"]);
    let profile = if release { "release" } else { "page" };
    run(build.arg(&folder).args(["--profile", profile]))?;

    let module = folder.join(TARGET).join(profile).join("vow-gallery.wasm");
    let site = folder.join("site");
    let mut bindgen = cargo(&["run", "--locked", "--package", "vow-bindgen", "--profile", "page"]);
    run(bindgen.arg("--").args([&module, &site]))?;
    fs::copy(root().join("web/index.html"), site.join("index.html"))?;
    Ok(site)
}

/// `cargo build` from this toolchain if it has the target, and else from Debian's.
fn cargo_for_wasm() -> Result<Command> {
    let library = output(Command::new("rustc").args(["--print=target-libdir", "--target", TARGET]));
    if library.is_ok_and(|folder| Path::new(&folder).is_dir()) {
        return Ok(cargo(&["build"]));
    }
    eprintln!("This toolchain lacks {TARGET} (rustup target add {TARGET}), so Debian's is used");
    system::require(&[DEBIAN_TOOLCHAIN])?;
    let mut command = Command::new("/usr/bin/cargo");
    command
        .current_dir(root())
        .env("RUSTC", "/usr/bin/rustc")
        // Debian ships no standard library for the target, and building one is an unstable option.
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", "wasm-ld-22")
        .args(["build", "-Zbuild-std=std,panic_abort"]);
    Ok(command)
}
