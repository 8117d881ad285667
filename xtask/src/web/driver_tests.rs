//! Runs the tests of tests/driver on Chromium's WebGPU, and compiles their shaders for them.

use std::collections::HashMap;
use std::fs;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use vow_web_server::serve;

use super::build::{self, Modules};
use super::chromium::{Chromium, WITH_WEBGPU};
use crate::glsl::compile;
use crate::shell::root;

/// Tests are skipped without being listed, so these keep the check from dwindling unseen.
const MIN_PASSES: usize = 100;
const TOPICS: [&str; 6] = ["basics", "blits", "copies", "dynamic", "shaders", "synchronization"];

/// How Rust's library, and the harness, say that a page has no threads, processes, files or clock.
const NEEDS_A_SYSTEM: [&str; 3] = ["on this platform", "kind: Unsupported", "can't sleep"];

pub fn check(modules: &Modules, filter: &str) -> Result<()> {
    let site = build::folder().join("tests");
    modules.bind("vow_web_tests", &site)?;
    fs::copy(root().join("web/tests/runner.js"), site.join("runner.js"))?;
    fs::write(site.join("index.html"), "<!doctype html><link rel=icon href=data:,>")?;
    let mut page = Page {
        browser: Chromium::start(WITH_WEBGPU)?,
        address: serve(site, 0)?,
        shaders: HashMap::new(),
    };
    let names: Vec<String> = serde_json::from_value(page.load()?)?;

    let (mut passed, mut failed, mut skipped) = (Vec::new(), Vec::new(), 0);
    for name in names.iter().filter(|name| name.contains(filter)) {
        let start = Instant::now();
        let failure = page.run(name).with_context(|| format!("in {name}"))?;
        let seconds = start.elapsed().as_secs_f32();
        match &failure {
            None => {
                eprintln!("test {name} ... ok in {seconds:.1} s");
                passed.push(name);
                continue;
            }
            Some(text) if NEEDS_A_SYSTEM.iter().any(|sign| text.contains(sign)) => {
                eprintln!("test {name} ... skipped, as it needs an operating system");
                skipped += 1;
            }
            Some(text) => {
                eprintln!("test {name} ... FAILED\n{text}\n");
                failed.push(name);
            }
        }
        // A panic traps, and leaves the module in any state.
        page.load()?;
    }
    eprintln!(
        "In Chromium {} tests pass, {} fail, {skipped} are skipped",
        passed.len(),
        failed.len()
    );
    ensure!(failed.is_empty(), "these tests fail in Chromium: {failed:?}");
    ensure!(!passed.is_empty(), "no test ran");
    if filter.is_empty() {
        ensure!(passed.len() >= MIN_PASSES, "fewer than {MIN_PASSES} tests ran");
        for topic in TOPICS {
            ensure!(passed.iter().any(|name| name.starts_with(topic)), "no test of {topic} ran");
        }
    }
    Ok(())
}

struct Page {
    browser: Chromium,
    address: String,
    /// What the compilers gave, by request.
    shaders: HashMap<[String; 4], Value>,
}

impl Page {
    /// Starts afresh, and returns the tests' names.
    fn load(&mut self) -> Result<Value> {
        self.browser.open(&self.address)?;
        let names = self.call("load()");
        self.browser.take_complaints();
        names
    }

    fn call(&mut self, call: &str) -> Result<Value> {
        self.browser.evaluate(&format!("import('./runner.js').then(runner => runner.{call})"))
    }

    /// Returns why the test failed, if it did.
    fn run(&mut self, name: &str) -> Result<Option<String>> {
        let mut report = self.call(&format!("start({})", json!(name)))?;
        while let Some(request) = report.get("compile") {
            let request: [String; 4] = serde_json::from_value(request.clone())?;
            let code = match self.shaders.get(&request) {
                Some(code) => code.clone(),
                None => compile(&request)?,
            };
            report = self.call(&format!("resume({code})"))?;
            self.shaders.insert(request, code);
        }
        // Tests provoke the driver's own errors on purpose, but never the browser's.
        let complaints = self.browser.take_complaints();
        let is_clean = complaints.iter().all(|line| line.starts_with("vow:"));
        let failure = report["failure"].as_str().or((!is_clean).then_some("the browser complains"));
        Ok(failure.map(|failure| format!("{failure}\n{}", complaints.join("\n"))))
    }
}
