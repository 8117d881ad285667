//! Installs, packages and removes a stand-in build. `cargo xtask test` also runs the real one.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use tempfile::TempDir;

/// A folder with a stand-in build in `built/`.
fn workspace() -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("built")).unwrap();
    for name in ["vow", "vow-cts", "libvulkan_vow.so"] {
        fs::write(folder.path().join("built").join(name), format!("#!/bin/sh\necho I am {name}\n"))
            .unwrap();
    }
    folder
}

fn attempt(folder: &Path, program: &str, args: &str) -> Output {
    Command::new(program).current_dir(folder).args(args.split(' ')).output().unwrap()
}

#[track_caller]
fn run(folder: &Path, program: &str, args: &str) -> String {
    let output = attempt(folder, program, args);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

const XTASK: &str = env!("CARGO_BIN_EXE_xtask");

#[track_caller]
fn assert_usable(prefix: &Path) {
    for program in ["vow", "vow-cts"] {
        assert_eq!(run(prefix, "env", &format!("bin/{program}")), format!("I am {program}\n"));
    }
    let manifest: serde_json::Value =
        serde_json::from_slice(&fs::read(prefix.join("share/vow/vow_icd.json")).unwrap()).unwrap();
    let library = prefix.join("share/vow").join(manifest["ICD"]["library_path"].as_str().unwrap());
    assert!(fs::read_to_string(library).unwrap().contains("I am libvulkan_vow.so"));
    assert!(prefix.join("share/doc/vow/LICENSE-MIT").exists());
    assert!(
        !run(prefix, "find", ".").contains("icd.d"),
        "the loader would give Vow to every program"
    );
}

#[test]
fn an_installation_can_be_moved_and_outlives_the_build() {
    let folder = workspace();
    run(folder.path(), XTASK, "install --built built --prefix first");
    fs::remove_dir_all(folder.path().join("built")).unwrap();
    fs::rename(folder.path().join("first"), folder.path().join("second")).unwrap();
    assert_usable(&folder.path().join("second"));
}

#[test]
fn uninstalling_removes_all_of_vow_and_nothing_else() {
    let folder = workspace();
    for _ in 0..2 {
        run(folder.path(), XTASK, "install --built built --prefix prefix");
    }
    fs::write(folder.path().join("prefix/bin/other"), "").unwrap();
    run(folder.path(), XTASK, "uninstall --prefix prefix");
    assert_eq!(run(folder.path(), "find", "prefix -type f"), "prefix/bin/other\n");
    let again = attempt(folder.path(), XTASK, "uninstall --prefix prefix");
    assert!(
        !again.status.success() && String::from_utf8_lossy(&again.stderr).contains("not installed")
    );
}

#[test]
fn an_incomplete_build_installs_nothing() {
    let folder = workspace();
    fs::remove_file(folder.path().join("built/libvulkan_vow.so")).unwrap();
    let output = attempt(folder.path(), XTASK, "install --built built --prefix prefix");
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("libvulkan_vow.so has not been built")
    );
    assert!(!output.status.success() && !folder.path().join("prefix").exists());
}

#[test]
fn both_packages_hold_an_installation() {
    let folder = workspace();
    let made = run(folder.path(), XTASK, "package --built built --output dist");
    let (tarball, deb) = made.trim().split_once('\n').unwrap();
    run(
        folder.path(),
        "tar",
        &format!("-xf {tarball} --strip-components=1 --one-top-level=from-tar"),
    );
    assert_usable(&folder.path().join("from-tar"));
    run(folder.path(), "dpkg-deb", &format!("--extract {deb} from-deb"));
    assert_usable(&folder.path().join("from-deb/usr"));
    assert!(
        run(folder.path(), "dpkg-deb", &format!("--field {deb} Depends")).contains("libvulkan1")
    );
}
