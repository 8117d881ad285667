
struct Job {
    // The first pixel to sum, and the one beyond the last.
    start: vec2<u32>,
    end: vec2<u32>,
    takes_unmarked_tiles: u32,
}

@group(0) @binding(0) var tally: Tally;
@group(0) @binding(1) var<uniform> job: Job;
@group(0) @binding(2) var<storage, read_write> sums: array<atomic<u32>, 64>;
// Set once a sample has reached the most that half floats count to.
@group(0) @binding(3) var<storage, read_write> is_saturated: atomic<u32>;
@group(0) @binding(4) var<storage, read> tiles: array<u32>;

// Each invocation sums 16 pixels of a column.
@compute @workgroup_size(64)
fn sum(@builtin(global_invocation_id) id: vec3<u32>) {
    let start = job.start + id.xy * vec2(1u, 16u);
    let is_marked = (tiles[vow_tile_of(start) % arrayLength(&tiles)] | job.takes_unmarked_tiles) != 0u;
    let rows = select(0u, 16u, is_marked);
    var total = 0u;
    var most = 0u;
    for (var y = start.y; y < min(start.y + rows, job.end.y) && start.x < job.end.x; y++) {
        for (var sample = 0; sample < SAMPLES; sample++) {
            let count = u32(textureLoad(tally, vec2(start.x, y), sample).r);
            total += count;
            most = max(most, count);
        }
    }
    if most >= MOST_IN_HALF {
        atomicStore(&is_saturated, 1u);
    }
    if total > 0u {
        atomicAdd(&sums[id.x % 64u], total);
    }
}
