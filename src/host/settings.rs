//! The settings that users give in the environment.

use super::{LimitSet, Profile, initialization_failed, platform};
use crate::Result;
use std::ffi::OsString;
use std::fmt::Display;
use std::path::PathBuf;

/// `VOW_HOST`, `VOW_PROFILE`, `VOW_LIMITS`, `VOW_DUMP` and `VOW_DIRTY`.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// A driver manifest's path, or a backend's name.
    pub host: Option<OsString>,
    pub profile: Profile,
    pub limits: LimitSet,
    /// The folder that receives generated shaders and the IR.
    pub dump: Option<PathBuf>,
    pub dirtying: Dirtying,
}

/// What each draw and dispatch takes as changed. A result that depends on it is a fault of Vow's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dirtying {
    #[default]
    Changes,
    Everything,
}

impl Display for Dirtying {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Changes => "changes",
            Self::Everything => "everything",
        })
    }
}

impl Settings {
    pub fn from_environment() -> Result<Self> {
        Ok(Self {
            host: variable("VOW_HOST"),
            profile: Profile::from_environment()?,
            limits: LimitSet::from_environment()?,
            dump: variable("VOW_DUMP").map(Into::into),
            dirtying: choice("VOW_DIRTY", [Dirtying::Changes, Dirtying::Everything])?,
        })
    }
}

impl Profile {
    pub fn from_environment() -> Result<Self> {
        choice("VOW_PROFILE", [Self::Native, Self::WebGpu])
    }
}

impl LimitSet {
    pub fn from_environment() -> Result<Self> {
        choice("VOW_LIMITS", [Self::Host, Self::WebGpu])
    }
}

/// The one of two values that a variable names.
fn choice<T: Copy + Default + Display>(name: &str, values: [T; 2]) -> Result<T> {
    let Some(given) = variable(name) else { return Ok(T::default()) };
    let [first, second] = values;
    values.into_iter().find(|value| given.eq_ignore_ascii_case(value.to_string())).ok_or_else(
        || initialization_failed(format!("{name} is {given:?}: set it to {first} or {second}")),
    )
}

/// An empty variable counts as not set.
pub(crate) fn variable(name: &str) -> Option<OsString> {
    platform::variable(name).filter(|value| !value.is_empty())
}
