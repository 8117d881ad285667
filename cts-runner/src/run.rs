//! `vow-cts run`: selects, runs, judges and reports.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::{Mutex, OnceLock};
use std::thread;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::args::RunArgs;
use crate::baseline::{Baseline, Verdict};
use crate::batch::{Job, Setup};
use crate::driver::{self, Driver};
use crate::not_offered::NotOffered;
use crate::outcome::{Outcome, Status};
use crate::output_dir::{OutputDir, RESULTS};
use crate::progress::Progress;
use crate::report::Report;
use crate::xvfb::Xvfb;
use crate::{interrupt, select};

/// More new failures than this are not flakiness, and running them again would only cost time.
const MAX_RETRIES: usize = 50;

pub fn run(args: &RunArgs) -> Result<ExitCode> {
    let start = Instant::now();
    let deqp_vk = select::deqp_vk(&args.select)?;
    // A baseline that cannot be read should stop the run before it has taken an hour.
    if let Some(path) = args.baseline.as_ref().filter(|path| path.exists() || !args.update_baseline)
    {
        Baseline::read(path)?;
    }
    let selection = select::select(&args.select)?;
    let driver = Driver::find(args)?;
    let xvfb = Xvfb::start_for(&selection.cases)?;
    // This clears the previous run, so it comes after all that a mistake in the arguments can fail.
    let output = OutputDir::open(&args.output)?;
    let driver_environment = driver::environment(driver, args, &output.path)?;
    let mut environment = driver_environment.clone();
    environment.extend(xvfb.iter().map(|xvfb| ("DISPLAY".to_owned(), xvfb.display.clone())));
    let setup = Setup {
        deqp_vk,
        deqp_args: &args.deqp_args,
        environment,
        timeout: args.timeout,
        output: &output,
        device: OnceLock::new(),
    };
    interrupt::install()?;

    // Written as results come, so that even a run that is killed leaves them.
    let mut journal = csv::Writer::from_writer(File::create(output.path.join(RESULTS))?);
    let mut outcomes = Vec::new();
    let finished = run_cases(args, &setup, &selection.cases, |batch| {
        batch.iter().try_for_each(|outcome| journal.serialize(outcome))?;
        outcomes.extend(batch);
        Ok(journal.flush()?)
    });
    if outcomes.is_empty() && finished.is_err() {
        return finished.map(|()| ExitCode::FAILURE);
    }
    outcomes.sort_by(|a, b| a.case.cmp(&b.case));

    let device = setup.device.get().map_or("an unknown device", String::as_str);
    let baseline_path = args
        .baseline
        .clone()
        .or_else(|| driver::default_baseline(device, args, &driver_environment));
    let existing = baseline_path.as_deref().filter(|path| path.exists());
    let not_offered = NotOffered {
        webgpu_profile: args.profile == "webgpu",
        webgpu_limits: args.limits == "webgpu",
    };
    let baseline = existing.map(Baseline::read).transpose()?.map(|it| it.lacking(not_offered));
    let finished = finished.and_then(|()| match &baseline {
        Some(baseline) if !args.no_retry => find_flakes(args, &setup, baseline, &mut outcomes),
        _ => Ok(()),
    });

    let report = Report {
        device,
        outcomes: &outcomes,
        selected: selection.cases.len(),
        elapsed: start.elapsed(),
        baseline: baseline.as_ref(),
        baseline_path: existing,
        setup: &setup,
        environment: &driver_environment,
    };
    let summary = report.write()?;
    let regressed = |outcome: &Outcome| match args.update_baseline {
        true => outcome.status == Status::Missing,
        false => report.verdict(outcome) == Verdict::Regression,
    };
    let regressed = outcomes.iter().any(regressed);
    // The files hold everything, so a reader that has gone away changes nothing.
    let _ = io::stdout().write_all(summary.as_bytes());
    finished?;

    if args.update_baseline {
        let path = baseline_path
            .with_context(|| format!("{device} has no baseline of its own: pass --baseline"))?;
        let mut baseline = baseline.unwrap_or_default().lacking(not_offered);
        baseline.update(&outcomes, &selection);
        fs::write(&path, baseline.to_string())
            .with_context(|| format!("cannot write {}", path.display()))?;
        let _ = writeln!(io::stdout(), "Updated {}", path.display());
    }
    Ok(ExitCode::from(if interrupt::is_stopped() { 130 } else { u8::from(regressed) }))
}

/// Shares sorted batches among the jobs. deqp-vk builds every top-level group that a batch
/// touches, so neighbours in one batch start far sooner than a mixture.
fn run_cases(
    args: &RunArgs,
    setup: &Setup,
    cases: &[String],
    record: impl FnMut(Vec<Outcome>) -> Result<()> + Send,
) -> Result<()> {
    let jobs = args
        .jobs
        .or_else(|| thread::available_parallelism().ok())
        .map_or(1, usize::from)
        .min(cases.len());
    let batch_count = cases.len().div_ceil(args.batch_size.get()).max(jobs);
    let batches = Mutex::new(cases.chunks(cases.len().div_ceil(batch_count)));
    let next_batch = || batches.lock().unwrap().next();
    let (progress, record) = (Mutex::new(Progress::new(cases.len())), Mutex::new(record));
    let work = |index| {
        let job = Job::new(setup, &progress, index)?;
        std::iter::from_fn(next_batch)
            .try_for_each(|batch| job.run(batch, |outcomes| record.lock().unwrap()(outcomes)))
    };
    thread::scope(|scope| {
        let spawn = |index| scope.spawn(move || work(index).inspect_err(|_| interrupt::stop()));
        let workers: Vec<_> = (0..jobs).map(spawn).collect();
        workers.into_iter().try_for_each(|worker| worker.join().expect("a job does not panic"))
    })
}

/// Runs new failures again, and marks those that then pass.
fn find_flakes(
    args: &RunArgs,
    setup: &Setup,
    baseline: &Baseline,
    outcomes: &mut [Outcome],
) -> Result<()> {
    let is_new = |outcome: &&Outcome| {
        outcome.status.is_failure() && Verdict::of(outcome, Some(baseline)) == Verdict::Regression
    };
    let cases: Vec<String> =
        outcomes.iter().filter(is_new).map(|outcome| outcome.case.clone()).collect();
    if cases.is_empty() || cases.len() > MAX_RETRIES {
        return Ok(());
    }
    let mut passed = HashSet::new();
    run_cases(args, setup, &cases, |batch| {
        passed.extend(
            batch
                .into_iter()
                .filter(|outcome| outcome.status.is_pass())
                .map(|outcome| outcome.case),
        );
        Ok(())
    })?;
    outcomes
        .iter_mut()
        .filter(|outcome| passed.contains(&outcome.case))
        .for_each(|outcome| outcome.status = Status::Flake);
    Ok(())
}
