//! `cargo xtask test`: everything that has to hold before a change lands.
//!
//! Building wgpu is most of the cost. It is checked once for Clippy and built once, because every
//! step that needs it uses the dev profile and the same features.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use anyhow::{Context, Result, anyhow, ensure};
use tempfile::TempDir;

use crate::shell::{Build, cargo, manifest, run, target};
use crate::{cross, demo, install, macos, system, web, windows};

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

    // Tests and the kit's linker leave a core idle for minutes.
    let other_systems =
        cross::build_ahead([windows::test_build_command()?, macos::lint_command()?]);
    let shaders = TempDir::new()?;
    let modules = Modules::new()?;
    let driver_tests = || cargo(&["test", "--test", "driver"]);
    let results = [
        run(modules
            .on(&mut cargo(&["test", "--no-fail-fast"]), &lavapipe, "native")?
            .args(with_each("--package"))),
        run(modules
            .on(&mut driver_tests(), &lavapipe, "webgpu")?
            .env("VOW_LIMITS", "webgpu")
            .env("VOW_DUMP", shaders.path())),
        web::test_shaders(shaders.path()),
        run(modules.on(&mut driver_tests(), Path::new(system::SWIFTSHADER), "native")?),
        modules.validate(),
        run(cargo(&["test", "--no-fail-fast", "--workspace", "--exclude", "vow-shader-check"])
            .args(with_each("--exclude"))),
        web::test(),
        other_systems.join().map_err(|_| anyhow!("building ahead has panicked")),
        windows::test(),
        macos::lint(),
        try_an_installation(),
    ];
    let failures: Vec<String> =
        results.into_iter().filter_map(Result::err).map(|error| format!("{error:#}")).collect();
    ensure!(failures.is_empty(), "these steps failed:\n{}", failures.join("\n"));
    eprintln!("Everything passed in {} s", start.elapsed().as_secs());
    Ok(())
}

/// The code that only other systems run is linted later, when it is built for them.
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

/// The SPIR-V modules that reach a host, which the tests' pretending host saves as they pass.
struct Modules(TempDir);

impl Modules {
    fn new() -> Result<Self> {
        let folder = TempDir::new()?;
        let library = target().join("debug/examples/libpretend_host.so");
        fs::write(folder.path().join("host.json"), manifest(&library.to_string_lossy()))?;
        Ok(Self(folder))
    }

    /// Makes `command` run on the driver of the manifest `host`, and save its modules here.
    fn on<'a>(
        &self,
        command: &'a mut Command,
        host: &Path,
        profile: &str,
    ) -> Result<&'a mut Command> {
        let described: serde_json::Value = fs::read_to_string(host)?.parse()?;
        let name = described["ICD"]["library_path"].as_str().context("a host has no library")?;
        let library =
            if name.contains('/') { host.with_file_name("").join(name) } else { name.into() };
        command.env("VOW_HOST", self.0.path().join("host.json")).env("VOW_PROFILE", profile);
        command.env("PRETEND_DRIVER", library).env("PRETEND_SPIRV", self.0.path());
        Ok(command.env_remove("VOW_LIMITS").env_remove("VOW_TEST_ICD"))
    }

    /// Fails if spirv-val refuses any. CPU drivers forgive much that a GPU's would not.
    fn validate(&self) -> Result<()> {
        let paths = fs::read_dir(self.0.path())?.flatten().map(|entry| entry.path());
        let paths = Vec::from_iter(paths.filter(|it| it.extension() == Some("spv".as_ref())));
        ensure!(!paths.is_empty(), "no SPIR-V reached a host");
        let mut faults = Vec::new();
        for path in &paths {
            let mut tool = Command::new("spirv-val");
            let verdict = tool.args(["--target-env", "vulkan1.3"]).arg(path).output()?;
            if !verdict.status.success() {
                let kept = target().join(path.file_name().unwrap_or_default());
                fs::copy(path, &kept)?;
                faults.push(format!(
                    "{}: {}",
                    kept.display(),
                    String::from_utf8_lossy(&verdict.stderr)
                ));
            }
        }
        ensure!(faults.is_empty(), "spirv-val refuses these modules:\n{}", faults.join("\n"));
        // The validation layer's own spirv-val is newer than Debian's.
        let mut newer = cargo(&["test", "--test", "driver", "saved_modules", "--", "--ignored"]);
        run(newer.env("VOW_TEST_SPIRV", self.0.path()).env("VOW_TEST_ICD", system::lavapipe()?))?;
        eprintln!("spirv-val accepts all {} modules that reached a host", paths.len());
        Ok(())
    }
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
