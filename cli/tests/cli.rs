//! Runs `vow` as a user would. The library has to be built first, as `cargo xtask test` does.

#![cfg(unix)]

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

const VOW: &str = env!("CARGO_BIN_EXE_vow");

const FRAGMENT: &str = "#version 450
    layout(constant_id = 3) const int LEVEL = 1;
    layout(location = 2) in vec4 shade;
    layout(location = 0) out vec4 color;
    void main() { color = shade * float(LEVEL); }";

const VERTEX: &str = "#version 450
    layout(location = 0) in vec4 position;
    layout(location = 2) out vec4 shade;
    void main() { gl_Position = position; shade = position; }";

/// A working directory.
struct Sandbox(TempDir);

impl Sandbox {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn command(&self, program: impl AsRef<Path>, args: &[&str]) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(self.0.path()).args(args);
        command
    }

    fn vow(&self, args: &str) -> Output {
        self.command(VOW, &Vec::from_iter(args.split(' '))).output().unwrap()
    }

    /// Compiles GLSL to `name.spv`. The name's extension is the stage.
    fn compile(&self, name: &str, source: &str) {
        fs::write(self.0.path().join(name), source).unwrap();
        printed(
            self.command("glslangValidator", &["-V", name, "-o", &format!("{name}.spv")])
                .output()
                .unwrap(),
        );
    }
}

#[track_caller]
fn printed(output: Output) -> String {
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_fails(output: Output, code: i32, cause: &str) {
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{text}");
    assert!(text.contains(cause), "{text}");
}

#[test]
fn run_passes_on_arguments_status_and_signals() {
    let sandbox = Sandbox::new();
    let shell = |script| {
        sandbox
            .command(VOW, &["run", "--", "sh", "-c", script, "sh", "a b", "--host"])
            .output()
            .unwrap()
    };
    assert_eq!(printed(shell(r#"printf '%s|' "$@""#)), "a b|--host|");
    assert_eq!(shell("exit 42").status.code(), Some(42));
    assert_eq!(shell("kill -TERM $$").status.signal(), Some(15));
    // Rust ignores SIGPIPE, and the program must not inherit that.
    assert_eq!(shell("kill -PIPE $$").status.signal(), Some(13));
    assert_fails(sandbox.vow("run no-such-program"), 127, "cannot run no-such-program");
}

#[test]
fn run_gives_absolute_paths_and_keeps_listed_drivers_as_hosts() {
    let sandbox = Sandbox::new();
    fs::write(sandbox.0.path().join("host.json"), "").unwrap();
    let mut vow = sandbox.command(
        VOW,
        &["run", "--host", "host.json", "--profile", "webgpu", "--dump", "out", "printenv"],
    );
    vow.args(["VOW_HOST", "VOW_PROFILE", "VOW_DUMP", "VK_ADD_DRIVER_FILES"]);
    vow.env("VK_DRIVER_FILES", "/mine.json")
        .env_remove("VK_ICD_FILENAMES")
        .env_remove("VK_ADD_DRIVER_FILES");
    let folder = sandbox.0.path().canonicalize().unwrap();
    assert_eq!(
        printed(vow.output().unwrap()),
        format!("{0}/host.json\nwebgpu\n{0}/out\n/mine.json\n", folder.display())
    );
}

#[test]
fn the_limits_flag_overrides_its_variable() {
    let sandbox = Sandbox::new();
    let info = |flags: &[&str], variable| {
        let mut vow = sandbox.command(VOW, &["info", "--json"]);
        let output = vow.args(flags).env("VOW_LIMITS", variable).output().unwrap();
        printed(output).parse::<Value>().unwrap()["limits"].clone()
    };
    assert_eq!(info(&[], ""), "host");
    assert_eq!(info(&[], "WebGPU"), "webgpu");
    assert_eq!(info(&["--limits", "host"], "nonsense"), "host");
    assert_eq!(printed(sandbox.vow("run --limits webgpu printenv VOW_LIMITS")), "webgpu\n");
}

#[test]
fn run_lets_wgpu_see_vow_unless_told_otherwise() {
    const NAME: &str = "WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER";
    let sandbox = Sandbox::new();
    let mut vow = sandbox.command(VOW, &["run", "printenv", NAME]);
    assert_eq!(printed(vow.env_remove(NAME).output().unwrap()), "1\n");
    assert_eq!(printed(vow.env(NAME, "0").output().unwrap()), "0\n");
}

#[test]
fn run_makes_vow_the_only_device() {
    let summary = printed(Sandbox::new().vow("run -- vulkaninfo --summary"));
    let devices: Vec<_> = summary.lines().filter(|line| line.contains("deviceName")).collect();
    assert!(matches!(devices[..], [device] if device.contains("= Vow")), "{devices:?}");
}

#[test]
fn info_tells_native_from_emulated() {
    let sandbox = Sandbox::new();
    let info: Value =
        serde_json::from_str(&printed(sandbox.vow("info --json --profile webgpu"))).unwrap();
    assert!(info["hosts"].as_array().unwrap().contains(&info["chosen"]));
    assert_eq!(info["profile"], "webgpu");
    assert_eq!(info["features"]["independentBlend"], "native");
    assert_eq!(info["features"]["alphaToOne"], "emulated");
    let text = printed(sandbox.vow("info"));
    assert!(
        text.contains(&format!("Chosen: {}", info["chosen"]["name"].as_str().unwrap())),
        "{text}"
    );
    assert!(text.split_once("Emulated features").unwrap().1.contains("alphaToOne"));
    assert_fails(sandbox.vow("info --host gone.json"), 1, "not usable");
}

#[test]
fn doctor_draws_a_frame_or_says_what_to_fix() {
    let sandbox = Sandbox::new();
    assert!(printed(sandbox.vow("doctor")).contains("drew the right pixels"));
    assert_fails(
        sandbox.vow("doctor --host gone.json"),
        1,
        "set it to a Vulkan driver's JSON manifest",
    );

    let (_, unread) = std::io::pipe().unwrap();
    assert!(sandbox.command(VOW, &["doctor"]).stdout(unread).status().unwrap().success());

    // A copy made by this process could still be open in another test's child, and not run.
    printed(sandbox.command("install", &["-D", VOW, "bin/vow"]).output().unwrap());
    let doctor =
        || sandbox.command(sandbox.0.path().join("bin/vow"), &["doctor"]).output().unwrap();
    assert_fails(doctor(), 1, "lib/libvulkan_vow.so is missing: install Vow again");
    fs::write(sandbox.0.path().join("bin/libvulkan_vow.so"), "not a library").unwrap();
    assert_fails(doctor(), 1, "the loader cannot open Vow");
}

#[test]
fn each_state_flag_changes_the_shader() {
    let sandbox = Sandbox::new();
    sandbox.compile("a.frag", FRAGMENT);
    sandbox.compile("a.vert", VERTEX);
    let variants = [
        ("a.frag.spv", "@fragment"),
        ("a.frag.spv --alpha-to-one", "@fragment"),
        ("a.frag.spv --samples 4 --alpha-to-coverage", "@builtin(sample_mask)"),
        ("a.frag.spv --samples 4 --sample-shading", "@builtin(sample_index)"),
        ("a.frag.spv --stipple", "VOW_STIPPLED = true"),
        ("a.frag.spv --line-mode bresenham", "VOW_STIPPLED = false"),
        ("a.frag.spv --constant 3=4711", "4711"),
        ("a.vert.spv", "@vertex"),
        ("a.vert.spv --topology triangle-fan", "vow_plan"),
        ("a.vert.spv --polygon-mode line", "vow_plan"),
    ];
    let mut seen = Vec::new();
    for (args, expected) in variants {
        let wgsl = printed(sandbox.vow(&format!("shader --portable {args}")));
        assert!(wgsl.contains(expected) && !seen.contains(&wgsl), "{args}:\n{wgsl}");
        seen.push(wgsl);
    }
}

#[test]
fn a_constant_is_read_as_its_own_type() {
    let sandbox = Sandbox::new();
    let source = "#version 450
        layout(constant_id = 0) const float SCALE = 1;
        layout(constant_id = 1) const int STEP = 1;
        layout(constant_id = 2) const uint COUNT = 1;
        layout(constant_id = 3) const bool IS_ON = false;
        layout(binding = 0) buffer Out { float scale; int step; uint count; };
        void main() { scale = SCALE; step = STEP; count = IS_ON ? COUNT : 9; }";
    sandbox.compile("a.comp", source);
    let with = |settings: &str| {
        let flags = settings.replace(' ', " --constant ");
        sandbox.vow(&format!("shader --portable a.comp.spv --constant {flags}"))
    };
    let wgsl = printed(with("0=4711 1=-4712 2=4713 3=true"));
    // The buffer holds words, so the values appear as their bits.
    let stored = [", 0x45933800u)", ", 0xffffed98u)", ", 4713u)"];
    assert!(stored.iter().all(|value| wgsl.contains(value)), "{wgsl}");
    assert_eq!(wgsl, printed(with("0=4.711e3 1=-4712 2=4713 3=true")));
    assert_fails(with("1=0.5"), 1, "constant 1 takes a signed integer");
    assert_fails(with("2=-1"), 1, "constant 2 takes an unsigned integer");
    assert_fails(with("3=2"), 1, "constant 3 takes true or false");
    assert_fails(with("4=1"), 1, "no specialisation constant 4");
}

#[test]
fn shader_says_what_is_wrong_with_a_file() {
    let sandbox = Sandbox::new();
    sandbox.compile("a.comp", "#version 450\nlayout(local_size_x = 3) in; void main() {}");
    assert!(printed(sandbox.vow("shader a.comp.spv")).contains("@workgroup_size(3, 1, 1)"));
    assert_fails(sandbox.vow("shader gone.spv"), 1, "cannot read gone.spv");
    assert_fails(sandbox.vow("shader a.comp"), 1, "a.comp is not a SPIR-V binary");
    assert_fails(sandbox.vow("shader a.comp.spv --entry other"), 1, "main (compute)");
    let path = sandbox.0.path().join("a.comp.spv");
    let bytes = fs::read(&path).unwrap();
    fs::write(&path, &bytes[..bytes.len() - 12]).unwrap();
    assert_fails(sandbox.vow("shader a.comp.spv"), 1, "OpLabel");
}
