// The diamond-exit rule. Vulkan breaks its ties by moving both ends by (-e, -e * e).

struct VowBresenham {
    // The ends, as (major, minor). A wide line is moved to the first pixel of its columns.
    start: vec2<f32>,
    end: vec2<f32>,
    x_major: bool,
    // Along the major axis: 1 or -1.
    direction: f32,
    // Whether the minor coordinate grows with the major one.
    rises: bool,
    width: f32,
}

// Swaps (x, y) and (major, minor), either way.
fn vow_axes(position: vec2<f32>, x_major: bool) -> vec2<f32> {
    return select(position.yx, position, x_major);
}

fn vow_bresenham(ends: vec4<f32>) -> VowBresenham {
    let x_major = abs(ends.z - ends.x) >= abs(ends.w - ends.y);
    let width = max(floor(vow.line_width + 0.5), 1.0);
    let shift = vec2(0.0, (width - 1.0) * 0.5);
    let start = vow_axes(ends.xy, x_major) - shift;
    let end = vow_axes(ends.zw, x_major) - shift;
    let delta = end - start;
    let direction = select(1.0, -1.0, delta.x < 0.0);
    return VowBresenham(start, end, x_major, direction, delta.x * delta.y > 0.0, width);
}

// Where the line crosses `major`. Dividing last keeps the crossings of pixel edges exact.
fn vow_bresenham_minor(line: VowBresenham, major: f32) -> f32 {
    let delta = line.end - line.start;
    return line.start.y + select(0.0, (major - line.start.x) * delta.y / delta.x, delta.x != 0.0);
}

// The row of the one pixel in `column` whose diamond the line meets.
fn vow_bresenham_row(line: VowBresenham, column: f32) -> f32 {
    let minor = vow_bresenham_minor(line, column + 0.5);
    return select(ceil(minor) - 1.0, floor(minor), line.x_major && line.rises);
}

// The first column whose diamond the line has not yet left when it reaches `point`.
fn vow_bresenham_column(line: VowBresenham, point: vec2<f32>) -> f32 {
    let column = ceil(point.x) - 1.0;
    let offset = point - vec2(column, vow_bresenham_row(line, column)) - 0.5;
    let distance = abs(offset.x) + abs(offset.y);
    let inside = distance < 0.5 || (distance == 0.5 && vow_axes(offset, line.x_major).x > 0.0);
    let past_centre = (offset.x > 0.0) == (line.direction > 0.0);
    return column + select(0.0, line.direction, past_centre && !inside);
}
