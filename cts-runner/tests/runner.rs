//! Runs `vow-cts` as a user would, on a stand-in for deqp-vk.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

const RUNNER: &str = env!("CARGO_BIN_EXE_vow-cts");

/// A working directory with a driver manifest in it.
struct Sandbox(TempDir);

struct Finished {
    code: i32,
    text: String,
}

impl Finished {
    #[track_caller]
    fn expect(&self, code: i32, fragments: &[&str]) {
        assert_eq!(self.code, code, "{}", self.text);
        fragments.iter().for_each(|fragment| {
            assert!(self.text.contains(fragment), "no {fragment:?} in:\n{}", self.text)
        });
    }
}

fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    Finished {
        code: output.status.code().unwrap(),
        text: String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    }
}

impl Sandbox {
    fn new() -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        sandbox.write("icd.json", "{}");
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, program: impl AsRef<Path>, args: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .current_dir(self.0.path())
            .args(args.split(' '))
            .env("STAND_IN_STATE", self.0.path());
        command.env("DEQP_VK", Path::new(RUNNER).with_file_name("examples/stand-in"));
        command.env_remove("DISPLAY").env_remove("VOW_HOST").env_remove("VOW_PROFILE");
        command.env_remove("VOW_LIMITS");
        command
    }

    fn run(&self, args: &str) -> Finished {
        finish(&mut self.command(RUNNER, &format!("run --icd icd.json {args}")))
    }

    fn rows(&self) -> Vec<csv::StringRecord> {
        csv::Reader::from_path(self.path("cts-results/results.csv"))
            .unwrap()
            .records()
            .map(Result::unwrap)
            .collect()
    }

    fn results(&self) -> Vec<String> {
        self.rows()
            .iter()
            .map(|row| format!("{} {}", row[0].trim_start_matches("dEQP-VK."), &row[1]))
            .collect()
    }
}

#[test]
fn a_run_goes_on_past_failures_and_crashes() {
    for jobs in [1, 3] {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("a.* b.* --jobs {jobs}")).expect(
            1,
            &[
                "Pass 3, Warn 1, NotSupported 2, Fail 1, Crash 2",
                "1  vow: OpWidget is not handled",
                "2  No widgets",
                "SIGABRT",
            ],
        );
        let expected = [
            "a.bad.crash Crash",
            "a.bad.fail Fail",
            "a.bad.lose_device Crash",
            "a.bad.pass Pass",
            "a.good.pass Pass",
            "a.good.pass_too Pass",
            "a.good.warn Warn",
            "b.none.unsupported NotSupported",
            "b.none.unsupported_too NotSupported",
        ];
        assert_eq!(sandbox.results(), expected);
        let log = sandbox.read("cts-results/logs/dEQP-VK.a.bad.crash.log");
        assert!(
            log.contains("vow: last words")
                && log.contains("Began dEQP-VK.a.bad.crash")
                && !log.contains("OpWidget"),
            "{log}"
        );
        assert_eq!(sandbox.read("cts-results/failed.txt").lines().count(), 3);
    }
}

#[test]
fn a_hang_times_out_and_the_rest_runs() {
    let sandbox = Sandbox::new();
    sandbox.run("c.* --jobs 1 --timeout 3").expect(1, &["no result after 3s"]);
    assert_eq!(
        sandbox.results(),
        ["c.slow.hang Timeout", "c.slow.pass Pass", "c.slow.pass_too Pass"]
    );
}

#[test]
fn a_crash_at_exit_is_a_crash() {
    Sandbox::new().run("d.odd.crash_at_exit").expect(1, &["after the case had ended", "Crash 1"]);
}

#[test]
fn a_list_starts_one_process_and_is_never_listed() {
    let sandbox = Sandbox::new();
    let text = "\u{feff}# mine\r\ndEQP-VK.a.good.pass \r\n\r\n\
                dEQP-VK.a.bad.fail\r\ndEQP-VK.a.good.pass\r\n";
    sandbox.write("list.txt", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.run("--list list.txt --jobs 1").expect(1, &[]);
    assert_eq!(sandbox.results(), ["a.bad.fail Fail", "a.good.pass Pass"]);
    assert_eq!(sandbox.read("starts"), "execute\n");
}

#[test]
fn fractions_are_disjoint_and_cover_the_selection() {
    let sandbox = Sandbox::new();
    let list =
        |args: &str| finish(&mut sandbox.command(RUNNER, &format!("list a.* b.* {args}"))).text;
    let parts = ["1/3", "2/3", "3/3"].map(|part| list(&format!("--fraction {part}"))).concat();
    let mut parts: Vec<_> = parts.lines().collect();
    parts.sort();
    assert_eq!(parts, list("--fraction 1").lines().collect::<Vec<_>>());
    assert_eq!(parts.len(), 9);
    assert_eq!(list("--sample 4").lines().count(), 4);
    assert_eq!(list("--only *.pass --exclude a.bad.*"), "dEQP-VK.a.good.pass\n");
}

#[test]
fn an_exclusion_among_the_arguments_applies_to_lists_too() {
    let sandbox = Sandbox::new();
    sandbox.write("list.txt", "a.good.pass\na.bad.fail\n");
    let list = |args| finish(&mut sandbox.command(RUNNER, args));
    assert_eq!(list("list --list list.txt !a.bad.*").text, "dEQP-VK.a.good.pass\n");
    list("list --list list.txt --exclude a.bad.*,a.b").expect(2, &["not a case name or pattern"]);
}

#[test]
fn a_mistyped_driver_leaves_the_previous_run() {
    let sandbox = Sandbox::new();
    sandbox.run("a.good.pass").expect(0, &[]);
    finish(&mut sandbox.command(RUNNER, "run a.good.pass --icd gone.json"))
        .expect(2, &["there is no driver manifest at gone.json"]);
    assert_eq!(sandbox.results(), ["a.good.pass Pass"]);
}

#[test]
fn the_profile_variable_is_read_as_the_driver_reads_it() {
    let sandbox = Sandbox::new();
    for (value, profile) in [("", "native"), ("WebGPU", "webgpu")] {
        let mut run = sandbox.command(RUNNER, "run --icd icd.json d.odd.environment");
        finish(run.env("VOW_PROFILE", value)).expect(0, &[]);
        assert!(sandbox.rows()[0][3].contains(&format!("icd.json {profile}")));
    }
}

#[test]
fn the_baseline_of_the_host_and_profile_decides_the_exit_status() {
    const BASELINE: &str = "cts-runner/baselines/stand-in-webgpu.txt";
    let sandbox = Sandbox::new();
    fs::create_dir_all(sandbox.path("cts-runner/baselines")).unwrap();
    let run = |more: &str| sandbox.run(&format!("a.good.* a.bad.fail b.* --profile webgpu{more}"));
    run(" --update-baseline").expect(0, &["Updated"]);
    let baseline = "vow-cts baseline 1\n\n[NotSupported] No widgets\ndEQP-VK.b.*\n\n\
                    [Fail] vow: OpWidget is not handled\ndEQP-VK.a.bad.fail\n";
    assert_eq!(sandbox.read(BASELINE), baseline);
    run("").expect(0, &["0 regressions, 0 unexpected passes"]);
    run(" a.bad.crash").expect(1, &["Regressions\n  Crash   dEQP-VK.a.bad.crash"]);

    sandbox.write(BASELINE, format!("{baseline}dEQP-VK.a.good.pass\n"));
    run("").expect(0, &["Unexpected passes\n  Pass    dEQP-VK.a.good.pass\n"]);
    sandbox.write(BASELINE, baseline.replace("b.*", "b.none.unsupported"));
    run("").expect(1, &["Regressions\n  NotSupported dEQP-VK.b.none.unsupported_too"]);
}

#[test]
fn webgpu_limits_reach_the_driver_and_have_their_own_baseline() {
    let sandbox = Sandbox::new();
    fs::create_dir_all(sandbox.path("cts-runner/baselines")).unwrap();
    sandbox.run("d.odd.environment --limits webgpu").expect(0, &[]);
    assert!(sandbox.rows()[0][3].contains(" webgpu"));
    sandbox.run("a.bad.fail --limits webgpu --update-baseline").expect(0, &["Updated"]);
    assert!(sandbox.read("cts-runner/baselines/stand-in-native-limits.txt").contains("a.bad.fail"));
    sandbox.run("a.bad.fail --limits webgpu").expect(0, &["0 regressions"]);
    sandbox.run("a.bad.fail").expect(1, &[]);
}

#[test]
fn a_new_failure_that_then_passes_is_a_flake() {
    let sandbox = Sandbox::new();
    sandbox.write("baseline.txt", "vow-cts baseline 1\n");
    sandbox.run("d.odd.flake --baseline baseline.txt").expect(0, &["Pass 0, Flake 1"]);
    fs::remove_file(sandbox.path("flaked")).unwrap();
    sandbox.run("d.odd.flake --baseline baseline.txt --no-retry").expect(1, &["Pass 0, Fail 1"]);
}

#[test]
fn reports_hold_the_images_and_keep_text_as_text() {
    let sandbox = Sandbox::new();
    sandbox.run("a.bad.fail a.good.pass b.none.unsupported").expect(1, &[]);
    let page = sandbox.read("cts-results/report.html");
    assert_eq!(page.matches("src=\"data:image/png;base64,iVBOR").count(), 3);
    assert!(
        page.contains("&lt;script&gt;alert(1)")
            && !page.contains("<script")
            && !page.contains("<b>differ")
    );
    assert!(page.contains("stand-in --deqp-case=dEQP-VK.a.bad.fail"));
    let junit = sandbox.read("cts-results/junit.xml");
    assert!(junit.contains(r#"tests="3" failures="1" errors="0" skipped="1""#), "{junit}");
    assert!(
        junit.contains(
            r#"<failure message="Fail: Images &lt;b&gt;differ&lt;/b&gt;, &quot;badly&quot;">"#
        ),
        "{junit}"
    );
}

#[test]
fn compare_shows_the_cases_that_differ() {
    let sandbox = Sandbox::new();
    sandbox.run("d.odd.flake a.good.pass --output first").expect(1, &[]);
    sandbox.run("d.odd.flake a.good.pass a.good.warn --output second").expect(0, &[]);
    finish(&mut sandbox.command(RUNNER, "compare first second/results.csv")).expect(
        0,
        &[
            "2 cases in both, 1 differ; 1 in only one",
            "Fail         Pass         dEQP-VK.d.odd.flake",
        ],
    );
}

#[test]
fn mistakes_get_a_message_that_names_the_cause() {
    let sandbox = Sandbox::new();
    sandbox.run("a.* --deqp-vk gone").expect(2, &["there is no deqp-vk at gone"]);
    sandbox.run("a.* --deqp-vk icd.json").expect(2, &["cannot start", "icd.json"]);
    sandbox.run("a.good.pass --deqp-vk icd.json").expect(2, &["cannot start", "icd.json"]);
    sandbox.run("a.* z.*").expect(2, &["the pattern dEQP-VK.z.* matches no case"]);
    sandbox.run("--list gone.txt").expect(2, &["cannot read gone.txt"]);
    sandbox.run("a.good.pass --baseline gone.txt").expect(2, &["cannot read gone.txt"]);
    sandbox
        .run("a.good.pass a.good.typo")
        .expect(1, &["Unknown to this deqp-vk", "Missing dEQP-VK.a.good.typo", "Pass 1"]);
    sandbox
        .run("a.good.pass --host nothing")
        .expect(2, &["stopped before its first case", "vow: no host is called nothing"]);
    sandbox.write("mine/logs/precious", "kept");
    sandbox.run("a.good.pass --output mine").expect(2, &["holds files that vow-cts did not write"]);
    assert_eq!(sandbox.read("mine/logs/precious"), "kept");
}

#[test]
fn an_interrupted_run_keeps_its_results() {
    let sandbox = Sandbox::new();
    finish(&mut sandbox.command("mkfifo", "hanging")).expect(0, &[]);
    let mut runner = sandbox
        .command(RUNNER, "run --icd icd.json --jobs 1 c.*")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    assert!(!sandbox.read("hanging").is_empty());
    // SAFETY: the call takes no pointers.
    unsafe { libc::kill(runner.id() as libc::pid_t, libc::SIGINT) };
    assert_eq!(runner.wait().unwrap().code(), Some(130));
    assert_eq!(sandbox.results(), ["c.slow.pass Pass"]);
    assert!(sandbox.read("cts-results/summary.txt").contains("2 cases were not run"));
}

#[test]
fn an_installed_runner_selects_the_library_beside_it() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("bin")).unwrap();
    // A copy made by this process could still be open in another test's child, and not run.
    finish(Command::new("cp").arg(RUNNER).arg(sandbox.path("bin"))).expect(0, &[]);
    let run = || {
        finish(
            &mut sandbox
                .command(sandbox.path("bin/vow-cts"), "run d.odd.environment --profile webgpu"),
        )
    };
    run().expect(2, &["there is no libvulkan_vow.so"]);
    sandbox.write("lib/libvulkan_vow.so", "");
    run().expect(0, &[]);
    assert!(sandbox.rows()[0][3].ends_with("cts-results/vow_icd.json webgpu  host"));
    let library = sandbox.path("lib/libvulkan_vow.so").canonicalize().unwrap();
    assert!(sandbox.read("cts-results/vow_icd.json").contains(library.to_str().unwrap()));
}

#[test]
fn wsi_cases_get_a_display() {
    let sandbox = Sandbox::new();
    sandbox.run("wsi.xcb.environment").expect(0, &[]);
    assert!(sandbox.rows()[0][3].contains("icd.json native :"));
}
