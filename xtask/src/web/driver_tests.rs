//! Runs the tests of tests/driver on a browser's WebGPU, and compiles their shaders for them.

use std::collections::BTreeMap;
use std::fs;
use std::time::Instant;

use anyhow::Result;
use serde_json::{Value, json};
use vow_web_server::serve;

use super::browser::{Brand, Browser};
use super::build::{self, Modules};
use crate::glsl::compile;
use crate::shell::root;
use crate::test::{Expected, Outcome, Scope};

pub fn check(modules: &Modules, brand: Brand, scope: &Scope) -> Result<()> {
    let site = build::folder().join("tests");
    modules.bind("vow_web_tests", &site)?;
    fs::copy(root().join("web/tests/runner.js"), site.join("runner.js"))?;
    fs::write(site.join("index.html"), "<!doctype html><link rel=icon href=data:,>")?;
    let mut page = Page { browser: brand.start()?, address: serve(site, 0)? };
    let known: Vec<String> = serde_json::from_value(page.load()?)?;
    let expected = Expected::read(brand.name())?;

    let mut ran = BTreeMap::new();
    for name in scope.sample("chromium", &known)? {
        let start = Instant::now();
        let failure = match page.run(name) {
            Ok(failure) => failure,
            Err(error) => {
                page.browser = brand.start()?;
                Some(format!("{error:#}"))
            }
        };
        let outcome = if failure.is_some() { Outcome::Fails } else { Outcome::Passes };
        expected.show(name, outcome, start.elapsed(), failure.as_deref().unwrap_or_default());
        if failure.is_some() {
            // A panic traps, and leaves the module in any state.
            page.load()?;
        }
        ran.insert(name, outcome);
    }
    expected.check(&known, &ran, scope)
}

struct Page {
    browser: Box<dyn Browser>,
    address: String,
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
            let code = compile(&serde_json::from_value(request.clone())?)?;
            report = self.call(&format!("resume({code})"))?;
        }
        // Tests provoke the driver's own errors on purpose, but never the browser's.
        let complaints = self.browser.take_complaints();
        let is_clean = complaints.iter().all(|line| line.starts_with("vow:"));
        let failure = report["failure"].as_str().or((!is_clean).then_some("the browser complains"));
        Ok(failure.map(|failure| format!("{failure}\n{}", complaints.join("\n"))))
    }
}
