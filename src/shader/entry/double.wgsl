
fn vow_i64_as_double(a: vec2u) -> f64 {
    return bitcast<f64>(vow_i64_join(a));
}

fn vow_i64_from_bits_of(x: f64) -> vec2u {
    return vow_i64_split(bitcast<u64>(x));
}

fn vow_i64_unsigned_to_double(a: vec2u) -> f64 {
    return f64(vow_i64_join(a));
}

fn vow_i64_signed_to_double(a: vec2u) -> f64 {
    return f64(bitcast<i64>(vow_i64_join(a)));
}

fn vow_i64_unsigned_from_double(x: f64) -> vec2u {
    return vow_i64_split(u64(x));
}

fn vow_i64_signed_from_double(x: f64) -> vec2u {
    return vow_i64_split(bitcast<u64>(i64(x)));
}
