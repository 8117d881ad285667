@group(3) @binding(2) var<storage, read_write> vow_saved: array<u32>;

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
        _ = vow_shade(position, entry / vow.count);
        if entry < arrayLength(&vow_saved) / VOW_VERTEX_WORDS {
            vow_save_vertex(entry * VOW_VERTEX_WORDS);
        }
    }
}
