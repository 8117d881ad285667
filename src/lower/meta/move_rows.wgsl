// Copies rows of bytes at any alignment. An invocation handles one word of the destination.

// Each side is the first row's offset, the row pitch and the slice pitch, in bytes.
struct Sides {
    source: vec3u,
    width: u32,
    destination: vec3u,
}

@group(0) @binding(0) var<uniform> sides: Sides;
@group(0) @binding(1) var<storage> source: array<u32>;
@group(0) @binding(2) var<storage, read_write> destination: array<atomic<u32>>;

// The `count` bytes at `offset`, at the bottom of a word.
fn read(offset: u32, count: u32) -> u32 {
    let skipped = offset % 4u;
    var bytes = source[offset / 4u] >> (skipped * 8u);
    if skipped + count > 4u {
        bytes |= source[offset / 4u + 1u] << (32u - skipped * 8u);
    }
    return bytes;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = dot(sides.destination, vec3(1u, id.yz));
    let word = row / 4u + id.x;
    let start = max(word * 4u, row);
    let end = min(word * 4u + 4u, row + sides.width);
    if start >= end {
        return;
    }
    let count = end - start;
    let bytes = read(dot(sides.source, vec3(1u, id.yz)) + start - row, count);
    if count == 4u {
        atomicStore(&destination[word], bytes);
        return;
    }
    // The rest of the word belongs to another row or to the application.
    let shift = start % 4u * 8u;
    let mask = ((1u << (count * 8u)) - 1u) << shift;
    atomicAnd(&destination[word], ~mask);
    atomicOr(&destination[word], (bytes << shift) & mask);
}
