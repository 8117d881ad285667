//! Runs Cargo and other programs, and knows where builds go.

use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

pub const LIBRARY: &str =
    if cfg!(target_os = "macos") { "libvulkan_vow.dylib" } else { "libvulkan_vow.so" };

/// Whether to build, or to take what is already built.
#[derive(clap::Args)]
pub struct Build {
    /// Take the binaries from this folder, such as target/debug, instead of making a release build
    #[arg(long, value_name = "DIR")]
    pub built: Option<PathBuf>,
}

impl Build {
    /// The folder that holds the binaries. Each group of packages is one run of Cargo, so that its
    /// dependencies' features do not make those of another group build again.
    pub fn folder(&self, groups: &[&[&str]]) -> Result<PathBuf> {
        if let Some(built) = &self.built {
            return Ok(path::absolute(built)?);
        }
        for packages in groups {
            run(cargo(&["build", "--release", "--locked"])
                .args(packages.iter().flat_map(|package| ["-p", package])))?;
        }
        Ok(target().join("release"))
    }
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is in the workspace")
}

/// Cargo's target folder, wherever it was configured to be: the one that this program is in.
pub fn target() -> PathBuf {
    let own = env::current_exe().ok().and_then(|path| Some(path.parent()?.parent()?.to_owned()));
    own.unwrap_or_else(|| root().join("target"))
}

pub fn cargo(args: &[&str]) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root()).args(args);
    command
}

/// `cargo ARGS`, with Clippy as the compiler of the workspace's own crates. A separate
/// `cargo clippy` would go through every dependency again.
pub fn linted(args: &[&str]) -> Command {
    let mut command = cargo(&["--locked"]);
    lint_with(command.args(args), "clippy-driver");
    command
}

/// Sets what `cargo clippy -- --deny=warnings` sets for its `cargo check`.
pub fn lint_with(cargo: &mut Command, clippy: &str) {
    cargo.env("RUSTC_WORKSPACE_WRAPPER", clippy).env("CLIPPY_ARGS", "--deny=warnings");
}

/// Shows a command, and runs it to a successful end.
pub fn run(command: &mut Command) -> Result<()> {
    let line = describe(command);
    eprintln!("$ {line}");
    let status = command.status().with_context(|| format!("cannot start `{line}`"))?;
    ensure!(status.success(), "`{line}` ended with {status}");
    Ok(())
}

/// Runs a command to a successful end, and returns what it printed.
pub fn output(command: &mut Command) -> Result<String> {
    let line = describe(command);
    let output = command.output().with_context(|| format!("cannot start `{line}`"))?;
    ensure!(
        output.status.success(),
        "`{line}` ended with {}: {}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

pub fn describe(command: &Command) -> String {
    let variables = command
        .get_envs()
        .filter_map(|(name, value)| Some(format!("{}={}", name.display(), value?.display())));
    let program = Path::new(command.get_program()).file_name().unwrap_or_default();
    let words =
        [program].into_iter().chain(command.get_args()).map(|word| word.display().to_string());
    variables.chain(words).collect::<Vec<_>>().join(" ")
}

/// A driver manifest. A relative `library` is found from the manifest's own folder.
pub fn manifest(library: &str) -> String {
    let mut manifest: serde_json::Value =
        include_str!("../../json/vow_icd.json").parse().expect("Vow's manifest is JSON");
    manifest["ICD"]["library_path"] = library.into();
    format!("{manifest:#}\n")
}

/// The library that a driver's manifest names, as `dlopen` takes it.
pub fn library_of(manifest: &Path) -> Result<PathBuf> {
    let described: serde_json::Value = fs::read_to_string(manifest)?.parse()?;
    let name = described["ICD"]["library_path"].as_str().context("a host has no library")?;
    Ok(if name.contains('/') { manifest.with_file_name("").join(name) } else { name.into() })
}

/// Writes a manifest beside the library in a build folder.
pub fn write_manifest(built: &Path) -> Result<PathBuf> {
    ensure!(built.join(LIBRARY).exists(), "there is no {LIBRARY} in {}", built.display());
    let path = built.join("vow_icd.json");
    fs::write(&path, manifest(&format!("./{LIBRARY}")))?;
    Ok(path)
}

/// Makes a program's loader use this driver and no other.
pub fn select_driver<'a>(command: &'a mut Command, manifest: &Path) -> &'a mut Command {
    command.env("VK_DRIVER_FILES", manifest).env("VK_ICD_FILENAMES", manifest)
}
