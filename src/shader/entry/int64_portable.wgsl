
fn vow_i64_product(a: u32, b: u32) -> vec2u {
    let low = (a >> 16u) * (b & 0xffffu) + (((a & 0xffffu) * (b & 0xffffu)) >> 16u);
    let middle = (a & 0xffffu) * (b >> 16u) + (low & 0xffffu);
    return vec2(a * b, (a >> 16u) * (b >> 16u) + (low >> 16u) + (middle >> 16u));
}

fn vow_i64_leading_zeros(a: vec2u) -> u32 {
    return select(countLeadingZeros(a.y), 32u + countLeadingZeros(a.x), a.y == 0u);
}

// Long division, with a round for each bit that the quotient can have.
fn vow_i64_unsigned_divide(a: vec2u, b: vec2u) -> vec2u {
    if (a.y | b.y) == 0u {
        return vec2(a.x / max(b.x, 1u), 0u);
    }
    var quotient = vec2u();
    var rest = a;
    let highest = min(i32(vow_i64_leading_zeros(b)) - i32(vow_i64_leading_zeros(a)), 63);
    for (var bit = highest; bit >= 0; bit--) {
        let part = vow_i64_shift_left(b, u32(bit));
        let fits = !vow_i64_unsigned_less(rest, part);
        rest = select(rest, vow_i64_subtract(rest, part), fits);
        quotient = vow_i64_shift_left(quotient, 1u) | vec2(u32(fits), 0u);
    }
    return quotient;
}
