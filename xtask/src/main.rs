//! `cargo xtask`: everything that a checkout can do beyond `cargo build`.

mod bench;
mod cross;
mod demo;
mod glsl;
mod install;
mod macos;
mod package;
#[path = "../../cli/src/parallel.rs"]
mod parallel;
mod shell;
mod system;
mod test;
mod web;
mod windows;
mod xvfb;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use shell::Build;

/// Builds, tests, measures and packages Vow.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Task {
    /// Run vkcube on Vow: in a window, or without a display into target/demo.png
    Demo(Build),
    /// Check formatting and lints, and run the tests on every host
    Test(test::Options),
    /// Measure Vow against its host
    Bench(bench::Options),
    /// Build the gallery for a browser, and serve it on localhost
    Web(web::Options),
    /// Give the shaders that VOW_DUMP wrote to a folder to other systems' compilers
    Shaders {
        folder: PathBuf,
        #[arg(required = true, value_parser = ["tint", "fxc", "dxc", "msl"])]
        compilers: Vec<String>,
    },
    /// Install the driver, vow and vow-cts
    Install {
        /// The folder that receives bin/, lib/ and share/
        #[arg(long, value_name = "DIR")]
        prefix: PathBuf,
        /// Also build and install the web kit, for C and C++ programs in a browser
        #[arg(long)]
        web: bool,
        #[command(flatten)]
        build: Build,
    },
    /// Remove what `install` put under a prefix
    Uninstall {
        #[arg(long, value_name = "DIR")]
        prefix: PathBuf,
    },
    /// Make a .deb and a relocatable tarball, or a zip for Windows
    Package {
        /// Make a zip for this system instead
        #[arg(long, value_parser = [windows::TARGET], conflicts_with = "web")]
        target: Option<String>,
        /// Where to put them [default: target/dist]
        #[arg(long, value_name = "DIR")]
        output: Option<PathBuf>,
        /// Build the web kit even with --built
        #[arg(long)]
        web: bool,
        /// Leave the web kit out
        #[arg(long, conflicts_with = "web")]
        no_web: bool,
        #[command(flatten)]
        build: Build,
    },
}

fn main() -> ExitCode {
    let result = match Task::parse() {
        Task::Demo(build) => demo::demo(&build),
        Task::Test(options) => test::test(&options),
        Task::Bench(options) => bench::bench(&options),
        Task::Web(options) => web::web(&options),
        Task::Install { prefix, web: false, build } => install::install(&prefix, &build),
        Task::Install { prefix, web: true, build } => install::install_with_web(&prefix, &build),
        Task::Uninstall { prefix } => install::uninstall(&prefix),
        Task::Shaders { folder, compilers } => compilers.iter().try_for_each(|it| match &**it {
            "tint" => web::test_shaders(&folder),
            compiler => windows::check_shaders(compiler, &folder),
        }),
        Task::Package { target, output, web, no_web, build } => {
            let folder = output.unwrap_or_else(|| shell::target().join("dist"));
            match target {
                Some(_) => package::package_for_windows(&folder, build),
                None => {
                    package::package(&folder, &build, web || (build.built.is_none() && !no_web))
                }
            }
        }
    };
    if let Err(error) = &result {
        eprintln!("xtask: {error:#}");
    }
    ExitCode::from(u8::from(result.is_err()))
}
