
@group(0) @binding(0) var tally: Tally;
// The first pixel to sum, and the one beyond the last.
@group(0) @binding(1) var<uniform> bounds: vec4<u32>;
@group(0) @binding(2) var<storage, read_write> sums: array<atomic<u32>, 64>;

// Each invocation sums 16 pixels of a column.
@compute @workgroup_size(64)
fn sum(@builtin(global_invocation_id) id: vec3<u32>) {
    let start = bounds.xy + id.xy * vec2(1u, 16u);
    var total = 0u;
    for (var y = start.y; y < min(start.y + 16u, bounds.w) && start.x < bounds.z; y++) {
        for (var sample = 0; sample < SAMPLES; sample++) {
            total += u32(textureLoad(tally, vec2(start.x, y), sample).r);
        }
    }
    if total > 0u {
        atomicAdd(&sums[id.x % 64u], total);
    }
}
