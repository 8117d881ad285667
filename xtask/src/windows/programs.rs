//! Unpacks the zip under an awkward path, and uses it as a user would.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

use super::{COMPILER, Wine};
use crate::shell::{output, root, run};
use crate::web::{WARNINGS, add_headers};
use crate::{glsl, package};

const DRIVERS: &str = r"HKLM\SOFTWARE\Khronos\Vulkan\Drivers";

pub fn check(wine: &Wine, built: &Path) -> Result<()> {
    let folder = TempDir::new()?;
    let zip = package::zip(built, folder.path())?;
    run(Command::new("unzip").arg("-q").arg(&zip).arg("-d").arg(folder.path()))?;
    let home = folder.path().join("Zo\u{eb}'s \u{9a71}\u{52a8} files");
    fs::rename(zip.with_extension(""), &home)?;
    let vow = Vow { wine, home: &home };
    vow.lists_hosts()?;
    vow.diagnoses()?;
    vow.registers()?;
    vow.runs(&build_triangle(folder.path())?)
}

/// Lints the C sources too.
fn build_triangle(folder: &Path) -> Result<std::path::PathBuf> {
    let (include, program) = (folder.join("include"), folder.join("tri\u{e4}ngle 1.exe"));
    add_headers(&include)?;
    glsl::add_triangle_shaders(&include)?;
    let sources =
        ["triangle.c", "bcryptprimitives.c"].map(|it| root().join("tests/windows").join(it));
    run(Command::new("clang-format").args(["--dry-run", "--Werror"]).args(&sources))?;
    let mut tidy = Command::new("clang-tidy");
    tidy.arg("--quiet").args(&sources).args(["--", "--target=x86_64-w64-mingw32"]).args(WARNINGS);
    run(tidy.arg("-isystem").arg(&include))?;
    let mut compiler = Command::new(COMPILER);
    compiler.args(WARNINGS).arg("-isystem").arg(&include).arg(&sources[0]);
    run(compiler.args(["-municode", "-lgdi32", "-o"]).arg(&program))?;
    Ok(program)
}

struct Vow<'a> {
    wine: &'a Wine,
    home: &'a Path,
}

impl Vow<'_> {
    fn command(&self, words: &[&str]) -> Command {
        let mut command = self.wine.command(&self.home.join("vow.exe"));
        command.args(words);
        command
    }

    /// The exit status, and all that was printed.
    fn attempt(&self, words: &[&str]) -> Result<(Option<i32>, String)> {
        let ran = self.command(words).output()?;
        Ok((ran.status.code(), String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat()).into()))
    }

    fn lists_hosts(&self) -> Result<()> {
        let info: Value = output(&mut self.command(&["info", "--json"]))?.parse()?;
        ensure!(info["chosen"]["backend"] == "dx12", "Direct3D 12 is not the default: {info}");
        let is_from_registry = |host: &Value| {
            host["origin"].as_str().is_some_and(|origin| origin.ends_with("winevulkan.json"))
        };
        let hosts = info["hosts"].as_array();
        ensure!(hosts.is_some_and(|it| it.iter().any(is_from_registry)), "no Vulkan host: {info}");
        Ok(())
    }

    /// Wine's processes are elevated, and its loader knows no Windows driver.
    fn diagnoses(&self) -> Result<()> {
        let (status, text) = self.attempt(&["doctor"])?;
        let has = |start: &str, words: &str| {
            text.lines().any(|line| line.starts_with(start) && line.contains(words))
        };
        ensure!(
            status == Some(1)
                && has("ok       Driver", "\u{9a71}\u{52a8} files")
                && has("PROBLEM  Loader", "vow register")
                && has("ok       Frame", "drew the right pixels"),
            "vow doctor ends with {status:?} and says:\n{text}"
        );
        Ok(())
    }

    fn registers(&self) -> Result<()> {
        let listed = || output(self.wine.command("reg".as_ref()).args(["query", DRIVERS]));
        let before = listed()?;
        run(&mut self.command(&["register"]))?;
        let after = listed()?;
        ensure!(after.lines().count() == before.lines().count() + 1, "the drivers are:\n{after}");
        // Vow must not take its own entry for a host.
        let info: Value = output(&mut self.command(&["info", "--json"]))?.parse()?;
        ensure!(info["unusable"][0]["cause"] == "it is Vow itself", "vow info says {info}");
        let (_, text) = self.attempt(&["run", "--", "cmd", "/c", "exit"])?;
        ensure!(text.is_empty(), "once Vow is registered, vow run says: {text}");
        run(&mut self.command(&["unregister"]))?;
        ensure!(listed()? == before, "vow unregister leaves:\n{}", listed()?);
        Ok(())
    }

    fn runs(&self, triangle: &Path) -> Result<()> {
        let script = r#"if exist "%VK_DRIVER_FILES%" exit 42"#;
        fs::write(self.home.join("check.bat"), script)?;
        let ran = self
            .command(&["run", "--", "cmd", "/c", "check.bat"])
            .current_dir(self.home)
            .output()?;
        let warning = String::from_utf8_lossy(&ran.stderr);
        ensure!(
            ran.status.code() == Some(42) && warning.contains("elevated"),
            "vow run gives {ran:?}"
        );
        ensure!(
            self.attempt(&["run", "no-such-program"])?.0 == Some(127),
            "a missing program runs"
        );

        let manifest: Value = fs::read_to_string(self.home.join("vow_icd.json"))?.parse()?;
        let library = manifest["ICD"]["library_path"].as_str().unwrap_or_default();
        for host in ["dx12", "vulkan"] {
            let mut command = self.command(&["run", "--host", host, "--"]);
            let text = output(command.arg(triangle).arg(library).current_dir(self.home))?;
            // Windows writes blue first.
            let is_right =
                text.starts_with("Vow") && text.ends_with("corner ff0000, middle 33ccff");
            ensure!(is_right, "on {host} the C program prints:\n{text}");
        }
        Ok(())
    }
}
