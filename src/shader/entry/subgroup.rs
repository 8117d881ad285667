//! Subgroups: the host's where it has them in one size, and otherwise one for each invocation.

use super::emit;
use crate::host::Abilities;
use crate::shader::{Behaviour, BuiltIns, Interface, Stage};
use crate::{Error, Result};

/// Whether the entry point must set the subgroup variables from the host's built-ins.
pub fn uses_host(abilities: &Abilities, interface: &Interface) -> bool {
    interface.built_ins.contains(BuiltIns::SUBGROUP)
        && interface.stage != Stage::Vertex
        && abilities.subgroup_size() > 1
}

/// Declares what [`BuiltIns::SUBGROUP`] promises.
pub fn declare(text: &mut String, abilities: &Abilities, interface: &Interface) -> Result<()> {
    let uses_host = uses_host(abilities, interface);
    if !uses_host && interface.behaviour.contains(Behaviour::SHARES_IN_SUBGROUP) {
        return Err(Error::unsupported("only basic subgroup operations are supported here"));
    }
    let size = if uses_host { abilities.subgroup_size() } else { 1 };
    emit!(text, "var<private> vow_subgroup_size = {size}u;");
    for variable in ["subgroup_invocation", "subgroup_id", "num_subgroups"] {
        emit!(text, "var<private> vow_{variable}: u32;");
    }
    let first = if uses_host { "subgroupBroadcastFirst(vow_subgroup_invocation)" } else { "0u" };
    emit!(text, "fn vow_subgroup_elect() -> bool {{ return vow_subgroup_invocation == {first}; }}");
    let waits = uses_host && interface.stage == Stage::Compute;
    emit!(
        text,
        "fn vow_subgroup_barrier() {{ {} }}",
        if waits { "subgroupBarrier();" } else { "" }
    );
    Ok(())
}
