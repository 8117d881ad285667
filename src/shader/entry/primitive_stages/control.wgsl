// A workgroup for each patch. It saves the patch's record, and then its vertices'.

var<private> vow_patch: u32;

fn vow_input(word: u32, vertex: u32) -> u32 {
    return vow_word(vow_listed(vow_patch, vertex) * VOW_INPUT_WORDS + word);
}

@compute @workgroup_size(VOW_OUTPUT_VERTICES)
fn vow_entry(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) invocation: u32) {
    vow_patch = group.x;
    vow_primitive_id = vow_id_of(group.x);
    vow_invocation_id = invocation;
    vow_patch_vertices = vow.input_vertices;
    vow_view_index = vow.view_index;
    vow_main();
    let start = group.x * vow.output_stride;
    vow_save_vertex(start + VOW_PATCH_WORDS + invocation * VOW_VERTEX_WORDS);
    if invocation == 0u {
        vow_save_patch(start);
    }
}
