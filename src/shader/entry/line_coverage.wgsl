// Which samples of a pixel a line covers, of those that its quad does.

// How far `point` lies along a segment, and how far to its side.
fn vow_line_frame(ends: vec4<f32>, point: vec2<f32>) -> vec2<f32> {
    let delta = ends.zw - ends.xy;
    let offset = point - ends.xy;
    return vec2(dot(offset, delta), offset.y * delta.x - offset.x * delta.y) / length(delta);
}

// `stipple` is what the vertex stage's `vow_line_corner` gave.
fn vow_line_coverage(ends: vec4<f32>, stipple: u32, pixel: vec2<f32>) -> u32 {
    if VOW_BRESENHAM {
        let line = vow_bresenham(ends);
        let cell = vow_axes(pixel, line.x_major);
        let row = cell.y - vow_bresenham_row(line, cell.x);
        let counter = max(f32(bitcast<i32>(stipple)) + cell.x * line.direction, 0.0);
        let covered = row >= 0.0 && row < line.width && (!VOW_STIPPLED || vow_stipple_draws(counter));
        return select(0u, VOW_ALL_SAMPLES, covered);
    }
    if VOW_SMOOTH && vow_smooth_share(ends, pixel) == 0.0 {
        return 0u;
    }
    var coverage = 0u;
    for (var index = 0u; index < VOW_SAMPLES; index++) {
        let frame = vow_line_frame(ends, pixel + 0.5 + vow_sample_offset(index));
        let counter = (stipple + u32(max(frame.x, 0.0) * 65536.0)) >> 16u;
        coverage |= u32(!VOW_STIPPLED || vow_stipple_draws(f32(counter))) << index;
    }
    return coverage;
}

// The share of a pixel that a smooth line covers.
fn vow_smooth_share(ends: vec4<f32>, pixel: vec2<f32>) -> f32 {
    let frame = vow_line_frame(ends, pixel + 0.5);
    let low = max(frame - 0.5, vec2(0.0, vow.line_width * -0.5));
    let high = min(frame + 0.5, vec2(distance(ends.xy, ends.zw), vow.line_width * 0.5));
    let overlap = saturate(high - low);
    return overlap.x * overlap.y;
}
