//! The settings that binding a pipeline makes.

use super::Setting;
use crate::digest::Digest;

/// Every static state that a pipeline does not ignore, defaults of absent structures too.
#[derive(Debug)]
pub struct StaticState {
    /// By [`Setting::group`]. Binding skips a group whose digest the state has already.
    pub(super) groups: [(Digest, Vec<Setting>); Setting::GROUPS],
}

impl StaticState {
    pub fn new(settings: &[Setting]) -> Self {
        let group = |group| {
            let own = Vec::from_iter(settings.iter().filter(|it| it.group() == group).cloned());
            (Digest::of(&own), own)
        };
        Self { groups: std::array::from_fn(group) }
    }

    pub fn settings(&self) -> impl Iterator<Item = &Setting> {
        self.groups.iter().flat_map(|(_, settings)| settings)
    }
}
