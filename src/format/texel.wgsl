// Conversions between one channel's bits and its value.

fn vow_to_unorm(value: f32, most: f32) -> u32 {
    return u32(round(saturate(value) * most));
}

fn vow_to_snorm(value: f32, most: f32) -> u32 {
    return bitcast<u32>(i32(round(clamp(value, -1.0, 1.0) * most)));
}

// Scaling by 2^24 - 1 would round too early, so scale by 2^24, which is exact, and correct.
fn vow_to_unorm24(value: f32) -> u32 {
    let clamped = saturate(value);
    let scaled = clamped * 16777216.0;
    return u32(i32(scaled) + i32(round(fract(scaled) - clamped)));
}

// The float nearest to bits / (2^24 - 1) is the one after bits / 2^24. A sum would say the same, but
// a host may reassociate it.
fn vow_from_unorm24(bits: u32) -> f32 {
    return bitcast<f32>(bitcast<u32>(f32(bits) / 16777216.0) + min(bits, 1u));
}

fn vow_to_srgb(value: f32) -> f32 {
    let curved = 1.055 * pow(max(value, 0.0031308), 1.0 / 2.4) - 0.055;
    return select(curved, value * 12.92, value <= 0.0031308);
}

fn vow_from_srgb(value: f32) -> f32 {
    return select(pow((value + 0.055) / 1.055, 2.4), value / 12.92, value <= 0.04045);
}

// pack2x16float is only defined for finite results.
fn vow_to_half(value: f32) -> u32 {
    let bits = bitcast<u32>(value);
    let magnitude = bits & 0x7fffffffu;
    if magnitude >= 0x477ff000u {
        return ((bits >> 16u) & 0x8000u) | select(0x7c00u, 0x7e00u, magnitude > 0x7f800000u);
    }
    return pack2x16float(vec2(value, 0.0));
}

// An unsigned float of 11 or 10 bits is a half without its sign and its `dropped` lowest bits.
fn vow_to_ufloat(value: f32, dropped: u32) -> u32 {
    let bits = bitcast<u32>(value);
    if (bits & 0x7fffffffu) > 0x7f800000u || bits == 0x7f800000u {
        return (vow_to_half(value) & 0x7fffu) >> dropped;
    }
    return (vow_to_half(clamp(value, 0.0, 65504.0)) & 0x7fffu) >> dropped;
}

fn vow_to_shared_exponent(value: vec3f) -> u32 {
    let clamped = clamp(value, vec3(0.0), vec3(65408.0));
    let largest = max(clamped.r, max(clamped.g, clamped.b));
    var exponent = max(i32(bitcast<u32>(largest) >> 23u) - 111, 0);
    if floor(ldexp(largest, 24 - exponent) + 0.5) >= 512.0 {
        exponent += 1;
    }
    let mantissas = vec3u(floor(ldexp(clamped, vec3(24 - exponent)) + 0.5));
    return mantissas.r | (mantissas.g << 9u) | (mantissas.b << 18u) | (u32(exponent) << 27u);
}
