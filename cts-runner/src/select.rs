//! Turns suites, lists and patterns into the sorted cases of a run.
//!
//! deqp-vk is asked to list cases only when there are patterns to expand, and then only those.

use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};
use std::path::{self, Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result, bail, ensure};

use crate::args::SelectArgs;
use crate::list::{CaseList, read_text};
use crate::pattern;

/// The named suites and their patterns.
pub const SUITES: [(&str, &str); 8] = [
    ("smoke", include_str!("../suites/smoke.txt")),
    ("features", include_str!("../suites/features.txt")),
    ("dynamic", include_str!("../suites/dynamic.txt")),
    ("stages", include_str!("../suites/stages.txt")),
    ("shaders", include_str!("../suites/shaders.txt")),
    ("bindless", include_str!("../suites/bindless.txt")),
    ("wsi", include_str!("../suites/wsi.txt")),
    ("core", include_str!("../suites/core.txt")),
];

/// The cases of a run, and what was learnt about the groups they come from.
pub struct Selection {
    /// Sorted, without duplicates.
    pub cases: Vec<String>,
    /// Every case that a pattern matched, before any was left out.
    pub listed: BTreeSet<String>,
    /// Prefixes under which `listed` holds every case there is.
    pub whole_prefixes: Vec<String>,
}

/// Prints the selected cases.
pub fn print(args: &SelectArgs) -> Result<ExitCode> {
    let mut out = BufWriter::new(io::stdout().lock());
    select(args)?.cases.iter().try_for_each(|case| writeln!(out, "{case}"))?;
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}

/// Finds deqp-vk, or says how to get one.
pub fn deqp_vk(args: &SelectArgs) -> Result<PathBuf> {
    const HINT: &str = "pass --deqp-vk or set DEQP_VK to a deqp-vk built from Khronos' VK-GL-CTS \
                        (see docs/cts.md)";
    let Some(path) = &args.deqp_vk else { bail!("no deqp-vk given: {HINT}") };
    ensure!(path.is_file(), "there is no deqp-vk at {}: {HINT}", path.display());
    Ok(path::absolute(path)?)
}

/// Resolves the arguments to at least one case.
pub fn select(args: &SelectArgs) -> Result<Selection> {
    let sources = sources(args)?;
    let patterns: BTreeSet<&str> = sources
        .iter()
        .flat_map(|list| &list.include)
        .map(String::as_str)
        .filter(|entry| entry.contains('*'))
        .collect();
    let listed =
        if patterns.is_empty() { BTreeSet::new() } else { expand(&deqp_vk(args)?, &patterns)? };

    let mut cases = BTreeSet::new();
    for list in &sources {
        for entry in &list.include {
            let found = match entry.split_once('*') {
                Some((head, _)) => starting_with(&listed, head)
                    .filter(|case| pattern::matches(entry, case))
                    .collect(),
                None => vec![entry],
            };
            ensure!(!found.is_empty(), "the pattern {entry} matches no case of this deqp-vk");
            cases.extend(found.into_iter().filter(|case| !matches_any(&list.exclude, case)));
        }
    }

    let qualified = |patterns: &[String]| -> Result<Vec<String>> {
        patterns.iter().map(|text| pattern::parse(text)).collect()
    };
    let (only, exclude) = (qualified(&args.only)?, qualified(&args.exclude)?);
    if let Some(idle) =
        only.iter().find(|only| !cases.iter().any(|case| pattern::matches(only, case)))
    {
        bail!("the pattern {idle} matches none of the {} cases selected", cases.len());
    }
    cases.retain(|case| {
        (only.is_empty() || matches_any(&only, case)) && !matches_any(&exclude, case)
    });

    // Neighbouring names differ in one parameter, so a stride over them would skip whole values.
    let mut shuffled: Vec<&String> = cases.into_iter().collect();
    shuffled.sort_by_cached_key(|case| pattern::stable_hash(case));
    let part = shuffled.into_iter().skip(args.fraction.index).step_by(args.fraction.parts);
    let mut cases: Vec<String> =
        part.take(args.sample.map_or(usize::MAX, usize::from)).cloned().collect();
    cases.sort();
    ensure!(!cases.is_empty(), "no case is left after exclusions and --fraction");

    let prefixes = patterns
        .iter()
        .filter_map(|pattern| pattern.strip_suffix('*'))
        .filter(|head| !head.contains('*'));
    Ok(Selection { cases, listed, whole_prefixes: prefixes.map(str::to_owned).collect() })
}

/// The members of `cases` that start with `prefix`.
pub fn starting_with<'a>(
    cases: &'a BTreeSet<String>,
    prefix: &'a str,
) -> impl Iterator<Item = &'a String> {
    cases.range(prefix.to_owned()..).take_while(move |case| case.starts_with(prefix))
}

fn matches_any(patterns: &[String], case: &str) -> bool {
    patterns.iter().any(|text| pattern::matches(text, case))
}

fn sources(args: &SelectArgs) -> Result<Vec<CaseList>> {
    let mut sources = Vec::new();
    for (_, text) in SUITES.iter().filter(|(name, _)| args.suite.iter().any(|suite| suite == name))
    {
        sources.push(CaseList::parse(text)?);
    }
    for path in &args.list {
        let list =
            CaseList::parse(&read_text(path)?).with_context(|| path.display().to_string())?;
        ensure!(!list.include.is_empty(), "{} names no case", path.display());
        sources.push(list);
    }
    let mut given = CaseList::default();
    args.patterns.iter().try_for_each(|entry| given.push(entry))?;
    ensure!(
        !sources.is_empty() || !given.include.is_empty(),
        "no cases given: pass --suite, --list or patterns"
    );
    // A file's exclusions are its own, but one among the arguments is meant for the whole run.
    sources.iter_mut().for_each(|list| list.exclude.extend_from_slice(&given.exclude));
    sources.push(given);
    Ok(sources)
}

fn expand(deqp_vk: &Path, patterns: &BTreeSet<&str>) -> Result<BTreeSet<String>> {
    let output = Command::new(deqp_vk)
        .current_dir(deqp_vk.parent().unwrap_or(deqp_vk))
        .args(["--deqp-runmode=stdout-caselist", "--deqp-log-filename=/dev/null"])
        .arg(format!("--deqp-case={}", Vec::from_iter(patterns.iter().copied()).join(",")))
        .stdin(Stdio::null())
        .output()
        .with_context(|| format!("cannot start {}", deqp_vk.display()))?;
    let stderr = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "deqp-vk could not list its cases ({}): {}",
        output.status,
        stderr.trim()
    );
    let stdout = String::from_utf8_lossy(&output.stdout);
    Ok(stdout.lines().filter_map(|line| line.strip_prefix("TEST: ")).map(str::to_owned).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_suite_parses() {
        for (name, text) in SUITES {
            assert!(!CaseList::parse(text).unwrap().include.is_empty(), "{name}");
        }
    }
}
