//! Results as JUnit XML. Regressions are failures; whatever else did not pass is skipped.

use std::fmt;

use super::{Report, escape};
use crate::baseline::Verdict;
use crate::outcome::Outcome;
use crate::pattern;

pub struct Junit<'a>(pub &'a Report<'a>);

impl Junit<'_> {
    fn element(&self, outcome: &Outcome) -> Option<&'static str> {
        match self.0.verdict(outcome) {
            Verdict::Regression => Some("failure"),
            _ => (!outcome.status.is_pass()).then_some("skipped"),
        }
    }
}

impl fmt::Display for Junit<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { device, outcomes, elapsed, .. } = self.0;
        let count = |element| {
            outcomes.iter().filter(|outcome| self.element(outcome) == Some(element)).count()
        };
        let (tests, failures, skipped) = (outcomes.len(), count("failure"), count("skipped"));
        let (name, time) = (escape(device), elapsed.as_secs());
        writeln!(f, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>")?;
        writeln!(
            f,
            r#"<testsuite name="{name}" tests="{tests}" failures="{failures}" errors="0" skipped="{skipped}" time="{time}">"#
        )?;
        for outcome in *outcomes {
            let (class, name, time) =
                (escape(pattern::group(&outcome.case)), escape(&outcome.case), outcome.seconds);
            write!(f, r#"<testcase classname="{class}" name="{name}" time="{time}">"#)?;
            if let Some(element) = self.element(outcome) {
                let (status, message, driver) =
                    (outcome.status, escape(&outcome.message), escape(&outcome.driver));
                write!(f, r#"<{element} message="{status}: {message}">{driver}</{element}>"#)?;
            }
            writeln!(f, "</testcase>")?;
        }
        writeln!(f, "</testsuite>\n</testsuites>")
    }
}
