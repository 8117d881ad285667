//! Builds for Windows with MinGW, and tests the build under Wine.

mod driver_tests;
mod programs;
mod shaders;
mod wine;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::cross::cargo_for;
use crate::install::remove;
use crate::shell::{output, run, target};
use crate::system;
use crate::test::{Scope, test_names};
pub use wine::Wine;

pub const TARGET: &str = "x86_64-pc-windows-gnu";
const COMPILER: &str = "x86_64-w64-mingw32-gcc";
const COMPILER_PACKAGE: &str = "gcc-mingw-w64-x86-64-win32";

/// Installs what the checks need.
pub fn require() -> Result<()> {
    let tools = [COMPILER_PACKAGE, "glslang-tools", "spirv-tools", "unzip", "zip"];
    system::require(&[&tools, &["clang-format", "clang-tidy"], system::TO_RUN, wine::PACKAGES])
}

/// Fails unless `compiler` accepts every shader in a folder.
pub fn check_shaders(compiler: &str, folder: &Path) -> Result<()> {
    let refused = shaders::refused(&TestBuild::new()?, &Wine::start()?, compiler, folder)?;
    ensure!(refused.is_empty(), "{compiler} refuses {} shaders", refused.len());
    Ok(())
}

/// Where builds for other systems go. Another toolchain may do the building.
fn folder() -> PathBuf {
    target().join("cross")
}

/// Makes a release build, and returns its folder.
pub fn build_release() -> Result<PathBuf> {
    system::require(&[&[COMPILER_PACKAGE]])?;
    let mut build = cargo_for("build", TARGET, false)?;
    build.args(["--release", "--package", "vow-icd", "--package", "vow-cli", "--target-dir"]);
    run(build.arg(folder()))?;
    Ok(folder().join(TARGET).join("release"))
}

pub fn test_build_command() -> Result<Command> {
    require()?;
    let mut build = cargo_for("build", TARGET, true)?;
    let packages = ["vow", "vow-icd", "vow-cli", "vow-shader-check"];
    build.args(packages.iter().flat_map(|package| ["--package", package]));
    build.args(["--lib", "--bins", "--test", "driver", "--profile", "page"]);
    build.args(["--message-format", "json-render-diagnostics", "--target-dir"]).arg(folder());
    Ok(build)
}

/// An unoptimised build, which Clippy has seen.
pub struct TestBuild {
    folder: PathBuf,
    driver_tests: PathBuf,
    /// Holds a folder for each test that has run, with its shaders.
    dumps: PathBuf,
}

impl TestBuild {
    pub fn new() -> Result<Self> {
        let mut build = test_build_command()?;
        let messages = output(build.stderr(Stdio::inherit()))?;
        let mut messages = messages.lines().filter_map(|line| line.parse::<Value>().ok());
        let tests = messages.find(|message| message["target"]["name"] == "driver");
        let tests = tests.as_ref().and_then(|message| message["executable"].as_str());
        let folder = folder().join(TARGET).join("page");
        // Windows looks for a program's libraries beside it.
        let driver_tests = folder.join("driver-tests.exe");
        fs::copy(tests.context("Cargo has not built the driver's tests")?, &driver_tests)?;
        Ok(Self { dumps: folder.join("dumps"), folder, driver_tests })
    }

    pub fn test_driver(&self, wine: &Wine, scope: &Scope) -> Result<()> {
        remove(&self.dumps)?;
        driver_tests::check(self, wine, scope)
    }

    pub fn test_shaders(&self, wine: &Wine, scope: &Scope) -> Result<()> {
        shaders::check(self, wine, scope)
    }

    pub fn test_zip(&self, wine: &Wine) -> Result<()> {
        programs::check(wine, &self.folder)
    }

    /// The tests that can run on Windows.
    fn test_names(&self, wine: &Wine) -> Result<Vec<String>> {
        let [names, _ignored] = test_names(|| wine.command(&self.driver_tests))?;
        Ok(names)
    }

    fn dump_of(&self, test: &str) -> PathBuf {
        self.dumps.join(test.replace("::", "."))
    }
}
