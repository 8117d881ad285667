//! The process between deqp-runner and deqp-vk.
//!
//! deqp-runner keeps standard output and error apart and reports a batch only when it has ended.
//! So it is given this hidden subcommand to run in deqp-vk's place. The relay merges the two
//! streams, which ties each driver message to its case, and copies them to a FIFO that
//! [`crate::batch`] reads as they come. deqp-runner sees only where cases begin and end.
//!
//! The FIFO's first line is deqp-vk's process id, if it started.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Args;

use crate::interrupt::die_with_parent;
use crate::transcript::Line;

/// Starts the line that tells of deqp-vk's abnormal end.
pub const DIED: &str = "deqp-vk died: ";

/// deqp-vk builds its groups between cases, which must not count against the time-out of a case.
/// Announcing a placeholder case restarts deqp-runner's timer.
const PLACEHOLDER: &str = "Test case 'between cases'..";
const PLACEHOLDER_PERIOD: Duration = Duration::from_millis(250);
const MAX_TIME_BETWEEN_CASES: Duration = Duration::from_secs(600);

/// The FIFO, deqp-vk, and its arguments followed by those that deqp-runner appends.
#[derive(Args)]
pub struct RelayArgs {
    fifo: PathBuf,
    deqp_vk: PathBuf,
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    args: Vec<String>,
}

/// Runs deqp-vk to its end.
pub fn relay(args: &RelayArgs) -> Result<ExitCode> {
    die_with_parent()?;
    // Outside the terminal's group, Ctrl-C, which the runner handles, cannot look like a crash.
    // SAFETY: the call takes no pointers.
    unsafe { libc::setpgid(0, 0) };
    let mut fifo = File::options().write(true).open(&args.fifo)?;
    copy_output(args, &mut fifo).or_else(|error| writeln!(fifo, "{error:#}"))?;
    Ok(ExitCode::SUCCESS)
}

fn copy_output(args: &RelayArgs, fifo: &mut File) -> Result<()> {
    let (reader, writer) = io::pipe()?;
    let mut command = Command::new(&args.deqp_vk);
    // deqp-vk finds its data files through the working directory.
    command
        .current_dir(args.deqp_vk.parent().unwrap_or(&args.deqp_vk))
        .args(first_of_each(&args.args));
    command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
    // SAFETY: the hook makes one async-signal-safe system call.
    unsafe { command.pre_exec(die_with_parent) };
    let mut child =
        command.spawn().with_context(|| format!("cannot start {}", args.deqp_vk.display()))?;
    drop(command);
    writeln!(fifo, "{}", child.id())?;

    let (sender, lines) = mpsc::sync_channel(64);
    thread::spawn(move || {
        BufReader::new(reader)
            .split(b'\n')
            .map_while(Result::ok)
            .try_for_each(|line| sender.send(line))
    });

    let mut runner = io::stdout().lock();
    let mut idle_since = Some(Instant::now());
    loop {
        let next = match idle_since {
            Some(since) if since.elapsed() < MAX_TIME_BETWEEN_CASES => {
                writeln!(runner, "{PLACEHOLDER}")?;
                lines.recv_timeout(PLACEHOLDER_PERIOD)
            }
            _ => lines.recv().map_err(RecvTimeoutError::from),
        };
        let line = match next {
            Ok(line) => String::from_utf8_lossy(&line).into_owned(),
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => break,
        };
        fifo.write_all(format!("{line}\n").as_bytes())?;
        match Line::parse(&line) {
            Line::Begin(_) => {
                idle_since = None;
                writeln!(runner, "{line}")?;
            }
            Line::End { code, .. } => {
                idle_since = Some(Instant::now());
                writeln!(runner, "  {code} ()")?;
            }
            Line::Done | Line::Other => {}
        }
    }

    let status = child.wait()?;
    // deqp-vk exits with 1 when a case failed.
    if !matches!(status.code(), Some(0 | 1)) {
        writeln!(fifo, "{DIED}{status}")?;
    }
    Ok(())
}

/// Drops repeated options, which deqp-vk refuses, so that ours override deqp-runner's.
fn first_of_each(args: &[String]) -> impl Iterator<Item = &String> {
    let name = |index: usize| args[index].split_once('=').map(|(name, _)| name);
    (0..args.len())
        .filter(move |&i| name(i).is_none() || (0..i).all(|earlier| name(earlier) != name(i)))
        .map(|i| &args[i])
}
