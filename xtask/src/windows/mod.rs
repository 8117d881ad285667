//! `cargo xtask windows`: builds for Windows with MinGW, and tests the build under Wine.

mod driver_tests;
mod programs;
mod wine;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{fs, thread};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::Value;
use tempfile::TempDir;

use crate::cross::cargo_for;
use crate::shell::{output, run, target};
use crate::system;
use wine::Wine;

pub const TARGET: &str = "x86_64-pc-windows-gnu";
const COMPILER: &str = "x86_64-w64-mingw32-gcc";
const COMPILER_PACKAGE: &str = "gcc-mingw-w64-x86-64-win32";

/// The share of a folder's shaders that FXC and DXC must each accept.
const PERCENT_ACCEPTED: &str = "99.5";

#[derive(clap::Subcommand)]
pub enum Task {
    /// Lint and build for Windows, and test under Wine on Direct3D 12
    Test {
        /// Only this part
        part: Option<Part>,
        /// Only the driver's tests whose names hold this
        #[arg(default_value = "")]
        filter: String,
    },
    /// Have FXC, DXC and naga's MSL writer compile the shaders that VOW_DUMP wrote to a folder
    Shaders { folder: PathBuf },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Part {
    /// The tests of tests/driver, and their shaders
    Driver,
    /// `vow.exe` and a C program, on the unpacked zip
    Package,
}

pub fn windows(task: &Task) -> Result<()> {
    match task {
        Task::Test { part, filter } => {
            test_parts(part.as_ref().map_or(Part::value_variants(), std::slice::from_ref), filter)
        }
        Task::Shaders { folder } => {
            let build = TestBuild::new()?;
            build.check_shaders(&Wine::start()?, folder, &["msl", "dxc", "fxc"])
        }
    }
}

pub fn test() -> Result<()> {
    test_parts(Part::value_variants(), "")
}

fn test_parts(parts: &[Part], filter: &str) -> Result<()> {
    let build = TestBuild::new()?;
    let wine = Wine::start()?;
    let shaders = TempDir::new()?;
    let timed = |part: Part, step: &str, work: &dyn Fn() -> Result<()>| {
        let start = Instant::now();
        let error = parts.contains(&part).then(work)?.err();
        eprintln!("Windows' {step} took {} s", start.elapsed().as_secs());
        error.map(|error| format!("{step}: {error:#}"))
    };
    let tests = timed(Part::Driver, "driver tests", &|| {
        driver_tests::check(&wine, &build, filter, shaders.path())
    });
    // The package's programs mostly wait. FXC has compiled the shaders already, as the host's compiler.
    let (package, compilers) = thread::scope(|scope| {
        let package = scope
            .spawn(|| timed(Part::Package, "package", &|| programs::check(&wine, &build.folder)));
        let compilers = timed(Part::Driver, "shader checks", &|| {
            build.check_shaders(&wine, shaders.path(), &["msl", "dxc"])
        });
        (package.join().expect("checking the package does not panic"), compilers)
    });
    let failures = Vec::from_iter([tests, package, compilers].into_iter().flatten());
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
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
    system::require(&[&[COMPILER_PACKAGE, "glslang-tools", "spirv-tools"]])?;
    let mut build = cargo_for("build", TARGET, true)?;
    let packages = ["vow", "vow-icd", "vow-cli", "vow-shader-check"];
    build.args(packages.iter().flat_map(|package| ["--package", package]));
    build.args(["--lib", "--bins", "--test", "driver", "--profile", "page"]);
    build.args(["--message-format", "json-render-diagnostics", "--target-dir"]).arg(folder());
    Ok(build)
}

/// An unoptimised build, which Clippy has seen.
struct TestBuild {
    folder: PathBuf,
    driver_tests: PathBuf,
}

impl TestBuild {
    fn new() -> Result<Self> {
        let mut build = test_build_command()?;
        let messages = output(build.stderr(Stdio::inherit()))?;
        let mut messages = messages.lines().filter_map(|line| line.parse::<Value>().ok());
        let tests = messages.find(|message| message["target"]["name"] == "driver");
        let tests = tests.as_ref().and_then(|message| message["executable"].as_str());
        let folder = folder().join(TARGET).join("page");
        // Windows looks for a program's libraries beside it.
        let driver_tests = folder.join("driver-tests.exe");
        fs::copy(tests.context("Cargo has not built the driver's tests")?, &driver_tests)?;
        Ok(Self { folder, driver_tests })
    }

    fn check_shaders(&self, wine: &Wine, shaders: &Path, compilers: &[&str]) -> Result<()> {
        let results = compilers.iter().map(|&compiler| {
            let mut check = wine.command(&self.folder.join("vow-shader-check.exe"));
            check.env("WINEPATH", wine::dxc_folder());
            run(check
                .arg(compiler)
                .arg(shaders)
                .args((compiler != "msl").then_some(PERCENT_ACCEPTED)))
        });
        Vec::from_iter(results).into_iter().collect()
    }
}
