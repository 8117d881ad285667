//! `cargo xtask web`: the gallery as a web page, the web kit, and the checks that need a browser.

mod build;
mod chromium;
mod commands;
mod driver_tests;
mod gallery;
mod kit;
mod lint;
mod picture;
mod programs;
mod tint;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use vow_web_server::serve;

use crate::shell::{cargo, run, target};
use crate::system;
use build::{Mode, Modules};
pub use kit::{WARNINGS, add_headers};

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Options {
    #[command(subcommand)]
    check: Option<Check>,
    /// The port to serve on; 0 picks a free one
    #[arg(long, default_value_t = 8000)]
    port: u16,
    /// Build with optimisation, which takes much longer
    #[arg(long)]
    release: bool,
}

#[derive(clap::Subcommand)]
enum Check {
    /// Lint what runs in a browser, and test it in headless Chromium
    Test {
        /// Only this part
        part: Option<Part>,
        /// Only the driver's tests or the kit's checks whose names hold this
        #[arg(default_value = "")]
        filter: String,
        /// Give the kit an unoptimised module, which is quick to build
        #[arg(long)]
        quick: bool,
    },
    /// Compile the shaders that VOW_DUMP wrote to a folder with Chromium's compiler
    Tint { folder: PathBuf },
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Part {
    /// The linters of JavaScript and C
    Lint,
    /// The gallery's page
    Gallery,
    /// The tests of tests/driver
    Driver,
    /// C and C++ programs, built by an installed web kit
    Kit,
}

pub fn web(options: &Options) -> Result<()> {
    match &options.check {
        Some(Check::Test { part, filter, quick }) => test_parts(
            part.as_ref().map_or(Part::value_variants(), std::slice::from_ref),
            filter,
            *quick,
        ),
        Some(Check::Tint { folder }) => test_shaders(folder),
        None => {
            system::require(&[&["glslang-tools"]])?;
            let mode = if options.release { Mode::Optimised } else { Mode::Quick };
            let site = gallery::site(&Modules::build(&["vow-gallery"], mode)?)?;
            eprintln!("The gallery is at {} until you press Ctrl-C", serve(site, options.port)?);
            loop {
                std::thread::park();
            }
        }
    }
}

/// Builds the web kit for the native driver in `built`, and returns its folder.
pub fn build_kit(built: &Path) -> Result<PathBuf> {
    kit::build(&Modules::build(&["vow-web"], Mode::Small)?, built)
}

pub fn test() -> Result<()> {
    test_parts(Part::value_variants(), "", false)
}

fn test_parts(parts: &[Part], filter: &str, quick: bool) -> Result<()> {
    system::require(&[&["brotli", "chromium", "cmake", "glslang-tools", "make", "spirv-tools"]])?;
    // Together, so that they share one build of their dependencies.
    let modules = || Modules::build(&["vow-gallery", "vow-web", "vow-web-tests"], Mode::Linted);
    let check = |part| match part {
        Part::Lint => lint::check(),
        Part::Gallery => gallery::check(&serve(gallery::site(&modules()?)?, 0)?),
        Part::Driver => driver_tests::check(&modules()?, filter),
        Part::Kit => {
            let native = ["vow", "vow-icd", "vow-cli"].map(|package| ["--package", package]);
            run(cargo(&["build", "--locked"]).args(native.concat()))?;
            let built = target().join("debug");
            let kit = if quick { kit::build(&modules()?, &built)? } else { build_kit(&built)? };
            programs::check(&built, &kit, filter)?;
            if quick { Ok(()) } else { kit::check_size(&kit) }
        }
    };
    let mut failures = Vec::new();
    for &part in parts {
        let start = Instant::now();
        failures.extend(check(part).err().map(|error| format!("{part:?}: {error:#}")));
        eprintln!("The browser's part {part:?} took {} s", start.elapsed().as_secs());
    }
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

pub fn test_shaders(folder: &Path) -> Result<()> {
    system::require(&[&["chromium"]])?;
    tint::check(folder)
}
