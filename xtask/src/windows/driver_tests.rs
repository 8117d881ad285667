//! Runs the tests of tests/driver under Wine, each in a process, and compiles their shaders for them.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use super::{TestBuild, Wine};
use crate::glsl;
use crate::parallel::in_parallel;
use crate::test::{Expected, Outcome, Scope};
use crate::xvfb::Running;

const PATIENCE: Duration = Duration::from_secs(180);

/// For a test that is listed as hanging. One that works gives its result well within this.
const SHORT_PATIENCE: Duration = Duration::from_secs(20);

pub fn check(build: &TestBuild, wine: &Wine, scope: &Scope) -> Result<()> {
    let (known, expected) = (build.test_names(wine)?, Expected::read("wine")?);
    let runner = Runner { build, wine, compiler: serve_compiler()? };
    let chosen = scope.sample("wine", &known)?;
    let ran = in_parallel(&chosen, |&name| {
        let patience = if expected.of(name) == Outcome::Hangs { SHORT_PATIENCE } else { PATIENCE };
        let start = Instant::now();
        let (outcome, printed) = runner.run(name, "dx12", patience)?;
        expected.show(name, outcome, start.elapsed(), &printed);
        Ok((name, outcome))
    })?;
    let on_direct3d = expected.check(&known, &BTreeMap::from_iter(ran.clone()), scope);

    // This shows that the fault is Direct3D's, and not one of the build for Windows.
    let excused = Vec::from_iter(ran.into_iter().filter(|(_, it)| *it != Outcome::Passes));
    let (again, on_vulkan) =
        (|name| runner.run(name, "vulkan", PATIENCE), Expected::read("wine-vulkan")?);
    eprintln!("Those that did not pass run again on Wine's Vulkan");
    let ran = in_parallel(&excused, |&(name, _)| {
        let start = Instant::now();
        let (outcome, printed) = again(name)?;
        on_vulkan.show(name, outcome, start.elapsed(), &printed);
        Ok((name, outcome))
    })?;
    let on_vulkan = on_vulkan.check(&known, &BTreeMap::from_iter(ran), scope);
    on_direct3d.and(on_vulkan)
}

struct Runner<'a> {
    build: &'a TestBuild,
    wine: &'a Wine,
    compiler: SocketAddr,
}

impl Runner<'_> {
    /// What became of a test on a back end, and what it printed.
    fn run(&self, name: &str, host: &str, patience: Duration) -> Result<(Outcome, String)> {
        let mut ran = self.attempt(name, host, patience)?;
        // Now and then Wine fails to start a process, and says nothing.
        if ran.1.is_empty() {
            ran = self.attempt(name, host, patience)?;
        }
        ensure!(ran.1.contains("running 1 test"), "{name} did not start: {}", ran.1);
        Ok(ran)
    }

    fn attempt(&self, name: &str, host: &str, patience: Duration) -> Result<(Outcome, String)> {
        // A file, since Wine's own processes would keep a pipe open.
        let log = NamedTempFile::new()?;
        let file = File::options().append(true).open(log.path())?;
        let mut command = self.wine.command(&self.build.driver_tests);
        command.args([name, "--exact", "--nocapture"]).stdout(file.try_clone()?).stderr(file);
        command.env("VOW_TEST_COMPILER", self.compiler.to_string()).env("RUST_BACKTRACE", "0");
        command.env("VOW_HOST", host).env("VOW_DUMP", self.build.dump_of(name));
        let (start, mut test) = (Instant::now(), Running(command.spawn()?));
        while test.0.try_wait()?.is_none() && start.elapsed() < patience {
            thread::sleep(Duration::from_millis(10));
        }
        let printed = String::from_utf8_lossy(&fs::read(log.path())?).into_owned();
        let outcome = match test.0.try_wait()? {
            None => Outcome::Hangs,
            Some(status) if status.success() && printed.contains("ok. 1 passed") => Outcome::Passes,
            Some(_) => Outcome::Fails,
        };
        Ok((outcome, printed))
    }
}

/// Answers each line of JSON that this machine sends with what the compiler makes of it.
fn serve_compiler() -> Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let address = listener.local_addr()?;
    let answer = |mut stream: TcpStream| -> Result<()> {
        let request = BufReader::new(&stream).lines().next().context("no request came")??;
        let code = glsl::compile(&serde_json::from_str(&request)?)?;
        Ok(stream.write_all(code.to_string().as_bytes())?)
    };
    thread::spawn(move || {
        for error in listener.incoming().flatten().filter_map(|stream| answer(stream).err()) {
            eprintln!("cannot compile a test's shader: {error:#}");
        }
    });
    Ok(address)
}
