//! The settings that users give in the environment.

use super::{Profile, initialization_failed, platform};
use crate::Result;
use std::ffi::OsString;
use std::path::PathBuf;

/// `VOW_HOST`, `VOW_PROFILE` and `VOW_DUMP`.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// A driver manifest's path, or a backend's name.
    pub host: Option<OsString>,
    pub profile: Profile,
    /// The folder that receives generated shaders and the IR.
    pub dump: Option<PathBuf>,
}

impl Settings {
    pub fn from_environment() -> Result<Self> {
        let profile = match variable("VOW_PROFILE") {
            None => Profile::default(),
            Some(name) if name.eq_ignore_ascii_case("native") => Profile::Native,
            Some(name) if name.eq_ignore_ascii_case("webgpu") => Profile::WebGpu,
            Some(name) => {
                return Err(initialization_failed(format!(
                    "VOW_PROFILE is {name:?}: set it to native or webgpu"
                )));
            }
        };
        Ok(Self { host: variable("VOW_HOST"), profile, dump: variable("VOW_DUMP").map(Into::into) })
    }
}

/// An empty variable counts as not set.
pub(crate) fn variable(name: &str) -> Option<OsString> {
    platform::variable(name).filter(|value| !value.is_empty())
}
