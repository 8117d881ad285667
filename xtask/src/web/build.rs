//! Builds WebAssembly modules, and the scripts that load them.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::shell::{cargo, run, target};
use crate::{cross, system};

const TARGET: &str = "wasm32-unknown-unknown";

/// How the module is compiled.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Quick,
    Optimised,
    /// Optimised for size, as a whole.
    Small,
    /// By Clippy, which so sees the code that only a browser runs.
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
        let mut build = cross::cargo_for("build", TARGET, mode == Mode::Linted)?;
        if !cross::is_installed(TARGET) {
            system::require(&[&["lld-22"]])?;
            build.env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", "wasm-ld-22");
        }
        let profile = match mode {
            Mode::Quick | Mode::Linted => "page",
            Mode::Optimised => "release",
            Mode::Small => "kit",
        };
        build.args(packages.iter().flat_map(|package| ["--package", package]));
        build.args(["--profile", profile, "--target-dir"]);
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
