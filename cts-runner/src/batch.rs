//! Runs a batch of cases to its end, starting deqp-vk again after each crash or time-out.
//!
//! deqp-runner starts and times each process. Its own loop over a batch is not used, because that
//! runs the whole batch twice whenever one case in it fails.

use std::collections::{BTreeSet, HashSet};
use std::ffi::CString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;
use std::{env, thread};

use anyhow::{Context, Result, bail};
use deqp_runner::deqp_command::DeqpCommand;
use deqp_runner::{Caselist, Expectation, RunnerStatus, TestCase, TestCommand, TestConfiguration};

use crate::interrupt::{self, Watched};
use crate::outcome::{Outcome, Status};
use crate::output_dir::OutputDir;
use crate::progress::Progress;
use crate::transcript::{CaseOutput, Transcript};
use crate::{qpa, relay};

/// What all the jobs of a run share.
pub struct Setup<'a> {
    pub deqp_vk: PathBuf,
    pub deqp_args: &'a [String],
    pub environment: Vec<(String, String)>,
    pub timeout: Duration,
    pub output: &'a OutputDir,
    /// The device's name, once deqp-vk has logged it.
    pub device: OnceLock<String>,
}

/// One of the parallel jobs, with files of its own.
pub struct Job<'a> {
    setup: &'a Setup<'a>,
    progress: &'a Mutex<Progress>,
    command: DeqpCommand,
    fifo: PathBuf,
    qpa: PathBuf,
    shader_cache: PathBuf,
}

impl<'a> Job<'a> {
    pub fn new(setup: &'a Setup<'a>, progress: &'a Mutex<Progress>, index: usize) -> Result<Self> {
        let scratch = setup.output.scratch(index)?;
        let (fifo, qpa) = (scratch.join("output"), scratch.join("log.qpa"));
        let shader_cache = setup.output.shader_cache(index)?;
        make_fifo(&fifo).with_context(|| format!("cannot create the FIFO {}", fifo.display()))?;

        let mut args = vec![
            "relay".to_owned(),
            fifo.display().to_string(),
            setup.deqp_vk.display().to_string(),
        ];
        args.push(format!("--deqp-log-filename={}", qpa.display()));
        args.extend_from_slice(setup.deqp_args);
        args.push(format!("--deqp-shadercache-filename={}", shader_cache.display()));
        args.push("--deqp-log-flush=enable".to_owned());
        let config = TestConfiguration {
            output_dir: scratch.clone(),
            shader_cache_dir: scratch,
            timeout: setup.timeout,
            env: setup.environment.iter().cloned().collect(),
            skips: Default::default(),
            flakes: Default::default(),
            single_thread: Default::default(),
            baseline: Default::default(),
            fraction: 1,
            fraction_start: 1,
            save_xfail_logs: false,
            max_fails: None,
            prefix: String::new(),
            includes: Vec::new(),
            expectation: Expectation {
                name: String::new(),
                baseline: None,
                flakes: Vec::new(),
                skips: Vec::new(),
            },
        };
        let command = DeqpCommand {
            deqp: env::current_exe()?,
            args,
            vk_device_ids: Vec::new(),
            config,
            qpa_to_xml: None,
        };
        Ok(Self { setup, progress, command, fifo, qpa, shader_cache })
    }

    /// Runs `cases`, handing over the results each time a process ends.
    pub fn run(
        &self,
        cases: &[String],
        mut record: impl FnMut(Vec<Outcome>) -> Result<()>,
    ) -> Result<()> {
        let mut remaining: BTreeSet<&str> = cases.iter().map(String::as_str).collect();
        while !remaining.is_empty() && !interrupt::is_stopped() {
            let mut transcript = self.run_process(&remaining)?;
            transcript.cases.retain(|output| remaining.remove(output.outcome.case.as_str()));
            if transcript.cases.is_empty() && !transcript.done && !interrupt::is_stopped() {
                bail!("deqp-vk stopped before its first case:\n{}", transcript.pending.join("\n"));
            }
            self.keep_logs(&transcript.cases)?;
            // After a lost device or a lack of resources deqp-vk gives up, yet says it is done.
            let gave_up =
                transcript.cases.last().is_some_and(|last| last.outcome.status.is_failure());
            record(transcript.cases.into_iter().map(|output| output.outcome).collect())?;
            if transcript.done && !gave_up {
                return record(remaining.into_iter().map(missing).collect());
            }
        }
        Ok(())
    }

    fn run_process(&self, cases: &BTreeSet<&str>) -> Result<Transcript> {
        let tests = cases.iter().map(|&case| TestCase::Named(case.to_owned())).collect();
        // With a writer of our own, opening does not block and the end comes only when we say.
        let keep_open = File::options().read(true).write(true).open(&self.fifo)?;
        let reader = File::open(&self.fifo)?;
        let (results, mut transcript) = thread::scope(|scope| {
            let transcript = scope.spawn(|| self.read_transcript(reader));
            let results = self.command.run(&Caselist { caselist_id: 0, run_id: 0, tests }, None);
            drop(keep_open);
            (results, transcript.join().expect("reading the transcript does not panic"))
        });
        if interrupt::is_stopped() {
            // The process may have been killed in the middle of writing an entry.
            let _ = fs::remove_file(&self.shader_cache);
            return Ok(transcript);
        }

        let died = transcript.pending.last().filter(|line| line.starts_with(relay::DIED)).cloned();
        let timed_out = results?.iter().any(|result| {
            result.status == RunnerStatus::Timeout
                && Some(result.test.as_str()) == transcript.running()
        });
        let ended = if timed_out {
            transcript.end(Status::Timeout, &format!("no result after {:?}", self.setup.timeout))
        } else {
            transcript
                .end(Status::Crash, died.as_deref().unwrap_or("deqp-vk exited during the case"))
        };
        if let Some(status) = ended {
            self.progress.lock().unwrap().add(status);
        } else if let (Some(died), Some(last)) = (died, transcript.cases.last_mut()) {
            // No case was running, as when the device is destroyed. The last one takes the blame.
            last.lines.append(&mut transcript.pending);
            if !last.outcome.status.is_failure() {
                last.outcome.status = Status::Crash;
                last.outcome.message = format!("after the case had ended, {died}");
            }
        }
        Ok(transcript)
    }

    fn read_transcript(&self, fifo: File) -> Transcript {
        let lines = BufReader::new(fifo).split(b'\n').map_while(Result::ok);
        let mut lines = lines.map(|line| String::from_utf8_lossy(&line).into_owned()).peekable();
        let pid = lines.peek().and_then(|line| line.parse().ok());
        let _deqp_vk = lines.next_if(|_| pid.is_some()).and(pid).map(Watched::new);
        let mut transcript = Transcript::default();
        for status in lines.filter_map(|line| transcript.push(&line)) {
            self.progress.lock().unwrap().add(status);
        }
        transcript
    }

    fn keep_logs(&self, outputs: &[CaseOutput]) -> Result<()> {
        let failed = || outputs.iter().filter(|output| output.outcome.status.is_failure());
        let wanted: HashSet<&str> = failed().map(|output| output.outcome.case.as_str()).collect();
        if outputs.is_empty() || (wanted.is_empty() && self.setup.device.get().is_some()) {
            return Ok(());
        }
        let log = qpa::split(&self.qpa, &wanted).context("cannot read deqp-vk's log")?;
        if let Some(device) = log.device {
            self.setup.device.get_or_init(|| device);
        }
        for CaseOutput { outcome, lines } in failed() {
            let qpa = log.cases.get(&outcome.case).map_or("", String::as_str);
            let (output, messages) =
                (lines.join("\n"), qpa::messages(qpa).collect::<Vec<_>>().join("\n"));
            let Outcome { case, status, message, .. } = outcome;
            let text = format!(
                "{case}\n{status}: {message}\n\n== Output\n{output}\n\n== Log\n{messages}\n"
            );
            fs::write(self.setup.output.log(case, "log"), text)?;
            fs::write(self.setup.output.log(case, "qpa"), qpa)?;
        }
        Ok(())
    }
}

fn missing(case: &str) -> Outcome {
    let message = "this deqp-vk has no such case (a group needs a final .*)".to_owned();
    Outcome {
        case: case.to_owned(),
        status: Status::Missing,
        seconds: 0.0,
        message,
        driver: String::new(),
    }
}

fn make_fifo(path: &Path) -> io::Result<()> {
    let name = CString::new(path.as_os_str().as_bytes())?;
    // SAFETY: `name` is a C string that outlives the call.
    let failed = !path.exists() && unsafe { libc::mkfifo(name.as_ptr(), 0o600) } != 0;
    if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
}
