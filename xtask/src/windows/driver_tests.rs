//! Runs the tests of tests/driver under Wine, each in a process, and compiles their shaders for them.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use super::{TestBuild, Wine};
use crate::glsl;
use crate::shell::output;
use crate::xvfb::Running;

/// The tests that Wine's Direct3D 12 cannot bear, each with its reason.
const ON_VULKAN: &str = include_str!("../../../tests/windows/on-vulkan.txt");

/// Tests are skipped without being listed, so these keep the check from dwindling unseen.
const MIN_PASSES: usize = 250;
const TOPICS: [&str; 9] = [
    "dynamic::alpha",
    "dynamic::lines",
    "dynamic::representative",
    "dynamic::fixed_function",
    "dynamic::depth",
    "sampling",
    "workgroups",
    "stages",
    "presentation::win32",
];

/// How the harness says that a test needs Linux's loader or drivers.
const NEEDS_LINUX: &str = "not supported on this platform";
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    PassedOnDirect3D,
    PassedOnVulkan,
    Skipped,
    Failed,
}

pub fn check(wine: &Wine, build: &TestBuild, filter: &str, shaders: &Path) -> Result<()> {
    let listing = output(wine.command(&build.driver_tests).args(["--list", "--format=terse"]))?;
    let names = Vec::from_iter(listing.lines().filter_map(|it| it.trim().strip_suffix(": test")));
    let listed = ON_VULKAN.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let on_vulkan = Vec::from_iter(listed);
    let unknown = Vec::from_iter(on_vulkan.iter().filter(|name| !names.contains(name)));
    ensure!(unknown.is_empty(), "on-vulkan.txt lists tests that do not exist: {unknown:?}");

    let runner = Runner { wine, tests: &build.driver_tests, shaders, compiler: serve_compiler()? };
    let waiting = Mutex::new(names.iter().copied().filter(|name| name.contains(filter)));
    let next = || waiting.lock().expect("taking a name does not panic").next();
    let work = || {
        let run = |name| Ok((name, runner.run(name, on_vulkan.contains(&name))?));
        std::iter::from_fn(next).map(run).collect::<Result<Vec<_>>>()
    };
    let outcomes = thread::scope(|scope| {
        let workers = thread::available_parallelism()?.get();
        let workers = Vec::from_iter((0..workers).map(|_| scope.spawn(work)));
        let joined = workers.into_iter().map(|it| it.join().expect("a worker does not panic"));
        joined.collect::<Result<Vec<_>>>()
    })?
    .concat();

    let with = |wanted| Vec::from_iter(outcomes.iter().filter(|it| it.1 == wanted).map(|it| it.0));
    let [passed, detoured, skipped, failed] =
        [Outcome::PassedOnDirect3D, Outcome::PassedOnVulkan, Outcome::Skipped, Outcome::Failed]
            .map(with);
    eprintln!(
        "Under Wine {} tests pass on Direct3D 12 and {} on Vulkan, {} fail, {} are skipped",
        passed.len(),
        detoured.len(),
        failed.len(),
        skipped.len()
    );
    ensure!(failed.is_empty(), "these tests fail under Wine: {failed:?}");
    ensure!(!passed.is_empty() || !detoured.is_empty(), "no test ran");
    if filter.is_empty() {
        ensure!(passed.len() >= MIN_PASSES, "fewer than {MIN_PASSES} tests ran on Direct3D 12");
        for topic in TOPICS {
            ensure!(passed.iter().any(|name| name.starts_with(topic)), "no test of {topic} ran");
        }
    }
    Ok(())
}

struct Runner<'a> {
    wine: &'a Wine,
    tests: &'a Path,
    shaders: &'a Path,
    compiler: SocketAddr,
}

impl Runner<'_> {
    fn run(&self, name: &str, on_vulkan: bool) -> Result<Outcome> {
        let start = Instant::now();
        let (mut has_succeeded, mut text) = self.attempt(name, on_vulkan)?;
        // Now and then Wine fails to start a process, and says nothing.
        if text.is_empty() {
            (has_succeeded, text) = self.attempt(name, on_vulkan)?;
        }
        let (outcome, verdict) = match has_succeeded && text.contains("ok. 1 passed") {
            true if on_vulkan => (Outcome::PassedOnVulkan, "ok on Vulkan".into()),
            true => (Outcome::PassedOnDirect3D, "ok".into()),
            false if text.contains(NEEDS_LINUX) || text.contains("; 1 ignored") => {
                (Outcome::Skipped, "skipped".into())
            }
            false => (Outcome::Failed, format!("FAILED\n{text}")),
        };
        eprintln!("test {name} ({:.1} s) ... {verdict}", start.elapsed().as_secs_f32());
        Ok(outcome)
    }

    /// Whether the process succeeded in time, and what it printed.
    fn attempt(&self, name: &str, on_vulkan: bool) -> Result<(bool, String)> {
        // A file, since Wine's own processes would keep a pipe open.
        let log = NamedTempFile::new()?;
        let file = File::options().append(true).open(log.path())?;
        let mut command = self.wine.command(self.tests);
        command.args([name, "--exact", "--nocapture"]).stdout(file.try_clone()?).stderr(file);
        command.env("VOW_TEST_COMPILER", self.compiler.to_string()).env("VOW_DUMP", self.shaders);
        command
            .env("RUST_BACKTRACE", "0")
            .env("VOW_HOST", if on_vulkan { "vulkan" } else { "dx12" });
        let (start, mut test) = (Instant::now(), Running(command.spawn()?));
        while test.0.try_wait()?.is_none() && start.elapsed() < PATIENCE {
            thread::sleep(Duration::from_millis(10));
        }
        let has_succeeded = test.0.try_wait()?.is_some_and(|status| status.success());
        Ok((has_succeeded, String::from_utf8_lossy(&fs::read(log.path())?).into_owned()))
    }
}

/// Answers each line of JSON that this machine sends with what the compiler makes of it.
fn serve_compiler() -> Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let address = listener.local_addr()?;
    let mut answers = HashMap::<String, String>::new();
    let mut answer = move |mut stream: TcpStream| -> Result<()> {
        let request = BufReader::new(&stream).lines().next().context("no request came")??;
        if !answers.contains_key(&request) {
            let code = glsl::compile(&serde_json::from_str(&request)?)?;
            answers.insert(request.clone(), code.to_string());
        }
        Ok(stream.write_all(answers[&request].as_bytes())?)
    };
    thread::spawn(move || {
        for error in listener.incoming().flatten().filter_map(|stream| answer(stream).err()) {
            eprintln!("cannot compile a test's shader: {error:#}");
        }
    });
    Ok(address)
}
