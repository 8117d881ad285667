@group(3) @binding(2) var<storage, read_write> vow_saved: array<u32>;

var<private> vow_row_pushes: u32;

fn vow_row_word(at: u32) -> u32 {
    return vow_saved[at];
}

@compute @workgroup_size(64)
fn vow_entry(
    @builtin(global_invocation_id) id: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
) {
    for (var entry = id.x; entry < vow.count * vow.instances; entry += groups.x * 64u) {
        let position = entry % vow.count;
        if VOW_INDEXED && vow_restarts(vow_index_at(position)) {
            continue;
        }
        var drawn = vec2(position, entry / vow.count);
        let rows = vow.base_workgroup.xy;
        if rows.x != 0u {
            let row = rows.x + drawn.y * rows.y;
            drawn = vec2(position + vow_saved[row], vow_saved[row + 1u]);
            vow_row_pushes = row + 2u;
        }
        _ = vow_shade(drawn.x, drawn.y);
        if entry < arrayLength(&vow_saved) / VOW_VERTEX_WORDS {
            vow_save_vertex(entry * VOW_VERTEX_WORDS);
        }
    }
}
