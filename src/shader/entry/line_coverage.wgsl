// Which samples of a pixel a line covers, of those that its quad does.

// Whether the pattern draws at `distance` from the start of a segment.
fn vow_stipple_draws(start: u32, distance: f32) -> bool {
    if !VOW_STIPPLED {
        return true;
    }
    let counter = (start + u32(max(distance, 0.0) * 65536.0)) >> 16u;
    let bit = counter / max(vow.stipple_factor, 1u) % 16u;
    return ((vow.stipple_pattern >> bit) & 1u) != 0u;
}

// How far `point` lies along a segment, and how far to its side.
fn vow_line_frame(ends: vec4<f32>, point: vec2<f32>) -> vec2<f32> {
    let delta = ends.zw - ends.xy;
    let offset = point - ends.xy;
    return vec2(dot(offset, delta), offset.y * delta.x - offset.x * delta.y) / length(delta);
}

fn vow_line_coverage(ends: vec4<f32>, start: u32, pixel: vec2<f32>) -> u32 {
    if VOW_BRESENHAM {
        let line = vow_bresenham(ends);
        let cell = vow_axes(pixel, line.x_major);
        let row = cell.y - vow_bresenham_row(line, cell.x);
        let distance = abs(cell.x - vow_bresenham_column(line, line.start));
        let covered = row >= 0.0 && row < line.width && vow_stipple_draws(start, distance);
        return select(0u, VOW_ALL_SAMPLES, covered);
    }
    if VOW_SMOOTH && vow_smooth_share(ends, pixel) == 0.0 {
        return 0u;
    }
    var coverage = 0u;
    for (var index = 0u; index < VOW_SAMPLES; index++) {
        let frame = vow_line_frame(ends, pixel + 0.5 + vow_sample_offset(index));
        coverage |= u32(vow_stipple_draws(start, frame.x)) << index;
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
