//! The entry point of a compute shader.

use super::{ENTRY_POINT, emit, preamble::preamble, subgroup};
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
    /// How many workgroups, side by side in x, make one of the host's. With more than one, the
    /// dispatch's width is in the uniforms' `count`.
    pub merged: u32,
}

impl ComputeKey {
    /// The key of an ordinary dispatch with ordinary descriptors.
    pub fn guess(interface: &Interface) -> Self {
        Self { binding_key: BindingKey::guess(interface), has_base: false, merged: 1 }
    }

    /// How many of a shader's workgroups fit one of the host's, or 1 if it could tell.
    pub fn most_merged(interface: &Interface, abilities: &Abilities) -> u32 {
        let shares = Behaviour::SHARES_IN_WORKGROUP | Behaviour::TAKES_WORKGROUP;
        // Workgroups that watch each other, as at a lock, would come to run in lockstep.
        let watches = Behaviour::READS_ATOMICS | Behaviour::COHERENT_BUFFERS | Behaviour::FENCES;
        let [x, y, z] = interface.workgroup_size.map(|size| size.max(1));
        // lavapipe ends a subgroup's loops after so many turns in all, so merging must not put
        // more looping invocations into one subgroup.
        let regroups_loops = interface.behaviour.contains(Behaviour::LOOPS)
            && !x.is_multiple_of(abilities.info.subgroup_max_size);
        if interface.behaviour.intersects(shares | watches)
            || interface.built_ins.contains(BuiltIns::SUBGROUP)
            || regroups_loops
            || interface.address_reach == AddressReach::OnDemand
        {
            return 1;
        }
        let limits = &abilities.limits;
        let fit = limits.max_compute_invocations_per_workgroup / x / y / z;
        fit.min(limits.max_compute_workgroup_size_x / x).max(1)
    }
}

pub fn compute(abilities: &Abilities, shader: &Translation, key: &ComputeKey) -> Result<String> {
    let built_ins = shader.interface.built_ins;
    let [x, y, z] = shader.interface.workgroup_size;
    let shader = with_suitable_body(abilities, shader, &key.binding_key)?;
    let mut text = preamble(abilities, &shader, &key.binding_key, &[], BuiltIns::empty())?;
    let invocations = x.saturating_mul(y).saturating_mul(z);
    // naga tells an invocation its subgroup only in a workgroup of one dimension.
    let has_subgroups = subgroup::uses_host(abilities, &shader.interface);
    let size = if has_subgroups {
        format!("{invocations}")
    } else {
        format!("{}, {y}, {z}", x * key.merged)
    };
    emit!(text, "@compute @workgroup_size({size})\nfn {ENTRY_POINT}(");
    let takes_workgroup = shader.interface.behaviour.contains(Behaviour::TAKES_WORKGROUP);
    if takes_workgroup || built_ins.contains(BuiltIns::NUM_WORKGROUPS) {
        emit!(text, "    @builtin(num_workgroups) groups: vec3<u32>,");
    }
    let host = if key.merged > 1 { "host_" } else { "" };
    emit!(text, "    @builtin(workgroup_id) {host}group: vec3<u32>,");
    if has_subgroups {
        emit!(text, "    @builtin(subgroup_invocation_id) lane: u32,");
        // Not every browser can say which subgroup this is.
        let is_told = abilities.profile == Profile::Native;
        if is_told {
            emit!(text, "    @builtin(subgroup_id) subgroup: u32,");
            emit!(text, "    @builtin(subgroup_size) host_lanes: u32,");
        }
        emit!(text, "    @builtin(local_invocation_index) index: u32,\n) {{");
        emit!(
            text,
            "    let local = vec3(index % {x}u, index / {x}u % {y}u, index / {x}u / {y}u);"
        );
        let position = if is_told { "(subgroup * host_lanes + lane)" } else { "index" };
        emit!(text, "    vow_enter_subgroup(lane);\n    vow_subgroup_id = {position} / vow_lanes;");
        emit!(
            text,
            "    vow_num_subgroups = {}u;",
            invocations.div_ceil(abilities.subgroup_size())
        );
    } else {
        emit!(text, "    @builtin(local_invocation_id) {host}local: vec3<u32>,\n) {{");
        if key.merged > 1 {
            take_apart(&mut text, x, key.merged);
        }
        if built_ins.contains(BuiltIns::SUBGROUP) {
            emit!(text, "    vow_subgroup_id = local.x + {x}u * (local.y + {y}u * local.z);");
            emit!(text, "    vow_num_subgroups = {invocations}u;");
        }
    }
    if built_ins.contains(BuiltIns::INVOCATION_IDS) {
        let base = if key.has_base { " + vow.base_workgroup" } else { "" };
        emit!(text, "    vow_workgroup_id = group{base};");
        emit!(text, "    vow_local_id = local;");
        emit!(text, "    vow_local_index = local.x + {x}u * (local.y + {y}u * local.z);");
        emit!(text, "    vow_global_id = vow_workgroup_id * vec3({x}u, {y}u, {z}u) + local;");
    }
    let groups = match shader.interface.address_reach {
        // The host may be running only a part of the dispatch.
        AddressReach::OnDemand => "vec3(vow.count, vow.instances, vow.first)",
        _ if key.merged > 1 => "vec3(vow.count, groups.yz)",
        _ => "groups",
    };
    if built_ins.contains(BuiltIns::NUM_WORKGROUPS) {
        emit!(text, "    vow_num_workgroups = {groups};");
    }
    let arguments = takes_workgroup.then(|| format!("group + vow.base_workgroup.xyz, {groups}"));
    let arguments = arguments.unwrap_or_default();
    emit!(text, "    vow_main({arguments});\n}}");
    Ok(text)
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
                 slower; conditions from constants, read-only buffers and workgroup ids need no vote"
        );
    } else {
        return Ok(Cow::Borrowed(shader));
    }
    let (interface, body) = (interface.clone(), body.clone());
    Ok(Cow::Owned(Translation { interface, body, portable_body: None }))
}

/// Whether a buffer that the shader only reads is bound so that WGSL thinks it may change.
fn reads_writable_binding(interface: &Interface, plan: &Plan) -> bool {
    plan.slots.iter().any(|slot| {
        let kind = interface.resources[slot.resource].kind;
        plan.is_writable(slot) && matches!(kind, ResourceKind::StorageBuffer { written: false, .. })
    })
}

/// Finds `group` and `local` within a host workgroup that holds `merged`, each `width` wide.
fn take_apart(text: &mut String, width: u32, merged: u32) {
    let column = format!("host_group.x * {merged}u + host_local.x / {width}u");
    emit!(text, "    let group = vec3({column}, host_group.yz);");
    emit!(text, "    let local = vec3(host_local.x % {width}u, host_local.yz);");
    emit!(text, "    if group.x >= vow.count {{\n        return;\n    }}");
}
