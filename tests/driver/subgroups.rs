//! Subgroup operations, on the host's subgroups, on parts of them, and on a host without any.

use crate::harness::*;
use crate::pretend::{counts, on_pretend_host};

const INVOCATIONS: usize = 32;

/// What one invocation gets, given the values of the active lanes of its subgroup and its own lane.
type Model = fn(&[(usize, i64)], usize, usize) -> i64;

fn values<'a>(
    active: &'a [(usize, i64)],
    keep: impl Fn(usize) -> bool + 'a,
) -> impl Iterator<Item = i64> + 'a {
    active.iter().filter(move |(lane, _)| keep(*lane)).map(|(_, value)| *value)
}

const OPERATIONS: [(&str, Model); 10] = [
    ("subgroupAdd(int(x))", |active, _, _| values(active, |_| true).sum()),
    ("subgroupExclusiveAdd(float(x))", |active, own, _| values(active, move |it| it < own).sum()),
    ("subgroupInclusiveMax(x << 40) >> 40", |active, own, _| {
        values(active, move |it| it <= own).max().unwrap()
    }),
    ("subgroupExclusiveMin(int8_t(x))", |active, own, _| {
        values(active, move |it| it < own).min().unwrap_or(127)
    }),
    ("subgroupClusteredXor(x, 1)", |active, own, _| values(active, move |it| it == own).sum()),
    ("subgroupBroadcastFirst(i16vec3(x)).z", |active, _, _| active[0].1),
    ("subgroupBallotBitCount(subgroupBallot(x < 0))", |active, _, _| {
        values(active, |_| true).filter(|&it| it < 0).count() as i64
    }),
    ("subgroupAll(x > -9)", |active, _, _| values(active, |_| true).all(|it| it > -9).into()),
    ("subgroupElect()", |active, own, _| (active[0].0 == own).into()),
    ("gl_SubgroupSize * 100 + gl_SubgroupInvocationID", |_, own, size| (size * 100 + own) as i64),
];

fn subgroup_size(gpu: &Gpu) -> usize {
    let mut subgroups = vk::PhysicalDeviceSubgroupProperties::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut subgroups);
    // SAFETY: the device belongs to the instance.
    unsafe { gpu.instance.get_physical_device_properties2(gpu.physical, &mut properties) };
    subgroups.subgroup_size as usize
}

/// Runs each operation with every third invocation inactive.
fn check_operations(gpu: &Gpu) {
    let extensions = ["arithmetic", "ballot", "clustered", "vote"]
        .map(|name| format!("#extension GL_KHR_shader_subgroup_{name} : require\n"));
    let types = ["int8", "int16", "int64"]
        .map(|name| format!("#extension GL_EXT_shader_subgroup_extended_types_{name} : require\n"));
    let stores = OPERATIONS
        .iter()
        .enumerate()
        .map(|(at, (call, _))| format!("results[{at} * {INVOCATIONS} + i] = int64_t({call});\n"));
    let source = format!(
        "#extension GL_EXT_shader_explicit_arithmetic_types : require
        {} {}
        layout(local_size_x = {INVOCATIONS}) in;
        layout(binding = 0) buffer Results {{ int64_t results[]; }};
        void main() {{
            uint i = gl_SubgroupID * gl_SubgroupSize + gl_SubgroupInvocationID;
            int64_t x = int(i * 7 % 23) - 11;
            if (i % 3 != 0) {{ {} }}
        }}",
        extensions.concat(),
        types.concat(),
        String::from_iter(stores)
    );
    let found = gpu.compute_on(&source, &[0_i64; INVOCATIONS * OPERATIONS.len()]);
    let size = subgroup_size(gpu);
    for ((call, model), found) in OPERATIONS.iter().zip(found.chunks(INVOCATIONS)) {
        let expected = (0..INVOCATIONS).map(|own| {
            let subgroup = (0..INVOCATIONS).filter(|it| it / size == own / size && it % 3 != 0);
            let active = Vec::from_iter(subgroup.map(|it| (it % size, (it * 7 % 23) as i64 - 11)));
            if own % 3 == 0 { 0 } else { model(&active, own % size, size) }
        });
        assert_eq!(found, Vec::from_iter(expected), "{call} in subgroups of {size}");
    }
}

#[test]
fn inactive_lanes_count_for_nothing() {
    check_operations(&Gpu::new());
}

/// Vow should give `least`, and have the host run its kernel at `required`, or at any size for 0.
fn check_range_of_sizes(least: usize, required: u64) {
    let least_text = least.to_string();
    on_pretend_host(&[("PRETEND_SUBGROUPS", &least_text), ("VOW_PROFILE", "native")], || {
        let gpu = Gpu::new();
        assert_eq!(subgroup_size(&gpu), least);
        check_operations(&gpu);
        assert_eq!(counts().required_subgroup_size, required);
    });
}

#[test]
fn a_host_with_a_range_of_sizes_gives_its_smallest() {
    require_linux();
    check_range_of_sizes(2, 0);
}

/// The pretending host ignores what is required, so this also runs on parts of a subgroup.
#[test]
fn a_narrow_range_of_sizes_has_the_hosts_own_arithmetic() {
    require_linux();
    check_range_of_sizes(4, 4);
}

#[test]
fn a_host_without_subgroups_has_every_operation() {
    on_pretend_host(&[("PRETEND_SUBGROUPS", "0")], || {
        let gpu = Gpu::new();
        assert_eq!(subgroup_size(&gpu), 1);
        check_operations(&gpu);
    });
}
