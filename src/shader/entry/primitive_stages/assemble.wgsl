// Lists the primitives of a draw. Each row of the table is a run of vertices with no restart: its
// first primitive, its first position and its number of primitives.

const LINE_STRIP = 2u;
const TRIANGLE_STRIP = 4u;
const TRIANGLE_FAN = 5u;
const LINE_STRIP_WITH_ADJACENCY = 7u;
const TRIANGLE_STRIP_WITH_ADJACENCY = 9u;

fn adjacent_strip_position(number: u32, slot: u32, primitives: u32) -> u32 {
    let here = 2u * number;
    let behind = select(here - 2u, 1u, number == 0u);
    let ahead = here + select(6u, 5u, number + 1u == primitives);
    var positions = array(here, behind, here + 2u, ahead, here + 4u, here + 3u);
    if number % 2u == 0u {
        return positions[slot];
    }
    positions = array(here, here + 3u, here + 4u, ahead, here + 2u, behind);
    return positions[(slot + select(0u, 4u, vow.provokes_last != 0u)) % 6u];
}

// Within its run.
fn position_of(number: u32, slot: u32, primitives: u32) -> u32 {
    switch vow.topology {
        case LINE_STRIP, LINE_STRIP_WITH_ADJACENCY: {
            return number + slot;
        }
        case TRIANGLE_STRIP: {
            return number + vow_strip_vertex(number, slot);
        }
        case TRIANGLE_FAN: {
            let turned = select((slot + 1u) % 3u, slot, vow.provokes_last != 0u);
            return select(number + turned, 0u, turned == 0u);
        }
        case TRIANGLE_STRIP_WITH_ADJACENCY: {
            return adjacent_strip_position(number, slot, primitives);
        }
        default: {
            return number * vow.input_vertices + slot;
        }
    }
}

@compute @workgroup_size(64)
fn assemble(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= vow.count {
        return;
    }
    let primitive = vow_id_of(id.x);
    let row = 3u * vow_find_row(primitive, 3u, 0u);
    let instance_start = id.x / vow.instance_primitives * vow.window_size;
    for (var vertex = 0u; vertex < vow.output_vertices; vertex++) {
        // Only a geometry shader gets the adjacent vertices.
        var slot = vertex;
        if vow.output_vertices < vow.input_vertices {
            slot = select(2u * vertex, vertex + 1u, vow.output_vertices == 2u);
        }
        let position = vow_table[row + 1u] + position_of(primitive - vow_table[row], slot, vow_table[row + 2u]);
        // The centre of a fan that began before the window is shaded at its start.
        let record = instance_start + max(position, vow.window_start) - vow.window_start;
        vow_saved[vow.output_list + id.x * vow.output_vertices + vertex] = record;
    }
}
