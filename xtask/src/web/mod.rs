//! `cargo xtask web`: the gallery as a web page, the web kit, and the checks that need a browser.

pub mod bench;
mod browser;
mod build;
mod chromium;
mod commands;
mod conda;
mod driver_tests;
mod emscripten;
mod firefox;
mod gallery;
mod headers;
mod kit;
mod lint;
mod picture;
mod programs;
mod proxies;
mod sdl;
mod shared_memory;
mod shrink;
mod tint;
mod wasm;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use vow_web_server::serve;

use crate::system;
use crate::test::Scope;
pub use browser::Brand;
use build::Mode;
pub use build::Modules;
pub use driver_tests::check as test_driver;
pub use firefox::require as require_firefox;
pub use headers::add_headers;
pub use kit::WARNINGS;
pub use lint::check as lint;

/// They are built together, so that they share one build of their dependencies.
const TESTED: [&str; 3] = ["vow-gallery", "vow-web", "vow-web-tests"];

#[derive(clap::Args)]
pub struct Options {
    /// The port to serve on; 0 picks a free one
    #[arg(long, default_value_t = 8000)]
    port: u16,
    /// Build with optimisation, which takes much longer
    #[arg(long)]
    release: bool,
}

pub fn web(options: &Options) -> Result<()> {
    system::require(&[&["glslang-tools"]])?;
    let mode = if options.release { Mode::Optimised } else { Mode::Quick };
    let site = gallery::site(&Modules::build(&["vow-gallery"], mode)?)?;
    eprintln!("The gallery is at {} until you press Ctrl-C", serve(site, options.port)?);
    loop {
        std::thread::park();
    }
}

/// Builds the web kit for the native driver in `built`, and returns its folder.
pub fn build_kit(built: &Path) -> Result<PathBuf> {
    kit::build(&Modules::build(&["vow-web"], Mode::Kit)?, built)
}

/// Installs what the checks need.
pub fn require() -> Result<()> {
    let linters = ["clang-format", lint::CLANG_TIDY];
    let tools = ["brotli", "chromium", "cmake", "glslang-tools", "make", "spirv-tools"];
    let for_builds = ["libglm-dev", "meson", "pkg-config", "zlib1g-dev"];
    system::require(&[&linters, &tools, &for_builds])?;
    emscripten::require()?;
    system::require_npm()
}

pub fn test_build_command() -> Result<Command> {
    build::command(&TESTED, Mode::Linted)
}

pub fn build_for_tests() -> Result<Modules> {
    require()?;
    Modules::build(&TESTED, Mode::Linted)
}

pub fn test_gallery(modules: &Modules) -> Result<()> {
    gallery::check(&serve(gallery::site(modules)?, 0)?)
}

/// Only a long run takes the module that users get, which is a build of its own.
pub fn test_kit(modules: &Modules, built: &Path, brand: Brand, scope: &Scope) -> Result<()> {
    let kit = if scope.all { build_kit(built)? } else { kit::build(modules, built)? };
    programs::check(built, &kit, brand, scope)?;
    if scope.all { kit::check_size(&kit) } else { Ok(()) }
}

pub fn test_shaders(folder: &Path) -> Result<()> {
    system::require(&[&["chromium"]])?;
    tint::check(folder)
}
