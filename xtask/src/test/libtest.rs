//! Drives an executable of Rust's own test harness.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::Outcome;
use crate::shell::{describe, output};

/// The tests that are not ignored, and then those that are.
pub fn test_names(harness: impl Fn() -> Command) -> Result<[Vec<String>; 2]> {
    let list = |flag: Option<&str>| -> Result<Vec<String>> {
        let text = output(harness().args(["--list", "--format=terse"]).args(flag))?;
        Ok(text.lines().filter_map(|it| it.trim().strip_suffix(": test")).map(Into::into).collect())
    };
    let (mut names, ignored) = (list(None)?, list(Some("--ignored"))?);
    names.retain(|name| !ignored.contains(name));
    Ok([names, ignored])
}

/// Runs exactly these tests in one process, and shows what it prints.
pub fn run<'a>(harness: &mut Command, names: &[&'a str]) -> Result<BTreeMap<&'a str, Outcome>> {
    eprintln!("$ {}", describe(harness));
    harness.args(["--exact", "--include-ignored"]).args(names).stdout(Stdio::piped());
    let mut process = harness.spawn()?;
    let mut printed = String::new();
    for line in BufReader::new(process.stdout.take().context("it has no output")?).split(b'\n') {
        let line = format!("{}\n", String::from_utf8_lossy(&line?));
        eprint!("{line}");
        printed.push_str(&line);
    }
    let status = process.wait()?;

    // The failures' own output comes first, under the same heading.
    let summary = printed.rsplit_once("\nfailures:\n").map_or("", |(_, summary)| summary);
    let failed = Vec::from_iter(summary.lines().map(str::trim).filter(|it| names.contains(it)));
    let counts = format!(". {} passed; {} failed;", names.len() - failed.len(), failed.len());
    let is_complete = printed.trim_end().lines().last().is_some_and(|it| it.contains(&counts));
    let code = if failed.is_empty() { 0 } else { 101 };
    ensure!(is_complete && status.code() == Some(code), "the tests broke off with {status}");
    let outcome = |name| if failed.contains(&name) { Outcome::Fails } else { Outcome::Passes };
    Ok(names.iter().map(|&name| (name, outcome(name))).collect())
}
