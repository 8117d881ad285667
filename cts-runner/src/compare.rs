//! `vow-cts compare`: two runs side by side.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;

use crate::args::CompareArgs;
use crate::outcome::{Counts, Outcome, Status, read_csv};
use crate::output_dir::RESULTS;
use crate::pattern;

/// Prints both runs' totals, the groups that differ and the cases that differ.
pub fn compare(args: &CompareArgs) -> Result<ExitCode> {
    let runs = [read(&args.left)?, read(&args.right)?];
    let mut cases: BTreeMap<&str, [Option<Status>; 2]> = BTreeMap::new();
    for (side, run) in runs.iter().enumerate() {
        run.iter().for_each(|outcome| {
            cases.entry(&outcome.case).or_default()[side] = Some(outcome.status)
        });
    }
    let shared: Vec<_> = cases
        .iter()
        .filter_map(|(case, [left, right])| Some((*case, [(*left)?, (*right)?])))
        .collect();
    let differing: Vec<_> = shared.iter().filter(|(_, [left, right])| left != right).collect();

    let mut out = BufWriter::new(io::stdout().lock());
    writeln!(out, "left:  {}: {}", args.left.display(), Counts::of(&runs[0]))?;
    writeln!(out, "right: {}: {}", args.right.display(), Counts::of(&runs[1]))?;
    writeln!(
        out,
        "{} cases in both, {} differ; {} in only one",
        shared.len(),
        differing.len(),
        cases.len() - shared.len()
    )?;

    let mut groups: BTreeMap<&str, [Counts; 2]> =
        differing.iter().map(|(case, _)| (pattern::group(case), Default::default())).collect();
    for (case, [left, right]) in &shared {
        if let Some(counts) = groups.get_mut(pattern::group(case)) {
            counts[0].add(*left);
            counts[1].add(*right);
        }
    }
    if !differing.is_empty() {
        writeln!(out, "\n{:>7} {:>10} {:>10}  Group", "Cases", "Pass left", "Pass right")?;
        for (group, [left, right]) in groups {
            writeln!(
                out,
                "{:>7} {:>10} {:>10}  {group}",
                left.total(),
                left.get(Status::Pass),
                right.get(Status::Pass)
            )?;
        }
        writeln!(out, "\n{:12} {:12} Case", "Left", "Right")?;
        differing
            .iter()
            .try_for_each(|(case, [left, right])| writeln!(out, "{left:12} {right:12} {case}"))?;
    }
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}

fn read(path: &Path) -> Result<Vec<Outcome>> {
    if path.is_dir() { read_csv(&path.join(RESULTS)) } else { read_csv(path) }
}
