//! Runs one way of drawing a scene in Chromium, and reads the clocks of its threads.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::json;
use vow_web_server::serve_isolated;

use super::{Scene, site};
use crate::bench::median;
use crate::web::browser::Browser;
use crate::web::chromium::{Chromium, WITH_GPU, WITH_WEBGPU};

/// Before the timed ones, so that the page's code has been optimised.
const WARM_ROUNDS: u32 = 2;

#[derive(Clone, Copy)]
pub enum Way {
    ByHand,
    WithBundles,
    ThroughVow,
}

/// All but `result` are for one frame.
pub struct Sample {
    /// Processor time on the page's thread, and on the GPU process's main thread.
    pub seconds: [f64; 2],
    pub calls: f64,
    pub bytes_uploaded: f64,
    pub bytes_downloaded: f64,
    /// Round trips to the GPU process during which the page had nothing to do.
    pub waits: f64,
    /// The last picture, and the start of the storage buffer.
    pub result: Vec<u32>,
}

pub struct Meter {
    browser: Box<dyn Browser>,
    address: String,
}

impl Meter {
    pub fn start(site: PathBuf, takes_gpu: bool) -> Result<Self> {
        let mut browser = Chromium::start(if takes_gpu { WITH_GPU } else { WITH_WEBGPU })?;
        browser.add_script(&fs::read_to_string(site::sources().join("probe.js"))?)?;
        browser.call("Performance.enable", json!({ "timeDomain": "threadTicks" }))?;
        Ok(Self { browser, address: serve_isolated(site, 0)? })
    }

    pub fn description(&mut self) -> Result<String> {
        self.browser.open(&format!("{}by_hand.html?arg=patches", self.address))?;
        let version = self.browser.call("Browser.getVersion", json!({}))?["product"].take();
        let ask = "navigator.gpu.requestAdapter({ powerPreference: 'high-performance' })";
        let adapter = self.browser.evaluate(&format!(
            "{ask}.then(({{ info }}) => `${{info.vendor}} ${{info.architecture}}`)"
        ))?;
        Ok(format!("{} on {}", version.as_str().unwrap_or("?"), adapter.as_str().unwrap_or("?")))
    }

    pub fn measure(&mut self, scene: &Scene, way: Way, rounds: u32, frames: u32) -> Result<Sample> {
        let page = match way {
            Way::ByHand => "by_hand.html?",
            Way::WithBundles => "by_hand.html?bundles&",
            Way::ThroughVow if scene.has_threads() => "threads/index.html?",
            Way::ThroughVow => "alone/index.html?",
        };
        self.browser.open("about:blank")?;
        self.browser.open(&format!("{}{page}arg={}", self.address, scene.argument()))?;
        for _ in 0..WARM_ROUNDS {
            self.time(frames)?;
        }
        // A round of no frames shows what giving the order and reading the clocks cost.
        let pairs = (0..rounds).map(|_| Ok((self.time(0)?, self.time(frames)?)));
        let pairs = pairs.collect::<Result<Vec<_>>>()?;
        let seconds = [0, 1].map(|clock| {
            let each =
                pairs.iter().map(|(idle, busy)| (busy[clock] - idle[clock]) / f64::from(frames));
            median(each).unwrap_or(f64::NAN)
        });

        self.browser.evaluate("probe.startCounting()")?;
        self.time(frames)?;
        let counts = self.browser.evaluate("probe.counts")?;
        let [calls, bytes_uploaded, bytes_downloaded, waits] =
            ["calls", "uploaded", "downloaded", "waits"]
                .map(|name| counts[name].as_f64().unwrap_or(f64::NAN) / f64::from(frames));
        let result = serde_json::from_value(self.browser.evaluate("probe.result()")?)?;
        let complaints = self.browser.take_complaints();
        let errors =
            Vec::from_iter(complaints.into_iter().filter(|it| !it.starts_with("vow: warn")));
        ensure!(errors.is_empty(), "{} complains: {}", scene.name, errors.join("\n"));
        Ok(Sample { seconds, calls, bytes_uploaded, bytes_downloaded, waits, result })
    }

    fn time(&mut self, frames: u32) -> Result<[f64; 2]> {
        let before = self.clocks()?;
        self.browser.evaluate(&format!("probe.run({frames})"))?;
        let after = self.clocks()?;
        Ok([after[0] - before[0], after[1] - before[1]])
    }

    fn clocks(&mut self) -> Result<[f64; 2]> {
        let mut find = |method, list: &str, key: &str, wanted: &str, field: &str| {
            let answer = self.browser.call(method, json!({}))?;
            let found = answer[list].as_array().into_iter().flatten().find(|it| it[key] == wanted);
            found
                .and_then(|it| it[field].as_f64())
                .with_context(|| format!("{method} has no {wanted}"))
        };
        let page = find("Performance.getMetrics", "metrics", "name", "ThreadTime", "value")?;
        let id = find("SystemInfo.getProcessInfo", "processInfo", "type", "GPU", "id")?;
        // The first number is the nanoseconds that the thread has run.
        let statistics = fs::read_to_string(format!("/proc/{id}/task/{id}/schedstat"))?;
        let nanoseconds: f64 = statistics.split(' ').next().unwrap_or_default().parse()?;
        Ok([page, nanoseconds / 1e9])
    }
}
