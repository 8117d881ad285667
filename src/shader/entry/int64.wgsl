// Arithmetic on 64-bit integers, each a vec2u with the low word first.

fn vow_i64_add(a: vec2u, b: vec2u) -> vec2u {
    let low = a.x + b.x;
    return vec2(low, a.y + b.y + u32(low < a.x));
}

fn vow_i64_subtract(a: vec2u, b: vec2u) -> vec2u {
    return vec2(a.x - b.x, a.y - b.y - u32(a.x < b.x));
}

fn vow_i64_negate(a: vec2u) -> vec2u {
    return vow_i64_subtract(vec2u(), a);
}

fn vow_i64_unsigned_less(a: vec2u, b: vec2u) -> bool {
    return select((a.y < b.y), (a.x < b.x), a.y == b.y);
}

fn vow_i64_signed_less(a: vec2u, b: vec2u) -> bool {
    let sign = vec2(0u, 0x80000000u);
    return vow_i64_unsigned_less(a ^ sign, b ^ sign);
}

fn vow_i64_carry(a: vec2u, b: vec2u) -> vec2u {
    return vec2(u32(vow_i64_unsigned_less(~a, b)), 0u);
}

fn vow_i64_borrow(a: vec2u, b: vec2u) -> vec2u {
    return vec2(u32(vow_i64_unsigned_less(a, b)), 0u);
}

fn vow_i64_is_negative(a: vec2u) -> bool {
    return a.y >= 0x80000000u;
}

fn vow_i64_negate_if(a: vec2u, condition: bool) -> vec2u {
    return select(a, vow_i64_negate(a), condition);
}

fn vow_i64_abs(a: vec2u) -> vec2u {
    return vow_i64_negate_if(a, vow_i64_is_negative(a));
}

fn vow_i64_sign(a: vec2u) -> vec2u {
    return select(vec2(u32(any(a != vec2u())), 0u), ~vec2u(), vow_i64_is_negative(a));
}

fn vow_i64_unsigned_min(a: vec2u, b: vec2u) -> vec2u {
    return select(b, a, vow_i64_unsigned_less(a, b));
}

fn vow_i64_unsigned_max(a: vec2u, b: vec2u) -> vec2u {
    return select(a, b, vow_i64_unsigned_less(a, b));
}

fn vow_i64_signed_min(a: vec2u, b: vec2u) -> vec2u {
    return select(b, a, vow_i64_signed_less(a, b));
}

fn vow_i64_signed_max(a: vec2u, b: vec2u) -> vec2u {
    return select(a, b, vow_i64_signed_less(a, b));
}

fn vow_i64_shift_left(a: vec2u, count: u32) -> vec2u {
    let bits = count & 31u;
    let near = vec2(a.x << bits, (a.y << bits) | ((a.x >> 1u) >> (31u - bits)));
    return select(near, vec2(0u, near.x), (count & 32u) != 0u);
}

fn vow_i64_shift_right(a: vec2u, count: u32) -> vec2u {
    let bits = count & 31u;
    let near = vec2((a.x >> bits) | ((a.y << 1u) << (31u - bits)), a.y >> bits);
    return select(near, vec2(near.y, 0u), (count & 32u) != 0u);
}

fn vow_i64_signed_shift_right(a: vec2u, count: u32) -> vec2u {
    let fill = vec2(0u - (a.y >> 31u));
    return vow_i64_shift_right(a ^ fill, count) ^ fill;
}

fn vow_i64_multiply(a: vec2u, b: vec2u) -> vec2u {
    return vow_i64_product(a.x, b.x) + vec2(0u, a.x * b.y + a.y * b.x);
}

fn vow_i64_unsigned_high(a: vec2u, b: vec2u) -> vec2u {
    let first = vow_i64_add(vow_i64_product(a.y, b.x), vec2(vow_i64_product(a.x, b.x).y, 0u));
    let second = vow_i64_add(vow_i64_product(a.x, b.y), vec2(first.x, 0u));
    let top = vow_i64_add(vow_i64_product(a.y, b.y), vec2(first.y, 0u));
    return vow_i64_add(top, vec2(second.y, 0u));
}

fn vow_i64_signed_high(a: vec2u, b: vec2u) -> vec2u {
    let for_a = select(vec2u(), b, vow_i64_is_negative(a));
    let for_b = select(vec2u(), a, vow_i64_is_negative(b));
    return vow_i64_subtract(vow_i64_unsigned_high(a, b), vow_i64_add(for_a, for_b));
}

fn vow_i64_unsigned_remainder(a: vec2u, b: vec2u) -> vec2u {
    return vow_i64_subtract(a, vow_i64_multiply(vow_i64_unsigned_divide(a, b), b));
}

fn vow_i64_signed_divide(a: vec2u, b: vec2u) -> vec2u {
    let quotient = vow_i64_unsigned_divide(vow_i64_abs(a), vow_i64_abs(b));
    return vow_i64_negate_if(quotient, vow_i64_is_negative(a ^ b));
}

fn vow_i64_signed_remainder(a: vec2u, b: vec2u) -> vec2u {
    let rest = vow_i64_unsigned_remainder(vow_i64_abs(a), vow_i64_abs(b));
    return vow_i64_negate_if(rest, vow_i64_is_negative(a));
}

fn vow_i64_signed_modulo(a: vec2u, b: vec2u) -> vec2u {
    let rest = vow_i64_signed_remainder(a, b);
    return select(rest, vow_i64_add(rest, b), any(rest != vec2u()) & vow_i64_is_negative(rest ^ b));
}

// The bits that are shifted out leave a 1 behind, so that the one rounding is right.
fn vow_i64_unsigned_to_float(a: vec2u) -> f32 {
    let excess = 32u - countLeadingZeros(a.y);
    let top = vow_i64_shift_right(a, excess);
    let is_inexact = any(vow_i64_shift_left(top, excess) != a);
    return f32(top.x | u32(is_inexact)) * bitcast<f32>((127u + excess) << 23u);
}

fn vow_i64_signed_to_float(a: vec2u) -> f32 {
    return vow_i64_unsigned_to_float(vow_i64_abs(a)) * select(1.0f, -1.0f, vow_i64_is_negative(a));
}

fn vow_i64_unsigned_from_float(x: f32) -> vec2u {
    let high = trunc(x * 0x1p-32f);
    return vec2(u32(x - high * 0x1p32f), u32(high));
}

fn vow_i64_signed_from_float(x: f32) -> vec2u {
    return vow_i64_negate_if(vow_i64_unsigned_from_float(abs(x)), x < 0.0f);
}
