//! Builds WebAssembly modules, and the scripts that load them.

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
    /// Optimised for size, as a whole.
    Small,
    /// By Clippy, which so sees the code that only a browser runs. A separate `cargo clippy` would
    /// go through every dependency again.
    Linted,
}

/// WebAssembly modules as the compiler left them.
pub struct Modules {
    folder: PathBuf,
    is_stripped: bool,
}

/// Where everything for a browser goes. Another toolchain may do the building.
pub fn folder() -> PathBuf {
    target().join("web")
}

impl Modules {
    pub fn build(packages: &[&str], mode: Mode) -> Result<Self> {
        let mut build = if has_target() { own_build(mode)? } else { debian_build(mode)? };
        let profile = match mode {
            Mode::Quick | Mode::Linted => "page",
            Mode::Optimised => "release",
            Mode::Small => "kit",
        };
        build.args(packages.iter().flat_map(|package| ["--package", package]));
        build.args(["--locked", "--target", TARGET, "--profile", profile, "--target-dir"]);
        run(build.arg(folder()))?;
        Ok(Self { folder: folder().join(TARGET).join(profile), is_stripped: mode == Mode::Small })
    }

    /// Writes `NAME_bg.wasm`, and `NAME.js`, which loads it.
    pub fn bind(&self, name: &str, to: &Path) -> Result<()> {
        let mut bindgen = cargo(&["run", "--locked", "--package", "vow-bindgen"]);
        bindgen.args(["--profile", "page", "--"]).arg(self.folder.join(format!("{name}.wasm")));
        run(bindgen.arg(to).args(self.is_stripped.then_some("--strip")))
    }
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
