//! Colour attachments that one host pass cannot have together.
//!
//! WebGPU bounds the bytes of a sample over all colour attachments, and allows dual-source blending
//! with only one. Commands are then replayed for each *group* of attachments that does fit. Every
//! replay but the last is *colour-only*: it tests against a copy of depth and stencil, its fragment
//! shaders store nothing, and no query sees it. A shader that could tell is instead
//! [run once](crate::lower::draw::needs_saved_fragments), ahead of them all.

use super::TargetFormats;
use crate::host::Abilities;
use crate::state::MAX_COLOR_ATTACHMENTS;

/// The colour attachments of one replay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Group {
    /// A bit for each slot.
    pub slots: u8,
    pub purpose: Purpose,
}

/// What a replay is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// It is the last or only one, and has every effect.
    Main,
    Colors,
    /// It runs a shader for all the others, and saves its outputs.
    Shading,
    /// Its one attachment is a [tally](super::tally) of samples.
    Tally,
    /// The same, with so few primitives in each host pass that no count is lost.
    SteppedTally,
}

impl Group {
    pub const WHOLE: Self = Self { slots: u8::MAX, purpose: Purpose::Main };
    pub const SHADING: Self = Self { slots: 0, purpose: Purpose::Shading };
    pub const TALLY: Self = Self { slots: 0, purpose: Purpose::Tally };
    pub const STEPPED_TALLY: Self = Self { slots: 0, purpose: Purpose::SteppedTally };

    pub fn is_color_only(self) -> bool {
        self.purpose != Purpose::Main
    }

    pub fn tallies(self) -> bool {
        matches!(self.purpose, Purpose::Tally | Purpose::SteppedTally)
    }

    pub fn has(self, slot: usize) -> bool {
        slot < MAX_COLOR_ATTACHMENTS && self.slots & (1 << slot) != 0
    }
}

impl TargetFormats {
    /// The groups in the order of their replays. The first attachment is in the last of them, and
    /// is alone there if it blends with a second source.
    pub fn groups(&self, abilities: &Abilities, dual_source: bool) -> Vec<Group> {
        let most = abilities.limits.max_color_attachment_bytes_per_sample;
        let mut groups = Vec::<Group>::new();
        let fits = |slots| {
            let formats = self.clone().of_group(Group { slots, ..Group::WHOLE }).pass;
            formats.host_bytes().is_some_and(|bytes| bytes <= most)
        };
        for slot in (0..MAX_COLOR_ATTACHMENTS).filter(|&slot| self.pass.colors[slot].is_some()) {
            match groups.first_mut() {
                Some(group) if fits(group.slots | 1 << slot) && !(dual_source && group.has(0)) => {
                    group.slots |= 1 << slot;
                }
                _ => {
                    let purpose = if groups.is_empty() { Purpose::Main } else { Purpose::Colors };
                    groups.insert(0, Group { slots: 1 << slot, purpose });
                }
            }
        }
        if groups.len() > 1 { groups } else { vec![Group::WHOLE] }
    }

    /// The formats of one group's host pass.
    pub fn of_group(mut self, group: Group) -> Self {
        self.pass.colors = std::array::from_fn(|at| self.pass.colors[at].filter(|_| group.has(at)));
        Self { group, ..self }
    }
}
