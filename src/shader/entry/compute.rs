//! The entry point of a compute shader.

use super::rounds::Rounds;
use super::{ENTRY_POINT, PushSource, emit, preamble::preamble, subgroup};
use crate::Result;
use crate::host::{Abilities, Profile};
use crate::shader::resource::{BindingKey, Plan};
use crate::shader::{AddressReach, Behaviour, BuiltIns, Interface, ResourceKind, Translation};
use std::borrow::Cow;

/// All that a compute module's text depends on, besides the shader.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ComputeKey {
    pub binding_key: BindingKey,
    /// The dispatch has a base workgroup. Reading one is a real cost in a short shader.
    pub has_base: bool,
    pub push_source: PushSource,
}

impl ComputeKey {
    /// The key of an ordinary dispatch with ordinary descriptors.
    pub fn guess(abilities: &Abilities, interface: &Interface) -> Self {
        let push_source = PushSource::choose(abilities, &[interface]);
        Self { binding_key: BindingKey::guess(interface), has_base: false, push_source }
    }
}

pub fn compute(abilities: &Abilities, shader: &Translation, key: &ComputeKey) -> Result<String> {
    let interface = &shader.interface;
    let (built_ins, [x, y, z]) = (interface.built_ins, interface.workgroup_size);
    let invocations = interface.workgroup_invocations();
    let rounds = Rounds::of(abilities, shader)?;
    let shader = match (&rounds, &shader.resumable_body) {
        (Some(_), Some(body)) => Cow::Owned(Translation::new(interface.clone(), body.clone())),
        _ => with_suitable_body(abilities, shader, &key.binding_key)?,
    };
    let mut text =
        preamble(abilities, &shader, (&key.binding_key, key.push_source), &[], BuiltIns::empty())?;
    // naga tells an invocation its subgroup only in a workgroup of one dimension.
    let has_subgroups = subgroup::uses_host(abilities, interface);
    // Not every browser can say which subgroup this is.
    let is_told_subgroup = has_subgroups && abilities.profile == Profile::Native;
    let size = match &rounds {
        Some(rounds) => {
            rounds.declare(&mut text);
            format!("{}", rounds.width)
        }
        None if has_subgroups => format!("{invocations}"),
        None => format!("{x}, {y}, {z}"),
    };
    emit!(text, "@compute @workgroup_size({size})\nfn {ENTRY_POINT}(");
    let takes_workgroup = interface.behaviour.contains(Behaviour::TAKES_WORKGROUP);
    if takes_workgroup || built_ins.contains(BuiltIns::NUM_WORKGROUPS) {
        emit!(text, "    @builtin(num_workgroups) groups: vec3<u32>,");
    }
    emit!(text, "    @builtin(workgroup_id) group: vec3<u32>,");
    if has_subgroups {
        emit!(text, "    @builtin(subgroup_invocation_id) lane: u32,");
        emit!(text, "    @builtin(subgroup_size) lanes: u32,");
    }
    if is_told_subgroup {
        emit!(text, "    @builtin(subgroup_id) subgroup: u32,");
    }
    if has_subgroups || rounds.is_some() {
        emit!(text, "    @builtin(local_invocation_index) host_index: u32,\n) {{");
        let position = match is_told_subgroup {
            true => "subgroup * lanes + lane",
            false => "host_index",
        };
        match &rounds {
            Some(rounds) => rounds.open(&mut text, position),
            None => emit!(text, "    let index = host_index;\n    let position = {position};"),
        }
        emit!(
            text,
            "    let local = vec3(index % {x}u, index / {x}u % {y}u, index / {x}u / {y}u);"
        );
    } else {
        emit!(text, "    @builtin(local_invocation_id) local: vec3<u32>,\n) {{");
    }
    if has_subgroups {
        emit!(
            text,
            "    vow_enter_subgroup(lane, lanes);\n    vow_subgroup_id = position / vow_lanes;"
        );
    } else if built_ins.contains(BuiltIns::SUBGROUP) {
        emit!(text, "    vow_subgroup_id = local.x + {x}u * (local.y + {y}u * local.z);");
    }
    if built_ins.contains(BuiltIns::INVOCATION_IDS) {
        let base = if key.has_base { " + vow.base_workgroup" } else { "" };
        emit!(text, "    vow_workgroup_id = group{base};");
        emit!(text, "    vow_local_id = local;");
        emit!(text, "    vow_local_index = local.x + {x}u * (local.y + {y}u * local.z);");
        emit!(text, "    vow_global_id = vow_workgroup_id * vec3({x}u, {y}u, {z}u) + local;");
    }
    let groups = match interface.address_reach {
        // The host may be running only a part of the dispatch.
        AddressReach::OnDemand => "vec3(vow.count, vow.instances, vow.first)",
        _ => "groups",
    };
    if built_ins.contains(BuiltIns::NUM_WORKGROUPS) {
        emit!(text, "    vow_num_workgroups = {groups};");
    }
    let arguments = takes_workgroup.then(|| format!("group + vow.base_workgroup.xyz, {groups}"));
    emit!(text, "    vow_main({});", arguments.unwrap_or_default());
    rounds.inspect(|rounds| rounds.close(&mut text));
    Ok(text + "}\n")
}

/// `shader`, with its portable body if the host would refuse the other.
pub(super) fn with_suitable_body<'a>(
    abilities: &Abilities,
    shader: &'a Translation,
    binding_key: &BindingKey,
) -> Result<Cow<'a, Translation>> {
    let Translation { interface, portable_body: Some(body), .. } = shader else {
        return Ok(Cow::Borrowed(shader));
    };
    let may_diverge = || {
        let has = |behaviour| interface.behaviour.contains(behaviour);
        Ok::<_, crate::Error>(
            has(Behaviour::BARRIERS_MAY_DIVERGE)
                || has(Behaviour::BARRIERS_FOLLOW_BUFFERS)
                    && reads_writable_binding(
                        interface,
                        &Plan::new(abilities, interface, binding_key)?,
                    ),
        )
    };
    if interface.workgroup_bytes > abilities.limits.max_compute_workgroup_storage_size {
        crate::warn_once!(
            "a shader's shared variables are packed into words, which is slower; they would \
                 not be if they fitted with each rounded up to 16 bytes"
        );
    } else if abilities.needs_uniform_barriers() && may_diverge()? {
        crate::warn_once!(
            "WebGPU cannot prove a shader's barriers uniform, so its workgroups vote, which is \
                 slower; conditions from constants, read-only buffers, workgroup ids and shared scalars need no vote"
        );
    } else {
        return Ok(Cow::Borrowed(shader));
    }
    Ok(Cow::Owned(Translation::new(interface.clone(), body.clone())))
}

/// Whether a buffer that the shader only reads is bound so that WGSL thinks it may change.
fn reads_writable_binding(interface: &Interface, plan: &Plan) -> bool {
    plan.slots.iter().any(|slot| {
        let kind = interface.resources[slot.resource].kind;
        plan.is_writable(slot) && matches!(kind, ResourceKind::StorageBuffer { written: false, .. })
    })
}
