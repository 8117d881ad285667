// A line segment as a quad. Its shape is its two ends. With them goes the stipple counter: in 16.16
// fixed point at the segment's start, or for a Bresenham line whole and carried back to column 0.

fn vow_stipple_start(serial: u32) -> u32 {
    return select(0u, vow_plan_entry(serial), vow_flag(VOW_SUMMED_STIPPLE));
}

// These give a corner's position, and how far along the segment its values are taken from.

fn vow_rectangle_corner(ends: vec4<f32>, unit: vec2<f32>) -> vec3<f32> {
    let delta = ends.zw - ends.xy;
    let span = length(delta);
    // A smooth line also reaches each pixel that it only touches.
    let margin = select(0.0, 0.5, VOW_SMOOTH);
    let share = unit.x + (unit.x * 2.0 - 1.0) * margin / span;
    let across = vec2(-delta.y, delta.x) / span * (vow.line_width * 0.5 + margin);
    return vec3(ends.xy + delta * share + across * unit.y, share);
}

// The quad spans exactly the line's columns. The fragment stage picks the rows.
fn vow_bresenham_corner(line: VowBresenham, column: f32, unit: vec2<f32>) -> vec3<f32> {
    let major = column + select(0.0, 1.0, line.direction < 0.0);
    let middle = vow_bresenham_minor(line, major) + (line.width - 1.0) * 0.5;
    // Far enough for every sample of those rows.
    let reach = line.width * 0.5 + select(0.0625, 0.8125, vow_flag(VOW_MULTISAMPLED));
    let side = unit.y * line.direction * select(-1.0, 1.0, line.x_major);
    let share = (major - line.start.x) / (line.end.x - line.start.x);
    return vec3(vow_axes(vec2(major, middle + side * reach), line.x_major), share);
}

fn vow_line_corner(a: VowVertex, b: VowVertex, corner: u32, face: VowFace, serial: u32) -> VowCorner {
    let segment = vow_segment(a.position, b.position);
    let unit = vow_quad_corner(corner, face);
    var placed: vec3<f32>;
    var stipple = vow_stipple_start(serial);
    var visible = segment.visible;
    if VOW_BRESENHAM {
        let line = vow_bresenham(segment.ends);
        let first = vow_bresenham_column(line, line.start);
        let beyond = vow_bresenham_column(line, line.end);
        placed = vow_bresenham_corner(line, select(first, beyond, unit.x > 0.0), unit);
        // A segment that lies in one gap need not be rasterised.
        let counter = f32(stipple >> 16u);
        let last = counter + max(abs(beyond - first) - 1.0, 0.0);
        visible &= !vow_flag(VOW_SUMMED_STIPPLE) | vow_stipple_draws_any(counter, last);
        stipple = bitcast<u32>(i32(counter - first * line.direction));
    } else {
        placed = vow_rectangle_corner(segment.ends, unit);
    }

    // Depth and 1/w are linear on screen. A corner beyond an end must not take 1/w through zero.
    let inverse = 1.0 / vec2(segment.start.w, segment.end.w);
    let rate = inverse.y - inverse.x;
    let least = min(inverse.x, inverse.y) * 0.5;
    let share = select(placed.z, (least - inverse.x) / rate, inverse.x + rate * placed.z < least);
    let w = 1.0 / (inverse.x + rate * share);
    let first_depth = vow_host_depth(segment.start);
    let depth = first_depth + (vow_host_depth(segment.end) - first_depth) * share;

    let along = mix(segment.kept.x, segment.kept.y, share * inverse.y * w);
    let vertex = vow_mix(a, b, along, along * b.position.w / w);
    let position = vow_quad_position(placed.xy, depth, w, face);
    // Collapsing a quad costs a host less than clipping it away.
    let shown = select(vec4(0.0, 0.0, 0.0, 1.0), position, visible);
    return VowCorner(vertex, shown, segment.ends, stipple);
}
