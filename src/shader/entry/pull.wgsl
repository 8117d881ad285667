// Vertex attributes, read from storage rather than fetched by the host.

@group(3) @binding(0) var<storage, read> vow_vertices: array<u32>;

const VOW_OUT_OF_RANGE = 0xffffffffu;

// The byte at which a vertex has the attribute in `slot`. `numbers` are its vertex index, its
// instance index, and its position and instance within the draw.
fn vow_attribute_at(slot: u32, numbers: vec4<u32>) -> u32 {
    let window = vow.attributes[slot];
    let pair = select(numbers.xy, numbers.zw, (window.w & 2u) != 0u);
    let element = select(pair.x, pair.y, (window.w & 1u) != 0u);
    return select(VOW_OUT_OF_RANGE, window.x + element * window.y, element < window.z);
}

// The same for an attribute that moves on only every so many instances.
fn vow_divided_attribute_at(slot: u32, numbers: vec4<u32>) -> u32 {
    let passed = numbers.w + vow.skipped_instances;
    let instance = numbers.y - passed + passed / max(vow.attributes[slot].w >> 2u, 1u);
    return vow_attribute_at(slot, vec4(numbers.x, instance, numbers.zw));
}

// The bits from a byte of an attribute to the end of their word; zeros outside the buffer.
fn vow_vertex_bits(at: u32, byte: u32) -> u32 {
    let inside = at != VOW_OUT_OF_RANGE;
    let address = select(0u, at + byte, inside);
    return select(0u, vow_vertices[address / 4u] >> (address % 4u * 8u), inside);
}
