//! Shared memory, barriers and fences.

use crate::harness::*;

const HEAD: &str = "layout(local_size_x = 32) in;
    layout(binding = 0) buffer Data { uint data[]; };
    #define id gl_LocalInvocationIndex\n";

fn shared_words(gpu: &Gpu) -> u32 {
    // SAFETY: the physical device is this instance's.
    let properties = unsafe { gpu.instance.get_physical_device_properties(gpu.physical) };
    properties.limits.max_compute_shared_memory_size / 4
}

#[test]
fn any_mix_of_variables_can_fill_shared_memory() {
    let gpu = Gpu::new();
    // The last makes the barriers hard to prove uniform, which must not cost memory.
    for (add, turns) in [("c += 1", "1"), ("atomicAdd(c, 1)", "1"), ("c += 1", "data[32]")] {
        let source = format!(
            "{HEAD} const uint N = {};
            struct Pair {{ vec3 v; int i; }};
            shared Pair pair; shared mat2 m; shared uvec2 a; shared bool b; shared uint c, d, tile[N];
            void main() {{
                for (uint i = id; i < N; i += 32) tile[i] = i;
                if (id == 0) {{
                    pair = Pair(vec3(1, 2, 3), -4); m = mat2(5, 6, 7, 8); a = uvec2(9, 10);
                    b = true; c = 11; d = 13;
                }}
                for (uint turn = 0; turn < {turns}; turn++) {{ barrier(); if (id == 9) {add}; }}
                barrier();
                bool kept = pair == Pair(vec3(1, 2, 3), -4) && m == mat2(5, 6, 7, 8)
                    && a == uvec2(9, 10) && b && c == 12 && d == 13;
                for (uint i = 31 - id; i < N; i += 32) kept = kept && tile[i] == i;
                data[id] = kept ? 7 : 0;
            }}",
            shared_words(&gpu) - 13
        );
        assert_eq!(gpu.compute_on(&source, &[1_u32; 33])[..32], [7; 32], "{add}, {turns}");
    }
}

#[test]
fn shared_halves_pass_between_invocations_in_loops_that_ask_to_be_unrolled_or_not() {
    let source = format!(
        "#version 450
        #extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
        #extension GL_EXT_control_flow_attributes : require
        {HEAD}
        shared f16vec2 pairs[2][32]; shared float16_t singles[32], copied[2];
        void main() {{
            [[unroll]] for (uint i = 0; i < 2; i++) pairs[i][id] = f16vec2(id, i);
            pairs[1][id].y += 0.5hf;
            singles[id] = float16_t(id) / 4.0hf;
            if (id == 0) copied = float16_t[](100.0hf, 200.0hf);
            barrier();
            float16_t sum = singles[31 - id];
            [[dont_unroll]] for (uint i = 0; i < 2; i++)
                sum += dot(pairs[i][31 - id], f16vec2(1, 2)) + copied[i];
            data[id] = uint(4.0 * float(sum));
        }}"
    );
    let expected = Vec::from_iter((0..32).rev().map(|other| 9 * other + 4 * 303));
    assert_eq!(Gpu::new().compute_on(&source, &[0_u32; 32]), expected);
}

/// Bodies that turn a ring of values three times, though WGSL cannot tell that all invocations agree.
const HARD_TO_PROVE: [&str; 12] = [
    "for (uint i = 0; i < data[32]; i++) turn();",
    "if (id == 0) count = 3; barrier(); for (uint i = 0; i < count; i++) turn();",
    "if (id < 100) { turn(); turn(); } else { turn(); } turn();",
    "if (id >= 100) return; turn(); turn(); turn();",
    "if (id % 2 == 0) { if (data[32] == 0) turn(); own += 0; } turn(); turn(); turn();",
    "switch (data[32]) { case 2: turn(); case 3: turn(); case 4: turn(); break; default: return; } turn();",
    "uint i = 0; while (true) { if (++i == 2) continue; turn(); if (i > data[32]) break; }",
    "for (uint i = id; i < 96; i += 32) turn();",
    "uint last; do { last = turn(); } while (turns < 3); if (last != own) own = 99;",
    "turn_up_to(data[32]);",
    "uint n; fetch(n); for (uint i = 0; i < n; i++) { for (uint j = 0; j < id % 3; j++) own += 0; turn(); }",
    "uint n = 3; if (id == 100) n = 4; for (uint i = 0; i < n; i++) turn();",
];

fn assert_turns_three_times(gpu: &Gpu, body: &str) {
    let source = format!(
        "{HEAD} shared uint ring[32], count; uint own, turns;
        uint turn() {{ ring[id] = own; barrier(); own = ring[(id + 1) % 32]; barrier(); turns++; return own; }}
        void turn_up_to(uint n) {{ for (uint i = 0;; i++) {{ if (i == n) return; turn(); }} }}
        void fetch(out uint n) {{ n = data[32]; }}
        void main() {{ own = id; turns = 0; {body} data[id] = own; }}"
    );
    let expected: Vec<u32> = (0..32).map(|id| (id + 3) % 32).collect();
    assert_eq!(gpu.compute_on(&source, &[3_u32; 33])[..32], expected, "{body}");
}

/// CI also has Chromium compile these.
#[test]
fn barriers_work_under_conditions_that_only_happen_to_be_uniform() {
    let gpu = Gpu::new();
    HARD_TO_PROVE.iter().for_each(|body| assert_turns_three_times(&gpu, body));
}

#[test]
fn only_barriers_that_are_hard_to_prove_are_voted_on() {
    let child = in_child(&[("VOW_PROFILE", "webgpu"), ("VOW_LOG", "vow=warn")], || {
        let gpu = Gpu::new();
        for body in [
            "for (uint i = 0; i < 3; i++) { if (id == 100) own = 0; turn(); }",
            "for (uint j = 0; j < id; j++) if (j == 5) break; turn_up_to(gl_NumWorkGroups.x + 2);",
            "for (uint i = 0; i < 3; i++) { turn(); if (id % 2 == 0) continue; own += 0; }",
            "if (id == 0) count = 3; barrier(); if (count == 3) { turn(); turn(); turn(); }",
            "turn(); switch (id) { case 1: own += 0; case 2: break; } turn(); turn();",
        ] {
            assert_turns_three_times(&gpu, body);
        }
        eprintln!("vow: the provable ones are done");
        HARD_TO_PROVE[..2].iter().for_each(|body| assert_turns_three_times(&gpu, body));
    });
    let lines = child.assert_success().driver_lines();
    assert!(
        matches!(lines[..], [done, vote] if done.ends_with("done") && vote.contains("vote")),
        "{lines:?}"
    );
}

/// Many workgroups of one invocation take turns at a lock, and count how often they give up.
const LOCK: &str = "layout(binding = 0) coherent buffer Data { uint held, count, gave_up; };
    void main() {
        for (int turns = 0; atomicExchange(held, 1) != 0; turns++) {
            if (turns == 1000) { atomicAdd(gave_up, 1); return; }
        }
        memoryBarrierBuffer(); count++; memoryBarrierBuffer();
        atomicExchange(held, 0);
    }";

fn take_turns_at_a_lock() {
    let gpu = Gpu::new();
    let buffer = gpu.buffer(&[0_u32; 3]);
    let set = gpu.set(&[Binding::storage(&buffer)]);
    let pipeline = gpu.compute(LOCK, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(16384, 1, 1));
    assert_eq!(buffer.read::<u32>(), [0, 16384, 0]);
}

/// Runs the lock on one of lavapipe's threads, where no holder keeps another workgroup waiting.
fn lock_in_child(profile: &str) -> Finished {
    let host = lavapipe_manifest();
    let variables = [
        ("VOW_HOST", host.to_str().unwrap()),
        ("VOW_PROFILE", profile),
        ("VOW_LOG", "vow=warn"),
        // What CI dumps goes to a browser, which a native shader does not suit.
        ("VOW_DUMP", ""),
        ("LP_NUM_THREADS", "1"),
    ];
    in_child(&variables, take_turns_at_a_lock)
}

#[test]
fn workgroups_that_share_a_lock_do_not_run_in_lockstep() {
    require_linux();
    assert_eq!(lock_in_child("native").assert_success().driver_lines(), [""; 0]);
}

#[test]
fn the_webgpu_profile_drops_no_fence_of_a_lock() {
    require_linux();
    assert_eq!(lock_in_child("webgpu").assert_success().driver_lines(), [""; 0]);
}

/// FXC takes this for a race, since it cannot tell that an array holds the same for everyone.
#[test]
fn every_invocation_may_store_the_same_shared_value() {
    let source = "layout(local_size_x = 2, local_size_y = 2) in;
        layout(binding = 0) buffer Data { uint choice; uint results[4]; };
        shared uint chosen;
        void main() {
            uint table[3] = uint[](10, 20, 30);
            chosen = table[choice];
            barrier();
            results[gl_LocalInvocationIndex] = chosen + gl_LocalInvocationIndex;
        }";
    assert_eq!(Gpu::new().compute_on(source, &[2_u32, 0, 0, 0, 0]), [2, 30, 31, 32, 33]);
}

/// Runs `main` in two workgroups of `size`, which WebGPU's default limits do not allow.
fn run_oversized(gpu: &Gpu, [x, y, z]: [u32; 3], declarations: &str, main: &str) -> Vec<u32> {
    let source = format!(
        "layout(local_size_x = {x}, local_size_y = {y}, local_size_z = {z}) in;
        layout(binding = 0) buffer Data {{ uint data[]; }};
        #define id gl_LocalInvocationIndex
        const uint N = {x} * {y} * {z};
        {declarations}
        void main() {{ uint result = 0; {main} data[gl_WorkGroupID.x * N + id] = result; }}"
    );
    let buffer = gpu.buffer(&vec![0_u32; (2 * x * y * z) as usize]);
    let set = gpu.set(&[Binding::storage(&buffer)]);
    let pipeline = gpu.compute(&source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(2, 1, 1));
    buffer.read()
}

#[test]
fn workgroups_of_a_desktop_gpus_size_run_on_any_host() {
    let gpu = Gpu::without_validation();
    for size @ [x, y, z] in [[512, 1, 1], [32, 32, 1], [7, 9, 5], [2, 3, 64]] {
        let n = x * y * z;
        let each = |value: &dyn Fn(u32, u32) -> u32| {
            Vec::from_iter((0..2 * n).map(|index| value(index / n, index % n)))
        };
        let ids = "result = gl_LocalInvocationID.z << 20 | gl_GlobalInvocationID.x;";
        let expected = each(&|group, id| (id / x / y) << 20 | (group * x + id % x));
        assert_eq!(run_oversized(&gpu, size, "", ids), expected, "{size:?}");

        // Private and local variables, arguments and results all outlive barriers in calls and loops.
        let ring = "shared uint ring[N]; uint turns = 5;
            uint turn(uint own, inout uint sum) {
                ring[id] = own; barrier(); sum += own;
                uint next = ring[(id + 100) % N]; barrier();
                turns += id; return next;
            }";
        let main = "uint own = id, sum = gl_WorkGroupID.x, seen[3];
            for (uint i = 0; i < 3; i++) { own = turn(own, sum); seen[i] = own; }
            result = sum + (seen[id % 3] << 12) + (turns << 20);";
        let expected = each(&|group, id| {
            let after = |turns| (id + 100 * turns) % n;
            group + id + after(1) + after(2) + (after(id % 3 + 1) << 12) + ((5 + 3 * id) << 20)
        });
        assert_eq!(run_oversized(&gpu, size, ring, main), expected, "{size:?}");
    }
}
