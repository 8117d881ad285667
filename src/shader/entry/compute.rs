//! The entry point of a compute shader.

use super::{ENTRY_POINT, emit, preamble::preamble};
use crate::Result;
use crate::host::Abilities;
use crate::shader::resource::Traits;
use crate::shader::{Behaviour, BuiltIns, Translation};

pub fn compute(abilities: &Abilities, shader: &Translation, traits: &Traits) -> Result<String> {
    let built_ins = shader.interface.built_ins;
    let [x, y, z] = shader.interface.workgroup_size;
    let mut text = preamble(abilities, shader, traits, &[], BuiltIns::empty())?;
    emit!(text, "@compute @workgroup_size({x}, {y}, {z})\nfn {ENTRY_POINT}(");
    let takes_workgroup = shader.interface.behaviour.contains(Behaviour::TAKES_WORKGROUP);
    if takes_workgroup || built_ins.contains(BuiltIns::NUM_WORKGROUPS) {
        emit!(text, "    @builtin(num_workgroups) groups: vec3<u32>,");
    }
    emit!(text, "    @builtin(workgroup_id) group: vec3<u32>,");
    emit!(text, "    @builtin(local_invocation_id) local: vec3<u32>,\n) {{");
    if built_ins.contains(BuiltIns::INVOCATION_IDS) {
        emit!(text, "    vow_workgroup_id = group + vow.base_workgroup;");
        emit!(text, "    vow_local_id = local;");
        emit!(text, "    vow_local_index = local.x + {x}u * (local.y + {y}u * local.z);");
        emit!(text, "    vow_global_id = vow_workgroup_id * vec3({x}u, {y}u, {z}u) + local;");
    }
    if built_ins.contains(BuiltIns::NUM_WORKGROUPS) {
        emit!(text, "    vow_num_workgroups = groups;");
    }
    let arguments = if takes_workgroup { "group + vow.base_workgroup.xyz, groups" } else { "" };
    emit!(text, "    vow_main({arguments});\n}}");
    Ok(text)
}
