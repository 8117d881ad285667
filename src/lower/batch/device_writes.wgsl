// Lists the blocks of 256 bytes that differ from their snapshot, and brings that up to date.

struct Sizes {
    blocks: u32,
    room: u32,
}

struct Work {
    // It goes on counting when there is no room.
    count: atomic<u32>,
    // Each entry is a block's number and then its contents. The snapshot follows the last.
    quads: array<vec4u>,
}

@group(0) @binding(0) var<uniform> sizes: Sizes;
@group(0) @binding(1) var<storage> memory: array<vec4u>;
@group(0) @binding(2) var<storage, read_write> work: Work;

const BLOCK = 16u;
const ENTRY = BLOCK + 1u;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= sizes.blocks {
        return;
    }
    let own = id.x * BLOCK;
    let snapshot = sizes.room * ENTRY + own;
    var differences = vec4(0u);
    for (var quad = 0u; quad < BLOCK; quad++) {
        differences |= memory[own + quad] ^ work.quads[snapshot + quad];
    }
    if all(differences == vec4(0u)) {
        return;
    }
    let entry = atomicAdd(&work.count, 1u);
    for (var quad = 0u; quad < BLOCK; quad++) {
        work.quads[snapshot + quad] = memory[own + quad];
    }
    if entry < sizes.room {
        work.quads[entry * ENTRY] = vec4(id.x);
        for (var quad = 0u; quad < BLOCK; quad++) {
            work.quads[entry * ENTRY + 1u + quad] = memory[own + quad];
        }
    }
}
