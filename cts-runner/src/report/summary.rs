//! The text summary: results by group, the most frequent messages, and what the baseline says.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use super::Report;
use crate::baseline::Verdict;
use crate::outcome::{Counts, Outcome, Status};
use crate::output_dir::{LOGS, PAGE, SUMMARY};
use crate::pattern;

const BRIEF_ROWS: usize = 12;
const BRIEF_GROUPS: usize = 40;
const MAX_MESSAGE_CHARS: usize = 240;

pub struct Summary<'a> {
    pub report: &'a Report<'a>,
    /// Cuts every list to what fits on a screen.
    pub brief: bool,
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let report = self.report;
        let with_status =
            |status| report.outcomes.iter().filter(move |outcome| outcome.status == status);
        let with_verdict = |verdict| {
            report.outcomes.iter().filter(move |outcome| report.verdict(outcome) == verdict)
        };

        self.groups(f)?;
        let driver_lines = report
            .outcomes
            .iter()
            .flat_map(|outcome| outcome.driver.lines().map(move |line| (line, outcome)));
        let (failing, other): (Vec<_>, Vec<_>) =
            driver_lines.partition(|(_, outcome)| outcome.status.is_failure());
        self.messages(f, "Driver messages in failed cases", failing)?;
        self.messages(
            f,
            "Failure messages",
            report.failures().map(|outcome| (outcome.message.as_str(), outcome)),
        )?;
        let unsupported =
            with_status(Status::NotSupported).map(|outcome| (outcome.message.as_str(), outcome));
        self.messages(f, "NotSupported messages", unsupported)?;
        self.messages(f, "Driver messages in other cases", other)?;

        self.cases(
            f,
            "Unknown to this deqp-vk (a group needs a final .*)",
            with_status(Status::Missing),
        )?;
        self.cases(f, "Flakes", with_status(Status::Flake))?;
        self.cases(f, "Unexpected passes", with_verdict(Verdict::UnexpectedPass))?;
        self.cases(
            f,
            "Not passing, but no worse than the baseline",
            with_verdict(Verdict::Changed),
        )?;
        let title = if report.baseline.is_some() { "Regressions" } else { "Failures" };
        self.cases(
            f,
            title,
            with_verdict(Verdict::Regression).filter(|outcome| outcome.status != Status::Missing),
        )?;

        let counts = Counts::of(report.outcomes);
        writeln!(
            f,
            "{} cases on {} in {} s: {counts}",
            counts.total(),
            report.device,
            report.elapsed.as_secs()
        )?;
        if counts.total() < report.selected {
            writeln!(f, "Stopped early: {} cases were not run", report.selected - counts.total())?;
        }
        match report.baseline_path {
            Some(path) => {
                let [worse, better] = [Verdict::Regression, Verdict::UnexpectedPass]
                    .map(|verdict| with_verdict(verdict).count());
                writeln!(
                    f,
                    "Against {}: {worse} regressions, {better} unexpected passes",
                    path.display()
                )?;
            }
            None => writeln!(f, "No baseline: every failure counts as new")?,
        }
        if self.brief {
            writeln!(
                f,
                "See {SUMMARY}, {PAGE} and {LOGS}/<case>.log in {}",
                report.setup.output.path.display()
            )?;
        }
        Ok(())
    }
}

impl Summary<'_> {
    fn groups(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut groups: BTreeMap<&str, Counts> = BTreeMap::new();
        for outcome in self.report.outcomes {
            groups.entry(pattern::group(&outcome.case)).or_default().add(outcome.status);
        }
        let mut groups = Vec::from_iter(groups);
        if self.brief && groups.len() > BRIEF_GROUPS {
            groups.sort_by_key(|(_, counts)| Reverse(counts.total() - counts.get(Status::Pass)));
        }
        let columns: Vec<Status> = Counts::of(self.report.outcomes).statuses().collect();
        let row = |cell: &dyn Fn(Status) -> String, group: &str| {
            let cells = columns
                .iter()
                .map(|&status| format!("{:>1$} ", cell(status), status.to_string().len().max(7)));
            format!("{} {group}", cells.collect::<String>())
        };
        let rows = groups
            .iter()
            .map(|(group, counts)| row(&|status| counts.get(status).to_string(), group));
        self.section(f, &row(&|status| status.to_string(), "Group"), rows.collect(), BRIEF_GROUPS)
    }

    fn messages<'a>(
        &self,
        f: &mut fmt::Formatter<'_>,
        title: &str,
        messages: impl IntoIterator<Item = (&'a str, &'a Outcome)>,
    ) -> fmt::Result {
        let mut kinds: BTreeMap<String, (usize, &str, &Outcome)> = BTreeMap::new();
        for (message, outcome) in messages {
            kinds.entry(kind(message)).or_insert((0, message, outcome)).0 += 1;
        }
        let mut kinds: Vec<_> = kinds.into_values().collect();
        kinds.sort_by_key(|&(count, ..)| Reverse(count));
        let rows = kinds.iter().map(|(count, message, outcome)| {
            let message: String =
                message.chars().filter(|c| !c.is_control()).take(MAX_MESSAGE_CHARS).collect();
            format!("{count:7}  {message}\n           e.g. {}", outcome.case)
        });
        self.section(f, title, rows.collect(), BRIEF_ROWS)
    }

    fn cases<'a>(
        &self,
        f: &mut fmt::Formatter<'_>,
        title: &str,
        cases: impl Iterator<Item = &'a Outcome>,
    ) -> fmt::Result {
        self.section(
            f,
            title,
            cases.map(|outcome| format!("  {:7} {}", outcome.status, outcome.case)).collect(),
            BRIEF_ROWS,
        )
    }

    fn section(
        &self,
        f: &mut fmt::Formatter<'_>,
        title: &str,
        rows: Vec<String>,
        brief_rows: usize,
    ) -> fmt::Result {
        if rows.is_empty() {
            return Ok(());
        }
        let shown = if self.brief { rows.len().min(brief_rows) } else { rows.len() };
        writeln!(f, "{title}\n{}", rows[..shown].join("\n"))?;
        if shown < rows.len() {
            writeln!(f, "  and {} more", rows.len() - shown)?;
        }
        writeln!(f)
    }
}

/// A message without its free-standing numbers, so that one fault in many cases is counted as one.
fn kind(message: &str) -> String {
    let words = message.split(|c: char| !c.is_alphanumeric() && c != '_');
    words
        .filter(|word| word.starts_with(|c: char| !c.is_ascii_digit()))
        .collect::<Vec<_>>()
        .join(" ")
}

#[cfg(test)]
mod tests {
    use super::kind;

    #[test]
    fn numbers_do_not_split_a_kind_but_names_do() {
        assert_eq!(kind("pixel (3, 4) is 0.5 at 0x1f"), kind("pixel (10, 0) is -1 at 0xff00"));
        assert_ne!(kind("no R8_UNORM"), kind("no R16_UNORM"));
    }
}
