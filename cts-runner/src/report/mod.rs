//! The files that describe a run.

mod html;
mod junit;
mod summary;

use std::fs;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use crate::baseline::{Baseline, Verdict};
use crate::batch::Setup;
use crate::outcome::{Outcome, write_csv};
use crate::output_dir::{FAILED, JUNIT, PAGE, RESULTS, SUMMARY};

/// A run that has ended.
pub struct Report<'a> {
    pub device: &'a str,
    /// Sorted by case.
    pub outcomes: &'a [Outcome],
    /// Exceeds the number of outcomes if the run was cut short.
    pub selected: usize,
    pub elapsed: Duration,
    pub baseline: Option<&'a Baseline>,
    pub baseline_path: Option<&'a Path>,
    pub setup: &'a Setup<'a>,
    /// What selects the driver, for the commands that rerun a case.
    pub environment: &'a [(String, String)],
}

impl Report<'_> {
    /// Writes every file, and returns the summary to print.
    pub fn write(&self) -> Result<String> {
        let folder = &self.setup.output.path;
        write_csv(&folder.join(RESULTS), self.outcomes)?;
        fs::write(
            folder.join(FAILED),
            self.failures().map(|outcome| format!("{}\n", outcome.case)).collect::<String>(),
        )?;
        fs::write(folder.join(JUNIT), junit::Junit(self).to_string())?;
        fs::write(folder.join(PAGE), html::Page(self).to_string())?;
        fs::write(
            folder.join(SUMMARY),
            summary::Summary { report: self, brief: false }.to_string(),
        )?;
        Ok(summary::Summary { report: self, brief: true }.to_string())
    }

    pub fn verdict(&self, outcome: &Outcome) -> Verdict {
        Verdict::of(outcome, self.baseline)
    }

    fn failures(&self) -> impl Iterator<Item = &Outcome> {
        self.outcomes.iter().filter(|outcome| outcome.status.is_failure())
    }
}

/// Makes text safe as the content or an attribute of XML and HTML.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\n' | '\t' => escaped.push(c),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(c),
        }
    }
    escaped
}
