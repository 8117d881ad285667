//! Baselines: the cases that are known not to pass, each under its cause.
//!
//! An entry is a case or a whole group (`name.*`), and the most specific entry holds. A case that
//! no entry covers is expected to pass. docs/cts.md describes the file.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::list::read_text;
use crate::not_offered::NotOffered;
use crate::outcome::{Outcome, Status};
use crate::pattern;
use crate::select::{Selection, starting_with};

const HEADER: &str = "vow-cts baseline 1";

/// What a result means, given what was expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Expected,
    Regression,
    UnexpectedPass,
    /// Still not passing, in a way that is no worse.
    Changed,
}

impl Verdict {
    /// Judges a result. Without a baseline nothing says that an unsupported case ever passed.
    pub fn of(outcome: &Outcome, baseline: Option<&Baseline>) -> Self {
        use Status::*;
        let expected = baseline.map(|baseline| baseline.expected(&outcome.case));
        match (outcome.status, expected) {
            (Missing, _) => Self::Regression,
            (Flake, _)
            | (_, Some(Flake))
            | (Pass | Warn, None | Some(Pass))
            | (NotSupported, None) => Self::Expected,
            (status, Some(expected)) if status == expected => Self::Expected,
            (Pass | Warn, Some(_)) => Self::UnexpectedPass,
            (NotSupported, Some(Pass)) if baseline.is_some_and(|it| it.never_offers(outcome)) => {
                Self::Expected
            }
            (NotSupported, Some(Fail | Crash | Timeout)) | (Fail, Some(Crash | Timeout)) => {
                Self::Changed
            }
            _ => Self::Regression,
        }
    }
}

/// Drops the ` at file.cpp:123` that ends many of deqp-vk's messages.
fn without_location(message: &str) -> &str {
    let is_location =
        |text: &str| text.rsplit_once(':').is_some_and(|(_, line)| line.parse::<u32>().is_ok());
    message
        .rsplit_once(" at ")
        .filter(|(_, rest)| is_location(rest))
        .map_or(message, |(message, _)| message)
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Miss {
    status: Status,
    cause: String,
}

/// The expected results on one host and profile.
#[derive(Default)]
pub struct Baseline {
    /// Keyed by a case's name, or by a group's name with its final dot.
    entries: BTreeMap<String, Miss>,
    not_offered: NotOffered,
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&read_text(path)?).with_context(|| path.display().to_string())
    }

    /// The same, for a run in which this is absent.
    pub fn lacking(self, not_offered: NotOffered) -> Self {
        Self { not_offered, ..self }
    }

    fn never_offers(&self, outcome: &Outcome) -> bool {
        // The source file's name could match by accident.
        self.not_offered.explains(without_location(&outcome.message))
    }

    fn parse(text: &str) -> Result<Self> {
        let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
        let header = lines.next().map_or("", |(_, line)| line);
        ensure!(
            header == HEADER,
            "the first line is {header:?}, and this vow-cts reads only {HEADER:?}"
        );
        let mut baseline = Self::default();
        let mut section = None;
        for (number, line) in lines {
            if let Some((name, cause)) =
                line.strip_prefix('[').and_then(|rest| rest.split_once(']'))
            {
                let status = Status::ALL.into_iter().find(|status| status.to_string() == name);
                let status =
                    status.filter(|status| !matches!(status, Status::Warn | Status::Missing));
                let status = status.with_context(|| {
                    format!("line {number}: {name:?} is not a status to expect")
                })?;
                ensure!(!cause.is_empty(), "line {number}: give the cause after [{name}]");
                section = Some(Miss { status, cause: cause.trim().to_owned() });
                continue;
            }
            let name = line.strip_suffix(".*").unwrap_or(line);
            ensure!(
                pattern::is_valid(name) && !name.contains('*'),
                "line {number}: {line:?} is not a case or a group.*"
            );
            let miss = section.clone().with_context(|| {
                format!("line {number}: no \"[Status] cause\" line comes before")
            })?;
            let earlier =
                baseline.entries.insert(pattern::qualify(line.trim_end_matches('*')), miss);
            ensure!(earlier.is_none(), "line {number}: {line} is listed twice");
        }
        Ok(baseline)
    }

    pub fn expected(&self, case: &str) -> Status {
        let mut keys = [case].into_iter().chain(pattern::ancestors(case).rev());
        keys.find_map(|key| self.entries.get(key)).map_or(Status::Pass, |miss| miss.status)
    }

    /// Makes `outcomes` the expected results. Other entries, and causes that still apply, stay.
    pub fn update(&mut self, outcomes: &[Outcome], selection: &Selection) {
        let mut added = Vec::new();
        for outcome in outcomes.iter().filter(|outcome| outcome.status != Status::Missing) {
            if outcome.status != Status::Flake
                && Verdict::of(outcome, Some(self)) == Verdict::Expected
            {
                continue;
            }
            let status = if outcome.status.is_pass() { Status::Pass } else { outcome.status };
            if self.expected(&outcome.case) == status {
                continue;
            }
            self.entries.remove(&outcome.case);
            if status == Status::Flake || Verdict::of(outcome, Some(self)) != Verdict::Expected {
                self.entries.insert(outcome.case.clone(), Miss { status, cause: cause(outcome) });
                added.push(outcome);
            }
        }
        self.fold_unsupported_groups(&added, outcomes, selection);
    }

    /// Replaces new entries by their group where all of its cases are known to be unsupported.
    fn fold_unsupported_groups(
        &mut self,
        added: &[&Outcome],
        outcomes: &[Outcome],
        selection: &Selection,
    ) {
        let statuses: HashMap<&str, Status> =
            outcomes.iter().map(|outcome| (outcome.case.as_str(), outcome.status)).collect();
        let is_unsupported = |group: &str| {
            selection.whole_prefixes.iter().any(|prefix| group.starts_with(prefix))
                && starting_with(&selection.listed, group)
                    .all(|case| statuses.get(case.as_str()) == Some(&Status::NotSupported))
        };
        let mut known = HashMap::new();
        for outcome in added.iter().filter(|outcome| outcome.status == Status::NotSupported) {
            let group = pattern::ancestors(&outcome.case)
                .find(|group| *known.entry(*group).or_insert_with(|| is_unsupported(group)));
            if let Some(group) = group
                && let Some(miss) = self.entries.remove(&outcome.case)
            {
                self.entries.entry(group.to_owned()).or_insert(miss.clone());
                // An older entry for the group, or for one inside it, may say something else.
                if self.expected(&outcome.case) != Status::NotSupported {
                    self.entries.insert(outcome.case.clone(), miss);
                }
            }
        }
    }
}

fn cause(outcome: &Outcome) -> String {
    let cause = match outcome.status {
        Status::Pass | Status::Warn => "Passes, unlike the rest of its group",
        _ => outcome.driver.lines().next().unwrap_or(without_location(&outcome.message)).trim(),
    };
    if cause.is_empty() {
        "deqp-vk gives no message".to_owned()
    } else {
        cause.replace(char::is_control, " ")
    }
}

impl fmt::Display for Baseline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut sections: BTreeMap<&Miss, Vec<&str>> = BTreeMap::new();
        self.entries.iter().for_each(|(key, miss)| sections.entry(miss).or_default().push(key));
        writeln!(f, "{HEADER}")?;
        for (miss, keys) in sections {
            writeln!(f, "\n[{}] {}", miss.status, miss.cause)?;
            keys.iter().try_for_each(|key| {
                writeln!(f, "{key}{}", if key.ends_with('.') { "*" } else { "" })
            })?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "vow-cts baseline 1\n\n[Pass] odd one out\ndEQP-VK.a.b.ok\n\n\
                        [NotSupported] no b\ndEQP-VK.a.b.*\n\n\
                        [Fail] rounding\ndEQP-VK.a.c\n\n[Crash] host bug\ndEQP-VK.a.d\n";

    fn outcome(case: &str, status: Status, message: &str) -> Outcome {
        Outcome {
            case: pattern::qualify(case),
            status,
            seconds: 0.0,
            message: message.to_owned(),
            driver: String::new(),
        }
    }

    #[test]
    fn a_baseline_is_written_as_it_was_read() {
        assert_eq!(Baseline::parse(TEXT).unwrap().to_string(), TEXT);
    }

    #[test]
    fn another_version_is_refused() {
        let error = Baseline::parse(&TEXT.replace("baseline 1", "baseline 2")).err().unwrap();
        assert!(error.to_string().contains("reads only"));
    }

    #[test]
    fn results_are_judged_by_the_most_specific_entry() {
        use {Status::*, Verdict::*};
        let baseline = Baseline::parse(TEXT).unwrap();
        for (case, status, message, verdict) in [
            ("a.b.x.y", NotSupported, "", Expected),
            ("a.b.x.y", Fail, "", Regression),
            ("a.b.x.y", Pass, "", UnexpectedPass),
            ("a.b.ok", NotSupported, "", Regression),
            ("a.bb", NotSupported, "wideLines is not supported", Regression),
            (
                "a.bb",
                NotSupported,
                "Requested core feature is not supported: sparseBinding at vktTestCase.cpp:1",
                Expected,
            ),
            ("a.bb", NotSupported, "No x at sparseBinding.cpp:1", Regression),
            ("a.c", Fail, "", Expected),
            ("a.c", Crash, "", Regression),
            ("a.c", Timeout, "", Regression),
            ("a.d", Fail, "", Changed),
            ("a.e", Warn, "", Expected),
        ] {
            assert_eq!(
                Verdict::of(&outcome(case, status, message), Some(&baseline)),
                verdict,
                "{case} {status} {message}"
            );
        }
    }

    #[test]
    fn an_update_keeps_causes_and_folds_only_groups_that_ran_whole() {
        let outcomes = [
            outcome("a.b.new", Status::Pass, ""),
            outcome("a.c", Status::Fail, "Mismatch"),
            outcome("a.d", Status::Pass, ""),
            outcome("g.part.x", Status::NotSupported, "No x at f.cpp:3"),
            outcome("g.whole.x", Status::NotSupported, "No x at f.cpp:3"),
            outcome("g.whole.y", Status::NotSupported, "No x at f.cpp:3"),
        ];
        let listed =
            ["g.part.x", "g.part.y", "g.whole.x", "g.whole.y"].map(pattern::qualify).into();
        let mut baseline = Baseline::parse(TEXT).unwrap();
        baseline.update(
            &outcomes,
            &Selection { cases: Vec::new(), listed, whole_prefixes: vec!["dEQP-VK.g.".to_owned()] },
        );
        assert_eq!(
            baseline.to_string(),
            "vow-cts baseline 1\n\n\
             [Pass] Passes, unlike the rest of its group\ndEQP-VK.a.b.new\n\n\
             [Pass] odd one out\ndEQP-VK.a.b.ok\n\n\
             [NotSupported] No x\ndEQP-VK.g.part.x\ndEQP-VK.g.whole.*\n\n\
             [NotSupported] no b\ndEQP-VK.a.b.*\n\n[Fail] rounding\ndEQP-VK.a.c\n"
        );
    }
}
