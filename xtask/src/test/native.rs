//! The steps that build for this system and run on it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

use super::{Expected, Scope, libtest};
use crate::parallel::in_parallel;
use crate::shell::{Build, cargo, library_of, linted, manifest, output, run, target};
use crate::{demo, install, system};

/// Each is built by itself, because its dependencies' features would make wgpu build again.
const TOOLS: [&str; 2] = ["vow-cts", "xtask"];

/// The steps for a browser and for Windows build and lint these.
const FOR_OTHER_SYSTEMS: [&str; 4] =
    ["vow-bindgen", "vow-shader-check", "vow-web", "vow-web-tests"];

const FUZZ: &str = "--manifest-path=fuzz/Cargo.toml";

/// This is ignored because it needs a folder. The other ignored tests are long.
const VALIDATOR: &str = "host_spirv::saved_modules_pass_the_layers_validator";

/// How many command streams the random test tries in a long run.
const SEEDS: &str = "1000";

#[derive(Clone, Copy)]
pub enum Host {
    Lavapipe,
    WebGpu,
    SwiftShader,
}

pub fn require() -> Result<()> {
    system::require(&[system::TO_RUN, system::TO_MEASURE, system::TO_TEST])
}

pub fn check_format() -> Result<()> {
    system::require_component("fmt", "rustfmt")?;
    run(&mut cargo(&["fmt", "--all", "--check"]))?;
    run(&mut cargo(&["fmt", FUZZ, "--check"]))
}

pub fn test_tools() -> Result<()> {
    system::require_component("clippy", "clippy")?;
    let xtask = run(&mut linted(&["test", "--no-fail-fast", "--package", "xtask"]));
    let cts = run(on_the_cts_runner("test").arg("--no-fail-fast"));
    run(&mut cargo(&["clippy", "--locked", FUZZ, "--no-default-features", "--", "-Dwarnings"]))?;
    xtask.and(cts)
}

/// Its many dependencies would take longer to optimise than its tests take to run.
fn on_the_cts_runner(subcommand: &str) -> Command {
    linted(&[subcommand, "--package", "vow-cts", "--profile", "page"])
}

fn set_apart() -> impl Iterator<Item = &'static str> {
    TOOLS.into_iter().chain(FOR_OTHER_SYSTEMS)
}

/// `cargo SUBCOMMAND` on the packages that share one build of wgpu.
fn on_the_driver(subcommand: &str) -> Command {
    let mut command = linted(&[subcommand, "--workspace"]);
    command.args(set_apart().flat_map(|it| ["--exclude", it]));
    command
}

/// Those of the same packages but tests/driver. Cargo cannot leave out a target by its name.
fn other_integration_tests() -> Result<Vec<String>> {
    let metadata: Value =
        output(&mut cargo(&["metadata", "--no-deps", "--format-version=1"]))?.parse()?;
    let packages = metadata["packages"].as_array().context("Cargo lists no packages")?.iter();
    let packages = packages.filter(|package| !set_apart().any(|name| package["name"] == name));
    let targets = packages.filter_map(|package| package["targets"].as_array()).flatten();
    let tests = targets.filter(|target| target["kind"][0] == "test" && target["name"] != "driver");
    Ok(tests.filter_map(|test| test["name"].as_str().map(String::from)).collect())
}

/// The executable of tests/driver, whose arguments come next.
fn driver_tests() -> Command {
    let mut command = linted(&["test", "--test", "driver", "--"]);
    command.env_remove("VOW_LIMITS").env_remove("VOW_TEST_ICD");
    command
}

/// A build that Clippy has seen, and the shaders that its tests have made so far.
pub struct Native {
    /// The modules that reach a host, which the tests' pretending host saves as they pass.
    spirv: TempDir,
    /// What a browser would be given.
    wgsl: TempDir,
}

impl Native {
    pub fn build() -> Result<Self> {
        system::require_component("clippy", "clippy")?;
        run(on_the_driver("build").arg("--all-targets"))?;
        let this = Self { spirv: TempDir::new()?, wgsl: TempDir::new()? };
        let library = this.folder().join("examples/libpretend_host.so");
        fs::write(this.spirv.path().join("host.json"), manifest(&library.to_string_lossy()))?;
        Ok(this)
    }

    pub fn folder(&self) -> PathBuf {
        target().join("debug")
    }

    pub fn wgsl(&self) -> &Path {
        self.wgsl.path()
    }

    pub fn test_units(&self, scope: &Scope) -> Result<()> {
        let mut test = on_the_driver("test");
        test.args(["--no-fail-fast", "--lib", "--bins"]);
        test.args(other_integration_tests()?.iter().flat_map(|name| ["--test", name]));
        test.args(scope.all.then_some(["--", "--include-ignored"]).into_iter().flatten());
        run(self.on(&mut test, &system::lavapipe()?, "native")?)
    }

    pub fn test_driver(&self, host: Host, scope: &Scope) -> Result<()> {
        let [usual, mut long] = libtest::test_names(driver_tests)?;
        long.retain(|name| name != VALIDATOR);
        let known = [usual, long.clone()].concat();
        let mut tests = driver_tests();
        let (list, mut chosen) = match host {
            Host::Lavapipe => {
                self.on(&mut tests, &system::lavapipe()?, "native")?;
                ("lavapipe", scope.whole(&known)?)
            }
            Host::WebGpu => {
                self.on(&mut tests, &system::lavapipe()?, "webgpu")?;
                tests.env("VOW_LIMITS", "webgpu").env("VOW_DUMP", self.wgsl());
                ("webgpu", scope.whole(&known)?)
            }
            Host::SwiftShader => {
                self.on(&mut tests, Path::new(system::SWIFTSHADER), "native")?;
                ("swiftshader", scope.sample("swiftshader", &known)?)
            }
        };
        if scope.all {
            tests.env("VOW_TEST_SEEDS", SEEDS);
        } else {
            chosen.retain(|name| !long.iter().any(|it| it == name));
            ensure!(!chosen.is_empty(), "these tests are long, and need --all");
        }
        Expected::read(list)?.check(&known, &libtest::run(&mut tests, &chosen)?, scope)
    }

    /// Makes `command` run on the driver of the manifest `host`, and save its modules here.
    fn on<'a>(
        &self,
        command: &'a mut Command,
        host: &Path,
        profile: &str,
    ) -> Result<&'a mut Command> {
        command.env("VOW_HOST", self.spirv.path().join("host.json")).env("VOW_PROFILE", profile);
        Ok(command.env("PRETEND_DRIVER", library_of(host)?).env("PRETEND_SPIRV", self.spirv.path()))
    }

    /// Fails if spirv-val refuses any. CPU drivers forgive much that a GPU's would not.
    pub fn validate_spirv(&self, scope: &Scope) -> Result<()> {
        let paths = fs::read_dir(self.spirv.path())?.flatten().map(|entry| entry.path());
        let paths = Vec::from_iter(paths.filter(|it| it.extension() == Some("spv".as_ref())));
        ensure!(
            !paths.is_empty(),
            "no SPIR-V has reached a host; run a step such as `lavapipe` too"
        );
        // The validation layer's own spirv-val is newer than Debian's, and needs only one process.
        let mut newer = driver_tests();
        newer.args([VALIDATOR, "--ignored"]).env("VOW_TEST_SPIRV", self.spirv.path());
        let verdict = run(newer.env("VOW_TEST_ICD", system::lavapipe()?));
        if scope.all || verdict.is_err() {
            let faults = in_parallel(&paths, |path| refusal_of(path))?;
            let faults = Vec::from_iter(faults.into_iter().flatten());
            ensure!(faults.is_empty(), "spirv-val refuses these modules:\n{}", faults.join("\n"));
        }
        verdict?;
        eprintln!("spirv-val accepts all {} modules that reached a host", paths.len());
        Ok(())
    }

    /// Installs what the tests built, moves the prefix, and uses it from there.
    pub fn try_an_installation(&self) -> Result<()> {
        // The tests of vow-cts build it, but this step may run alone.
        run(on_the_cts_runner("test").arg("--no-run"))?;
        let runner = fs::read(target().join("page/vow-cts"))?;
        install::place(&runner, &self.folder().join("vow-cts"), 0o755)?;
        let folder = TempDir::new()?;
        let [first, moved]: [PathBuf; 2] =
            ["prefix", "moved pr\u{e9}fix"].map(|name| folder.path().join(name));
        install::install(&first, &Build { built: Some(self.folder()) })?;
        fs::rename(first, &moved)?;
        run(Command::new(moved.join("bin/vow")).arg("doctor").current_dir(env::temp_dir()))?;
        demo::photograph(&moved.join(install::MANIFEST), &target().join("demo.png"))
    }
}

/// Why spirv-val refuses a module, which is then kept.
fn refusal_of(module: &Path) -> Result<Option<String>> {
    let mut tool = Command::new("spirv-val");
    let verdict =
        tool.args(["--target-env", "vulkan1.3"]).arg(module).stdout(Stdio::null()).output()?;
    if verdict.status.success() {
        return Ok(None);
    }
    let kept = target().join(module.file_name().unwrap_or_default());
    fs::copy(module, &kept)?;
    Ok(Some(format!("{}: {}", kept.display(), String::from_utf8_lossy(&verdict.stderr))))
}
