//! The result of one case, and the CSV file that holds a run's results.

use std::fmt;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

/// How a case ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Status {
    Pass,
    /// A quality or compatibility warning, which conformance allows.
    Warn,
    NotSupported,
    Fail,
    Crash,
    Timeout,
    /// Failed, then passed when run again.
    Flake,
    /// deqp-vk has no case of this name.
    Missing,
}

impl Status {
    pub const ALL: [Self; 8] = [
        Self::Pass,
        Self::Warn,
        Self::NotSupported,
        Self::Fail,
        Self::Crash,
        Self::Timeout,
        Self::Flake,
        Self::Missing,
    ];

    /// Translates one of deqp-vk's status codes.
    pub fn from_deqp(code: &str) -> Option<Self> {
        Some(match code {
            "Pass" => Self::Pass,
            "QualityWarning" | "CompatibilityWarning" | "Waiver" => Self::Warn,
            "NotSupported" => Self::NotSupported,
            "Fail" | "Pending" | "ResourceError" | "InternalError" => Self::Fail,
            "Crash" | "DeviceLost" => Self::Crash,
            "Timeout" => Self::Timeout,
            _ => return None,
        })
    }

    pub fn is_pass(self) -> bool {
        matches!(self, Self::Pass | Self::Warn)
    }

    /// Whether the case ran and went wrong, so that its log is worth keeping.
    pub fn is_failure(self) -> bool {
        matches!(self, Self::Fail | Self::Crash | Self::Timeout | Self::Flake)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}"))
    }
}

/// One row of `results.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome {
    pub case: String,
    pub status: Status,
    pub seconds: f32,
    /// deqp-vk's description of the result.
    pub message: String,
    /// The distinct `vow:` lines that the driver printed during the case.
    pub driver: String,
}

/// How many cases ended in each way.
#[derive(Clone, Copy, Default)]
pub struct Counts([usize; Status::ALL.len()]);

impl Counts {
    pub fn of<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>) -> Self {
        let mut counts = Self::default();
        outcomes.into_iter().for_each(|outcome| counts.add(outcome.status));
        counts
    }

    pub fn add(&mut self, status: Status) {
        self.0[status as usize] += 1;
    }

    pub fn get(&self, status: Status) -> usize {
        self.0[status as usize]
    }

    pub fn total(&self) -> usize {
        self.0.iter().sum()
    }

    /// `Pass` and every other status that occurred.
    pub fn statuses(&self) -> impl Iterator<Item = Status> {
        Status::ALL.into_iter().filter(|&status| status == Status::Pass || self.get(status) > 0)
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<String> =
            self.statuses().map(|status| format!("{status} {}", self.get(status))).collect();
        f.write_str(&parts.join(", "))
    }
}

pub fn read_csv(path: &Path) -> Result<Vec<Outcome>> {
    let rows = csv::Reader::from_path(path).and_then(|reader| reader.into_deserialize().collect());
    rows.with_context(|| format!("cannot read the results in {}", path.display()))
}

pub fn write_csv(path: &Path, outcomes: &[Outcome]) -> Result<()> {
    let mut writer = csv::Writer::from_path(path)?;
    outcomes.iter().try_for_each(|outcome| writer.serialize(outcome))?;
    Ok(writer.flush()?)
}
