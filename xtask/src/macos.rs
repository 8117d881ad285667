//! What can be checked of macOS on another system.

use std::process::Command;

use anyhow::Result;

use crate::cross::cargo_for;
use crate::shell::{run, target};

const TARGET: &str = "aarch64-apple-darwin";

/// Runs Clippy on the driver, `vow` and what installs them. It needs no SDK, as nothing is linked.
pub fn lint() -> Result<()> {
    run(&mut lint_command()?)
}

pub fn lint_command() -> Result<Command> {
    let mut check = cargo_for("check", TARGET, true)?;
    check.args(["vow", "vow-icd", "vow-cli", "xtask"].iter().flat_map(|it| ["--package", it]));
    check.args(["--profile", "page", "--target-dir"]).arg(target().join("cross"));
    Ok(check)
}
