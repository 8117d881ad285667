// A line's two ends in three words. Each coordinate is a multiple of 1/256 within the viewport's
// bounds, which takes 24 bits. The fourth is spread over the low bytes.

fn vow_pack_ends(ends: vec4<f32>) -> vec3<u32> {
    let fixed = bitcast<vec4<u32>>(vec4<i32>(clamp(ends * 256.0, vec4(-8388608.0), vec4(8388607.0))));
    return (fixed.xyz << vec3(8u)) | ((fixed.www >> vec3(0u, 8u, 16u)) & vec3(255u));
}

fn vow_unpack_ends(words: vec3<u32>) -> vec4<f32> {
    let bytes = (words & vec3(255u)) << vec3(8u, 16u, 24u);
    let fixed = bitcast<vec4<i32>>(vec4(words, bytes.x | bytes.y | bytes.z)) >> vec4(8u);
    return vec4<f32>(fixed) / 256.0;
}
