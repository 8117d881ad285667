var<private> vow_slot: array<vec4<u32>, 2>;

// Where a cell of a packed buffer lies. An index beyond its end stays inside it.
fn vow_heap_cell(entry: array<vec4<u32>, 2>, index: u32) -> u32 {
    return entry[0].w / entry[1].x + min(index, entry[0].x - 1u);
}

fn vow_heap_extent(level: u32) -> vec3<u32> {
    return max(vow_slot[0].xyz >> vec3(level, level, level * vow_slot[1].y), vec3(1u));
}

// Where a texel of a packed image lies, or the heap's zeros if there is none.
fn vow_heap_texel(position: vec3<i32>, level: u32) -> u32 {
    var start = vow_slot[0].w / 16u;
    for (var before = 0u; before < min(level, vow_slot[1].x); before++) {
        let size = vow_heap_extent(before);
        start += size.x * size.y * size.z;
    }
    let size = vow_heap_extent(level);
    let at = vec3<u32>(position);
    let inside = all(at < size) && level < vow_slot[1].x;
    return select(0u, start + at.x + size.x * (at.y + size.y * at.z), inside);
}
