//! Where a module finds its push constants.

use super::{Uniforms, emit};
use crate::host::Abilities;
use crate::shader::Interface;
use crate::state::MAX_PUSH_CONSTANT_SIZE;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum PushSource {
    /// They follow the driver's uniforms, so that new ones take an upload and a bind.
    #[default]
    Uniforms,
    /// As `Uniforms`, unless a kernel has set `vow_row_pushes` to those of one of several draws.
    DrawRows,
    /// As `Uniforms`, with those of many draws in a row each. A draw's first instance picks its own,
    /// so the vertex shader must have no other use for the instance. It passes the row on.
    InstanceRows,
    Immediates,
}

impl PushSource {
    /// The best for a pipeline of these stages.
    pub fn choose(abilities: &Abilities, stages: &[&Interface]) -> Self {
        let size = stages.iter().map(|stage| Self::Immediates.immediate_size(stage)).max();
        match size.is_some_and(|size| (1..=abilities.limits.max_immediate_size).contains(&size)) {
            true if abilities.features.contains(wgpu::Features::IMMEDIATES) => Self::Immediates,
            _ => Self::Uniforms,
        }
    }

    /// The bytes of immediates that a stage declares.
    pub fn immediate_size(self, stage: &Interface) -> u32 {
        match self {
            Self::Uniforms | Self::DrawRows | Self::InstanceRows => 0,
            Self::Immediates => stage.push_constant_size.next_multiple_of(16),
        }
    }

    /// The length of `vow.push`.
    pub(super) fn quads_in_uniforms(self) -> usize {
        match self {
            Self::InstanceRows => (Uniforms::END_OF_ROWS - Uniforms::PUSH_OFFSET) / 16,
            _ => MAX_PUSH_CONSTANT_SIZE / 16,
        }
    }

    /// Declares `vow_push`.
    pub(super) fn declare(self, text: &mut String, stage: &Interface) {
        let quads = self.immediate_size(stage) / 16;
        let body = if stage.push_constant_size == 0 {
            return;
        } else if self == Self::Uniforms {
            "return vow.push[index];".into()
        } else if self == Self::InstanceRows {
            emit!(text, "var<private> vow_push_row: u32;");
            "return vow.push[vow_push_row + index];".into()
        } else if self == Self::DrawRows {
            let words = [0, 1, 2, 3].map(|word| format!("vow_row_word(at + {word}u)")).join(", ");
            "if vow_row_pushes == 0u { return vow.push[index]; } ".to_owned()
                + &format!("let at = vow_row_pushes + 4u * index; return vec4({words});")
        } else {
            // WGSL allows no array among immediates.
            let members = String::from_iter((0..quads).map(|at| format!("quad{at}: vec4<u32>, ")));
            emit!(text, "struct VowPushed {{ {members}}}");
            let case = |at| format!("if index == {at}u {{ return vow_pushed.quad{at}; }} ");
            String::from_iter((1..quads).map(case)) + "return vow_pushed.quad0;"
        };
        if self == Self::Immediates {
            emit!(text, "var<immediate> vow_pushed: VowPushed;");
        }
        emit!(text, "fn vow_push(index: u32) -> vec4<u32> {{ {body} }}\n");
    }
}
