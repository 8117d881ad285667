//! The lists in tests/expected, which say exactly which tests do not pass on a host or a compiler.
//!
//! A list is made of paragraphs: a comment that gives a cause, then a test's name on each line. A
//! name stands for a failure, or with ` hangs` after it for no result in time. Every other test
//! must pass, so a host or a compiler that passes them all has no list.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::Scope;
use crate::shell::root;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Passes,
    Fails,
    Hangs,
}

impl Outcome {
    fn word(self) -> &'static str {
        match self {
            Self::Passes => "passes",
            Self::Fails => "fails",
            Self::Hangs => "hangs",
        }
    }
}

type Outcomes<'a> = BTreeMap<&'a str, Outcome>;

/// Heads the entries that `--bless` adds.
const UNEXPLAINED: &str = "# Unexplained: replace this line with the cause.";

pub struct Expected {
    path: PathBuf,
    text: String,
}

impl Expected {
    pub fn read(list: &str) -> Result<Self> {
        let path = root().join(format!("tests/expected/{list}.txt"));
        let text = if path.exists() { fs::read_to_string(&path)? } else { String::new() };
        Ok(Self { path, text })
    }

    pub fn of(&self, test: &str) -> Outcome {
        self.entries().find(|(name, _)| *name == test).map_or(Outcome::Passes, |(_, it)| it)
    }

    /// Prints a test's result, and what the test printed if that is a surprise.
    pub fn show(&self, test: &str, outcome: Outcome, time: Duration, printed: &str) {
        let line = format!("test {test} ({:.1} s) ... {}", time.as_secs_f32(), outcome.word());
        match (outcome == self.of(test), outcome) {
            (true, Outcome::Passes) => eprintln!("{line}"),
            (true, _) => eprintln!("{line}, as listed"),
            (false, _) => eprintln!("{line} UNEXPECTEDLY\n{printed}"),
        }
    }

    /// Fails unless the tests that ran did what the list says, and the list names only `known` tests.
    pub fn check(&self, known: &[String], ran: &Outcomes, scope: &Scope) -> Result<()> {
        let passes = ran.values().filter(|&&it| it == Outcome::Passes).count();
        eprintln!("{} of {} tests ran, and {passes} passed", ran.len(), known.len());
        let (path, surprises) = (self.path.display(), self.surprises(known, ran));
        if surprises.is_empty() {
            ensure!(scope.bless || !self.text.contains(UNEXPLAINED), "{path} lacks a cause");
            return Ok(());
        }
        let surprises = surprises.join("\n    ");
        ensure!(scope.bless, "the results differ from {path}:\n    {surprises}");
        eprintln!("Updating {path}:\n    {surprises}");
        Ok(fs::write(&self.path, self.updated(known, ran))?)
    }

    fn entries(&self) -> impl Iterator<Item = (&str, Outcome)> {
        self.text.lines().filter_map(entry)
    }

    fn surprises(&self, known: &[String], ran: &Outcomes) -> Vec<String> {
        let stale = self.entries().filter(|(name, _)| !known.iter().any(|it| it == name));
        let differing = ran.iter().filter(|&(name, &outcome)| outcome != self.of(name));
        let stale = stale.map(|(name, _)| format!("{name} is listed, and does not exist"));
        stale
            .chain(differing.map(|(name, it)| format!("{name} {} unexpectedly", it.word())))
            .collect()
    }

    /// The list with these results, and with the entries and comments that still hold.
    fn updated(&self, known: &[String], ran: &Outcomes) -> String {
        let holds = |(name, listed): (&str, Outcome)| {
            known.iter().any(|it| it == name) && ran.get(name).is_none_or(|&it| it == listed)
        };
        let has_entries = |text: &str| text.lines().any(|line| entry(line).is_some());
        let mut paragraphs = Vec::from_iter(self.text.split_terminator("\n\n").filter_map(|old| {
            let new = Vec::from_iter(old.lines().filter(|line| entry(line).is_none_or(holds)));
            Some(new.join("\n")).filter(|new| has_entries(new) == has_entries(old))
        }));
        let added = String::from_iter(ran.iter().filter_map(|(name, &outcome)| match outcome {
            _ if outcome == self.of(name) => None,
            Outcome::Passes => None,
            Outcome::Fails => Some(format!("\n{name}")),
            Outcome::Hangs => Some(format!("\n{name} hangs")),
        }));
        paragraphs.extend((!added.is_empty()).then(|| format!("{UNEXPLAINED}{added}")));
        paragraphs.join("\n\n") + "\n"
    }
}

fn entry(line: &str) -> Option<(&str, Outcome)> {
    let entry =
        line.strip_suffix(" hangs").map_or((line, Outcome::Fails), |it| (it, Outcome::Hangs));
    (!line.is_empty() && !line.starts_with('#')).then_some(entry)
}

#[cfg(test)]
mod tests {
    use super::Outcome::{Fails, Hangs, Passes};
    use super::*;

    const LIST: &str = "# Title\n\n# One cause.\na\nb hangs\n\n# Another.\nc\n";

    fn list() -> Expected {
        Expected { path: PathBuf::new(), text: LIST.into() }
    }

    fn known(names: &str) -> Vec<String> {
        names.split(' ').map(String::from).collect()
    }

    #[test]
    fn listed_results_and_tests_that_did_not_run_are_no_surprise() {
        let ran = Outcomes::from([("a", Fails), ("b", Hangs), ("d", Passes)]);
        assert_eq!(list().surprises(&known("a b c d"), &ran), [""; 0]);
        assert_eq!(list().updated(&known("a b c d"), &ran), LIST);
    }

    #[test]
    fn every_difference_is_a_surprise() {
        let ran = Outcomes::from([("a", Passes), ("b", Fails), ("d", Fails)]);
        let expected = [
            "c is listed, and does not exist",
            "a passes unexpectedly",
            "b fails unexpectedly",
            "d fails unexpectedly",
        ];
        assert_eq!(list().surprises(&known("a b d"), &ran), expected);
    }

    #[test]
    fn an_update_drops_a_cause_with_its_last_entry() {
        let ran = Outcomes::from([("a", Passes), ("d", Hangs), ("e", Fails)]);
        let expected = format!("# Title\n\n# One cause.\nb hangs\n\n{UNEXPLAINED}\nd hangs\ne\n");
        assert_eq!(list().updated(&known("a b d e"), &ran), expected);
    }
}
