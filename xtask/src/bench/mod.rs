//! `cargo xtask bench`: one Vulkan client on Vow, on Vow's host and on SwiftShader, and against
//! plain wgpu; and another in a browser, against WebGPU written by hand.
//!
//! Each round runs a scene once on every driver, in a new process, so that a slow spell of the
//! machine falls on all of them. A figure is the median of the rounds' median frames.

mod agreement;
mod measure;
mod overhead;
mod pages;
mod plan;
mod shaders;

use std::num::NonZeroU32;
use std::path::{self, PathBuf};

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::shell::{self, Build, cargo, write_manifest};
use crate::system;
pub use measure::median;
use measure::{Bench, Sample, Workload};
use plan::{CHECKS, Check, SCENES, Scene};

/// A driver to measure.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Driver {
    /// The host itself, which the others are compared with
    Host,
    /// Vow's native profile
    Native,
    /// Vow's webgpu profile
    Webgpu,
    Swiftshader,
}

#[derive(clap::Args)]
pub struct Options {
    /// Run only these scenes and checks
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = plan::names())]
    scene: Vec<String>,
    /// Compare only these drivers with the host
    #[arg(long, value_delimiter = ',', default_value = "native,webgpu,swiftshader")]
    driver: Vec<Driver>,
    /// The host driver's manifest [default: lavapipe's]
    #[arg(long, value_name = "MANIFEST")]
    host: Option<PathBuf>,
    /// Let the host execute the cost scenes too, and give the browser the system's GPU
    #[arg(long)]
    execute: bool,
    /// Leave out the scenes that run in a browser
    #[arg(long)]
    no_browser: bool,
    /// Take the web kit from this installation, instead of building it
    #[arg(long, value_name = "DIR")]
    web_prefix: Option<PathBuf>,
    /// Processes for each scene and driver [default: 9, or fewer of the long ones]
    #[arg(long)]
    rounds: Option<NonZeroU32>,
    /// Timed frames in each process, instead of the scene's own number
    #[arg(long)]
    frames: Option<NonZeroU32>,
    #[command(flatten)]
    build: Build,
}

pub fn bench(options: &Options) -> Result<()> {
    system::require(&[system::TO_RUN, system::TO_MEASURE])?;
    let built = options.build.folder(&[&["vow-icd"], &["vow-bench"]])?;
    if options.build.built.is_none() {
        let examples = ["--example", "plain_wgpu", "--example", "pretend_host"];
        shell::run(cargo(&["build", "--release", "--locked"]).args(examples))?;
    }
    let others = options.driver.iter().copied().filter(|&driver| driver != Driver::Host);
    let drivers: Vec<Driver> = [Driver::Host].into_iter().chain(others).collect();
    let uses_vow = drivers.iter().any(|driver| matches!(driver, Driver::Native | Driver::Webgpu));
    let vow = if uses_vow { write_manifest(&built)? } else { PathBuf::new() };
    let host =
        options.host.as_ref().map_or_else(system::lavapipe, |host| Ok(path::absolute(host)?))?;
    println!("Host: {}\nProcessor: {}", host.display(), measure::processor());
    let meter = overhead::Meter {
        built: built.clone(),
        vow: vow.clone(),
        host: shell::library_of(&host)?,
        executes: options.execute,
    };
    let mut run = Run {
        bench: Bench::new(built.join("vow-bench"), vow, host)?,
        options,
        drivers,
        missed: 0,
        faults: Vec::new(),
    };

    let is_wanted =
        |name: &str| options.scene.is_empty() || options.scene.iter().any(|scene| scene == name);
    let pages =
        crate::web::bench::SCENES.iter().filter(|it| !options.no_browser && is_wanted(it.name));
    let pages = Vec::from_iter(pages);
    if !pages.is_empty() {
        run.pages(&pages)?;
    }
    let shaders = Vec::from_iter(shaders::SHADERS.iter().filter(|it| uses_vow && is_wanted(it.0)));
    if !shaders.is_empty() {
        println!(
            "\n{:21} {:8} {:>12} {:>6} {:>13}",
            "Shader", "Driver", "Instructions", "Ratio", "Target"
        );
    }
    shaders.into_iter().try_for_each(|&(file, target)| run.shader(file, target, &meter))?;
    let costs = Vec::from_iter(overhead::SCENES.iter().filter(|it| uses_vow && is_wanted(it.name)));
    if !costs.is_empty() {
        println!(
            "\n{:16} {:8} {:>8} {:>6} {:>13}  The host is given",
            "Scene", "Client", "ns each", "Ratio", "Target"
        );
    }
    costs.into_iter().try_for_each(|scene| run.cost(scene, &meter))?;
    let scenes: Vec<_> = SCENES.iter().filter(|scene| is_wanted(scene.name)).collect();
    if !scenes.is_empty() {
        println!(
            "\n{:12} {:12} {:>9} {:>6} {:>13} {:>9}  Output",
            "Scene", "Driver", "ms", "Ratio", "Target", "Peak MiB"
        );
    }
    scenes.into_iter().for_each(|scene| run.scene(scene));
    let checks: Vec<_> = CHECKS.iter().filter(|check| is_wanted(check.name)).collect();
    if !checks.is_empty() {
        println!("\n{:17} {:12} {:>9} {:>13}  Measure", "Check", "Driver", "Value", "Limit");
    }
    checks.into_iter().for_each(|check| run.check(check));

    println!("\nTargets missed: {}", run.missed);
    ensure!(
        run.faults.is_empty(),
        "a count was missed, or a figure cannot be trusted:\n{}",
        run.faults.join("\n")
    );
    Ok(())
}

struct Run<'a> {
    bench: Bench,
    options: &'a Options,
    /// The host comes first.
    drivers: Vec<Driver>,
    missed: usize,
    faults: Vec<String>,
}

impl Run<'_> {
    fn shader(&mut self, file: &str, target: f64, meter: &overhead::Meter) -> Result<()> {
        let original = shaders::instructions(meter, file, Driver::Host)?;
        for driver in self.drivers.clone() {
            if !matches!(driver, Driver::Native | Driver::Webgpu) {
                continue;
            }
            let count = shaders::instructions(meter, file, driver)?;
            let ratio = f64::from(count) / f64::from(original);
            let target = (driver == Driver::Native).then_some(target);
            let verdict = self.judge(ratio, target);
            println!("{file:21} {:8} {count:12} {ratio:6.2} {verdict:>13}", name(driver));
            if target.is_some_and(|target| ratio > target) {
                self.faults.push(format!("{file}: {count} instructions, against {original}"));
            }
        }
        Ok(())
    }

    fn cost(&mut self, scene: &overhead::Scene, meter: &overhead::Meter) -> Result<()> {
        let drivers =
            Vec::from_iter(self.drivers.iter().copied().filter(|&it| it != Driver::Swiftshader));
        let frames = self.options.frames.map_or(overhead::FRAMES, u32::from);
        let measure = |&driver| meter.measure(scene, driver, frames);
        let rounds = (0..self.options.rounds.map_or(overhead::ROUNDS, u32::from))
            .map(|_| drivers.iter().map(measure).collect::<Result<Vec<_>>>())
            .collect::<Result<Vec<_>>>()?;
        // A round is over in a moment, so a busy machine slows all of it. The best round counts.
        let seconds =
            |index: usize| rounds.iter().map(|it| it[index].seconds).fold(f64::NAN, f64::min);
        for (index, &driver) in drivers.iter().enumerate() {
            let client = if driver == Driver::Host { "wgpu".into() } else { name(driver) };
            let (each, ratio) =
                (seconds(index) * 1e9 / f64::from(scene.size), seconds(index) / seconds(0));
            let (target, work) =
                (self.judge(ratio, scene.target(driver)), &rounds[0][index].host_work);
            println!("{:16} {client:8} {each:8.0} {ratio:6.2} {target:>13}  {work}", scene.name);
            let excesses = work.excesses(&rounds[0][0].host_work).into_iter();
            self.faults.extend(excesses.map(|it| format!("{} on {client}: {it}", scene.name)));
        }
        Ok(())
    }

    fn scene(&mut self, scene: &Scene) {
        let frames = self.options.frames.map_or(scene.frames, u32::from);
        let workloads: Vec<_> = self
            .drivers
            .iter()
            .map(|&driver| Workload { driver, scene: scene.name, size: scene.size, frames })
            .collect();
        let samples = self.interleave(scene.name, &workloads);
        for (workload, sample) in workloads.iter().zip(&samples) {
            let label = format!("{:12} {:12}", scene.name, name(workload.driver));
            let Some(sample) = sample else {
                println!("{label} {:>9}", "not run");
                continue;
            };
            let ratio = samples[0].as_ref().map_or(f64::NAN, |host| sample.seconds / host.seconds);
            let target = self.judge(ratio, scene.target(workload.driver));
            let output = match &samples[0] {
                Some(host) if workload.driver != Driver::Host => {
                    self.compare(scene, workload.driver, host, sample)
                }
                _ => String::new(),
            };
            println!(
                "{label} {:9.3} {ratio:6.2} {target:>13} {:9.0}  {output}",
                sample.seconds * 1e3,
                sample.peak_mib
            );
        }
    }

    fn compare(&mut self, scene: &Scene, driver: Driver, host: &Sample, sample: &Sample) -> String {
        let verdict = scene.output.compare(&host.output, &sample.output);
        if let (Err(difference), false) = (&verdict, driver == Driver::Swiftshader) {
            self.faults.push(format!("{} on {}: {difference}", scene.name, name(driver)));
        }
        verdict.unwrap_or_else(|difference| difference)
    }

    fn check(&mut self, check: &Check) {
        for driver in self.drivers.clone().into_iter().filter(|&driver| check.applies_to(driver)) {
            let workloads = check.workloads(driver, self.options.frames.map(u32::from));
            let label = format!("{:17} {:12}", check.name, name(driver));
            match self.interleave(check.name, &workloads).as_slice() {
                [Some(base), Some(other)] => {
                    let value = (check.value)(base, other);
                    let limit = self.judge(value, (driver != Driver::Host).then_some(check.limit));
                    println!("{label} {value:9.2} {limit:>13}  {}", check.measure);
                }
                _ => println!("{label} {:>9}", "not run"),
            }
        }
    }

    /// One sample for each workload, or `None` if it cannot run.
    fn interleave(&mut self, row: &str, workloads: &[Workload]) -> Vec<Option<Sample>> {
        let mut rounds: Vec<Option<Vec<Sample>>> =
            workloads.iter().map(|_| Some(Vec::new())).collect();
        for _ in 0..self.options.rounds.map_or(plan::rounds(row), u32::from) {
            for (workload, samples) in
                workloads.iter().zip(&mut rounds).filter(|(_, samples)| samples.is_some())
            {
                match self.bench.measure(workload) {
                    Ok(Some(sample)) => samples.get_or_insert_default().push(sample),
                    Ok(None) if workload.driver == Driver::Swiftshader => *samples = None,
                    failed => {
                        let cause =
                            failed.err().map_or("the driver lacks a feature".to_owned(), |error| {
                                format!("{error:#}")
                            });
                        self.faults.push(format!(
                            "{} on {}: {cause}",
                            workload.scene,
                            name(workload.driver)
                        ));
                        *samples = None;
                    }
                }
            }
        }
        let combine = |mut samples: Vec<Sample>| {
            let seconds = median(samples.iter().map(|sample| sample.seconds))?;
            let peak_mib = median(samples.iter().map(|sample| sample.peak_mib))?;
            Some(Sample { seconds, peak_mib, ..samples.pop()? })
        };
        rounds.into_iter().map(|samples| combine(samples?)).collect()
    }

    fn judge(&mut self, value: f64, limit: Option<f64>) -> String {
        let Some(limit) = limit else { return String::new() };
        let holds = value <= limit;
        self.missed += usize::from(!holds);
        format!("{limit:.2} {:6}", if holds { "met" } else { "MISSED" })
    }
}

fn name(driver: Driver) -> String {
    format!("{driver:?}").to_lowercase()
}
