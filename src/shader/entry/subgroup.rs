//! Subgroups of the one size that Vow reports.
//!
//! wgpu cannot choose among a host's sizes. So a subgroup is an aligned run of the host's lanes, as
//! long as the host's smallest subgroup, or a single invocation where the host has none.

use super::emit;
use crate::host::Abilities;
use crate::shader::SubgroupArithmetic;
use crate::shader::{BuiltIns, GroupNumber, GroupOperator, GroupSpan, Interface, Stage};
use wgpu::Features;

/// Whether the entry point must call `vow_enter_subgroup` with the host's lane and size.
pub fn uses_host(abilities: &Abilities, interface: &Interface) -> bool {
    interface.built_ins.contains(BuiltIns::SUBGROUP)
        && matches!(interface.stage, Stage::Fragment | Stage::Compute)
        && abilities.subgroup_size() > 1
}

/// Declares what [`BuiltIns::SUBGROUP`] promises.
pub fn declare(text: &mut String, abilities: &Abilities, interface: &Interface) {
    let uses_host = uses_host(abilities, interface);
    let size = if uses_host { abilities.subgroup_size() } else { 1 };
    let is_whole = uses_host && size == abilities.info.subgroup_max_size;
    let has_few_parts = uses_host && abilities.info.subgroup_max_size / size < size;
    let subgroups = interface.workgroup_invocations().div_ceil(size.into());
    emit!(text, "const vow_lanes = {size}u;\nconst vow_num_subgroups = {subgroups}u;");
    for variable in ["subgroup_invocation", "subgroup_id"] {
        emit!(text, "var<private> vow_{variable}: u32;");
    }
    text.push_str(match (uses_host, is_whole) {
        (false, _) => include_str!("subgroup_single.wgsl"),
        (true, true) => include_str!("subgroup_whole.wgsl"),
        (true, false) => include_str!("subgroup_part.wgsl"),
    });
    if uses_host {
        text.push_str(include_str!("subgroup_quad.wgsl"));
    }
    let wait = match uses_host && interface.stage == Stage::Compute {
        true if abilities.features.contains(Features::SUBGROUP_BARRIER) => "subgroupBarrier();",
        // WebGPU has no such barrier, but the lanes of a vote run it together.
        true => "let together = subgroupAny(true);",
        false => "",
    };
    emit!(text, "fn vow_subgroup_barrier() {{ {wait} }}");
    for (index, operation) in interface.subgroup_arithmetic.iter().enumerate() {
        let ty = type_name(operation.number);
        let body = match built_in(operation, size) {
            Some(function) if is_whole => format!("    return {function}(value);"),
            Some(function) if has_few_parts => part_by_part(operation, &function),
            _ => lane_by_lane(operation, size),
        };
        emit!(text, "fn vow_subgroup{index}(value: {ty}) -> {ty} {{\n{body}\n}}");
    }
}

fn type_name(number: GroupNumber) -> &'static str {
    match number {
        GroupNumber::Uint => "u32",
        GroupNumber::Sint => "i32",
        GroupNumber::Float => "f32",
        GroupNumber::Uint64 | GroupNumber::Sint64 => "vec2u",
        GroupNumber::Double => "f64",
    }
}

/// WGSL's own function for it, if there is one.
fn built_in(
    &SubgroupArithmetic { operator, number, span }: &SubgroupArithmetic,
    size: u32,
) -> Option<String> {
    let scans = matches!(operator, GroupOperator::Add | GroupOperator::Mul);
    let span = match span {
        GroupSpan::Cluster(lanes) if lanes >= size => "",
        GroupSpan::Inclusive if scans => "Inclusive",
        GroupSpan::Exclusive if scans => "Exclusive",
        _ => return None,
    };
    matches!(number, GroupNumber::Uint | GroupNumber::Sint | GroupNumber::Float)
        .then(|| format!("subgroup{span}{operator:?}"))
}

/// Statements that call `function` for each part of the host's subgroup, to which the others add nothing.
fn part_by_part(
    &SubgroupArithmetic { operator, number, .. }: &SubgroupArithmetic,
    function: &str,
) -> String {
    let (ty, identity) = (type_name(number), identity(operator, number));
    format!(
        "    let identity: {ty} = {identity};
    var result = identity;
    for (var first = 0u; first < vow_host_lanes; first += vow_lanes) {{
        let is_own = (vow_host_lanes == vow_lanes) | (first == vow_first_lane);
        result = select(result, {function}(select(identity, value, is_own)), is_own);
    }}
    return result;"
    )
}

/// Statements that visit each lane of the cluster. What an inactive one holds is undefined.
fn lane_by_lane(
    &SubgroupArithmetic { operator, number, span }: &SubgroupArithmetic,
    size: u32,
) -> String {
    let (lanes, counts) = match span {
        GroupSpan::Cluster(lanes) => (lanes.clamp(1, size), ""),
        GroupSpan::Inclusive => (size, " & (lane <= vow_subgroup_invocation)"),
        GroupSpan::Exclusive => (size, " & (lane < vow_subgroup_invocation)"),
    };
    let pair = "vec2(vow_subgroup_shuffle(bits.x, lane), vow_subgroup_shuffle(bits.y, lane))";
    let ty = type_name(number);
    let (bits, other) = match number {
        GroupNumber::Uint64 | GroupNumber::Sint64 => ("value", pair.into()),
        GroupNumber::Double => {
            ("vow_i64_from_bits_of(value)", format!("vow_i64_as_double({pair})"))
        }
        _ => ("bitcast<u32>(value)", format!("bitcast<{ty}>(vow_subgroup_shuffle(bits, lane))")),
    };
    let (identity, combined) = (identity(operator, number), combine(operator, number));
    format!(
        "    let bits = {bits};
    let present = vow_subgroup_ballot(true);
    var result: {ty} = {identity};
    var is_empty = true;
    for (var offset = 0u; offset < {lanes}u; offset++) {{
        let lane = vow_subgroup_invocation / {lanes}u * {lanes}u + offset;
        let other = {other};
        let counts = (((present[lane / 32u] >> (lane % 32u)) & 1u) != 0u){counts};
        result = select(result, select({combined}, other, is_empty), counts);
        is_empty = is_empty && !counts;
    }}
    return result;"
    )
}

fn identity(operator: GroupOperator, number: GroupNumber) -> &'static str {
    use {GroupNumber::*, GroupOperator::*};
    match (operator, number) {
        (Mul, Uint64 | Sint64) => "vec2(1u, 0u)",
        (Mul, _) => "1",
        (And, Uint64 | Sint64) | (Min, Uint64) => "~vec2u()",
        (And, _) | (Min, Uint) => "0xffffffff",
        (Min, Sint) => "0x7fffffff",
        (Max, Sint) => "-0x7fffffff - 1",
        (Min, Sint64) => "vec2(0xffffffffu, 0x7fffffffu)",
        (Max, Sint64) => "vec2(0u, 0x80000000u)",
        // A constant expression may not be infinite.
        (Min, Float) => "bitcast<f32>(0x7f800000u | (vow_subgroup_invocation >> 8u))",
        (Max, Float) => "bitcast<f32>(0xff800000u | (vow_subgroup_invocation >> 8u))",
        (Min, Double) => "vow_i64_as_double(vec2(0u, 0x7ff00000u))",
        (Max, Double) => "vow_i64_as_double(vec2(0u, 0xfff00000u))",
        (_, Uint64 | Sint64) => "vec2u()",
        _ => "0",
    }
}

/// WGSL that joins `result` and `other`.
fn combine(operator: GroupOperator, number: GroupNumber) -> String {
    use GroupOperator::*;
    let wide = match number {
        GroupNumber::Uint64 => Some("unsigned"),
        GroupNumber::Sint64 => Some("signed"),
        _ => None,
    };
    let call = |function: &str| format!("{function}(result, other)");
    match (operator, wide) {
        (Add, Some(_)) => call("vow_i64_add"),
        (Mul, Some(_)) => call("vow_i64_multiply"),
        (Min, Some(sign)) => call(&format!("vow_i64_{sign}_min")),
        (Max, Some(sign)) => call(&format!("vow_i64_{sign}_max")),
        (Min, None) => call("min"),
        (Max, None) => call("max"),
        (Add, None) => "result + other".into(),
        (Mul, None) => "result * other".into(),
        (And, _) => "result & other".into(),
        (Or, _) => "result | other".into(),
        (Xor, _) => "result ^ other".into(),
    }
}
