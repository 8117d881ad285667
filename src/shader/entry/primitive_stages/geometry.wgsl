// Each invocation has room for all that it may emit, which keeps the primitives' order with no scan.
// The streams' lists follow each other.

var<private> vow_input_primitive: u32;
var<private> vow_item: u32;
var<private> vow_row_pushes: u32;
var<private> vow_emitted: u32;
// For each stream, the vertices of its open strip, and its primitives.
var<private> vow_strip_lengths: array<u32, VOW_STREAMS>;
var<private> vow_primitive_counts: array<u32, VOW_STREAMS>;

fn vow_row_word(at: u32) -> u32 {
    return vow_word(at);
}

fn vow_record_start(vertex: u32) -> u32 {
    return vow_listed(vow_input_primitive, vertex) * VOW_INPUT_WORDS;
}

fn vow_slot_start(stream: u32, slot: u32) -> u32 {
    return vow.output_list + ((stream * vow.count + vow_item) * VOW_SLOTS + slot) * VOW_EMITTED_VERTICES;
}

// Several streams only ever hold points, so a strip's records follow each other.
fn vow_emit_vertex(stream: u32) {
    if vow_emitted >= VOW_MOST_VERTICES {
        return;
    }
    let record = vow_item * VOW_MOST_VERTICES + vow_emitted;
    vow_save_vertex(record * VOW_VERTEX_WORDS);
    vow_emitted++;
    vow_strip_lengths[stream]++;
    if vow_strip_lengths[stream] < VOW_EMITTED_VERTICES {
        return;
    }
    let start = vow_slot_start(stream, vow_primitive_counts[stream]);
    let first = record + 1u - VOW_EMITTED_VERTICES;
    let triangle = select(0u, vow_strip_lengths[stream] - 3u, VOW_EMITTED_VERTICES == 3u);
    vow_saved[start] = first + vow_strip_vertex(triangle, 0u);
    if VOW_EMITTED_VERTICES > 1u {
        vow_saved[start + 1u] = first + vow_strip_vertex(triangle, 1u);
    }
    if VOW_EMITTED_VERTICES > 2u {
        vow_saved[start + 2u] = first + vow_strip_vertex(triangle, 2u);
    }
    vow_primitive_counts[stream]++;
}

fn vow_end_primitive(stream: u32) {
    vow_strip_lengths[stream] = 0u;
}

@compute @workgroup_size(64)
fn vow_entry(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= vow.count {
        return;
    }
    vow_item = id.x;
    vow_input_primitive = vow.first + id.x / VOW_INVOCATIONS;
    vow_row_pushes = vow.pushed_rows.x + vow_input_primitive / vow.instance_primitives * vow.pushed_rows.y;
    vow_hold_input();
    vow_invocation_id = id.x % VOW_INVOCATIONS;
    vow_primitive_id = vow_id_of(vow_input_primitive);
    if VOW_TESSELLATED {
        vow_primitive_id = vow_input(VOW_IN_PRIMITIVE_ID, 0u);
    }
    vow_view_index = vow.view_index;
    vow_point_size = 1.0;
    vow_main();
    for (var stream = 0u; stream < VOW_STREAMS; stream++) {
        let primitives = vow_primitive_counts[stream];
        vow_saved[vow.output_counts + stream * vow.count + id.x] = primitives;
        for (var at = vow_slot_start(stream, primitives); at < vow_slot_start(stream, VOW_SLOTS); at++) {
            vow_saved[at] = VOW_GAP;
        }
    }
}
