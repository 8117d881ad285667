
fn vow_i64_join(a: vec2u) -> u64 {
    return (u64(a.y) << 32u) | u64(a.x);
}

fn vow_i64_split(a: u64) -> vec2u {
    return vec2(u32(a), u32(a >> 32u));
}

fn vow_i64_product(a: u32, b: u32) -> vec2u {
    return vow_i64_split(u64(a) * u64(b));
}

fn vow_i64_unsigned_divide(a: vec2u, b: vec2u) -> vec2u {
    return vow_i64_split(vow_i64_join(a) / max(vow_i64_join(b), 1lu));
}
