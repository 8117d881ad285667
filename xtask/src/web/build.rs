//! Builds WebAssembly modules, and the scripts that load them.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::shell::{cargo, linted, run, target};
use crate::{cross, system};

const TARGET: &str = "wasm32-unknown-unknown";

/// For [`Mode::Kit`]. Every browser that has JSPI has SIMD. LLVM is told to inline no more for an
/// `#[inline]` than it does without one, which saves 3% of the download and costs no time.
const KIT_FLAGS: &str = "-Ctarget-feature=+simd128 -Cllvm-args=-inlinehint-threshold=50";

/// How the module is compiled.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Quick,
    Optimised,
    /// Optimised as a whole.
    Kit,
    /// By Clippy, which so sees the code that only a browser runs.
    Linted,
}

impl Mode {
    fn profile(self) -> &'static str {
        match self {
            Self::Quick | Self::Linted => "page",
            Self::Optimised => "release",
            Self::Kit => "kit",
        }
    }
}

/// WebAssembly modules as the compiler left them.
pub struct Modules {
    folder: PathBuf,
    pub mode: Mode,
}

/// Where everything for a browser goes. Another toolchain may do the building.
pub fn folder() -> PathBuf {
    target().join("web")
}

pub fn command(packages: &[&str], mode: Mode) -> Result<Command> {
    let mut build = cross::cargo_for("build", TARGET, mode == Mode::Linted)?;
    if !cross::is_installed(TARGET) {
        system::require(&[&["lld-22"]])?;
        build.env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", "wasm-ld-22");
        // The standard library is built too. Its usual sort is long, and copied for each use.
        build.args((mode == Mode::Kit).then_some("-Zbuild-std-features=optimize_for_size"));
    }
    if mode == Mode::Kit {
        build.env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS", KIT_FLAGS);
    }
    build.args(packages.iter().flat_map(|package| ["--package", package]));
    build.args(["--profile", mode.profile(), "--target-dir"]).arg(folder());
    Ok(build)
}

impl Modules {
    pub fn build(packages: &[&str], mode: Mode) -> Result<Self> {
        run(&mut command(packages, mode)?)?;
        Ok(Self { folder: folder().join(TARGET).join(mode.profile()), mode })
    }

    /// Writes `NAME_bg.wasm`, and `NAME.js`, which loads it.
    pub fn bind(&self, name: &str, to: &Path) -> Result<()> {
        let mut bindgen =
            if self.mode == Mode::Linted { linted(&[]) } else { cargo(&["--locked"]) };
        bindgen.args(["run", "--package", "vow-bindgen"]);
        bindgen.args(["--profile", "page", "--"]).arg(self.folder.join(format!("{name}.wasm")));
        run(bindgen.arg(to))
    }
}
