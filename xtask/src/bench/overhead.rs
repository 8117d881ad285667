//! Vow's own cost: its processor time over that of plain wgpu.
//!
//! The scenes are in `benches/overhead`.

use std::path::PathBuf;
use std::process::Command;
use std::{fmt, fs};

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::Driver;
use super::measure::median;
use crate::shell::{manifest, output, select_driver};

pub struct Scene {
    pub name: &'static str,
    /// Draws, dispatches, passes or submissions in a frame.
    pub size: u32,
    /// In both profiles.
    target: Option<f64>,
}

const fn scene(name: &'static str, size: u32, target: Option<f64>) -> Scene {
    Scene { name, size, target }
}

/// A `new-` scene is the `cost-` one with other draws in each frame, so that no bundle serves.
#[rustfmt::skip]
pub const SCENES: [Scene; 25] = [
    scene("cost-engine",     10_000, Some(1.2)),
    scene("cost-resubmit",   10_000, Some(0.6)),
    scene("cost-pushes",     10_000, Some(1.5)),
    scene("cost-materials",  10_000, Some(1.5)),
    scene("cost-pipelines",  10_000, Some(1.5)),
    scene("cost-dynamic",    10_000, Some(1.5)),
    scene("cost-bindless",   10_000, Some(1.5)),
    scene("cost-dispatches", 2_000,  Some(2.0)),
    scene("cost-submits",    200,    Some(1.5)),
    scene("new-engine",      10_000, Some(1.2)),
    scene("new-pushes",      10_000, Some(1.5)),
    scene("new-materials",   10_000, Some(1.5)),
    scene("new-pipelines",   10_000, Some(1.5)),
    scene("new-dynamic",     10_000, Some(1.5)),
    scene("cost-plain",      10_000, Some(2.0)),
    scene("cost-meshes",     10_000, Some(2.5)),
    scene("cost-offsets",    10_000, Some(2.5)),
    scene("cost-storing",    10_000, None),
    scene("cost-robust",     10_000, None),
    scene("cost-scissors",   10_000, None),
    scene("cost-indirect",   10_000, None),
    scene("cost-fresh-sets", 10_000, None),
    scene("cost-lines",      10_000, None),
    scene("cost-passes",     200,    None),
    scene("cost-resolves",   200,    None),
];

pub const FRAMES: u32 = 15;
pub const ROUNDS: u32 = 7;

impl Scene {
    pub fn target(&self, driver: Driver) -> Option<f64> {
        self.target.filter(|_| matches!(driver, Driver::Native | Driver::Webgpu))
    }
}

pub struct Sample {
    /// For one frame.
    pub seconds: f64,
    /// What that frame gave the host.
    pub host_work: HostWork,
}

/// Counts, each with its name.
pub struct HostWork(Vec<(u64, String)>);

impl HostWork {
    /// What a GPU would feel, so Vow may have no more of it than plain wgpu.
    const BOUNDED: [&str; 4] = ["passes", "waits", "KiB loaded", "KiB stored"];

    fn parse(text: &str) -> Result<Self> {
        let count = |line: &str| {
            let (count, name) = line.split_once(' ').context("a count has no name")?;
            Ok((count.parse()?, name.to_owned()))
        };
        text.lines().map(count).collect::<Result<_>>().map(Self)
    }

    /// Describes each bounded count that is above the `baseline`'s.
    pub fn excesses(&self, baseline: &Self) -> Vec<String> {
        let pairs = self.0.iter().zip(&baseline.0);
        pairs
            .filter(|((own, name), (most, _))| own > most && Self::BOUNDED.contains(&&**name))
            .map(|((own, name), (most, _))| format!("{own} {name}, where wgpu has {most}"))
            .collect()
    }
}

impl fmt::Display for HostWork {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let counts = self.0.iter().filter(|(count, _)| *count > 0);
        let counts = Vec::from_iter(counts.map(|(count, name)| format!("{count} {name}")));
        formatter.write_str(&counts.join(", "))
    }
}

/// The programs and the host of these scenes.
pub struct Meter {
    pub built: PathBuf,
    pub vow: PathBuf,
    /// The library of the driver beneath the pretending host.
    pub host: PathBuf,
    /// Otherwise the host poses as a GPU and drops its commands, which hides a CPU driver's work.
    pub executes: bool,
}

impl Meter {
    /// Runs a scene in one process. Plain wgpu stands in the place of [`Driver::Host`].
    pub fn measure(&self, scene: &Scene, driver: Driver, frames: u32) -> Result<Sample> {
        let folder = TempDir::new()?;
        let host = folder.path().join("host.json");
        let library = self.built.join("examples/libpretend_host.so");
        fs::write(&host, manifest(&library.to_string_lossy()))?;
        let program = if driver == Driver::Host { "examples/plain_wgpu" } else { "vow-bench" };
        let mut client = Command::new(self.built.join(program));
        client.arg(scene.name).args([scene.size, frames].map(|it| it.to_string()));
        select_driver(&mut client, &self.vow).env("VOW_TEST_ICD", &self.vow);
        client.env("NODEVICE_SELECT", "1").env("VOW_HOST", host);
        client.env("PRETEND_LIBRARY", library).env("PRETEND_DRIVER", &self.host);
        client.env("VOW_PROFILE", if driver == Driver::Webgpu { "webgpu" } else { "native" });
        if !self.executes {
            client.env("PRETEND_GPU", "1").env("PRETEND_IDLE", "1");
        }
        output(client.current_dir(folder.path()))?;
        let read = |name| fs::read_to_string(folder.path().join(name));
        let seconds = median(read("seconds")?.lines().filter_map(|line| line.parse().ok()));
        Ok(Sample {
            seconds: seconds.context("the client timed no frame")?,
            host_work: HostWork::parse(&read("host-work")?)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bounded_count_can_be_missed() {
        let baseline = HostWork::parse("5 copies\n1 waits\n64 KiB stored\n").unwrap();
        let own = HostWork::parse("9 copies\n2 waits\n64 KiB stored\n").unwrap();
        assert_eq!(own.excesses(&baseline), ["2 waits, where wgpu has 1"]);
        assert!(baseline.excesses(&own).is_empty());
    }
}
