// Places and strides are in words.
struct VowJob {
    // The first input primitive or patch, and how many items this dispatch has.
    first: u32,
    count: u32,
    // Where the input's list starts, the vertices of each primitive, and the size of a record or patch.
    input_list: u32,
    input_vertices: u32,
    input_stride: u32,
    // The same for the output. For a transform feedback buffer, the list is where to write.
    output_list: u32,
    output_vertices: u32,
    output_stride: u32,
    // Where a geometry shader leaves how many primitives it has emitted.
    output_counts: u32,
    table_rows: u32,
    // The id of the input's first primitive, and how many follow before the ids start again.
    first_primitive: u32,
    instance_primitives: u32,
    view_index: u32,
    provokes_last: u32,
    // A VkPrimitiveTopology, and the positions in the draw that were shaded for each instance. Or the
    // words of a transform feedback buffer that are bound.
    topology: u32,
    window_start: u32,
    window_size: u32,
    flips_winding: u32,
    // The room that the input's list has for each row of the table, in primitives.
    slots: u32,
    // A transform feedback buffer, its stretch of the ledger's runs, and how many runs that has.
    buffer: u32,
    runs: vec2<u32>,
    all_runs: u32,
    // Of joined draws, where the input has the first one's push constants, and how far apart they lie.
    pushed_rows: vec2<u32>,
    push: array<vec4<u32>, 16>,
}

@group(0) @binding(0) var<uniform> vow: VowJob;
@group(3) @binding(0) var<storage, read> vow_source: array<u32>;
@group(3) @binding(1) var<storage, read> vow_table: array<u32>;
@group(3) @binding(2) var<storage, read_write> vow_saved: array<u32>;

const VOW_GAP = 0xffffffffu;
const VOW_NO_LIST = 0xffffffffu;

// No job has 2³¹ items, which a compiler cannot know.
fn vow_zero() -> u32 {
    return vow.count >> 31u;
}

fn vow_word(at: u32) -> u32 {
    return vow_source[min(at, arrayLength(&vow_source) - 1u)];
}

// The record of one vertex of an input primitive.
fn vow_listed(primitive: u32, vertex: u32) -> u32 {
    let place = primitive * vow.input_vertices + min(vertex, vow.input_vertices - 1u);
    if vow.input_list == VOW_NO_LIST {
        return place;
    }
    return vow_word(vow.input_list + place);
}

fn vow_id_of(primitive: u32) -> u32 {
    return vow.first_primitive + primitive % vow.instance_primitives;
}

// The last row of the table whose total in `column` is at most `item`.
fn vow_find_row(item: u32, columns: u32, column: u32) -> u32 {
    var row = 0u;
    for (var rows = vow.table_rows; rows > 1u; rows -= rows / 2u) {
        let middle = row + rows / 2u;
        row = select(row, middle, vow_table[middle * columns + column] <= item);
    }
    return row;
}

// Which vertex of a strip's triangle goes in a slot, so that it keeps its winding and provokes as a
// triangle of a list does.
fn vow_strip_vertex(triangle: u32, slot: u32) -> u32 {
    let turned = select((3u - slot) % 3u, (4u - slot) % 3u, vow.provokes_last != 0u);
    return select(slot, turned, triangle % 2u == 1u);
}

