
fn vow_atlas_extent(level: u32) -> vec3<u32> {
    return max(vow_slot[0].xyz >> vec3(level, level, level * vow_slot[1].y), vec3(1u));
}

// A texel of the image whose entry is in `vow_slot`, or zeros if it has no such texel.
fn vow_atlas_texel(position: vec3<i32>, level: u32) -> vec4<u32> {
    var start = vow_slot[0].w;
    for (var before = 0u; before < min(level, vow_slot[1].x); before++) {
        let size = vow_atlas_extent(before);
        start += size.x * size.y * size.z;
    }
    let size = vow_atlas_extent(level);
    let at = vec3<u32>(position);
    let inside = all(at < size) && level < vow_slot[1].x;
    let index = select(0u, start + at.x + size.x * (at.y + size.y * at.z), inside);
    let row = index / vow_atlas_side;
    return textureLoad(vow_atlas, vec2(index, row) % vow_atlas_side, row / vow_atlas_side, 0);
}
