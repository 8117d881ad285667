//! Builds the page: the gallery and Vow as one WebAssembly module, and the script that loads it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::shell::{cargo, output, root, run, target};
use crate::system;

const TARGET: &str = "wasm32-unknown-unknown";

/// A Rust toolchain that comes with the standard library's source, and a linker for it.
const DEBIAN_TOOLCHAIN: &[&str] = &["rustc-web", "cargo-web", "rust-web-src", "lld-22"];

/// How the module is compiled.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Quick,
    Optimised,
    /// By Clippy, which so sees the code that only a browser runs. A separate `cargo clippy` would
    /// go through every dependency again.
    Linted,
}

/// Builds the site, and returns its folder.
pub fn site(mode: Mode) -> Result<PathBuf> {
    // A folder of its own, since another toolchain may do the building.
    let folder = target().join("web");
    system::require(&[&["glslang-tools"]])?;
    let mut build = if has_target() { own_build(mode)? } else { debian_build(mode)? };
    build.args(["--locked", "--package", "vow-gallery", "--target", TARGET, "--target-dir"]);
    let profile = if mode == Mode::Optimised { "release" } else { "page" };
    run(build.arg(&folder).args(["--profile", profile]))?;

    let module = folder.join(TARGET).join(profile).join("vow-gallery.wasm");
    let site = folder.join("site");
    let mut bindgen = cargo(&["run", "--locked", "--package", "vow-bindgen", "--profile", "page"]);
    run(bindgen.arg("--").args([&module, &site]))?;
    fs::copy(root().join("web/index.html"), site.join("index.html"))?;
    Ok(site)
}

fn has_target() -> bool {
    let library = output(Command::new("rustc").args(["--print=target-libdir", "--target", TARGET]));
    library.is_ok_and(|folder| Path::new(&folder).is_dir())
}

fn own_build(mode: Mode) -> Result<Command> {
    let mut command = cargo(&["build"]);
    if mode == Mode::Linted {
        system::require_component("clippy", "clippy")?;
        lint_with(&mut command, "clippy-driver");
    }
    Ok(command)
}

fn debian_build(mode: Mode) -> Result<Command> {
    eprintln!("This toolchain lacks {TARGET} (rustup target add {TARGET}), so Debian's is used");
    let mut packages = DEBIAN_TOOLCHAIN.to_vec();
    let mut command = Command::new("/usr/bin/cargo");
    command
        .current_dir(root())
        .env("RUSTC", "/usr/bin/rustc")
        // Debian ships no standard library for the target, and building one is an unstable option.
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", "wasm-ld-22")
        .args(["build", "-Zbuild-std=std,panic_abort"]);
    if mode == Mode::Linted {
        packages.push("rust-web-clippy");
        lint_with(&mut command, "/usr/bin/clippy-driver");
    }
    system::require(&[&packages]).with_context(|| format!("Rust for {TARGET} is missing"))?;
    Ok(command)
}

/// Sets what `cargo clippy -- --deny=warnings` sets for its `cargo check`.
fn lint_with(build: &mut Command, driver: &str) {
    build.env("RUSTC_WORKSPACE_WRAPPER", driver).env("CLIPPY_ARGS", "--deny=warnings");
}
