//! Drives one tab of a headless Chromium through the DevTools protocol, over a pipe.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use anyhow::{Context, Result, anyhow, bail};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::browser::{Browser, Console, TIMEOUT, decode_screenshot};
use crate::system;

#[path = "../../../web/chromium.rs"]
mod common;

/// Keeps Chromium off the network, and its pixels the same everywhere.
const REPEATABLE: &[&str] = &[
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--force-color-profile=srgb",
    "--window-size=1280,1024",
];

/// WebGPU on Chromium's own SwiftShader, so that no GPU is needed.
pub const WITH_WEBGPU: &[&str] = &[
    "--enable-unsafe-webgpu",
    "--use-webgpu-adapter=swiftshader",
    "--enable-features=Vulkan",
    "--use-vulkan=swiftshader",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
];

/// WebGPU on the system's GPU, which a Chromium without a window would leave alone.
pub const WITH_GPU: &[&str] = &[
    "--enable-unsafe-webgpu",
    "--enable-features=Vulkan",
    "--use-angle=vulkan",
    "--disable-vulkan-surface",
    "--ignore-gpu-blocklist",
];

pub const WITHOUT_WEBGPU: &[&str] = &["--disable-gpu", "--disable-features=WebGPUService"];

pub struct Chromium {
    process: Child,
    input: ChildStdin,
    messages: Receiver<Value>,
    profile: TempDir,
    session: Option<Value>,
    calls: u64,
    console: Console,
}

impl Chromium {
    pub fn start(flags: &[&str]) -> Result<Box<dyn Browser>> {
        let profile = TempDir::new()?;
        let mut process = Command::new("sh")
            .args(["-c", r#"exec chromium "$@" 3<&0 4>&1 </dev/null >&2"#, "sh"])
            .args([common::HEADLESS, REPEATABLE, flags].concat())
            // The sandbox refuses to start as root.
            .args(system::is_root().then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .env_remove("VK_DRIVER_FILES")
            .env_remove("VK_ICD_FILENAMES")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(profile.path().join("stderr"))?)
            .spawn()?;
        let input = process.stdin.take().context("Chromium has no input")?;
        let output = BufReader::new(process.stdout.take().context("Chromium has no output")?);
        let (sender, messages) = mpsc::channel();
        thread::spawn(move || {
            let mut messages = output.split(0).map_while(|m| serde_json::from_slice(&m.ok()?).ok());
            messages.try_for_each(|message| sender.send(message))
        });
        let console = Console::default();
        let mut this = Self { process, input, messages, profile, session: None, calls: 0, console };
        let tab = this.call("Target.createTarget", json!({ "url": "about:blank" }))?;
        let attach = json!({ "targetId": tab["targetId"], "flatten": true });
        this.session = Some(this.call("Target.attachToTarget", attach)?["sessionId"].take());
        for domain in ["Page", "Runtime", "Log", "Inspector"] {
            this.call(&format!("{domain}.enable"), json!({}))?;
        }
        Ok(Box::new(this))
    }

    fn send(&mut self, method: &str, parameters: Value) -> Result<u64> {
        self.calls += 1;
        let mut message = json!({ "id": self.calls, "method": method, "params": parameters });
        // No tab answers for the browser's processes.
        if let Some(session) = self.session.as_ref().filter(|_| !method.starts_with("SystemInfo."))
        {
            message["sessionId"] = session.clone();
        }
        self.input
            .write_all(format!("{message}\0").as_bytes())
            .map_err(|error| self.dead(error))?;
        Ok(self.calls)
    }

    fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Result<Value> {
        loop {
            let message = self.messages.recv_timeout(TIMEOUT).map_err(|error| self.dead(error))?;
            if is_wanted(&message) {
                return Ok(message);
            }
            if message["method"] == "Inspector.targetCrashed" {
                return Err(self.dead("the tab crashed"));
            }
            note(&mut self.console, &message);
        }
    }

    fn dead(&self, error: impl std::fmt::Display) -> anyhow::Error {
        let printed = fs::read_to_string(self.profile.path().join("stderr")).unwrap_or_default();
        anyhow!(
            "Chromium does not answer: {error}\n{printed}{}",
            self.console.complaints.join("\n")
        )
    }
}

impl Browser for Chromium {
    fn open(&mut self, url: &str) -> Result<()> {
        self.send("Page.navigate", json!({ "url": url }))?;
        self.receive(|message| message["method"] == "Page.loadEventFired").map(drop)
    }

    fn evaluate(&mut self, expression: &str) -> Result<Value> {
        let parameters =
            json!({ "expression": expression, "awaitPromise": true, "returnByValue": true });
        let mut answer = self.call("Runtime.evaluate", parameters)?;
        if let Some(details) = answer.get("exceptionDetails") {
            bail!("the page threw {}", exception(details));
        }
        Ok(answer["result"]["value"].take())
    }

    fn screenshot(&mut self) -> Result<Vec<u8>> {
        decode_screenshot(&self.call("Page.captureScreenshot", json!({ "format": "png" }))?)
    }

    fn resize(&mut self, width: u32, height: u32, scale: u32) -> Result<()> {
        let metrics = json!({ "width": width, "height": height, "deviceScaleFactor": scale, "mobile": false });
        self.call("Emulation.setDeviceMetricsOverride", metrics).map(drop)
    }

    fn click(&mut self, x: u32, y: u32, button: &str) -> Result<()> {
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": x, "y": y, "button": button, "clickCount": 1 });
            self.call("Input.dispatchMouseEvent", event)?;
        }
        Ok(())
    }

    fn type_key(&mut self, code: &str, key: &str, modifiers: u32) -> Result<()> {
        for kind in ["keyDown", "keyUp"] {
            let event = json!({ "type": kind, "code": code, "key": key, "modifiers": modifiers });
            self.call("Input.dispatchKeyEvent", event)?;
        }
        Ok(())
    }

    fn add_script(&mut self, source: &str) -> Result<Value> {
        self.call("Page.addScriptToEvaluateOnNewDocument", json!({ "source": source }))
    }

    fn remove_script(&mut self, script: Value) -> Result<()> {
        self.call("Page.removeScriptToEvaluateOnNewDocument", script).map(drop)
    }

    fn call(&mut self, method: &str, parameters: Value) -> Result<Value> {
        let id = self.send(method, parameters)?;
        let mut answer = self.receive(|message| message["id"] == id)?;
        if let Some(error) = answer.get("error") {
            bail!("{method} failed: {error}");
        }
        Ok(answer["result"].take())
    }

    fn console(&mut self) -> &mut Console {
        &mut self.console
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        // Closing in order also ends its helper processes before their folder is removed.
        self.session = None;
        if self.call("Browser.close", json!({})).is_err() {
            let _ = self.process.kill();
        }
        let _ = self.process.wait();
    }
}

fn note(console: &mut Console, message: &Value) {
    let details = &message["params"];
    let (level, text) = match message["method"].as_str() {
        Some("Runtime.exceptionThrown") => {
            return console.note_uncaught(&exception(&details["exceptionDetails"]));
        }
        Some("Runtime.consoleAPICalled") => (&details["type"], &details["args"][0]["value"]),
        Some("Log.entryAdded") => (&details["entry"]["level"], &details["entry"]["text"]),
        _ => return,
    };
    match level.as_str() {
        Some("error" | "warning") => console.complaints.push(text.as_str().unwrap_or("?").into()),
        Some("log") => console.printed.extend(text.as_str().map(String::from)),
        _ => {}
    }
}

fn exception(details: &Value) -> String {
    let description = details["exception"]["description"].as_str();
    description.map_or_else(|| details.to_string(), str::to_owned)
}
