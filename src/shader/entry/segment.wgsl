// A line segment, clipped to the view volume and taken to the framebuffer.

struct VowSegment {
    // The clipped ends, in clip space.
    start: vec4<f32>,
    end: vec4<f32>,
    // How far along the whole segment they lie.
    kept: vec2<f32>,
    // Both in the framebuffer, on its subpixel grid.
    ends: vec4<f32>,
    visible: bool,
}

// Narrows `kept` to where a distance that runs from `a` to `b` is not negative.
fn vow_clip(kept: vec2<f32>, a: f32, b: f32) -> vec2<f32> {
    let crossing = a / (a - b);
    let narrowed = vec2(max(kept.x, select(0.0, crossing, a < 0.0)), min(kept.y, select(1.0, crossing, b < 0.0)));
    return select(narrowed, vec2(1.0, 0.0), a < 0.0 && b < 0.0);
}

fn vow_on_grid(position: vec4<f32>) -> vec2<f32> {
    let ndc = clamp(position.xy / position.w, vec2(-1.0), vec2(1.0));
    return round((ndc * vow.viewport_scale + vow.viewport_centre) * 256.0) / 256.0;
}

fn vow_segment(a: vec4<f32>, b: vec4<f32>) -> VowSegment {
    var kept = vec2(0.0, 1.0);
    kept = vow_clip(kept, a.w + a.x, b.w + b.x);
    kept = vow_clip(kept, a.w - a.x, b.w - b.x);
    kept = vow_clip(kept, a.w + a.y, b.w + b.y);
    kept = vow_clip(kept, a.w - a.y, b.w - b.y);
    // Only a segment through the eye itself can still reach w = 0.
    let least_w = max(abs(a.w), abs(b.w)) * 1e-6;
    kept = vow_clip(kept, a.w - least_w, b.w - least_w);
    // No branch on a uniform: some hosts compile the shader again for each value of one.
    let near = select(0.0, 1.0, vow_flag(VOW_NEGATIVE_ONE_TO_ONE));
    let in_depth = vow_clip(vow_clip(kept, a.z + a.w * near, b.z + b.w * near), a.w - a.z, b.w - b.z);
    kept = select(kept, in_depth, vow_flag(VOW_DEPTH_CLIP));
    // An end that was not clipped stays exact, so that strips join up.
    let start = select(a + (b - a) * kept.x, a, kept.x == 0.0);
    let end = select(a + (b - a) * kept.y, b, kept.y == 1.0);
    let ends = vec4(vow_on_grid(start), vow_on_grid(end));
    let visible = kept.x < kept.y && min(start.w, end.w) > 0.0 && any(ends.xy != ends.zw);
    return VowSegment(start, end, kept, ends, visible);
}

// Bresenham lines count their columns, and the others their length.
fn vow_stipple_length(segment: VowSegment) -> f32 {
    if !segment.visible {
        return 0.0;
    }
    if VOW_BRESENHAM {
        let line = vow_bresenham(segment.ends);
        return abs(vow_bresenham_column(line, line.end) - vow_bresenham_column(line, line.start));
    }
    return distance(segment.ends.xy, segment.ends.zw);
}
