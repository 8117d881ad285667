//! Points the loader at the driver under test, here and in child processes.

use std::ffi::OsStr;
use std::io::Write;
use std::panic::Location;
use std::path::{Path, PathBuf};
use std::process::{self, Command, ExitStatus};
use std::sync::OnceLock;
use std::{env, fs, thread};

use serde_json::{Value, json};

/// Holds the place of the [`in_child`] call that a child process is to run.
const CHILD: &str = "VOW_TEST_CHILD";

/// Debian 12's own validation layer predates shader objects, while its chromium-common package
/// carries a current build of the same layer.
const RECENT_LAYER: &str = "/usr/lib/chromium/libVkLayer_khronos_validation.so";

/// Declares that a test needs a thread, a process, a file or a clock, which a browser lacks.
#[track_caller]
pub fn require_a_system() {
    if cfg!(target_family = "wasm") {
        panic!("to be left out of a browser, the test's own body must call require_a_system()");
    }
}

/// Declares that a test needs Linux's loader or drivers.
#[track_caller]
pub fn require_linux() {
    if cfg!(not(target_os = "linux")) {
        panic!("to be left out of this system, the test's own body must call require_linux()");
    }
}

/// The manifest of the driver under test. The first call builds Vow and selects it.
pub fn manifest() -> &'static Path {
    require_linux();
    static MANIFEST: OnceLock<PathBuf> = OnceLock::new();
    MANIFEST.get_or_init(|| {
        let other = env::var_os("VOW_TEST_ICD").map(PathBuf::from);
        if env::var_os(CHILD).is_some() {
            return other.unwrap_or_else(|| own_file("vow_icd.json"));
        }
        let manifest = other.unwrap_or_else(build_vow);
        let mut variables =
            vec![("VK_DRIVER_FILES", manifest.clone()), ("VK_ICD_FILENAMES", manifest.clone())];
        // Mesa's implicit layer has only one device to choose from, and prints complaints.
        variables.push(("NODEVICE_SELECT", "1".into()));
        variables.extend(
            Path::new(RECENT_LAYER).exists().then(|| ("VK_LAYER_PATH", write_layer_manifest())),
        );
        for (name, value) in variables {
            // SAFETY: Rust's accesses to the environment are locked, and no test reaches C code
            // that reads it before this function has returned.
            unsafe { env::set_var(name, value) };
        }
        manifest
    })
}

/// A path in the folder of this build profile, which holds `deps/` with the test executable.
fn own_file(name: &str) -> PathBuf {
    env::current_exe().unwrap().ancestors().nth(2).unwrap().join(name)
}

fn build_vow() -> PathBuf {
    // Cargo does not know that these tests need the library. Naming the tests too keeps the
    // features of the dependencies the same, so that nothing is built twice.
    if let Some(cargo) = env::var_os("CARGO") {
        let mut build = Command::new(cargo);
        build
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .args(["build", "--quiet", "--lib", "--test", "driver"]);
        build.args((!cfg!(debug_assertions)).then_some("--release"));
        Finished::of(&mut build).assert_success();
    }
    let library = own_file("libvulkan_vow.so");
    assert!(library.exists(), "{} has not been built", library.display());
    let mut shipped: Value = include_str!("../../../json/vow_icd.json").parse().unwrap();
    shipped["ICD"]["library_path"] = "./libvulkan_vow.so".into();
    write_manifest("vow_icd.json", "ICD", shipped["ICD"].take())
}

fn write_layer_manifest() -> PathBuf {
    let layer = json!({
        "name": "VK_LAYER_KHRONOS_validation",
        "type": "GLOBAL",
        "library_path": RECENT_LAYER,
        "api_version": "1.4.0",
        "implementation_version": "1",
        "description": "Khronos validation layer",
        "instance_extensions": [{ "name": "VK_EXT_debug_utils", "spec_version": "1" }],
    });
    write_manifest("layers/validation.json", "layer", layer).with_file_name("")
}

fn write_manifest(name: &str, kind: &str, body: Value) -> PathBuf {
    let path = own_file(name);
    let folder = path.parent().unwrap();
    fs::create_dir_all(folder).unwrap();
    // Renamed into place, since another test run may be reading it.
    let mut file = tempfile::NamedTempFile::new_in(folder).unwrap();
    write!(file, "{}", json!({ "file_format_version": "1.0.0", kind: body })).unwrap();
    file.persist(&path).unwrap();
    path
}

/// A command that runs a Vulkan program on the driver under test.
pub fn program(name: impl AsRef<OsStr>) -> Command {
    manifest();
    Command::new(name)
}

/// Runs `body` in a new process with `variables` added to its environment.
///
/// The child runs the calling test again up to its first `in_child`. So a test has one such call,
/// which a loop may repeat with other variables.
#[track_caller]
pub fn in_child(variables: &[(&str, &str)], body: impl FnOnce()) -> Finished {
    require_a_system();
    let place = Location::caller().to_string();
    if let Ok(wanted) = env::var(CHILD) {
        assert_eq!(place, wanted, "a test may call in_child from one place only");
        body();
        process::exit(0);
    }
    let test =
        thread::current().name().expect("in_child is called on the test's own thread").to_owned();
    let own = env::current_exe().unwrap();
    let mut child = if cfg!(windows) { Command::new(own) } else { program(own) };
    child
        .args([&test, "--exact", "--include-ignored", "--nocapture", "--quiet"])
        .env(CHILD, place)
        .envs(variables.iter().copied());
    // A dump of the whole run is meant for a browser's compiler, which lacks wgpu's extensions.
    if variables.contains(&("VOW_PROFILE", "native"))
        && !variables.iter().any(|it| it.0 == "VOW_DUMP")
    {
        child.env_remove("VOW_DUMP");
    }
    let finished = Finished::of(&mut child);
    assert!(
        finished.stdout.contains("running 1 test"),
        "the child did not find {test}: {finished:?}"
    );
    finished
}

/// What a child process did.
#[derive(Debug)]
pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// Runs `command` to its end.
    #[track_caller]
    pub fn of(command: &mut Command) -> Self {
        let output = command
            .output()
            .unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()));
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn assert_success(&self) -> &Self {
        assert!(
            self.status.success(),
            "the child ended with {}\n{}\n{}",
            self.status,
            self.stdout,
            self.stderr
        );
        self
    }

    /// The lines that the driver logged.
    pub fn driver_lines(&self) -> Vec<&str> {
        // wgpu reports a DXGI interface that Wine lacks, and does without it.
        let is_own =
            |line: &&str| line.starts_with("vow:") && !line.contains("create_factory_media");
        self.stderr.lines().filter(is_own).collect()
    }
}

/// The manifest of lavapipe, for tests that need a second driver or one to compare with.
pub fn lavapipe_manifest() -> PathBuf {
    require_linux();
    let path = format!("/usr/share/vulkan/icd.d/lvp_icd.{}.json", env::consts::ARCH);
    [path.as_str(), "/usr/share/vulkan/icd.d/lvp_icd.json"]
        .map(PathBuf::from)
        .into_iter()
        .find(|path| path.exists())
        .expect("lavapipe is installed (Debian: mesa-vulkan-drivers)")
}
