// The tessellator. Any vertex or primitive of a patch follows from its number alone.
//
// Coordinates are 16-bit fixed point, and each edge is divided from both ends. So an edge that two
// patches share gets the same points from either side, and 1 - x is exact.
//
// The vertices around the domain's edge come first, anticlockwise from the origin; its sides are
// numbered the same way. A triangle's inner rings follow from the centre outwards, and a quad's
// inner grid row by row.

const VOW_TRIANGLES = 0u;
const VOW_QUADS = 1u;
const VOW_ISOLINES = 2u;
const VOW_EQUAL = 0u;
const VOW_FRACTIONAL_EVEN = 1u;
const VOW_FRACTIONAL_ODD = 2u;

const VOW_WHOLE = 65536u;
// Levels are fixed point too.
const VOW_LEVEL_ONE = 1024u;

struct VowDivision {
    // By side. Isolines have their segments in x, and their number in y.
    outer_levels: vec4<u32>,
    outer: vec4<u32>,
    // Along u, and along v. A triangle has only the first.
    inner_levels: vec2<u32>,
    inner: vec2<u32>,
    perimeter: u32,
    // There is no inner vertex.
    is_whole: bool,
    is_discarded: bool,
}

// Clamps levels, given as their bits. These order as integers do, which makes NaN no problem.
fn vow_fixed_levels(bits: vec4<u32>, spacing: u32) -> vec4<u32> {
    let least = select(1.0, 2.0, spacing == VOW_FRACTIONAL_EVEN);
    let most = select(64.0, 63.0, spacing == VOW_FRACTIONAL_ODD);
    let levels = clamp(bitcast<vec4<i32>>(bits), vec4(bitcast<i32>(f32(least))), vec4(bitcast<i32>(f32(most))));
    return vow_spaced(vec4<u32>(ceil(bitcast<vec4<f32>>(levels) * f32(VOW_LEVEL_ONE))), spacing);
}

fn vow_spaced(levels: vec4<u32>, spacing: u32) -> vec4<u32> {
    return select(levels, vow_segments(levels, spacing) * VOW_LEVEL_ONE, spacing == VOW_EQUAL);
}

fn vow_segments(levels: vec4<u32>, spacing: u32) -> vec4<u32> {
    let whole = (levels + VOW_LEVEL_ONE - 1u) / VOW_LEVEL_ONE;
    let fractional = select(whole | vec4(1u), whole + whole % 2u, spacing == VOW_FRACTIONAL_EVEN);
    return select(fractional, whole, spacing == VOW_EQUAL);
}

// `at` is where the patch's record starts.
fn vow_divide_patch(at: u32) -> VowDivision {
    let given = vec4(vow_word(at), vow_word(at + 1u), vow_word(at + 2u), vow_word(at + 3u));
    var outer = given.yzwx;
    var inner = vec2(vow_word(at + 4u), vow_word(at + 5u));
    if VOW_DOMAIN == VOW_TRIANGLES {
        outer = given.yzxx;
        inner = inner.xx;
    } else if VOW_DOMAIN == VOW_ISOLINES {
        outer = given.yxxx;
    }
    var division: VowDivision;
    division.is_discarded = any(outer - 1u >= vec4(0x7f800000u));
    division.outer_levels = vow_fixed_levels(outer, VOW_SPACING);
    division.outer = vow_segments(division.outer_levels, VOW_SPACING);
    let inner_levels = vow_fixed_levels(inner.xyxy, VOW_SPACING);
    division.is_whole = all(max(inner_levels, division.outer_levels) == vec4(VOW_LEVEL_ONE));
    // An inner level of 1 counts as just above it, by too little to move a point off the edge.
    let raised = vow_spaced(max(inner_levels, vec4(VOW_LEVEL_ONE + 1u)), VOW_SPACING);
    division.inner_levels = select(raised, inner_levels, VOW_SPACING == VOW_FRACTIONAL_ODD).xy;
    division.inner = vow_segments(raised, VOW_SPACING).xy;
    if VOW_DOMAIN == VOW_TRIANGLES {
        division.outer.w = 0u;
    } else if VOW_DOMAIN == VOW_ISOLINES {
        division.outer_levels.y = vow_fixed_levels(outer, VOW_EQUAL).y;
        division.outer.y = division.outer_levels.y / VOW_LEVEL_ONE;
    }
    division.perimeter = dot(division.outer, vec4(1u));
    return division;
}

// Where an edge has its point `index`. The two short segments of fractional spacing are the middle
// ones, or lie on either side of the middle one.
fn vow_edge_point(level: u32, segments: u32, index: u32) -> u32 {
    let nearer = min(index, segments - index);
    var scaled = nearer << 26u;
    if 2u * nearer + 1u == segments {
        scaled = (level - VOW_LEVEL_ONE) << 15u;
    }
    let distance = select((scaled + level / 2u) / level, VOW_WHOLE / 2u, 2u * nearer == segments);
    return select(VOW_WHOLE - distance, distance, nearer == index);
}

// The vertices on and within a triangle's ring with so many segments in a side, and its triangles.
fn vow_ring_totals(segments: u32) -> vec2<u32> {
    return vec2((3u * (segments + 1u) * (segments + 1u) + 1u) / 4u, 3u * segments * segments / 2u);
}

// The same without the ring itself.
fn vow_totals_within(segments: u32) -> vec2<u32> {
    return select(vow_ring_totals(segments - 2u), vec2(0u), segments < 2u);
}

// The segments in a side of the ring that has a vertex (column 0) or a triangle (column 1).
fn vow_ring_of(division: VowDivision, item: u32, column: u32) -> u32 {
    let estimate = u32(sqrt(f32(item) * select(1.33, 0.66, column == 1u)));
    var segments = (max(estimate, 2u) - 2u) / 2u * 2u + division.inner.x % 2u;
    while vow_ring_totals(segments)[column] <= item {
        segments += 2u;
    }
    return segments;
}

// The patch's vertices, and its lines or triangles.
fn vow_patch_totals(division: VowDivision) -> vec2<u32> {
    let grid = division.inner - 2u;
    if division.is_discarded {
        return vec2(0u);
    } else if VOW_DOMAIN == VOW_ISOLINES {
        return vec2(division.outer.x + 1u, division.outer.x) * division.outer.y;
    } else if division.is_whole {
        return vec2(division.perimeter, division.perimeter - 2u);
    } else if VOW_DOMAIN == VOW_TRIANGLES {
        return division.perimeter + vow_ring_totals(grid.x) + vec2(0u, 3u * grid.x);
    }
    return division.perimeter + vec2((grid.x + 1u) * (grid.y + 1u), 2u * (grid.x * grid.y + grid.x + grid.y));
}

// The side that an item belongs to if the sides have so many each, and how far along it the item is.
fn vow_side_of(lengths: vec4<u32>, item: u32) -> vec2<u32> {
    let passed = vec3(item) >= vec3(lengths.x, lengths.x + lengths.y, lengths.x + lengths.y + lengths.z);
    return vec2(dot(vec3<u32>(passed), vec3(1u)), item - dot(vec3<u32>(passed), lengths.xyz));
}

// A point of the ring whose corners lie over the points `inset` from the ends of the outer edges.
fn vow_triangle_point(side: u32, along: u32, inset: u32) -> vec3<u32> {
    let third = inset / 3u;
    let point = vec3(along - third, 2u * third, VOW_WHOLE - along - third);
    return select(select(point.yzx, point.zxy, side == 1u), point, side == 0u);
}

fn vow_fixed_point(division: VowDivision, vertex: u32) -> vec3<u32> {
    let levels = division.inner_levels;
    let inner = division.inner;
    if VOW_DOMAIN == VOW_ISOLINES {
        let outer = division.outer;
        let u = vow_edge_point(division.outer_levels.x, outer.x, vertex % (outer.x + 1u));
        return vec3(u, vow_edge_point(division.outer_levels.y, outer.y, vertex / (outer.x + 1u)), 0u);
    }
    if vertex < division.perimeter {
        let place = vow_side_of(division.outer, vertex);
        let along = vow_edge_point(division.outer_levels[place.x], division.outer[place.x], place.y);
        if VOW_DOMAIN == VOW_TRIANGLES {
            return vow_triangle_point(place.x, along, 0u);
        }
        let near = select(vec2(along, 0u), vec2(VOW_WHOLE, along), place.x % 2u == 1u);
        return vec3(select(near, VOW_WHOLE - near, place.x >= 2u), 0u);
    }
    let number = vertex - division.perimeter;
    if VOW_DOMAIN == VOW_QUADS {
        let cell = vec2(number % (inner.x - 1u), number / (inner.x - 1u)) + 1u;
        return vec3(vow_edge_point(levels.x, inner.x, cell.x), vow_edge_point(levels.y, inner.y, cell.y), 0u);
    }
    let segments = vow_ring_of(division, number, 0u);
    let around = number - vow_totals_within(segments).x;
    let depth = (inner.x - segments) / 2u;
    let along = vow_edge_point(levels.x, inner.x, depth + around % max(segments, 1u));
    return vow_triangle_point(around / max(segments, 1u), along, vow_edge_point(levels.x, inner.x, depth));
}

fn vow_domain_point(division: VowDivision, vertex: u32) -> vec3<f32> {
    return vec3<f32>(vow_fixed_point(division, vertex)) * (1.0 / f32(VOW_WHOLE));
}
