//! `cargo xtask web`: the gallery as a web page, and the checks that need a browser.

mod build;
mod chromium;
mod gallery;
mod server;
mod tint;

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::system;
use build::Mode;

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
    /// Lint the page, load it in headless Chromium and check what it shows
    Test,
    /// Compile the shaders that VOW_DUMP wrote to a folder with Chromium's compiler
    Tint { folder: PathBuf },
}

pub fn web(options: &Options) -> Result<()> {
    match &options.check {
        Some(Check::Test) => test_gallery(),
        Some(Check::Tint { folder }) => test_shaders(folder),
        None => {
            let mode = if options.release { Mode::Optimised } else { Mode::Quick };
            let address = server::serve(build::site(mode)?, options.port)?;
            eprintln!("The gallery is at {address} until you press Ctrl-C");
            loop {
                std::thread::park();
            }
        }
    }
}

pub fn test_gallery() -> Result<()> {
    system::require(&[&["chromium"]])?;
    gallery::check(&server::serve(build::site(Mode::Linted)?, 0)?)
}

pub fn test_shaders(folder: &Path) -> Result<()> {
    system::require(&[&["chromium"]])?;
    tint::check(folder)
}
