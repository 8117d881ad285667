// Stores the bytes of a copy that differ from its baseline, and leaves every other byte alone.

// Where the words start in each binding, and how many there are.
struct Words {
    copy: u32,
    baseline: u32,
    destination: u32,
    count: u32,
}

@group(0) @binding(0) var<uniform> words: Words;
@group(0) @binding(1) var<storage> copy: array<u32>;
@group(0) @binding(2) var<storage, read_write> destination: array<atomic<u32>>;
@group(0) @binding(3) var<storage> baseline: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= words.count {
        return;
    }
    let value = copy[words.copy + id.x];
    let changes = value ^ baseline[words.baseline + id.x];
    if changes == 0u {
        return;
    }
    let bytes = vec4(0xffu, 0xff00u, 0xff0000u, 0xff000000u);
    let masks = select(vec4(0u), bytes, (vec4(changes) & bytes) != vec4(0u));
    let mask = masks.x | masks.y | masks.z | masks.w;
    let word = &destination[words.destination + id.x];
    atomicAnd(word, value | ~mask);
    atomicOr(word, value & mask);
}
