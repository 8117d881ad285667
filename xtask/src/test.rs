//! `cargo xtask test`: everything that has to hold before a change lands.
//!
//! Building wgpu is most of the cost. It is checked once for Clippy and built once, because every
//! step that needs it uses the dev profile and the same features.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use anyhow::{Result, ensure};
use tempfile::TempDir;

use crate::shell::{Build, cargo, run, target};
use crate::{demo, install, system, web};

/// The packages that link wgpu.
const DRIVER: [&str; 3] = ["vow", "vow-icd", "vow-cli"];

pub fn test() -> Result<()> {
    let start = Instant::now();
    system::require(&[system::TO_RUN, system::TO_MEASURE, system::TO_TEST])?;
    let lavapipe = system::lavapipe()?;
    let with_each =
        |flag: &'static str| DRIVER.into_iter().flat_map(move |package| [flag, package]);

    lint()?;
    run(cargo(&["build", "--locked", "--all-targets"]).args(with_each("--package")))?;

    let shaders = TempDir::new()?;
    let results = [
        run(on(&mut cargo(&["test", "--no-fail-fast"]), &lavapipe, "native")
            .args(with_each("--package"))),
        run(on(&mut cargo(&["test", "--test", "driver"]), &lavapipe, "webgpu")
            .env("VOW_LIMITS", "webgpu")
            .env("VOW_DUMP", shaders.path())),
        web::test_shaders(shaders.path()),
        run(on(
            &mut cargo(&["test", "--test", "driver"]),
            Path::new(system::SWIFTSHADER),
            "native",
        )),
        run(cargo(&["test", "--no-fail-fast", "--workspace"]).args(with_each("--exclude"))),
        web::test_gallery(),
        try_an_installation(),
    ];
    let failures: Vec<String> =
        results.into_iter().filter_map(Result::err).map(|error| format!("{error:#}")).collect();
    ensure!(failures.is_empty(), "these steps failed:\n{}", failures.join("\n"));
    eprintln!("Everything passed in {} s", start.elapsed().as_secs());
    Ok(())
}

/// The code that only a browser runs is linted later, when the page is built.
fn lint() -> Result<()> {
    system::require_component("fmt", "rustfmt")?;
    system::require_component("clippy", "clippy")?;
    let fuzz = "--manifest-path=fuzz/Cargo.toml";
    run(&mut cargo(&["fmt", "--all", "--check"]))?;
    run(&mut cargo(&["fmt", fuzz, "--check"]))?;
    let clippy = |what| run(cargo(&["clippy", "--locked"]).args(what).args(["--", "-Dwarnings"]));
    clippy(["--workspace", "--all-targets"])?;
    clippy([fuzz, "--no-default-features"])
}

fn on<'a>(command: &'a mut Command, host: &Path, profile: &str) -> &'a mut Command {
    command.env("VOW_HOST", host).env("VOW_PROFILE", profile);
    command.env_remove("VOW_LIMITS").env_remove("VOW_TEST_ICD")
}

/// Installs what the tests built, moves the prefix, and uses it from there.
fn try_an_installation() -> Result<()> {
    let folder = TempDir::new()?;
    let [first, moved]: [PathBuf; 2] =
        ["prefix", "moved pr\u{e9}fix"].map(|name| folder.path().join(name));
    install::install(&first, &Build { built: Some(target().join("debug")) })?;
    fs::rename(first, &moved)?;
    run(Command::new(moved.join("bin/vow")).arg("doctor").current_dir(env::temp_dir()))?;
    demo::photograph(&moved.join(install::MANIFEST), &target().join("demo.png"))
}
