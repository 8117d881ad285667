// The indices of a draw, by their position in it.

@group(3) @binding(1) var<storage, read> vow_indices: array<u32>;

fn vow_restart_index() -> u32 {
    return 0xffffffffu >> ((32u - 8u * vow.index_width) % 32u);
}

fn vow_index_at(position: u32) -> u32 {
    let element = vow.first + position;
    let inside = element < vow.index_limit;
    let byte = select(0u, vow.index_start + element * vow.index_width, inside);
    let word = vow_indices[byte / 4u];
    let index = (word >> (byte % 4u * 8u)) & vow_restart_index();
    return select(0u, index, inside);
}

// The vertex index at a position. A fan that an earlier part began keeps its centre.
fn vow_vertex_at(position: u32, indexed: bool) -> u32 {
    var index = position + vow.first;
    if indexed {
        index = vow_index_at(position);
    }
    return select(index, vow.carry, position == 0u && vow_flag(VOW_CONTINUED_FAN)) + vow.vertex_offset;
}

fn vow_restarts(index: u32) -> bool {
    return vow_flag(VOW_RESTART) && index == vow_restart_index();
}
