//! A headless Chromium that ends when this process does, in whatever way.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::Sender;
use std::{env, fs, thread};

use anyhow::{Context, Result, anyhow};
use serde_json::{Value, json};

use super::Ending;

#[path = "../../../../web/chromium.rs"]
mod chromium;

const VARIABLE: &str = "VOW_BROWSER";

const BROWSERS: [&str; 7] = [
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "microsoft-edge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
];

const FLAGS: &[&str] = &["--disable-background-timer-throttling", "--enable-unsafe-webgpu"];

/// A headless browser on Linux uses a GPU only with these, and hangs with them if there is none.
const LINUX_GPU: &[&str] =
    &["--enable-features=Vulkan", "--use-angle=vulkan", "--disable-vulkan-surface"];
const LINUX_SOFTWARE: &[&str] = &["--use-webgpu-adapter=swiftshader"];

/// The browser reads commands from descriptor 3, answers on 4, and ends when 3 is closed. The shell
/// outlives this process if that is killed. It passes on the end of the log, and removes the profile.
const WRAPPER: &str = r#"profile=$1; shift
"$@" 3<&0 4>&1 </dev/null >"$profile/log" 2>&1
trap '' PIPE; printf '\0'; tail -n 5 "$profile/log"; rm -rf "$profile""#;

pub struct Browser(Child);

impl Browser {
    /// `ended` hears of it if the browser or its tab ends.
    pub fn open(address: &str, ended: Sender<Ending>) -> Result<Self> {
        let command = find()?;
        let profile = tempfile::Builder::new().prefix("vow-").tempdir()?;
        let is_root = fs::metadata(profile.path())?.uid() == 0;
        let mut shell = Command::new("sh");
        shell
            .args(["-c", WRAPPER, "sh"])
            .arg(profile.path())
            .arg(&command[0])
            .args([chromium::HEADLESS, FLAGS, adapter_flags()].concat());
        // The sandbox refuses to start as root.
        shell.args(is_root.then_some("--no-sandbox")).args(&command[1..]);
        shell.arg(format!("--user-data-dir={}", profile.path().display())).process_group(0);
        shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut browser = Self(shell.spawn().context("cannot run sh")?);
        _ = profile.keep();

        let output = BufReader::new(browser.0.stdout.take().context("the browser has no output")?);
        thread::spawn(move || ended.send(Err(watch(output, &command[0]))));
        // Other users could read the address on a command line.
        let input = browser.0.stdin.as_mut().context("the browser has no input")?;
        for message in [
            json!({ "id": 1, "method": "Target.setDiscoverTargets", "params": { "discover": true } }),
            json!({ "id": 2, "method": "Target.createTarget", "params": { "url": address } }),
        ] {
            // If the browser has ended, `watch` says why.
            _ = write!(input, "{message}\0");
        }
        Ok(browser)
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // This closes its input first.
        _ = self.0.wait();
    }
}

fn adapter_flags() -> &'static [&'static str] {
    let can_open = |device: &&str| fs::File::options().read(true).write(true).open(device).is_ok();
    match ["/dev/dri/renderD128", "/dev/nvidiactl"].iter().any(can_open) {
        _ if !cfg!(target_os = "linux") => &[],
        true => LINUX_GPU,
        false => LINUX_SOFTWARE,
    }
}

/// Reads the browser's messages until it or its tab ends.
fn watch(output: impl BufRead, name: &str) -> anyhow::Error {
    let mut last = Vec::new();
    for message in output.split(0).map_while(Result::ok) {
        let event: Value = serde_json::from_slice(&message).unwrap_or_default();
        if event["method"] == "Target.targetCrashed" {
            return anyhow!("the browser's tab crashed, perhaps for want of memory");
        }
        last = if event.is_null() { message } else { Vec::new() };
    }
    anyhow!("{name} ended before the program did\n{}", String::from_utf8_lossy(&last).trim_end())
}

/// The browser's command: its program, and any flags of the user's.
fn find() -> Result<Vec<String>> {
    let exists = |name: &str| {
        let path = env::var_os("PATH").unwrap_or_default();
        let folders = env::split_paths(&path).chain(name.contains('/').then(PathBuf::new));
        folders.into_iter().any(|folder| folder.join(name).is_file())
    };
    match env::var(VARIABLE).ok().filter(|it| !it.is_empty()) {
        Some(path) if Path::new(&path).is_file() => Ok(vec![path]),
        Some(line) => shlex::split(&line)
            .filter(|words| words.first().is_some_and(|it| exists(it)))
            .with_context(|| format!("{VARIABLE} names no program: {line}")),
        None => BROWSERS.into_iter().find(|it| exists(it)).map(|it| vec![it.into()]).with_context(
            || {
                format!(
                    "no browser is on the PATH: install Chromium, Chrome or Edge, or set {VARIABLE}"
                )
            },
        ),
    }
}
