//! Runs a workgroup that is larger than the host's in rounds.
//!
//! Such a shader breaks Vulkan's limits, but every desktop GPU allows 1,024 invocations and real
//! programs count on that. WebGPU promises 256.

use super::emit;
use crate::host::Abilities;
use crate::shader::Translation;
use crate::{Error, Result};

const MOST_INVOCATIONS: u64 = 1024;

pub(super) struct Rounds {
    /// The invocations in the host's workgroup.
    pub width: u64,
    invocations: u64,
    has_barriers: bool,
}

impl Rounds {
    /// `None` if the shader's workgroups fit the host's.
    pub fn of(abilities: &Abilities, shader: &Translation) -> Result<Option<Self>> {
        let (limits, [x, y, z]) = (&abilities.limits, shader.interface.workgroup_size);
        let invocations = shader.interface.workgroup_invocations();
        let most = limits.max_compute_invocations_per_workgroup;
        if invocations <= most.into()
            && x <= limits.max_compute_workgroup_size_x
            && y <= limits.max_compute_workgroup_size_y
            && z <= limits.max_compute_workgroup_size_z
        {
            return Ok(None);
        }
        if invocations > MOST_INVOCATIONS {
            return Err(Error::invalid(format!(
                "a workgroup of {x} by {y} by {z} is beyond maxComputeWorkGroupInvocations, {most}"
            )));
        }
        crate::warn_once!(
            "a shader's workgroups are larger than the device's limits allow, and run in rounds, \
             which is slower"
        );
        // A power of two holds whole subgroups.
        let widest = 1 << most.min(limits.max_compute_workgroup_size_x).ilog2();
        let has_barriers = shader.resumable_body.is_some();
        Ok(Some(Self { width: invocations.min(widest), invocations, has_barriers }))
    }

    pub fn declare(&self, text: &mut String) {
        emit!(text, "const vow_rounds = {}u;", self.invocations.div_ceil(self.width));
        emit!(text, "var<private> vow_round: u32;\nvar<private> vow_waits: bool;\n");
    }

    /// Starts the block that runs one invocation, and defines its `index` and `position` there.
    /// Both count along the subgroups, so that the last round has whole ones.
    pub fn open(&self, text: &mut String, position: &str) {
        let Self { width, invocations, .. } = self;
        emit!(text, "    var is_first = true;\n    var waiting = 0u;\n    loop {{");
        emit!(text, "    for (vow_round = 0u; vow_round < vow_rounds; vow_round++) {{");
        emit!(text, "    let position = vow_round * {width}u + {position};");
        emit!(text, "    let index = position;");
        emit!(text, "    vow_waits = extractBits(waiting, vow_round, 1u) != 0u;");
        emit!(text, "    if index < {invocations}u && (is_first || vow_waits) {{");
    }

    pub fn close(&self, text: &mut String) {
        emit!(
            text,
            "    waiting = insertBits(waiting, u32(vow_waits), vow_round, 1u);\n    }}\n    }}"
        );
        let goes_on = if self.has_barriers { "vow_barrier(waiting != 0u)" } else { "false" };
        emit!(text, "    if !{goes_on} {{ break; }}\n    is_first = false;\n    }}");
    }
}
