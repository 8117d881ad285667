//! Which of its tests a run gives to a host.

use std::fs;

use anyhow::{Context, Result, ensure};

use crate::shell::root;

#[derive(clap::Args)]
pub struct Scope {
    /// Add the long runs: every test on every host, and the optimised web kit
    #[arg(long)]
    pub all: bool,
    /// Run the driver's tests and the kit's checks whose names hold this, in a sample or not
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Write the results into the lists in tests/expected, instead of comparing them
    #[arg(long)]
    pub bless: bool,
}

impl Scope {
    fn includes(&self, name: &str) -> bool {
        self.filter.as_ref().is_none_or(|text| name.contains(text))
    }

    /// The tests to run, of a host that runs all of `names` by default.
    pub fn whole<'a>(&self, names: &'a [String]) -> Result<Vec<&'a str>> {
        let chosen =
            Vec::from_iter(names.iter().map(String::as_str).filter(|it| self.includes(it)));
        ensure!(!chosen.is_empty(), "there is no test to run");
        Ok(chosen)
    }

    /// The tests to run, of a host that by default runs those in `tests/samples/HOST.txt`.
    pub fn sample<'a>(&self, host: &str, names: &'a [String]) -> Result<Vec<&'a str>> {
        let path = root().join(format!("tests/samples/{host}.txt"));
        let text = fs::read_to_string(&path).with_context(|| format!("cannot read {path:?}"))?;
        let sample =
            Vec::from_iter(text.lines().filter(|it| !it.is_empty() && !it.starts_with('#')));
        let is_unused = |entry: &&&str| !names.iter().any(|name| is_within(name, entry));
        let unused = Vec::from_iter(sample.iter().filter(is_unused));
        ensure!(unused.is_empty(), "{} names what does not exist: {unused:#?}", path.display());

        let mut chosen = self.whole(names)?;
        if !self.all && self.filter.is_none() {
            chosen.retain(|name| sample.iter().any(|entry| is_within(name, entry)));
        }
        Ok(chosen)
    }
}

/// Whether `entry` is the test's name, or that of a module around it.
fn is_within(name: &str, entry: &str) -> bool {
    name.strip_prefix(entry).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}
