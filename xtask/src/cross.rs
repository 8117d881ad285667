//! Cargo for a target other than this machine's.

use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;

use anyhow::{Context, Result};

use crate::shell::{cargo, lint_with, output, root};
use crate::system;

/// A Rust toolchain that comes with the standard library's source.
const DEBIAN_TOOLCHAIN: &[&str] = &["rustc-web", "cargo-web", "rust-web-src"];

pub fn is_installed(target: &str) -> bool {
    let library = output(Command::new("rustc").args(["--print=target-libdir", "--target", target]));
    library.is_ok_and(|folder| Path::new(&folder).is_dir())
}

/// `cargo SUBCOMMAND --target TARGET`. If it `lints`, Clippy compiles the workspace's own crates.
pub fn cargo_for(subcommand: &str, target: &str, lints: bool) -> Result<Command> {
    let (mut command, clippy) = if is_installed(target) {
        if lints {
            system::require_component("clippy", "clippy")?;
        }
        (cargo(&[subcommand]), "clippy-driver")
    } else {
        (debian_cargo(subcommand, target, lints)?, "/usr/bin/clippy-driver")
    };
    if lints {
        lint_with(&mut command, clippy);
    }
    command.args(["--locked", "--target", target]);
    Ok(command)
}

/// Runs builds one after another on processor time that nothing else wants, and says nothing. The
/// step that needs each runs it again, which waits for it, and finds it done or reports its faults.
pub fn build_ahead(builds: impl IntoIterator<Item = Command> + Send + 'static) {
    thread::spawn(move || {
        for build in builds {
            let mut idle = Command::new("nice");
            idle.args(["-n", "19"])
                .arg(build.get_program())
                .args(build.get_args())
                .current_dir(root());
            for (name, value) in build.get_envs() {
                match value {
                    Some(value) => idle.env(name, value),
                    None => idle.env_remove(name),
                };
            }
            let _ = idle.stdout(Stdio::null()).stderr(Stdio::null()).status();
        }
    });
}

fn debian_cargo(subcommand: &str, target: &str, lints: bool) -> Result<Command> {
    eprintln!("This toolchain lacks {target} (rustup target add {target}), so Debian's is used");
    system::require(&[DEBIAN_TOOLCHAIN, if lints { &["rust-web-clippy"] } else { &[] }])
        .with_context(|| format!("Rust for {target} is missing"))?;
    let mut command = Command::new("/usr/bin/cargo");
    // Debian ships no standard library for the target, and building one is an unstable option.
    command.current_dir(root()).env("RUSTC", "/usr/bin/rustc").env("RUSTC_BOOTSTRAP", "1");
    let crates = if target.starts_with("wasm") { "std,panic_abort" } else { "std" };
    command.arg(subcommand).arg(format!("-Zbuild-std={crates}"));
    Ok(command)
}
