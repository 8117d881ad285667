var<private> vow_covered_samples: u32;
var<private> vow_plane_w: mat3x4<f32>;

// The slopes of a value that is linear on screen, and the value at the pixel's centre.
fn vow_plane(value: vec4<f32>, shaded_at: vec2<f32>) -> mat3x4<f32> {
    let dx = dpdxFine(value);
    let dy = dpdyFine(value);
    return mat3x4(dx, dy, value - dx * shaded_at.x - dy * shaded_at.y);
}

fn vow_plane_at(plane: mat3x4<f32>, offset: vec2<f32>) -> vec4<f32> {
    return plane * vec3(offset, 1.0);
}

fn vow_centroid_offset() -> vec2<f32> {
    let partial = vow_covered_samples != VOW_ALL_SAMPLES && vow_covered_samples != 0u;
    return select(vec2(0.0), vow_sample_offset(firstTrailingBit(vow_covered_samples)), partial);
}
