// The samples at which no distance is negative. Times 1/w, a distance is linear on screen.
fn vow_unclipped_samples(distances: vec4<f32>, inverse_w: f32) -> u32 {
    let centre = distances * inverse_w;
    let slopes = mat2x4(dpdxFine(centre), dpdyFine(centre));
    var kept = 0u;
    for (var index = 0u; index < VOW_SAMPLES; index++) {
        kept |= u32(!any(centre + slopes * vow_sample_offset(index) < vec4(0.0))) << index;
    }
    return kept;
}
