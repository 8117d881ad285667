
// The kernels that count and list a patch's primitives.

fn totals(division: VowDivision) -> vec2<u32> {
    let totals = vow_patch_totals(division);
    return select(totals, totals.xx, vow.output_vertices == 1u);
}

@compute @workgroup_size(64)
fn measure_patches(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < vow.count {
        let totals = totals(vow_divide_patch(id.x * vow.input_stride));
        vow_saved[2u * id.x] = totals.x;
        vow_saved[2u * id.x + 1u] = totals.y;
    }
}

fn save_three(at: u32, words: vec3<u32>) {
    vow_saved[at] = words.x;
    vow_saved[at + 1u] = words.y;
    vow_saved[at + 2u] = words.z;
}

// Writes the table of all patches, and after it the arguments of what follows from that.
@compute @workgroup_size(SCANNERS)
fn tabulate_patches(@builtin(local_invocation_index) scanner: u32) {
    let rows = stretch_of(scanner, vow.table_rows);
    var own = vec3(0u);
    for (var row = rows.x; row < rows.y; row++) {
        save_three(row * VOW_PATCH_COLUMNS, own);
        let totals = totals(vow_divide_patch(row * vow.input_stride));
        own += vec3(totals, (totals.y + BLOCK - 1u) / BLOCK);
    }
    let before = sum_before(scanner, own);
    for (var at = rows.x * VOW_PATCH_COLUMNS; at < rows.y * VOW_PATCH_COLUMNS; at++) {
        vow_saved[at] += before[at % VOW_PATCH_COLUMNS];
    }
    if scanner == SCANNERS - 1u {
        let sums = before + own;
        let at = (vow.table_rows + 1u) * VOW_PATCH_COLUMNS;
        save_three(at - VOW_PATCH_COLUMNS, sums);
        save_three(at, vec3((sums.x + 63u) / 64u, 1u, 1u));
        save_three(at + 3u, vec3(sums.z / 64u + 1u, 1u, 1u));
        // The draw counts its indices from the list's start, and then from the buffer's.
        for (var draw = 0u; draw < 2u; draw++) {
            save_three(at + 8u + 5u * draw, vec3(0u));
            save_three(at + 6u + 5u * draw, vec3(sums.y * vow.output_vertices, 1u, draw * vow.output_list));
        }
    }
}

// One of the triangles between an outer and an inner edge, which each advance along one of the two.
// Its vertices are the outer edge's point x, the next point of one edge, and the inner edge's point y.
struct Stitch {
    points: vec2<u32>,
    advances_outer: bool,
}

fn stitch(outer: u32, inner: u32, triangle: u32) -> Stitch {
    let passed = (vec2(triangle, triangle + 1u) * outer + (outer + inner) / 2u) / (outer + inner);
    return Stitch(vec2(passed.x, triangle - passed.x), passed.y > passed.x);
}

fn join(stitch: Stitch, outer: vec2<u32>, inner: vec2<u32>) -> vec3<u32> {
    return vec3(outer.x, select(inner.y, outer.y, stitch.advances_outer), inner.x);
}

// A point on one side of a triangle's ring, and the next.
fn ring_vertices(division: VowDivision, segments: u32, side: u32, point: u32) -> vec2<u32> {
    let around = (side * segments + vec2(point, point + 1u)) % max(3u * segments, 1u);
    return division.perimeter + vow_totals_within(segments).x + around;
}

// The same around a quad's grid.
fn grid_vertices(division: VowDivision, side: u32, point: u32) -> vec2<u32> {
    let grid = division.inner - 2u;
    let along = vec2(point, point + 1u);
    let near = select(along, along * (grid.x + 1u) + grid.x, side % 2u == 1u);
    return division.perimeter + select(near, (grid.x + 1u) * (grid.y + 1u) - 1u - near, side >= 2u);
}

fn edge_triangle(division: VowDivision, inner: vec4<u32>, triangle: u32) -> vec3<u32> {
    let place = vow_side_of(division.outer + inner, triangle);
    let side = place.x;
    let stitch = stitch(division.outer[side], inner[side], place.y);
    let start = dot(division.outer, vec4<u32>(vec4(0u, 1u, 2u, 3u) < vec4(side)));
    let outer = (start + stitch.points.x + vec2(0u, 1u)) % division.perimeter;
    if VOW_DOMAIN == VOW_QUADS {
        return join(stitch, outer, grid_vertices(division, side, stitch.points.y));
    }
    return join(stitch, outer, ring_vertices(division, inner.x, side, stitch.points.y));
}

fn ring_triangle(division: VowDivision, triangle: u32) -> vec3<u32> {
    let segments = vow_ring_of(division, triangle, 1u);
    if segments == 1u {
        return division.perimeter + vec3(0u, 1u, 2u);
    }
    let around = triangle - vow_totals_within(segments).y;
    let side = around / (2u * segments - 2u);
    let stitch = stitch(segments, segments - 2u, around % (2u * segments - 2u));
    let outer = ring_vertices(division, segments, side, stitch.points.x);
    return join(stitch, outer, ring_vertices(division, segments - 2u, side, stitch.points.y));
}

// Each cell is cut towards the centre, so that the grid is symmetric and its rings have mitred corners.
fn grid_triangle(division: VowDivision, triangle: u32) -> vec3<u32> {
    let grid = division.inner - 2u;
    let cell = vec2(triangle / 2u % grid.x, triangle / 2u / grid.x);
    let from_centre = vec2<i32>(2u * cell + 1u) - vec2<i32>(grid);
    let above = grid.x + 1u;
    let is_second = triangle % 2u == 1u;
    let rising = select(vec3(0u, 1u, above + 1u), vec3(0u, above + 1u, above), is_second);
    let falling = select(vec3(0u, 1u, above), vec3(1u, above + 1u, above), is_second);
    let corner = division.perimeter + cell.y * above + cell.x;
    return corner + select(falling, rising, from_centre.x * from_centre.y > 0);
}

// Triangles are anticlockwise if v points up.
fn primitive_vertices(division: VowDivision, size: u32, primitive: u32) -> vec3<u32> {
    if size == 1u {
        return vec3(primitive);
    } else if VOW_DOMAIN == VOW_ISOLINES {
        return primitive + primitive / division.outer.x + vec3(0u, 1u, 0u);
    } else if division.is_whole {
        // A quad is cut from (1, 0) to (0, 1), as Direct3D's is.
        return select(vec3(0u, 1u, division.perimeter - 1u), vec3(1u, 2u, 3u), primitive == 1u);
    }
    var inner = division.inner.xyxy - 2u;
    inner.w *= u32(VOW_DOMAIN == VOW_QUADS);
    let along_edges = division.perimeter + dot(inner, vec4(1u));
    if primitive < along_edges {
        return edge_triangle(division, inner, primitive);
    } else if VOW_DOMAIN == VOW_QUADS {
        return grid_triangle(division, primitive - along_edges);
    }
    return ring_triangle(division, primitive - along_edges);
}

// An invocation for each block of a patch's primitives.
@compute @workgroup_size(64)
fn connect_patches(@builtin(global_invocation_id) id: vec3<u32>) {
    let last_row = vow.table_rows * VOW_PATCH_COLUMNS;
    if id.x == 0u && vow.output_counts != VOW_NO_LIST {
        vow_saved[vow.output_counts] = vow_table[last_row + 1u];
    }
    if id.x >= vow_table[last_row + 2u] {
        return;
    }
    let row = vow_find_row(id.x, VOW_PATCH_COLUMNS, 2u);
    let at = row * VOW_PATCH_COLUMNS;
    let before = vec3(vow_table[at], vow_table[at + 1u], vow_table[at + 2u]);
    let division = vow_divide_patch((vow.first + row) * vow.input_stride);
    let size = vow.output_vertices;
    let list = vow.output_list + before.y * size;
    let flips = vow.flips_winding != 0u && size == 3u;
    let first = (id.x - before.z) * BLOCK;
    let end = min(first + BLOCK, totals(division).y);
    for (var primitive = first; primitive < end; primitive++) {
        let unflipped = before.x + primitive_vertices(division, size, primitive);
        let vertices = select(unflipped, unflipped.xzy, flips);
        let start = list + primitive * size;
        vow_saved[start] = vertices.x;
        if size > 1u {
            vow_saved[start + 1u] = vertices.y;
        }
        if size > 2u {
            vow_saved[start + 2u] = vertices.z;
        }
    }
}
